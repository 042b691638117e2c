"""How heavy a tail is, and how much of the mean lies beyond the most extreme evaluation.

A tail has index xi if the value that is exceeded with probability p grows like p^-xi. The variance
is infinite from xi = 1/2, and the mean from xi = 1. An exponential tail has index 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from qmcx.kernels.arrays import Floats

LEAST_VALUES = 32  # the fewest values to which an index is fitted
LEAST_LEVELS = 4  # the fewest distinct values that give a discrete tail a slope
TAIL_SHARE = 128  # past LEAST_VALUES, the tail is at most one evaluation in this many
LIGHT = 0.25  # under this index the tail adds little to the error, and it is not fitted further
MOST_INDEX = 0.9  # caps the index when extrapolating, since the missing mean is infinite at 1
_GRID = 30  # the number of points in Zhang and Stephens' quadrature


@dataclass(frozen=True)
class TailFit:
    """The estimates that describe one tail."""

    count: int  # how many values were fitted
    index: float  # Hill's estimate: steady, but too high where the tail is no power law
    outer_index: float  # the same from the outer quarter; it is lower if the tail is ending
    shape: float  # the generalised Pareto estimate: noisy, but needs no origin
    missing: float  # the part of the mean beyond the most extreme of the evaluations


def hill(distances: Floats) -> float:
    """Return Hill's estimate of the tail index, from positive `distances` in falling order.

    It is the mean log-ratio of the values to the last of them: Hill (1975), "A simple general
    approach to inference about the tail of a distribution".
    """
    logs = np.log(distances)
    return float(logs[:-1].mean() - logs[-1])


def pareto_shape(excesses: Floats) -> float:
    """Fit a generalised Pareto distribution to `excesses`, and return its shape.

    The excesses over the threshold are positive, and in falling order. With theta = -shape / scale,
    the maximum-likelihood shape is mean log(1 - theta x). Theta is averaged over its profile
    likelihood, on the grid of Zhang and Stephens (2009), "A new and efficient estimation method for
    the generalized Pareto distribution".
    """
    n, x = len(excesses), excesses / excesses[0]
    lower_quartile = max(x[-round(n / 4)], np.finfo(float).tiny ** 0.5)
    thetas = 1 + (1 - np.sqrt(_GRID / (np.arange(_GRID) + 0.5))) / (3 * lower_quartile)
    shapes = np.log1p(-np.outer(thetas, x)).mean(axis=1)
    log_likelihoods = np.nan_to_num(n * (np.log(-thetas / shapes) - shapes - 1), nan=-np.inf)
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    theta = (weights * thetas).sum() / weights.sum()
    return float(np.log1p(-theta * x).mean())


def _untied(distances: Floats, whole: bool) -> Floats:
    """Replace a discrete tail by a smooth one through the middle of each run of equal values.

    The interpolation is linear on log scales. The innermost run is left out unless `whole` is true,
    since only some of its values were kept. A tail with few ties is returned as it is.
    """
    starts = np.flatnonzero(np.diff(distances, prepend=np.inf))
    starts = np.append(starts, len(distances)) if whole else starts
    if not LEAST_LEVELS <= len(starts) <= len(distances) // 4 or distances[starts[-2]] <= 0:
        return distances
    firsts, ends = starts[:-1] + 1, starts[1:]
    middles, ranks = (
        np.log(firsts * ends) / 2,
        np.log(np.arange(1, int(np.sqrt(firsts[-1] * ends[-1])) + 1)),
    )
    if len(ranks) < LEAST_VALUES:
        return distances
    return np.asarray(np.exp(np.interp(ranks, middles, np.log(distances[starts[:-1]]))))


def fit(distances: Floats, size: float, whole: bool = False) -> TailFit | None:
    """Fit a tail to the `distances` from the centre of the most extreme of `size` evaluations.

    The distances are in falling order. The result is None if the tail is light, or has too few
    distinct values to tell. `whole` counts the innermost level of a discrete tail too.
    """
    distances = _untied(distances, whole)
    count = min(len(distances), max(int(size) // TAIL_SHARE, LEAST_VALUES))
    beyond = int(np.count_nonzero(distances > max(distances[-1], 0)))
    if beyond < len(distances) - 1:  # the usual value is near, and is no part of the tail
        count = min(count, beyond // 2)
    if count < LEAST_VALUES or count > size / 4 or distances[count - 1] <= 0:
        return None
    tail = distances[:count]
    index = hill(tail)
    excesses = tail[tail > tail[-1]] - tail[-1]
    if index < LIGHT or len(excesses) < LEAST_VALUES // 2:
        return None
    # Under the fitted tail the greatest of the evaluations is near tail[-1] count^xi. A value lies
    # beyond it with probability 1 / size, and then exceeds it on average by xi / (1 - xi) of it.
    xi = min(index, MOST_INDEX)
    missing = float(tail[-1]) * count**xi * xi / (1 - xi) / size
    return TailFit(count, index, hill(tail[: count // 4]), pareto_shape(excesses), missing)


def shape_error(fitted: TailFit) -> float:
    """Return the standard error of the fitted shape, (1 + xi) / sqrt(count), at xi = 1/3."""
    return (4 / 3) / math.sqrt(fitted.count)
