"""What a price does between two steps, taken as a Brownian bridge between its known ends.

That is exact where the log-price is a Brownian motion whose drift and variance are constant over
the step. Elsewhere its error vanishes with the step. Beaglehole, Dybvig and Zhou (1997), "Going
to extremes: correcting simulation bias in exotic option valuation"; Gobet (2000), "Weak
approximation of killed diffusion using Euler schemes".
"""

import math
from dataclasses import dataclass

import numpy as np

from qmcx import kernels
from qmcx.finance.market.paths import Paths
from qmcx.kernels.arrays import Floats

LOG_OF_ZERO = -1e100  # stands in for minus infinity, whose differences are undefined
LEAST_VARIANCE = 1e-200  # stands in for 0, by which the formulas divide
NEGLIGIBLE_EXPONENT = 40  # exp(-40) is below a double's rounding
# With a variance of this many squared widths of a corridor, a bridge stays inside it with a
# chance near exp(-pi^2 × 10 / 2), which is below rounding.
CERTAIN_EXIT = 10


def _exp(exponents: Floats) -> Floats:
    kernels.exponentials(exponents, exponents)
    return exponents


def _stays_positive(start: Floats, end: Floats, variance: Floats) -> Floats:
    """Return the chance that a bridge stays above 0: 1 - exp(-2 start end / variance)."""
    return 1 - _exp(np.maximum(start, 0) * np.maximum(end, 0) * (-2 / variance))


def _stays_inside(start: Floats, end: Floats, variance: Floats, width: float) -> Floats:
    """Return the chance of staying between 0 and `width`, by the method of images.

    Anderson (1960), "A modification of the sequential probability ratio test to reduce the sample
    size".
    """
    inside = (np.minimum(start, end) > 0) & (np.maximum(start, end) < width)
    start, end = np.clip(start, 0, width), np.clip(end, 0, width)
    variance = np.minimum(variance, CERTAIN_EXIT * width**2)
    # The images left out have exponents of at least 2 (reflections × width)² / variance.
    reflections = 1 + int(
        math.sqrt(NEGLIGIBLE_EXPONENT / 2 * np.nan_to_num(variance).max()) / width
    )
    scale, chance = -2 / variance, np.zeros_like(start)
    for k in range(-reflections, reflections + 1):
        shift = k * width
        chance += _exp(shift * (shift + end - start) * scale)
        chance -= _exp((start + shift) * (end + shift) * scale)
    return np.where(inside, np.clip(chance, 0, 1), 0.0)


def _basket_variances(paths: Paths, variances: Floats) -> Floats:
    """Return the combined price's variance over each step, by linearising at the step's start."""
    market, departures = paths.market, paths.departures
    prices = paths.asset_prices(departures)
    exposures = np.sqrt(variances) * prices if paths.logarithmic else np.sqrt(variances)
    if market.combine == "geometric":
        basket = paths.prices(departures)[:, None]
        slopes = market.shares[:, None] * basket / np.where(prices > 0, prices, np.inf)
    elif market.combine == "arithmetic":
        slopes = market.weights[:, None]
    else:
        weighted = prices * market.weights[:, None]
        chosen = weighted.argmax(axis=1) if market.combine == "max" else weighted.argmin(axis=1)
        is_chosen = np.arange(market.count)[:, None] == chosen[:, None]
        slopes = np.where(is_chosen, market.weights[:, None], 0.0)
    exposures = exposures * slopes
    return np.einsum("kan,kan->kn", exposures, market.correlations @ exposures)


@dataclass(eq=False)
class Bridges:
    """The Brownian bridges of the combined price, one for each step. Arrays are (steps, n).

    If `logarithmic`, they hold the log of the price over today's, and otherwise the price.
    """

    starts: Floats
    ends: Floats  # before any jump or dividend
    landings: Floats  # after any jump or dividend, which is where the next step starts
    variances: Floats
    spot: float
    logarithmic: bool

    @classmethod
    def of(cls, paths: Paths) -> "Bridges":
        market, variances = paths.market, paths.variances
        assert paths.arrivals is not None and variances is not None

        in_logs = paths.logarithmic and market.long_only

        def combined(positions: Floats) -> Floats:
            if paths.log_linear:
                return np.maximum(paths.geometric_returns(positions), LOG_OF_ZERO)
            prices = paths.prices(positions)
            return np.maximum(np.log(prices / market.spot), LOG_OF_ZERO) if in_logs else prices

        starts, ends, landings = map(combined, (paths.departures, paths.arrivals, paths.positions))
        if market.count == 1 and (paths.log_linear or not paths.logarithmic):
            variances = variances[:, 0] * (1 if paths.log_linear else market.weights[0] ** 2)
        elif paths.log_linear:
            exposures = np.sqrt(variances) * market.shares[:, None]
            variances = np.einsum("kan,kan->kn", exposures, market.correlations @ exposures)
        else:
            variances = _basket_variances(paths, variances)
            if in_logs:
                variances /= np.maximum((market.spot * np.exp(starts)) ** 2, LEAST_VARIANCE)
        variances = np.maximum(variances, LEAST_VARIANCE)
        return cls(starts, ends, landings, variances, market.spot, in_logs)

    def _position(self, price: float) -> float:
        if math.isinf(price) or not self.logarithmic:
            return price
        return math.log(price / self.spot)

    def _stays(self, ends: Floats, variances: Floats, lower: float, upper: float) -> Floats:
        low, high = self._position(lower), self._position(upper)
        if math.isinf(high):
            return _stays_positive(self.starts - low, ends - low, variances)
        if math.isinf(low):
            return _stays_positive(high - self.starts, high - ends, variances)
        return _stays_inside(self.starts - low, ends - low, variances, high - low)

    def survival(self, lower: float, upper: float) -> Floats:
        """Return the chance of touching neither barrier in each step, its final jump included."""
        lands_inside = (self.landings > self._position(lower)) & (
            self.landings < self._position(upper)
        )
        return np.where(lands_inside, self._stays(self.ends, self.variances, lower, upper), 0.0)

    def partial_survival(self, lower: float, upper: float, share: Floats, z: Floats) -> Floats:
        """Return the chance of surviving the first `share` of each step.

        The normal z gives the bridge's value at that instant.
        """
        spread = np.sqrt(self.variances * share * (1 - share))
        reached = self.starts + share * (self.ends - self.starts) + spread * z
        variances = np.maximum(self.variances * share, LEAST_VARIANCE)
        return self._stays(reached, variances, lower, upper)

    def extreme(self, highest: bool, z: Floats) -> Floats:
        """Draw the highest or lowest price of the whole path, from a normal for each step.

        By inverting the chance of crossing, a step from a to b has the maximum
        (a + b + sqrt((b - a)² + 2 v E)) / 2, with E exponential. It is written as the excess over
        max(a, b), which loses no digits.
        """
        chances = np.empty_like(z)
        kernels.normal_cdfs(chances, z)
        pull = self.variances * -np.log(chances) + LEAST_VARIANCE
        move = np.abs(self.ends - self.starts)
        excess = pull / (move + np.sqrt(move * move + 2 * pull))
        if highest:
            peaks = np.maximum(self.starts, self.ends) + excess
            position = np.maximum(peaks.max(axis=0), self.landings[-1])
        else:
            troughs = np.minimum(self.starts, self.ends) - excess
            position = np.minimum(troughs.min(axis=0), self.landings[-1])
        return self.spot * np.exp(position) if self.logarithmic else position
