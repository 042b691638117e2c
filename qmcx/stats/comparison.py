"""Comparisons of standard deviations: whether two differ, and how fast one falls with N."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.stats.distributions import student_t

LEVEL = 0.95
NORMAL_KURTOSIS = 3.0
SMALL_SAMPLE = 64  # up to here a sample shows about half of a heavy tail's excess kurtosis
MOST_DF = 1000  # Student's t is as good as normal from here, and slower to compute


class Rate(NamedTuple):
    """The error falls as N^slope. `margin` is half a 95% interval, if there is one."""

    slope: float
    margin: float | None


def log_sd_variance(estimates: Floats) -> float:
    """Return the sampling variance of the log sd of `estimates`, at least that of a normal sample.

    A sample variance has the relative variance (kurtosis - (m - 3) / (m - 1)) / m, and log sd a
    quarter of that by the delta method. A small sample's excess kurtosis is doubled; the correction
    fades as m grows.
    """
    m, scale = len(estimates), float(np.ptp(estimates))
    kurtosis = NORMAL_KURTOSIS
    if scale:
        middle = np.sort(estimates)[(m - 1) // 2 : m // 2 + 1].mean()  # np.median imports np.ma
        x = (estimates - middle) / scale
        excess = max(float(np.mean(x**4) / x.var() ** 2) - NORMAL_KURTOSIS, 0)
        kurtosis += excess * (1 + min(1, SMALL_SAMPLE / m))
    return (kurtosis - (m - 3) / (m - 1)) / (4 * m)


def spreads_differ(sd_a: float, a: Floats, sd_b: float, b: Floats) -> bool:
    """Test at 5%, on the log scale, whether the samples `a` and `b` have unequal sds."""
    if not sd_a or not sd_b:
        return sd_a != sd_b
    noise = math.sqrt(log_sd_variance(a) + log_sd_variance(b))
    return abs(math.log(sd_a / sd_b)) > student_t(LEVEL, len(a) + len(b) - 2) * noise


def fit_rate(sizes: Sequence[float], errors: Sequence[float], replicates: Sequence[Floats]) -> Rate:
    """Fit the rate of convergence, by least squares of log `errors` on log `sizes`.

    The margin is from the replicates' own noise or from the scatter about the line, whichever
    is wider.
    """
    x, y = np.log(sizes), np.log(errors)
    x -= x.mean()
    weights = x / (x @ x)
    slope, margins = float(weights @ y), []
    if min(map(len, replicates)) > 1:
        variance = weights**2 @ [log_sd_variance(estimates) for estimates in replicates]
        df = sum(len(estimates) - 1 for estimates in replicates)
        margins.append(student_t(LEVEL, min(df, MOST_DF)) * math.sqrt(variance))
    if (df := len(x) - 2) > 0:
        residuals = y - y.mean() - slope * x
        # Beside the replicates' margin this only checks the line, so two standard errors will do.
        factor = 2 if margins else student_t(LEVEL, df)
        margins.append(factor * math.sqrt(residuals @ residuals / df / (x @ x)))
    return Rate(slope, max(margins, default=None))
