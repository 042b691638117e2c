"""The Anderson-Darling test of normality with a known mean: Case 2 in Stephens, "EDF Statistics for
Goodness of Fit and Some Comparisons". The variance is estimated about that mean."""

import json
import math
import os
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats
from qmcx.stats.distributions import log_normal_cdf

CRITICAL = {0.10: 1.760, 0.05: 2.323, 0.025: 2.904, 0.01: 3.690}


class AndersonDarling(NamedTuple):
    """A² with its p-value. `critical_values[i]` belongs to `significance_levels[i]`."""

    statistic: float
    pvalue: float
    critical_values: tuple[float, ...] = tuple(CRITICAL.values())
    significance_levels: tuple[float, ...] = tuple(CRITICAL)


@cache
def _table() -> Any:
    """Simulated null quantiles by sample size, made by experiments/anderson_table.py."""
    with open(os.path.join(os.path.dirname(__file__), "anderson_null.json")) as file:
        return json.load(file)


@lru_cache(maxsize=64)
def _quantiles(m: int) -> Floats:
    """The quantiles move linearly in 1/m between the tabulated sizes."""
    sizes, columns = np.array(_table()["sizes"]), np.array(_table()["quantiles"]).T
    return np.array([np.interp(-1 / m, -1 / sizes, column) for column in columns])


def _pvalue(statistic: float, m: int) -> float:
    quantiles, logs = _quantiles(m), np.log(_table()["upper_tails"])
    if statistic <= quantiles[-1]:
        return math.exp(np.interp(statistic, quantiles, logs, left=0.0))
    slope = (logs[-1] - logs[-4]) / (quantiles[-1] - quantiles[-4])  # the tail is exponential
    return math.exp(logs[-1] + slope * (statistic - quantiles[-1]))


def anderson_darling(values: ArrayLike, mean: float) -> AndersonDarling:
    """Test whether the values are normal with this mean and an unknown variance."""
    try:
        errors = np.asarray(values, dtype=float) - float(mean)
    except (TypeError, ValueError):
        raise InputError("the values and the mean must be real numbers") from None
    if errors.ndim != 1 or len(errors) < 2 or not np.isfinite(errors).all():
        raise InputError("A² needs a flat list of at least 2 finite values, and a finite mean")
    if not errors.any():
        raise InputError("every value equals the mean, so A² is undefined")
    errors /= np.abs(errors).max()
    m, z = len(errors), np.sort(errors / np.sqrt(np.mean(errors**2))).tolist()
    pairs = enumerate(zip(z, reversed(z), strict=True))
    terms = ((2 * i + 1) * (log_normal_cdf(a) + log_normal_cdf(-b)) for i, (a, b) in pairs)
    statistic = -m - math.fsum(terms) / m
    return AndersonDarling(statistic, _pvalue(statistic, m))
