"""Distributions whose quantiles need no SciPy, which takes longer to import than most runs take."""

import math
from dataclasses import dataclass

import numpy as np

from qmcx import kernels
from qmcx.integrands.distributions.base import Distribution
from qmcx.kernels.arrays import BELOW_ONE, Floats


def _normal_tails(z: float) -> tuple[float, float]:
    return math.erfc(-z / math.sqrt(2)) / 2, math.erfc(z / math.sqrt(2)) / 2


def _read_ends_as_median(u: Floats) -> None:
    if u.min() <= 0 or u.max() >= 1:
        u[(u <= 0) | (u >= 1)] = 0.5


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float = 0.0
    sd: float = 1.0

    def from_score(self, z: Floats) -> None:
        if self.sd != 1:
            z *= self.sd
        if self.mean != 0:
            z += self.mean

    def tails(self, x: float) -> tuple[float, float]:
        return _normal_tails((x - self.mean) / self.sd)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """The distribution of exp(mu + sigma Z)."""

    mu: float
    sigma: float

    @classmethod
    def with_moments(cls, mean: float, sd: float) -> "Lognormal":
        """Solve mean = exp(mu + sigma^2 / 2) and sd^2 = mean^2 (exp(sigma^2) - 1)."""
        variance_of_log = math.log1p((sd / mean) * (sd / mean))
        return cls(math.log(mean) - variance_of_log / 2, math.sqrt(variance_of_log))

    def from_score(self, z: Floats) -> None:
        z *= self.sigma
        z += self.mu
        kernels.exponentials(z, z)

    def tails(self, x: float) -> tuple[float, float]:
        return _normal_tails((math.log(x) - self.mu) / self.sigma) if x > 0 else (0.0, 1.0)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    width: float

    def from_uniform(self, u: Floats) -> None:
        _read_ends_as_median(u)
        u *= self.width
        u += self.low

    def from_score(self, z: Floats) -> None:
        kernels.normal_cdfs(z, z)
        np.minimum(z, BELOW_ONE, out=z)
        z *= self.width
        z += self.low

    def tails(self, x: float) -> tuple[float, float]:
        share = min(max((x - self.low) / self.width, 0.0), 1.0)
        return share, 1 - share


@dataclass(frozen=True)
class Triangular(Distribution):
    """The triangular distribution.

    Up to the mode, P(X <= x) = (x - low)^2 / ((high - low) (mode - low)), and likewise above it.
    """

    low: float
    mode: float
    high: float

    def from_uniform(self, u: Floats) -> None:
        _read_ends_as_median(u)
        u[...] = self._quantiles(u, 1 - u)

    def from_score(self, z: Floats) -> None:
        above = -z
        kernels.normal_cdfs(above, above)
        kernels.normal_cdfs(z, z)
        z[...] = self._quantiles(z, above)

    def _quantiles(self, below: Floats, above: Floats) -> Floats:
        width = self.high - self.low
        peak = (self.mode - self.low) / width
        rising = self.low + width * np.sqrt(below * peak)
        falling = self.high - width * np.sqrt(above * (1 - peak))
        return np.where(below < peak, rising, falling)

    def tails(self, x: float) -> tuple[float, float]:
        if x <= self.low:
            return 0.0, 1.0
        if x >= self.high:
            return 1.0, 0.0
        width = self.high - self.low
        if x < self.mode:
            below = (x - self.low) / width * (x - self.low) / (self.mode - self.low)
            return below, 1 - below
        above = (self.high - x) / width * (self.high - x) / (self.high - self.mode)
        return 1 - above, above
