"""Tests of whether two runs of one problem differ in their estimate or in their spread."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats.comparison import MOST_DF, SampleSd, is_clearly_less
from qmcx.stats.distributions import student_t
from qmcx.stats.intervals import hall_quantile, mean_and_sd

# The correction for few or skewed replicates is computed for at most this many standard errors,
# and scaled up from there. Further out, it would say more about Student's tails than the run's.
FURTHEST_CORRECTED = 4.0
SD_TEST_SIZE = 0.05  # the chance that any row of a table is wrongly shown to have a larger sd


class Measurement(NamedTuple):
    """An estimate's standard error, and the two or more replicates that it came from."""

    se: float
    replicates: Floats


def _skewness_of_mean(replicates: Floats) -> float:
    mean, sd = mean_and_sd(replicates)
    if not 0 < sd < math.inf:
        return 0.0
    return float(np.mean(((replicates - mean) / sd) ** 3)) / math.sqrt(len(replicates))


def allowed_shift(k: float, old: Measurement, new: Measurement, upwards: bool) -> float:
    """Return how many standard errors the estimate may move in the direction `upwards`.

    The limit is passed by chance about as seldom as a normal variable passes `k` standard
    deviations, so it is larger than `k`. It is Student's quantile, with the degrees of freedom of
    Welch (1947), "The generalization of 'Student's' problem when several different population
    variances are involved". Where the difference is skewed, the longer side is widened by the
    transformation of Hall (1992), "On the removal of skewness by transformation".
    """
    se = math.hypot(old.se, new.se)
    if not se:
        return k
    old_share, new_share = old.se / se, new.se / se
    df = 1 / (old_share**4 / (len(old.replicates) - 1) + new_share**4 / (len(new.replicates) - 1))
    corrected = min(k, FURTHEST_CORRECTED)
    t = student_t(math.erf(corrected / math.sqrt(2)), min(max(round(df), 1), MOST_DF))
    skew = new_share**3 * _skewness_of_mean(new.replicates)
    skew -= old_share**3 * _skewness_of_mean(old.replicates)
    skewed = hall_quantile(t, skew) if upwards else -hall_quantile(-t, skew)
    return max(t, skewed) * k / corrected


def sd_has_grown(old: SampleSd, new: SampleSd, limit: float, rows: int) -> bool:
    """Return whether the replicates show that the true sd has grown by more than `limit` times.

    It is a one-sided test. Bonferroni's correction shares its size among all the table's `rows`.
    """
    return is_clearly_less(old.times(limit), new, 2 * SD_TEST_SIZE / rows)
