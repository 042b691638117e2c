"""The Anderson-Darling test of normality with a known mean and an unknown variance."""

import json
import math
import os
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats
from qmcx.stats.distributions import log_normal_cdf

# The critical values of A² by significance level, from Stephens (1974), Case 2.
CRITICAL = {0.10: 1.760, 0.05: 2.323, 0.025: 2.904, 0.01: 3.690}


class AndersonDarling(NamedTuple):
    """The result of `qmcx.anderson_darling`.

    Attributes
    ----------
    statistic
        A². It is large when the values do not look normal about the mean.
    pvalue
        The chance of an A² at least as large, for a normal sample of this size.
    critical_values, significance_levels
        An A² above `critical_values[i]` rejects normality at `significance_levels[i]`.
    """

    statistic: float
    pvalue: float
    critical_values: tuple[float, ...] = tuple(CRITICAL.values())
    significance_levels: tuple[float, ...] = tuple(CRITICAL)


class _NullTable(NamedTuple):
    """Quantiles of A² for normal samples, simulated by experiments/anderson_table.py."""

    sizes: Floats
    upper_tails: Floats
    quantiles: Floats  # a row for each size, a column for each tail


@cache
def _table() -> _NullTable:
    with open(os.path.join(os.path.dirname(__file__), "anderson_null.json")) as file:
        table = json.load(file)
    return _NullTable(*(np.array(table[name]) for name in _NullTable._fields))


@lru_cache(maxsize=64)
def _quantiles(m: int) -> Floats:
    """Return the quantiles of A² for samples of size `m`, interpolated linearly in 1 / m."""
    table = _table()
    return np.array([np.interp(-1 / m, -1 / table.sizes, column) for column in table.quantiles.T])


def _pvalue(statistic: float, m: int) -> float:
    """Return the chance that a normal sample of size `m` has an A² above `statistic`."""
    quantiles, logs = _quantiles(m), np.log(_table().upper_tails)
    if statistic <= quantiles[-1]:
        return math.exp(np.interp(statistic, quantiles, logs, left=0.0))
    # Past the table the tail is exponential, with the slope of its last four entries.
    slope = (logs[-1] - logs[-4]) / (quantiles[-1] - quantiles[-4])
    return math.exp(logs[-1] + slope * (statistic - quantiles[-1]))


def anderson_darling(values: ArrayLike, mean: float) -> AndersonDarling:
    """Test whether the values are normal with this mean and an unknown variance.

    The variance is estimated about the given mean, with divisor m. With z_1 <= ... <= z_m the
    standardised values and F the standard normal distribution function,

        A² = -m - sum_i (2i - 1) (log F(z_i) + log F(-z_(m+1-i))) / m.

    This is Case 2 of Stephens (1974), "EDF statistics for goodness of fit and some comparisons".
    `scipy.stats.anderson` estimates the mean too, so it cannot see a bias.

    Parameters
    ----------
    values : array_like
        At least two finite numbers, such as the estimates of a row's replicates.
    mean : float
        Their mean under the hypothesis, such as the exact value.

    Returns
    -------
    AndersonDarling
        A named tuple of `statistic`, `pvalue`, `critical_values` and `significance_levels`.

    Raises
    ------
    InputError
        If the values are not such numbers, or all equal the mean.

    Examples
    --------
    >>> test = qmcx.anderson_darling(range(8), mean=2)
    >>> round(test.statistic, 4), test.pvalue > 0.1
    (1.3293, True)
    >>> qmcx.anderson_darling(range(8), mean=-2).pvalue < 0.01
    True
    """
    try:
        errors = np.asarray(values, dtype=float) - float(mean)
    except (TypeError, ValueError):
        raise InputError("the values and the mean must be real numbers") from None
    if errors.ndim != 1 or len(errors) < 2 or not np.isfinite(errors).all():
        raise InputError("A² needs a flat list of at least 2 finite values, and a finite mean")
    if not errors.any():
        raise InputError("every value equals the mean, so A² is undefined")
    errors /= np.abs(errors).max()  # so that the squares neither overflow nor vanish
    m, z = len(errors), np.sort(errors / np.sqrt(np.mean(errors**2))).tolist()
    terms = ((2 * i + 1) * (log_normal_cdf(z[i]) + log_normal_cdf(-z[-1 - i])) for i in range(m))
    statistic = -m - math.fsum(terms) / m
    return AndersonDarling(statistic, _pvalue(statistic, m))
