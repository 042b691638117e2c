"""The distributions of a price that several models share."""

import math
from collections.abc import Callable, Sequence

from qmcx.finance.market.formulas import Distribution


def normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


class Lognormal(Distribution):
    """A lognormal price with this mean, whose log has this variance.

    Black (1976), "The pricing of commodity contracts".
    """

    def __init__(self, mean: float, variance: float) -> None:
        self.mean, self.variance = mean, variance

    def distance(self, level: float) -> float:
        """Return d2 of the Black-Scholes formula: the sds by which the median is above `level`."""
        if level <= 0:
            return math.inf
        if self.variance == 0 or self.mean == 0:
            return math.inf if self.mean > level else -math.inf
        gap = math.log(self.mean) - math.log(level) - self.variance / 2
        return gap / math.sqrt(self.variance)

    def beyond(self, level: float, sign: int) -> float:
        return normal_cdf(sign * self.distance(level))

    def asset_beyond(self, level: float, sign: int) -> float:
        return self.mean * normal_cdf(sign * (self.distance(level) + math.sqrt(self.variance)))


class Mixture(Distribution):
    """A mixture of distributions, each with its probability."""

    def __init__(self, parts: Sequence[tuple[float, Distribution]]) -> None:
        self.parts = parts

    def beyond(self, level: float, sign: int) -> float:
        return math.fsum(
            chance * distribution.beyond(level, sign) for chance, distribution in self.parts
        )

    def asset_beyond(self, level: float, sign: int) -> float:
        return math.fsum(
            chance * distribution.asset_beyond(level, sign) for chance, distribution in self.parts
        )


class NormalMixture(Distribution):
    """A distribution that depends on a standard normal z, integrated over |z| < `reach`.

    `kinks` gives, for a level, the values of z about which the integrand is not smooth.
    """

    def __init__(
        self,
        given: Callable[[float], Distribution],
        reach: float,
        kinks: Callable[[float], list[float]] = lambda level: [],
    ) -> None:
        self.given, self.reach, self.kinks = given, reach, kinks

    def _mean(self, value: Callable[[Distribution], float], level: float) -> float:
        def weighted(z: float) -> float:
            return value(self.given(z)) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        inside = [kink for kink in self.kinks(level) if abs(kink) < self.reach]
        return integrate(weighted, -self.reach, self.reach, [-4, -2, 0, 2, 4, *inside])

    def beyond(self, level: float, sign: int) -> float:
        return self._mean(lambda distribution: distribution.beyond(level, sign), level)

    def asset_beyond(self, level: float, sign: int) -> float:
        return self._mean(lambda distribution: distribution.asset_beyond(level, sign), level)


def integrate(
    function: Callable[[float], float], low: float, high: float, breaks: Sequence[float] = ()
) -> float:
    """Integrate by QUADPACK. Return NaN, for no exact value, unless it is good to 1e-9."""
    from scipy.integrate import quad

    value, error, *_ = quad(
        function, low, high, points=breaks or None, epsabs=0, epsrel=1e-12, limit=400, full_output=1
    )
    return float(value) if error <= 1e-9 * abs(value) + 1e-300 else math.nan
