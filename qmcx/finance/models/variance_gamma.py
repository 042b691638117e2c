"""A Brownian motion on a gamma clock: log S moves by (r - q + ω) t + θ G(t) + σ W(G(t)).

G has mean t and variance ν t, and ω = log(1 - θν - σ²ν/2) / ν keeps the discounted price a
martingale. Madan, Carr and Chang (1998), "The variance gamma process and option pricing".
The price moves by jumps alone, so between the steps it is taken to follow a straight line.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Distribution, Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.models.base import Model, Parameter, Stepper, Track, accumulate, equal_steps
from qmcx.finance.models.bisection import Bisection, cumulative
from qmcx.finance.models.distributions import Lognormal, NormalMixture
from qmcx.finance.models.fourier import Complexes, FourierFormulas
from qmcx.finance.models.gamma import REACH, gamma_quantiles, log_gamma_quantiles
from qmcx.kernels.arrays import Floats, scratch


@dataclass(frozen=True)
class VarianceGamma(Model):
    name = "variance_gamma"
    summary = "Brownian motion with a drift, on a gamma clock"
    fields: ClassVar = {
        "nu": Field("number", "the clock's variance a year", least=1e-6, most=100, required=True),
        "theta": Field("number", "the drift on that clock", least=-100, most=100, required=True),
        "sigma": Field("number", "the volatility, instead of the option's own key", least=0),
    }
    exact_steps = True
    price_jumps = True
    scale_free = True
    factors = 2
    diffuses = False

    nu: float
    theta: float

    @classmethod
    def market_keys(cls, settings: Settings) -> Settings:
        return {} if settings.get("sigma") is None else {"volatility": settings["sigma"]}

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        if not market.assets[0].volatility.flat:
            raise InputError("variance_gamma has one volatility; give a number", "volatility")
        model = cls(market, settings["nu"], settings["theta"])
        if model.margin(1) <= 0:
            raise InputError(
                f"the price's mean is infinite, as 1 - theta nu - volatility² nu / 2 is "
                f"{model.margin(1):.3g}; lower nu, theta or volatility until it is above 0",
                "model",
            )
        return model

    @property
    def sigma(self) -> float:
        return self.market.assets[0].volatility.values[0]

    def margin(self, power: float) -> float:
        """Return a number that is positive if the price has a finite moment of this power."""
        return 1 - self.nu * (self.theta * power + (self.sigma * power) ** 2 / 2)

    @property
    def omega(self) -> float:
        return math.log1p(-self.nu * (self.theta + self.sigma**2 / 2)) / self.nu

    def has_finite_variance(self, horizon: float) -> bool:
        return self.margin(2) > 0

    def has_smooth_paths(self, parameter: str) -> bool:
        """Time and nu change the shape of the gamma clock."""
        return parameter not in (Parameter.TIME, "nu")

    def is_near(self, moved: Self, asset: int) -> bool:
        return moved.sigma > 0 and moved.margin(1) > self.margin(1) / 2

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def formulas(self, horizon: float) -> Formulas:
        return _Formulas(self, horizon)


class _Stepper(Stepper):
    """Steps driven by the motion and then the clock. The noise is the increments W(G) and G."""

    model: VarianceGamma

    @cached_property
    def runs(self) -> list[tuple[slice, float]]:
        return equal_steps(self.grid)

    def noise(self, increments: Floats) -> Floats:
        nu, noise = self.model.nu, scratch("noise", *increments.shape)
        for steps, length in self.runs:
            passed = nu * gamma_quantiles(length / nu, increments[steps, 1] / math.sqrt(length))
            noise[steps, 1] = passed
            np.multiply(increments[steps, 0], np.sqrt(passed / length), out=noise[steps, 0])
        return noise

    @cached_property
    def bisection(self) -> Bisection:
        return Bisection(self.grid.edges)

    def bridged_noise(self, increments: Floats) -> Floats:
        noise = self.noise(increments)
        if len(noise) > 1:
            motion = self.bisection.motion_on(cumulative(noise[:, 1]), increments[:, 0])
            noise[:, 0] = np.diff(motion, axis=0)
        return noise

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        model = self.model
        moves = np.multiply(noise[:, 0], model.sigma, out=track.states[:, 0])
        moves += model.theta * noise[:, 1]
        moves += self.carry[steps] + model.omega * self.grid.lengths[steps, None]
        accumulate(state, track.states)
        if track.variances is not None:
            track.variances[...] = 0


class _LastDistribution(Distribution):
    """The last price's distribution, as a mixture of lognormals over the gamma clock.

    Weighting by the price only rescales the clock.
    """

    def __init__(self, model: VarianceGamma, years: float) -> None:
        self.model, self.years = model, years
        self.forward = float(model.market.forwards(years)[0])

    def _mixture(self, scale: float, drift: float) -> Distribution:
        model, years = self.model, self.years

        def given(z: float) -> Distribution:
            clock = scale * math.exp(log_gamma_quantiles(years / model.nu, np.array(z)))
            variance = model.sigma**2 * clock
            growth = np.exp(model.omega * years + drift * clock + variance / 2)
            return Lognormal(self.forward * growth, variance)

        return NormalMixture(given, REACH)

    def beyond(self, level: float, sign: int) -> float:
        return self._mixture(self.model.nu, self.model.theta).beyond(level, sign)

    def asset_beyond(self, level: float, sign: int) -> float:
        model = self.model
        tilted = self._mixture(model.nu / model.margin(1), model.theta + model.sigma**2)
        return self.forward * tilted.beyond(level, sign)


class _Formulas(FourierFormulas):
    steps_are_exact = True

    def __init__(self, model: VarianceGamma, horizon: float) -> None:
        super().__init__(model.market, horizon)
        self.model = model

    def log_moment(self, powers: Complexes, shares: Floats, edges: Floats) -> Complexes:
        model, s = self.model, np.outer(shares, powers)
        margins = 1 - model.nu * (model.theta * s + (model.sigma * s) ** 2 / 2)
        return np.diff(edges) @ (model.omega * s - np.log(margins) / model.nu)

    def last_distribution(self) -> Distribution | None:
        """Return the mixture. Fourier inversion is too slow where the density has a pole."""
        return _LastDistribution(self.model, self.horizon) if self.plain else None
