"""Tests that a series of uniforms is independent. Each gives a statistic and its p-value."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

LEAST_LENGTH = 20
BDS_LENGTH = 2000  # its memory is quadratic


class Test(NamedTuple):
    statistic: float
    pvalue: float


def _chi_square(statistic: float, df: int) -> Test:
    from scipy.special import chdtrc

    return Test(statistic, float(chdtrc(df, statistic)))


def serial_parts(length: int) -> int:
    """Parts on each axis, for about five pairs a cell."""
    return min(max(math.isqrt(length // 10), 2), 10)


def serial(series: Floats) -> Test:
    """Chi-square on pairs that do not overlap: Knuth (1998), "Seminumerical Algorithms", 3.3.2."""
    parts = serial_parts(len(series))
    cells = np.minimum(series[: len(series) // 2 * 2] * parts, parts - 1).astype(int)
    counts = np.bincount(cells[0::2] * parts + cells[1::2], minlength=parts**2)
    return _chi_square(float(((counts - counts.mean()) ** 2).sum() / counts.mean()), parts**2 - 1)


def runs(series: Floats) -> Test | None:
    """Wald and Wolfowitz's (1940) z for runs above 0.5 and not, with no continuity correction."""
    above = series > 0.5
    n, unlike_pairs = len(series), 2 * np.count_nonzero(above) * np.count_nonzero(~above)
    mean = float(unlike_pairs / n)  # of the number of changes of side, which is the runs less one
    if mean <= 1:
        return None
    changes = int(np.count_nonzero(above[1:] != above[:-1]))
    z = (changes - mean) / math.sqrt(mean * (mean - 1) / (n - 1))
    return Test(z, math.erfc(abs(z) / math.sqrt(2)))


def correlogram(series: Floats, lags: int) -> Floats:
    """The autocorrelations at lags 1, 2, ..."""
    x = series - series.mean()
    return np.array([x[k:] @ x[:-k] for k in range(1, lags + 1)]) / (x @ x)


def ljung_box(correlations: Floats, n: int) -> Test:
    """Ljung and Box (1978), "On a measure of lack of fit in time series models"."""
    terms = correlations**2 / (n - np.arange(1, len(correlations) + 1))
    return _chi_square(n * (n + 2) * float(terms.sum()), len(correlations))


def bds(series: Floats) -> Test | None:
    """Brock, Dechert and Scheinkman's (1987) test in two dimensions. Needs statsmodels."""
    try:
        from statsmodels.tsa.stattools import bds as test
    except TypeError as error:  # how a statsmodels that is too old for its pandas fails
        raise ImportError("statsmodels is too old") from error

    with np.errstate(all="ignore"):
        statistic, pvalue = map(float, test(series[:BDS_LENGTH], max_dim=2))
    return Test(statistic, pvalue) if math.isfinite(statistic) else None
