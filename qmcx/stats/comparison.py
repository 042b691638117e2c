"""How well replicates determine an sd, whether two sds differ, and how fast one falls with N.

`python -m experiments.verdicts` measures how often these rules err.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats.distributions import student_t
from qmcx.stats.medians import median_of_sorted, narrowest_sd

# The test of two sds is approximate, so it is made at 2% in order to err in at most 5%.
SIGNIFICANCE = 0.02
RATE_CONFIDENCE = 0.95
NORMAL_KURTOSIS = 3.0
NORMAL_MEDIAN_DEVIATION = 0.6745  # the median absolute deviation of a standard normal
NORMAL_CROWDING = 3.61  # the upper quartile of a normal's absolute value, over the lower one
SMALL_SAMPLE = 64  # up to here a sample shows about half of a heavy tail's excess kurtosis
MOST_DF = 1000  # Student's t is as good as normal from here, and slower to compute
# Replicates look free of rare, large errors if there are at least this many, and their sd is at
# most this many times what their median absolute deviation implies.
LEAST_TO_JUDGE_TAILS, LIGHT_TAILS = 24, 2.0
USUAL_SHORTFALL = 1.5  # even then, a linear scramble's sd is often too low by this factor
TRUSTED_FACTOR = 4.0  # an sd is quoted only if the true one is unlikely to be this much larger


class SampleSd(NamedTuple):
    """An sd as some replicates show it, and how far the true sd may be from it."""

    value: float
    ceiling: float  # the sd with the rare, large errors that the replicates may have missed
    log_variance: float  # the sampling variance of log `value`
    df: int
    heavy_tailed: bool = False  # the replicates do not rule out a shortfall beyond the usual

    @property
    def is_trusted(self) -> bool:
        """Return whether a saving, an efficiency or a rate may be computed from this sd."""
        upper = self.ceiling * math.exp(2 * math.sqrt(self.log_variance))
        return upper <= TRUSTED_FACTOR * self.value

    def times(self, scale: float) -> "SampleSd":
        return SampleSd(self.value * scale, self.ceiling * scale, *self[2:])


class Rate(NamedTuple):
    """The error falls as N^slope. `margin` is half a 95% interval, if there is one."""

    slope: float
    margin: float | None


def _shape(replicates: Floats) -> tuple[float, float]:
    """Return the kurtosis of `replicates`, and their median absolute deviation over their sd."""
    m, ordered = len(replicates), np.sort(replicates)
    if ordered[0] == ordered[-1]:
        return NORMAL_KURTOSIS, 0.0
    x = (ordered - median_of_sorted(ordered)) / (ordered[-1] - ordered[0])
    squares = x * x
    variance = float(squares.sum() / m - (x.sum() / m) ** 2)
    return float(squares @ squares) / m / variance**2, math.sqrt(
        median_of_sorted(np.sort(squares)) / variance
    )


def sample_sd(value: float, replicates: Floats, rare_error: float = 0.0) -> SampleSd:
    """Judge the sd `value` of at least two `replicates`.

    A sample variance has the relative variance (kurtosis - (m - 3) / (m - 1)) / m, and log sd a
    quarter of that by the delta method. The kurtosis is never taken below the normal's, and a small
    sample's excess is doubled.

    `rare_error` is the size of an error that the sampler makes so seldom that no replicate may
    show it. By the rule of three, its chance may still be 3 / m: Hanley and Lippman-Hand (1983),
    "If nothing goes wrong, is everything all right?".
    """
    m, (kurtosis, deviation) = len(replicates), _shape(replicates)
    excess = max(kurtosis - NORMAL_KURTOSIS, 0) * (1 + min(1, SMALL_SAMPLE / m))
    log_variance = (NORMAL_KURTOSIS + excess - (m - 3) / (m - 1)) / (4 * m)
    ceiling = math.hypot(value, rare_error * math.sqrt(3 / m))
    is_light = m >= LEAST_TO_JUDGE_TAILS and LIGHT_TAILS * deviation >= NORMAL_MEDIAN_DEVIATION
    if is_light and value:
        return SampleSd(value, min(ceiling, USUAL_SHORTFALL * value), log_variance, m - 1)
    return SampleSd(value, ceiling, log_variance, m - 1, heavy_tailed=True)


def sd_of_median(value: float, replicates: Floats) -> SampleSd:
    """Judge the sd `value` that the order statistics of `replicates` imply for their median.

    A median ignores rare errors. But its sd comes from the gaps between about 2 sqrt(m) order
    statistics, each of which has a relative variance of 1. Where the replicates crowd about their
    middle, the width of k of them grows as a power of k, which multiplies the error of its log.
    An sd that was widened to allow for skew is only a ceiling.
    """
    sd, m = sample_sd(value, replicates), len(replicates)
    distances = np.sort(np.abs(replicates - median_of_sorted(np.sort(replicates))))
    near, far = distances[m // 4], distances[3 * m // 4]
    power = max(math.log(far / near) / math.log(NORMAL_CROWDING), 1) if near else 1
    log_variance = sd.log_variance + power**2 * 0.5 / math.sqrt(m)
    return SampleSd(min(value, narrowest_sd(replicates)), value, log_variance, sd.df)


def is_clearly_less(one: SampleSd, other: SampleSd, significance: float = SIGNIFICANCE) -> bool:
    """Test whether the ceiling of `one` is below the sd of `other` by more than chance.

    The test is two-sided and on the log scale. Applied to the lowest of many sds, it needs no
    correction for their number: Hung and Fithian (2019), "Rank verification for exponential
    families".
    """
    if not one.ceiling or not other.value:
        return one.ceiling < other.value
    # The allowance for rare errors is a bound, so only the rest of a ceiling is subject to chance.
    seen = (one.value / one.ceiling) ** 2 if one.heavy_tailed else 1
    noise = math.sqrt(seen**2 * one.log_variance + other.log_variance)
    critical = student_t(1 - significance, min(one.df + other.df, MOST_DF))
    return math.log(other.value) - math.log(one.ceiling) > critical * noise


def fit_rate(sizes: Sequence[float], errors: Sequence[float], sds: Sequence[SampleSd]) -> Rate:
    """Fit the rate of convergence, by least squares of log `errors` on log `sizes`.

    The margin comes from the uncertainty of `sds` or from the scatter about the line, whichever
    gives the wider. `sds` is empty if there are no replicates.
    """
    x, y = np.log(sizes), np.log(errors)
    x -= x.mean()
    weights = x / (x @ x)
    slope, margins = float(weights @ y), []
    if sds:
        variance = weights**2 @ [sd.log_variance for sd in sds]
        df = min(sum(sd.df for sd in sds), MOST_DF)
        # A shortfall grows with N, so at worst it lowers the errors at the larger sizes only.
        shortfalls = [math.log(sd.ceiling / sd.value) if sd.value else 0.0 for sd in sds]
        tilt = float(np.maximum(weights, 0) @ shortfalls)
        margins.append(math.hypot(student_t(RATE_CONFIDENCE, df) * math.sqrt(variance), tilt))
    if (df := len(x) - 2) > 0:
        residuals = y - y.mean() - slope * x
        # Beside the replicates' margin this only checks the line, so two standard errors will do.
        factor = 2 if margins else student_t(RATE_CONFIDENCE, df)
        margins.append(factor * math.sqrt(residuals @ residuals / df / (x @ x)))
    return Rate(slope, max(margins, default=None))
