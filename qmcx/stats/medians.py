"""The median of replicates, with an interval from their order statistics.

Order statistics bracket the median of the replicates' law, which is the integral only if that law
is symmetric. On a plain European call they alone cover 80%. So they stand alone only where the
replicates show the pattern that the median is for: a tight core, with outliers on both sides.
Otherwise the ends move outward until they hold the unbiased mean's interval too.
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
    """The largest k for which the k-th least and k-th greatest of m values hold their law's median
    with this confidence; 0 if even the extremes do not.

    They miss it with chance 2 P(B < k), where B counts the heads in m fair tosses: Thompson (1936),
    "On confidence ranges for the median and other expectation distributions for populations of
    unknown distribution form".
    """
    heads = np.arange(1, m // 2)
    log_binomials = np.cumsum(np.append(0.0, np.log((m + 1 - heads) / heads)))
    at_most = np.cumsum(np.exp(log_binomials - m * math.log(2)))
    return int(np.count_nonzero(2 * at_most <= 1 - confidence))


def _ends(ordered: Floats, k: int) -> tuple[float, float]:
    """The k-th least and greatest values.

    A step function's replicates take few values, and their median is one of those, which the
    integral need not be. So an end that ties with the middle moves out to the next value.
    """
    m = len(ordered)
    lower_middle, upper_middle = ordered[(m - 1) // 2], ordered[m // 2]
    last_below = max(int(np.searchsorted(ordered, upper_middle, "left")) - 1, 0)
    first_above = min(int(np.searchsorted(ordered, lower_middle, "right")), m - 1)
    return float(ordered[min(k - 1, last_below)]), float(ordered[max(m - k, first_above)])


def _middle(ordered: Floats) -> float:
    return float(ordered[(len(ordered) - 1) // 2] / 2 + ordered[len(ordered) // 2] / 2)


def is_skewed(replicates: Floats) -> bool:
    """Whether the mean and the median each lie outside the other's interval."""
    ordered, mean = np.sort(replicates), intervals.student(replicates, SE_LEVEL)
    low, high = _ends(ordered, max(rank(len(ordered), SE_LEVEL), 1))
    return abs(mean.value - _middle(ordered)) > mean.half_width and not low <= mean.value <= high


def _stands_alone(ordered: Floats) -> bool:
    low, high = _ends(ordered, max(rank(len(ordered), SE_LEVEL), 1))
    tight = TIGHT_CORE * (high - low) / 2 < intervals.student(ordered, SE_LEVEL).half_width
    reaches = _middle(ordered) - ordered[0], ordered[-1] - _middle(ordered)
    return tight and max(reaches) < ONE_SIDED * min(reaches) and not is_skewed(ordered)


def _interval(ordered: Floats, confidence: float, stands_alone: bool) -> tuple[float, float]:
    k = rank(len(ordered), confidence)  # 0 if the replicates are too few for this confidence
    low, high = _ends(ordered, max(k, 1))
    if stands_alone and k > 0:
        return low, high
    mean = intervals.student(ordered, confidence)
    low, high = min(low, mean.value - mean.below), max(high, mean.value + mean.above)
    below, above = ordered[ordered <= low], ordered[ordered >= high]
    return float(max(below, default=low)), float(min(above, default=high))


def median(replicates: Floats, confidence: float) -> Estimate:
    """Its `sd` is se sqrt(m): what one replicate would need for their mean to be as precise.

    The ends of rank k lie (m + 1 - 2k) / sqrt(m) standard errors from the median, which gives se:
    McKean and Schrader (1984), "A comparison of methods for studentizing the sample median".
    """
    m, ordered = len(replicates), np.sort(replicates)
    value = _middle(ordered)
    if m == 1:
        return Estimate(value, sd=0.0, se=0.0, below=0.0, above=0.0)
    stands_alone = _stands_alone(ordered)
    low, high = _interval(ordered, SE_LEVEL, stands_alone)
    k = rank(m, SE_LEVEL)
    standard_errors = (m + 1 - 2 * k) / math.sqrt(m) if k else student_t(SE_LEVEL, m - 1)
    se = (high - low) / 2 / standard_errors
    low, high = _interval(ordered, confidence, stands_alone)
    return Estimate(value, sd=se * math.sqrt(m), se=se, below=value - low, above=high - value)


def allowing_for_skew(estimate: Estimate, replicates: Floats, confidence: float) -> Estimate:
    """Where the median's interval must hold the mean's, it holds the mean's robust one too."""
    if len(replicates) == 1 or _stands_alone(np.sort(replicates)):
        return estimate
    mean = intervals.student(replicates, confidence)
    mean = intervals.allowing_for_skew(mean, replicates, confidence)
    gap = mean.value - estimate.value
    return estimate._replace(
        below=max(estimate.below, mean.below - gap), above=max(estimate.above, mean.above + gap)
    )
