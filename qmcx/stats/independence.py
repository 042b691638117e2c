"""Tests that a series of uniforms is independent. Each gives a statistic and its p-value."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

LEAST_LENGTH = 20
BDS_LENGTH = 2000  # the BDS test reads only this many values, as its memory is quadratic
BOOTSTRAP_LENGTH = 500  # the bootstrap reads only this many, as each shuffle's time is quadratic
SHUFFLES = 999
BDS_DISTANCE = 1.5  # in standard deviations: two values nearer than this are close


class Significance(NamedTuple):
    """A test's statistic and its p-value."""

    statistic: float
    pvalue: float


def _chi_square(statistic: float, df: int) -> Significance:
    from scipy.special import chdtrc

    return Significance(statistic, float(chdtrc(df, statistic)))


def serial_parts(length: int) -> int:
    """Return how many parts to cut each axis into, so that a cell expects about five pairs."""
    return min(max(math.isqrt(length // 10), 2), 10)


def serial(series: Floats) -> Significance:
    """Apply the serial test, a chi-square on the non-overlapping pairs of `series`.

    See Knuth (1998), "Seminumerical Algorithms", section 3.3.2.
    """
    parts = serial_parts(len(series))
    cells = np.minimum(series[: len(series) // 2 * 2] * parts, parts - 1).astype(int)
    counts = np.bincount(cells[0::2] * parts + cells[1::2], minlength=parts**2)
    return _chi_square(float(((counts - counts.mean()) ** 2).sum() / counts.mean()), parts**2 - 1)


def runs(series: Floats) -> Significance | None:
    """Apply Wald and Wolfowitz's (1940) test to the runs of `series` above and below 0.5.

    The statistic is a z-score with no continuity correction. The result is None if nearly all the
    values lie on one side.
    """
    above = series > 0.5
    n, unlike_pairs = len(series), 2 * np.count_nonzero(above) * np.count_nonzero(~above)
    mean = float(unlike_pairs / n)  # of the number of changes of side, which is the runs less one
    if mean <= 1:
        return None
    changes = int(np.count_nonzero(above[1:] != above[:-1]))
    z = (changes - mean) / math.sqrt(mean * (mean - 1) / (n - 1))
    return Significance(z, math.erfc(abs(z) / math.sqrt(2)))


def correlogram(series: Floats, lags: int) -> Floats:
    """Return the autocorrelations of `series` at lags 1 to `lags`."""
    x = series - series.mean()
    return np.array([x[k:] @ x[:-k] for k in range(1, lags + 1)]) / (x @ x)


def ljung_box(correlations: Floats, n: int) -> Significance:
    """Test whether the autocorrelations `correlations` of `n` values are all zero.

    See Ljung and Box (1978), "On a measure of lack of fit in time series models".
    """
    terms = correlations**2 / (n - np.arange(1, len(correlations) + 1))
    return _chi_square(n * (n + 2) * float(terms.sum()), len(correlations))


def bds(series: Floats) -> Significance | None:
    """Apply Brock, Dechert and Scheinkman's (1987) test to `series`, in two dimensions.

    It needs statsmodels. The result is None if the statistic is undefined.
    """
    try:
        from statsmodels.tsa.stattools import bds as test
    except TypeError as error:  # how a statsmodels that is too old for its pandas fails
        raise ImportError("statsmodels is too old") from error

    with np.errstate(all="ignore"):
        statistic, pvalue = map(float, test(series[:BDS_LENGTH], max_dim=2))
    return Significance(statistic, pvalue) if math.isfinite(statistic) else None


def _bds_effect(close: NDArray[np.bool_]) -> float:
    """Return C2 - C1², where `close` says for each two values of a series whether they are close.

    C1 is the share of pairs of values that are close, and C2 the share whose predecessors are close
    too. The first value has no predecessor, and no value is paired with itself.
    """
    later, n = close[1:, 1:], len(close) - 1
    once, twice = np.count_nonzero(later), np.count_nonzero(later & close[:-1, :-1])
    return float((twice - n) / (n * (n - 1)) - ((once - n) / (n * (n - 1))) ** 2)


def bds_bootstrap(series: Floats) -> Significance:
    """Apply the BDS test to `series`, with a two-sided p-value from shuffled copies of it.

    The normal approximation in `bds` rejects short independent series far too often: Kanzler
    (1999), "Very fast and correctly sized estimation of the BDS statistic". Under independence
    every order of the values is equally likely, so resampling them without replacement holds the
    level at any length. The statistic is the numerator of the z-score, whose denominator does not
    depend on the order. The shuffles are seeded, so the result repeats.
    """
    x = series[:BOOTSTRAP_LENGTH]
    close = np.abs(x[:, None] - x) <= BDS_DISTANCE * x.std(ddof=1)
    rng = np.random.default_rng(0)
    orders = (rng.permutation(len(x)) for _ in range(SHUFFLES))
    shuffled = np.array([_bds_effect(close.take(order, 0).take(order, 1)) for order in orders])
    effect = _bds_effect(close)
    as_extreme = min(np.count_nonzero(shuffled <= effect), np.count_nonzero(shuffled >= effect))
    return Significance(effect, min(1.0, 2 * (1 + int(as_extreme)) / (1 + SHUFFLES)))
