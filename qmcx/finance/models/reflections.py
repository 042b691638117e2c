"""Barriers and extremes of a geometric Brownian motion with constant drift and volatility.

All come from the density of a Brownian motion that is killed at a corridor's ends, by the method
of images. Kunitomo and Ikeda (1992), "Pricing options with curved boundaries". With one barrier
it has two terms, and gives the formulas of Reiner and Rubinstein (1991), "Breaking down the
barriers".
"""

import math
from typing import NamedTuple

import numpy as np

from qmcx.finance.market.formulas import Distribution
from qmcx.finance.market.readings import Corridor
from qmcx.finance.models.distributions import integrate

REACH = 10  # beyond this many sds, a normal's mass is lost in a double's rounding


class Motion(NamedTuple):
    """The price is spot × exp(X), where X has this drift and variance a year."""

    spot: float
    drift: float
    variance: float

    def position(self, price: float) -> float:
        return math.log(price / self.spot) if price > 0 else -math.inf


class SurvivingDistribution(Distribution):
    """The distribution of the price after so many years, on paths that stay in the corridor."""

    def __init__(self, motion: Motion, corridor: Corridor, years: float) -> None:
        self.motion, self.years = motion, years
        self.low, self.high = motion.position(corridor.lower), motion.position(corridor.upper)
        width = self.high - self.low
        self.deviation = math.sqrt(motion.variance * years)
        self.vanishes = self.deviation > REACH * width  # survival is then under exp(-490)
        shifts: np.ndarray
        if math.isinf(width):
            shifts, barrier = np.zeros(1), self.low if math.isinf(self.high) else self.high
        else:
            count = 2 + int(REACH * min(self.deviation / width, REACH))
            shifts, barrier = 2 * width * np.arange(-count, count + 1), self.low
        self.sources = np.concatenate([shifts, 2 * barrier + shifts])
        self.signs = np.repeat([1.0, -1.0], len(shifts))

    def _moment(self, power: int, level: float, sign: int) -> float:
        """Return the mean of exp(power × X) beyond the level. Logs keep large weights in range."""
        from scipy.special import log_ndtr

        position = self.motion.position(level)
        low = max(self.low, position) if sign > 0 else self.low
        high = self.high if sign > 0 else min(self.high, position)
        if low >= high or self.vanishes:
            return 0.0
        _, drift, variance = self.motion
        centres = self.sources + drift * self.years
        weights = drift * self.sources / variance + power * (centres + self.deviation**2 / 2)
        centres = centres + power * self.deviation**2
        a, b = (low - centres) / self.deviation, (high - centres) / self.deviation
        # Φ(b) - Φ(a) is taken in the lower tail, where it keeps its digits.
        a, b = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
        masses = np.exp(weights + log_ndtr(b)) - np.exp(weights + log_ndtr(a))
        return max(float(self.signs @ masses), 0.0)

    def beyond(self, level: float, sign: int) -> float:
        return self._moment(0, level, sign)

    def asset_beyond(self, level: float, sign: int) -> float:
        return self.motion.spot * self._moment(1, level, sign)


def touch(motion: Motion, corridor: Corridor, years: float, rate: float) -> float:
    """Return the mean of exp(-rate × the time of leaving), over paths that leave in time.

    By parts it is exp(-rT) F(T) + the integral of r exp(-rt) F(t), F being the chance of having
    left. Unlike the closed form, this holds for two barriers and for any negative rate.
    """

    def discounted_chance(time: float) -> float:
        return math.exp(-rate * time) * (
            1 - SurvivingDistribution(motion, corridor, time).beyond(0, 1)
        )

    # Adding 1 makes the integral's accuracy absolute, which is all that F has.
    breaks = [years * 10.0**-power for power in range(1, 8)]  # a near barrier is hit early
    interest = integrate(lambda time: 1 + discounted_chance(time), 0, years, breaks) - years
    return discounted_chance(years) + rate * interest


def extreme_excess(motion: Motion, level: float, sign: int, years: float) -> float:
    """Return the integral, over the prices beyond the level, of the chance of reaching each.

    That is the formula of Conze and Viswanathan (1991), "Path dependent options: the case of
    lookback options", without its 0 / 0 where the rate equals the yield.
    """
    from scipy.special import log_ndtr

    drift, deviation = sign * motion.drift, math.sqrt(motion.variance * years)

    def integrand(x: float) -> float:
        direct = log_ndtr((drift * years - x) / deviation)
        mirrored = 2 * drift * x / motion.variance + log_ndtr((-drift * years - x) / deviation)
        return math.exp(sign * x + direct) + math.exp(sign * x + mirrored)

    start, centre = sign * motion.position(level), max(drift * years, 0.0)
    if math.isinf(start):
        return 0.0
    end = max(start, centre + deviation**2) + REACH * deviation
    breaks = [x for x in (centre - REACH * deviation, centre, start + deviation) if start < x < end]
    return motion.spot * integrate(integrand, start, end, breaks)
