"""Local volatility: dS = (r - q) S dt + σ(S, t) S dW, with σ written by the user.

Dupire (1994), "Pricing with a smile". The scheme is Euler's on log S, with σ taken at the step's
start, which keeps the discounted price an exact martingale.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError, about
from qmcx.expressions import Expression, Variable, names_in
from qmcx.expressions.continuity import can_jump
from qmcx.fields import YEARS, Field, Settings
from qmcx.finance.market.assets import ASSET_KEYS, Market
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.params import PARAMS, Params, read_params
from qmcx.finance.models.base import Model, Stepper, Track
from qmcx.finance.models.recursion import Recursion, substituted
from qmcx.kernels.arrays import Floats

# σ is read no lower than at this log-return, where the price is 0 to rounding, since a σ such as
# 1 / S would overflow.
LOWEST_RETURN = -40.0


@dataclass(frozen=True)
class LocalVolatility(Model):
    name = "local_vol"
    summary = "the volatility is an expression of the price and the time"
    fields: ClassVar = {
        "volatility": Field(
            "expression",
            "of S and t, such as 0.2 * (S / 100)^-0.3",
            aliases=("sigma",),
            required=True,
            unit=YEARS,
        ),
        "params": PARAMS,
    }
    asset_keys = ASSET_KEYS - {"volatility"}
    several_assets = True

    volatility: str
    params: Params
    shifts: tuple[float, ...]  # added to each asset's σ, for a vega
    elapsed: float = 0.0  # added to t, for a theta

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        params = read_params(settings["params"], taken=("S", "t"))
        model = cls(market, settings["volatility"], params, shifts=(0.0,) * market.count)
        with about("model"), np.errstate(all="ignore"):
            today = np.ravel(model.expression()({"S": market.spots, "t": np.zeros(1)}))
        if not (np.isfinite(today) & (today >= 0)).all():
            raise InputError(
                f"the volatility is {today.min():g} at today's price and t = 0; make it finite "
                "and at least 0",
                "model",
            )
        return model

    def expression(self) -> Expression:
        names = {"S": Variable("S", None), "t": Variable("t", None), **dict(self.params)}
        return Expression(self.volatility, names)

    @property
    def may_hide_events(self) -> bool:
        return "t" in names_in(self.volatility)

    def has_smooth_paths(self, parameter: str) -> bool:
        return not can_jump(self.volatility)

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def with_volatility_shifted(self, amount: float, asset: int) -> Self:
        shifts = list(self.shifts)
        shifts[asset] += amount
        return replace(self, shifts=tuple(shifts))

    def aged(self, years: float) -> Self:
        return replace(super().aged(years), elapsed=self.elapsed + years)


class _Stepper(Stepper):
    model: LocalVolatility

    @cached_property
    def recursions(self) -> list[Recursion]:
        model = self.model
        price = f"_spot * exp(max(_x, {LOWEST_RETURN}))"
        sigma = f"(({substituted(model.volatility, 'S', price)}) + _shift)"
        step = {"_x": f"_x + ({sigma} * (_dW - _dt / 2 * {sigma}) + _carry)"}
        return [
            Recursion(
                step,
                variance=f"{sigma}^2 * _dt",
                shocks=["_dW"],
                scheduled=("t", "_dt", "_carry"),
                constants={**dict(model.params), "_spot": spot, "_shift": shift},
            )
            for spot, shift in zip(model.market.spots.tolist(), model.shifts, strict=True)
        ]

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        times = self.grid.edges[:-1] + self.model.elapsed
        schedule = {"t": times[steps], "_dt": self.grid.lengths[steps]}
        for asset, recursion in enumerate(self.recursions):
            own = slice(asset, asset + 1)
            variances = None if track.variances is None else track.variances[:, own]
            with_carry = schedule | {"_carry": self.carry[steps, asset]}
            recursion.run(track.states[:, own], variances, state[own], noise[:, own], with_carry)
