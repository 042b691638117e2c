"""Options as problems: uniforms, normals, paths, discounted payoff. The registry of payoffs."""

import math
from functools import lru_cache

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import SHARED_FIELDS, Output, Problem, constant_formula
from qmcx.problems.options.asian import Asian
from qmcx.problems.options.barrier import Barrier
from qmcx.problems.options.custom import Custom
from qmcx.problems.options.lookback import Lookback
from qmcx.problems.options.market import Market
from qmcx.problems.options.paths import Path, Simulator
from qmcx.problems.options.payoff import Payoff
from qmcx.problems.options.terminal import Basket, Digital, European

PAYOFFS: dict[str, type[Payoff]] = {
    payoff.name: payoff for payoff in (European, Digital, Asian, Barrier, Lookback, Basket, Custom)
}

_TYPE = Field("choice", "the kind of payoff", "european", choices=tuple(PAYOFFS))
KINDS: dict[str, Fields] = {
    name: {"type": _TYPE, **payoff.fields, **SHARED_FIELDS} for name, payoff in PAYOFFS.items()
}

_simulator = lru_cache(maxsize=4)(Simulator)


def kind_of(settings: Settings) -> str:
    return str(settings.get("type", _TYPE.default))


def _doubts(market: Market) -> list[str]:
    """Values that are legal but look like percentages."""
    sizes = {
        "volatility": (market.volatilities.max(), 3),
        "rate": (market.rate, 1),
        "dividend": (market.dividends.max(), 1),
    }
    doubts = [
        f"a {key} of {value:g} is {100 * value:,.0f}%; for {value:g}% write {value / 100:g}"
        for key, (value, usual) in sizes.items()
        if abs(value) >= usual
    ]
    if not doubts and market.volatilities.max() * math.sqrt(market.times[-1]) > 3:
        doubts.append(
            "volatility × sqrt(maturity) is over 3, so rare paths carry the price and error bars "
            "may be too narrow; times are in years"
        )
    return doubts


class Option(Problem):
    def __init__(
        self, settings: Settings, dimension: int | None, normal: str, construction: str | None
    ) -> None:
        self.market = market = Market(settings, dimension)
        self.payoff = payoff = PAYOFFS[kind_of(settings)](settings, market)
        self.name = "_".join(filter(None, [payoff.name, payoff.settings.get("right")]))
        steps = len(market.times)
        self.dimension, self.normal = steps * market.count, normal
        self.construction = construction or ("pca" if market.count > 1 else "bridge")
        self.uses_blas = self.construction == "pca" or market.count > 1
        if self.construction == "pca" and steps > limits.PCA_STEPS:
            raise InputError(
                f"pca has a limit of {limits.PCA_STEPS:,} steps; use `construction: bridge`"
            )
        constant = not market.volatilities.any()
        with np.errstate(all="ignore"):
            control_mean = market.discount * payoff.control_mean()
            exact = self._certain_payoff() if constant else payoff.expectation()
        if exact is not None and not math.isfinite(exact := market.discount * exact):
            exact = None
        self.name = settings.get("label") or self.name
        if "exact" in settings:
            exact = constant_formula(settings["exact"], {"d": self.dimension}, "exact")
        self.outputs = (Output(exact=exact, control_mean=control_mean, constant=constant),)
        warnings = [*_doubts(market), payoff.advice()]
        if not payoff.last_only and not (dimension or settings.keys() & {"steps", "fixings"}):
            warnings.append(f"{self.name} has one fixing, at maturity; set `steps` for more")
        if market.times[-1] < market.maturity:
            warnings.append("the last fixing is before maturity, which sets the payment date only")
        self.warnings = tuple(filter(None, warnings))

    def _certain_payoff(self) -> float:
        returns = np.outer(self.market.times, self.market.drifts)[..., None]
        return float(np.ravel(self.payoff(Path(self.market, returns)))[0])

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        simulate = _simulator(self.market, self.construction, self.payoff.last_only)
        path = Path(self.market, simulate(self.normals(u, simulate.rows)))
        np.multiply(self.payoff(path), self.market.discount, out=out[0])
        if controls is not None:
            np.multiply(self.payoff.control(path), self.market.discount, out=controls[0])
