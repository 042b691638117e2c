"""The median of replicates, with an interval from their order statistics.

Order statistics bracket the median of the replicates' distribution, which equals the integral only
if that distribution is symmetric. On a plain European call they alone cover 80%. So they are used
alone only where the replicates show the pattern that the median is meant for: a tight core, with
outliers on both sides. Otherwise the interval is widened to include that of the unbiased mean.
"""

import math
from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats import intervals
from qmcx.stats.distributions import student_t
from qmcx.stats.intervals import Estimate

SE_LEVEL = 0.95  # se is read from the interval of this level, whatever level is reported
# The core is tight if its interval is this many times narrower than the mean's.
TIGHT_CORE = 2.5
# Outliers are one-sided if those of one side reach this many times as far as those of the other.
# A linear scramble's errors exceed t with a chance of about 1 / t, so few of its runs look so.
ONE_SIDED = 30


@lru_cache(maxsize=64)
def rank(m: int, confidence: float) -> int:
    """Return the rank k of the order statistics that bracket the true median of m values.

    It is the largest k for which the k-th least and k-th greatest values do so with this
    `confidence`, and 0 if even the extremes do not. They miss with probability 2 P(B < k), where B
    counts the heads in m fair tosses: Thompson (1936), "On confidence ranges for the median and
    other expectation distributions for populations of unknown distribution form".
    """
    heads = np.arange(1, m // 2)
    log_binomials = np.cumsum(np.append(0.0, np.log((m + 1 - heads) / heads)))
    at_most = np.cumsum(np.exp(log_binomials - m * math.log(2)))
    return int(np.count_nonzero(2 * at_most <= 1 - confidence))


def _ends(ordered: Floats, k: int) -> tuple[float, float]:
    """Return the k-th least and the k-th greatest of the `ordered` values.

    A step function's replicates take few values, and their median is one of those, which the
    integral need not be. So an end that ties with the middle moves out to the next value.
    """
    m = len(ordered)
    lower_middle, upper_middle = ordered[(m - 1) // 2], ordered[m // 2]
    last_below = max(int(np.searchsorted(ordered, upper_middle, "left")) - 1, 0)
    first_above = min(int(np.searchsorted(ordered, lower_middle, "right")), m - 1)
    return float(ordered[min(k - 1, last_below)]), float(ordered[max(m - k, first_above)])


def median_of_sorted(ordered: Floats) -> float:
    """Return the median of sorted values. `np.median` is slower, and imports `np.ma`."""
    return float(ordered[(len(ordered) - 1) // 2] / 2 + ordered[len(ordered) // 2] / 2)


def is_skewed(replicates: Floats) -> bool:
    """Return whether the replicates' mean and median each lie outside the other's interval."""
    ordered, mean = np.sort(replicates), intervals.student(replicates, SE_LEVEL)
    low, high = _ends(ordered, max(rank(len(ordered), SE_LEVEL), 1))
    return (
        abs(mean.value - median_of_sorted(ordered)) > mean.half_width
        and not low <= mean.value <= high
    )


def _has_tight_core(ordered: Floats) -> bool:
    """Return whether the replicates have a tight core, with outliers on both sides."""
    low, high = _ends(ordered, max(rank(len(ordered), SE_LEVEL), 1))
    tight = TIGHT_CORE * (high - low) / 2 < intervals.student(ordered, SE_LEVEL).half_width
    reaches = median_of_sorted(ordered) - ordered[0], ordered[-1] - median_of_sorted(ordered)
    return tight and max(reaches) < ONE_SIDED * min(reaches) and not is_skewed(ordered)


def _interval(ordered: Floats, confidence: float, tight_core: bool) -> tuple[float, float]:
    k = rank(len(ordered), confidence)  # 0 if the replicates are too few for this confidence
    low, high = _ends(ordered, max(k, 1))
    if tight_core and k > 0:
        return low, high
    mean = intervals.student(ordered, confidence)
    low, high = min(low, mean.value - mean.below), max(high, mean.value + mean.above)
    below, above = ordered[ordered <= low], ordered[ordered >= high]
    return float(max(below, default=low)), float(min(above, default=high))


def _se_between(low: float, high: float, m: int) -> float:
    """Return the standard error that an interval of the level SE_LEVEL implies.

    The ends of rank k lie (m + 1 - 2k) / sqrt(m) standard errors from the median: McKean and
    Schrader (1984), "A comparison of methods for studentizing the sample median".
    """
    k = rank(m, SE_LEVEL)
    standard_errors = (m + 1 - 2 * k) / math.sqrt(m) if k else student_t(SE_LEVEL, m - 1)
    return (high - low) / 2 / standard_errors


def narrowest_sd(replicates: Floats) -> float:
    """Return the sd that `median` would report if it never widened its interval."""
    m = len(replicates)
    return _se_between(*_interval(np.sort(replicates), SE_LEVEL, True), m) * math.sqrt(m)


def median(replicates: Floats, confidence: float) -> Estimate:
    """Return the median of the replicates, with its standard error and interval.

    The reported `sd` is se sqrt(m): what one replicate would need for their mean to be as precise.
    """
    m, ordered = len(replicates), np.sort(replicates)
    value = median_of_sorted(ordered)
    if m == 1:
        return Estimate(value, sd=0.0, se=0.0, below=0.0, above=0.0)
    tight_core = _has_tight_core(ordered)
    se = _se_between(*_interval(ordered, SE_LEVEL, tight_core), m)
    low, high = _interval(ordered, confidence, tight_core)
    return Estimate(value, sd=se * math.sqrt(m), se=se, below=value - low, above=high - value)


def allowing_for_skew(estimate: Estimate, replicates: Floats, confidence: float) -> Estimate:
    """Widen the median's interval to include the mean's skewness-corrected one.

    The interval is left alone where it rests on order statistics only.
    """
    if len(replicates) == 1 or _has_tight_core(np.sort(replicates)):
        return estimate
    mean = intervals.student(replicates, confidence)
    mean = intervals.allowing_for_skew(mean, replicates, confidence)
    gap = mean.value - estimate.value
    return estimate._replace(
        below=max(estimate.below, mean.below - gap), above=max(estimate.above, mean.above + gap)
    )
