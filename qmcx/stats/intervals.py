"""From replicates to an estimate with its confidence interval."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats.distributions import student_t


class Estimate(NamedTuple):
    """An estimate with its interval. With one replicate, every field but `value` is 0."""

    value: float
    sd: float  # of one replicate
    se: float  # of the value
    below: float  # how far the interval reaches on each side of the value
    above: float

    @property
    def half_width(self) -> float:
        """The longer side of the interval, which is what a tolerance must cover."""
        return max(self.below, self.above)


def root_mean_square(values: Floats) -> float:
    """Return the root mean square of `values`, scaling them so that no square overflows."""
    scale = float(np.abs(values).max())
    if scale == 0:
        return 0.0
    return scale * math.sqrt(np.mean((values / scale) ** 2))


def mean_and_sd(replicates: Floats) -> tuple[float, float]:
    """Return the mean and the sd (divisor m - 1), which is exactly 0 for equal replicates."""
    m, offsets = len(replicates), replicates - replicates[0]
    shift = math.fsum(offsets / m)
    sd = root_mean_square(offsets - shift) * math.sqrt(m / max(m - 1, 1))
    return float(replicates[0] + shift), sd


def student(replicates: Floats, confidence: float) -> Estimate:
    """Return the mean of the m replicates, with Student's interval on m - 1 degrees of freedom."""
    m = len(replicates)
    mean, sd = mean_and_sd(replicates)
    se = sd / math.sqrt(m)
    half_width = student_t(confidence, m - 1) * se if m > 1 else 0.0
    return Estimate(mean, sd, se, half_width, half_width)


def hall_quantile(t: float, skew: float) -> float:
    """Invert g(x) = x + a x^2 / 3 + a^2 x^3 / 27 + a / 6, for a = skewness / sqrt(m).

    g of the studentised mean is normal but for terms in 1/m. It is increasing, since it equals
    ((1 + a x / 3)^3 - 1) / a + a / 6. This form of its inverse holds at a = 0 too.
    """
    root = float(np.cbrt(1 + skew * (t - skew / 6)))
    return 3 * (t - skew / 6) / (root * root + root + 1)


def allowing_for_skew(estimate: Estimate, replicates: Floats, confidence: float) -> Estimate:
    """Widen the interval of `estimate` to include the skewness-corrected one of the mean.

    Hall (1992), "On the removal of skewness by transformation".
    """
    m = len(replicates)
    mean, sd = mean_and_sd(replicates)
    if m < 3 or not 0 < sd < math.inf:
        return estimate
    skew = float(np.mean(((replicates - mean) / sd) ** 3)) / math.sqrt(m)
    t, se = student_t(confidence, m - 1), sd / math.sqrt(m)
    return estimate._replace(
        below=max(estimate.below, se * hall_quantile(t, skew)),
        above=max(estimate.above, -se * hall_quantile(-t, skew)),
    )
