"""The four L2 discrepancies. SciPy returns the squares of all but the L2 star discrepancy.

For a product kernel K with mean g(x) over y and overall mean c, the square is
c - 2 mean_i g(x_i) + mean_ik K(x_i, x_k). See Hickernell (1998), "A generalized discrepancy and
quadrature error bound", and Zhou, Fang and Ning (2013), "Mixture discrepancy for quasi-random point
sets". K is divided by the mean of its diagonal, which keeps the sums in range in high dimension.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, aligned

_TILE = 192  # pairs are summed in squares with this many points a side, to fit the cache
_LARGEST_LOG = 700  # a little under the logarithm of the largest double


class ProductKernel(NamedTuple):
    """A product kernel's factor for one axis.

    The factor is own(x) + own(y) + linear t + quadratic t^2, where t = |x - y|.
    """

    own: Callable[[Floats], Floats]
    linear: float
    quadratic: float
    marginal: Callable[[Floats], Floats]  # the mean over y
    mean: float  # over x and y
    diagonal: float  # the mean at x = y


def _off_centre(x: Floats) -> Floats:
    return np.abs(x - 0.5)


KERNELS = {
    "l2_star": ProductKernel(
        own=lambda x: (1 - x) / 2,
        linear=-1 / 2,
        quadratic=0,
        marginal=lambda x: (1 - x * x) / 2,
        mean=1 / 3,
        diagonal=1 / 2,
    ),
    "centred": ProductKernel(
        own=lambda x: (1 + _off_centre(x)) / 2,
        linear=-1 / 2,
        quadratic=0,
        marginal=lambda x: 1 + _off_centre(x) * (1 - _off_centre(x)) / 2,
        mean=13 / 12,
        diagonal=5 / 4,
    ),
    "wrap_around": ProductKernel(
        own=lambda x: np.full_like(x, 3 / 4),
        linear=-1,
        quadratic=1,
        marginal=lambda x: np.full_like(x, 4 / 3),
        mean=4 / 3,
        diagonal=3 / 2,
    ),
    "mixture": ProductKernel(
        own=lambda x: 15 / 16 - _off_centre(x) / 4,
        linear=-3 / 4,
        quadratic=1 / 2,
        marginal=lambda x: 5 / 3 - _off_centre(x) * (1 + _off_centre(x)) / 4,
        mean=19 / 12,
        diagonal=7 / 4,
    ),
}


def _root(scaled_square: float, kernel: ProductKernel, d: int) -> float | None:
    """Return the discrepancy from its scaled square, or None if a double cannot hold it."""
    if not 0 < scaled_square < math.inf:
        return None
    log = (math.log(scaled_square) + d * math.log(kernel.diagonal)) / 2
    return math.exp(log) if abs(log) < _LARGEST_LOG else None


def expected(name: str, n: int, d: int) -> float | None:
    """Return the root mean square discrepancy of `n` independent points in `d` dimensions."""
    kernel = KERNELS[name]
    return _root((1 - (kernel.mean / kernel.diagonal) ** d) / n, kernel, d)


def _pair_mean(kernel: ProductKernel, x: Floats) -> float:
    """Return the scaled kernel's mean over all pairs of the points `x`, which are (d, n).

    The kernel is symmetric, so only half the tiles are summed.
    """
    n = x.shape[1]
    coefficients = np.array([kernel.linear, kernel.quadratic]) / kernel.diagonal
    tiles = []
    for first in range(0, n, _TILE):
        piece = x[:, first : first + _TILE]
        tile = aligned(2, *piece.shape)
        tile[...] = piece, kernel.own(piece) / kernel.diagonal
        tiles.append(tuple(tile))
    totals = []
    for k, (columns, own_columns) in enumerate(tiles):
        sums = np.empty((k + 1, columns.shape[1]))
        for out, (rows, own_rows) in zip(sums, tiles, strict=False):
            kernels.pair_sums(out, rows, own_rows, columns, own_columns, coefficients)
        totals.append(2 * sums[:k].sum() + sums[k].sum())
    return float(np.sum(totals)) / n**2


def discrepancy(name: str, points: Floats) -> float | None:
    """Return the discrepancy `name` of (n, d) `points`, or None if a double cannot hold it."""
    kernel, x = KERNELS[name], np.asarray(points, dtype=float).T
    d = len(x)
    with np.errstate(all="ignore"):
        marginal_mean = (kernel.marginal(x) / kernel.diagonal).prod(axis=0).mean()
        square = (kernel.mean / kernel.diagonal) ** d - 2 * marginal_mean + _pair_mean(kernel, x)
    return _root(square, kernel, d)
