"""Tests that a series of uniforms is independent. Each gives a statistic and its p-value."""

import math

import numpy as np

from qmcx.kernels.arrays import Floats

LEAST_LENGTH = 20
BDS_LENGTH = 2000  # its memory is quadratic

Test = tuple[float, float]


def _chi_square(statistic: float, df: int) -> Test:
    from scipy.special import chdtrc

    return statistic, float(chdtrc(df, statistic))


def serial_parts(length: int) -> int:
    """Parts on each axis, for about five pairs a cell."""
    return min(max(math.isqrt(length // 10), 2), 10)


def serial(series: Floats) -> Test:
    """Chi-square on pairs that do not overlap."""
    parts = serial_parts(len(series))
    cells = np.minimum(series[: len(series) // 2 * 2] * parts, parts - 1).astype(int)
    counts = np.bincount(cells[0::2] * parts + cells[1::2], minlength=parts**2)
    return _chi_square(float(((counts - counts.mean()) ** 2).sum() / counts.mean()), parts**2 - 1)


def runs(series: Floats) -> Test | None:
    """Wald and Wolfowitz's z for runs above 0.5 and not, with no continuity correction."""
    above = series > 0.5
    n, mixed = len(series), 2 * int(above.sum()) * int((~above).sum())
    if mixed <= n:
        return None
    count = 1 + int((above[1:] != above[:-1]).sum())
    z = (count - 1 - mixed / n) / math.sqrt(mixed * (mixed - n) / (n * n * (n - 1)))
    return z, math.erfc(abs(z) / math.sqrt(2))


def correlogram(series: Floats, lags: int) -> Floats:
    x = series - series.mean()
    return np.array([x[k:] @ x[:-k] for k in range(1, lags + 1)]) / (x @ x)


def ljung_box(correlations: Floats, n: int) -> Test:
    terms = correlations**2 / (n - np.arange(1, len(correlations) + 1))
    return _chi_square(n * (n + 2) * float(terms.sum()), len(correlations))


def bds(series: Floats) -> Test | None:
    """Brock, Dechert and Scheinkman's test, embedded in two dimensions. Needs statsmodels."""
    from statsmodels.tsa.stattools import bds as test

    with np.errstate(all="ignore"):
        statistic, pvalue = map(float, test(series[:BDS_LENGTH], max_dim=2))
    return (statistic, pvalue) if math.isfinite(statistic) else None
