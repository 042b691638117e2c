"""Geometric Brownian motion with jumps whose logs are normal, at the times of a Poisson process.

Merton (1976), "Option pricing when underlying stock returns are discontinuous". The drift gives
back the jumps' mean gain. A step takes three factors: the diffusion, the count of jumps by
inversion, and their sum, which given the count is one normal. For a reading between the steps,
the jumps come at the step's end.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Distribution, Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.models.base import Model, Parameter, Stepper, Track, accumulate, equal_steps
from qmcx.finance.models.bisection import Bisection
from qmcx.finance.models.distributions import Lognormal, Mixture
from qmcx.finance.models.fourier import Complexes, FourierFormulas
from qmcx.kernels.arrays import Floats, scratch

MOST_JUMPS = 1e6  # the most jumps that may be expected over an option's life
MOST_BRIDGED = 50  # with more expected, a bridge of the jumps is slow and gains little


def _likely_counts(mean: float) -> np.ndarray:
    """Return the counts outside which a Poisson mass is below 1e-30, by Chernoff's bound."""
    reach = 12 * math.sqrt(mean) + 50
    return np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach))


@lru_cache(maxsize=256)
def count_thresholds(mean: float) -> tuple[int, Floats]:
    """Return the least count, and the normal scores past each of which there is one jump more."""
    from scipy.special import ndtri, pdtr, pdtrc

    counts = _likely_counts(mean)
    below = pdtr(counts, mean)
    return int(counts[0]), np.where(below < 0.5, ndtri(below), -ndtri(pdtrc(counts, mean)))


@dataclass(frozen=True)
class Merton(Model):
    name = "merton"
    summary = "gbm with lognormal jumps"
    fields: ClassVar = {
        "intensity": Field("number", "jumps a year", least=0, required=True),
        "jump_mean": Field("number", "of a jump's log", least=-100, most=5, required=True),
        "jump_sd": Field("number", "of a jump's log", least=0, most=3, required=True),
    }
    exact_steps = True
    price_jumps = True
    scale_free = True
    factors = 3

    intensity: float
    jump_mean: float
    jump_sd: float

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        return cls(market, **{key: settings[key] for key in cls.fields})

    def check(self, horizon: float) -> None:
        if self.intensity * max(self.jump_growth, 1) * horizon > MOST_JUMPS:
            raise InputError(
                f"intensity × maturity is past the limit of {MOST_JUMPS:,.0f} jumps; lower it",
                "model",
            )

    @property
    def jump_growth(self) -> float:
        """The mean of the factor by which a jump multiplies the price."""
        return math.exp(self.jump_mean + self.jump_sd**2 / 2)

    @property
    def compensator(self) -> float:
        """The jumps' mean gain a year."""
        return self.intensity * (self.jump_growth - 1)

    @property
    def jumps_a_year(self) -> float:
        return self.intensity

    def with_jumps_times(self, factor: float) -> Self:
        asset = self.market.assets[0]
        dividend = asset.dividend.shifted((1 - factor) * self.compensator)
        market = self.market.with_asset(0, replace(asset, dividend=dividend))
        return replace(self, market=market, intensity=factor * self.intensity)

    def has_smooth_paths(self, parameter: str) -> bool:
        """Time and the intensity change the count of jumps."""
        return parameter not in (Parameter.TIME, "intensity")

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def formulas(self, horizon: float) -> Formulas:
        return _Formulas(self, horizon)


class _Stepper(Stepper):
    """Steps whose noise is the diffusion's increment and the sum of the log-jumps."""

    model: Merton

    @cached_property
    def runs(self) -> list[tuple[slice, float]]:
        return equal_steps(self.grid)

    def noise(self, increments: Floats) -> Floats:
        model, noise = self.model, scratch("noise", len(increments), 2, increments.shape[2])
        noise[:, 0], noise[:, 1] = increments[:, 0], 0
        for steps, length in self.runs:
            least, thresholds = count_thresholds(model.intensity * length)
            root = math.sqrt(length)
            triggers, sizes = increments[steps, 1], increments[steps, 2]
            jumped = np.nonzero(triggers > (-np.inf if least else thresholds[0] * root))
            counts = least + np.searchsorted(thresholds * root, triggers[jumped])
            spreads = model.jump_sd / root * np.sqrt(counts)
            noise[steps, 1][jumped] = model.jump_mean * counts + spreads * sizes[jumped]
        return noise

    @cached_property
    def bisection(self) -> Bisection:
        return Bisection(self.grid.edges)

    def bridged_noise(self, increments: Floats) -> Floats:
        model, bisection = self.model, self.bisection
        expected = model.intensity * bisection.years
        if len(increments) == 1 or expected > MOST_BRIDGED:
            return self.noise(increments)
        score, residuals = bisection.take_apart(increments[:, 1])
        least, thresholds = count_thresholds(expected)
        counts = bisection.counts(least + np.searchsorted(thresholds, score), residuals)
        sizes = bisection.motion_on(counts, increments[:, 2])
        noise = scratch("noise", len(increments), 2, increments.shape[2])
        noise[:, 0] = increments[:, 0]
        noise[:, 1] = np.diff(model.jump_mean * counts + model.jump_sd * sizes, axis=0)
        return noise

    @cached_property
    def scales(self) -> Floats:
        return np.sqrt(self.variance / self.grid.lengths[:, None])

    @cached_property
    def drifts(self) -> Floats:
        return self.carry - self.variance / 2 - self.model.compensator * self.grid.lengths[:, None]

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        moves = np.multiply(noise[:, 0], self.scales[steps], out=track.states[:, 0])
        moves += self.drifts[steps]
        moves += noise[:, 1]
        accumulate(state, track.states)
        if track.jumps is not None and track.variances is not None:
            track.jumps[:, 0] = noise[:, 1]
            track.variances[:, 0] = self.variance[steps]


class _Formulas(FourierFormulas):
    steps_are_exact = True

    def __init__(self, model: Merton, horizon: float) -> None:
        super().__init__(model.market, horizon)
        self.model = model

    def log_moment(self, powers: Complexes, shares: Floats, edges: Floats) -> Complexes:
        model, s = self.model, np.outer(shares, powers)
        jumps = model.intensity * np.expm1(s * model.jump_mean + (s * model.jump_sd) ** 2 / 2)
        variances = np.diff(self.market.variance(edges)[:, 0])
        return variances @ (s * s - s) / 2 + np.diff(edges) @ (jumps - s * model.compensator)

    def last_distribution(self) -> Distribution | None:
        """Return a Poisson mixture, since the price is lognormal given the count of jumps."""
        if not self.plain:
            return None
        model, years = self.model, self.horizon
        forward, variance = self.market.forwards(years)[0], self.market.variance([years])[0, 0]
        mean = model.intensity * years
        if mean == 0:
            return Lognormal(forward, variance)
        parts = []
        # A call weighs each count by the price that it brings, which tilts the distribution.
        for count in np.union1d(_likely_counts(mean), _likely_counts(mean * model.jump_growth)):
            chance = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
            growth = np.exp(count * math.log(model.jump_growth) - model.compensator * years)
            parts.append((chance, Lognormal(forward * growth, variance + count * model.jump_sd**2)))
        return Mixture(parts)
