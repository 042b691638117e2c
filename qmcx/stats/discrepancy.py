"""The four L2 discrepancies, as roots. SciPy returns the last three squared.

For a product kernel K with mean g(x) over y and overall mean c, the square is
c - 2 mean_i g(x_i) + mean_ik K(x_i, x_k). See Hickernell, "A generalized discrepancy and quadrature
error bound", and Zhou, Fang and Ning, "Mixture discrepancy for quasi-random point sets".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

_TILE = 160  # points on each side of a cached square of pairs


class Kernel(NamedTuple):
    """One axis's factor: own(x) + own(y) + apart(|x - y|)."""

    own: Callable[[Floats], Floats]
    apart: Callable[[Floats], Floats]
    marginal: Callable[[Floats], Floats]
    mean: float
    diagonal: float  # the mean of K(x, x)


def _off(x: Floats) -> Floats:
    return np.abs(x - 0.5)


KERNELS = {
    "l2_star": Kernel(
        lambda x: (1 - x) / 2, lambda t: -t / 2, lambda x: (1 - x * x) / 2, 1 / 3, 1 / 2
    ),
    "centred": Kernel(
        lambda x: (1 + _off(x)) / 2,
        lambda t: -t / 2,
        lambda x: 1 + _off(x) * (1 - _off(x)) / 2,
        13 / 12,
        5 / 4,
    ),
    "wrap_around": Kernel(
        lambda x: 0 * x + 3 / 4, lambda t: t * (t - 1), lambda x: 0 * x + 4 / 3, 4 / 3, 3 / 2
    ),
    "mixture": Kernel(
        lambda x: 15 / 16 - _off(x) / 4,
        lambda t: t * (t / 2 - 3 / 4),
        lambda x: 5 / 3 - _off(x) * (1 + _off(x)) / 4,
        19 / 12,
        7 / 4,
    ),
}


def _rescaled(square: float, kernel: Kernel, d: int) -> float | None:
    """Sums are taken with K over its diagonal mean, which keeps them in range in high dimension."""
    if not 0 < square < math.inf:
        return None
    log = (math.log(square) + d * math.log(kernel.diagonal)) / 2
    return math.exp(log) if abs(log) < 700 else None


def expected(name: str, n: int, d: int) -> float | None:
    """The root mean square for n independent uniform points."""
    kernel = KERNELS[name]
    return _rescaled((1 - (kernel.mean / kernel.diagonal) ** d) / n, kernel, d)


def discrepancy(name: str, points: Floats) -> float | None:
    """None if it is outside the range of a double."""
    kernel, x = KERNELS[name], np.ascontiguousarray(points.T)
    (d, n), own, scale = x.shape, kernel.own(x), 1 / kernel.diagonal
    pairs = []
    with np.errstate(all="ignore"):
        for i in range(0, n, _TILE):
            for k in range(i, n, _TILE):
                rows, columns = slice(i, i + _TILE), slice(k, k + _TILE)
                product = np.ones((len(x[0, rows]), len(x[0, columns])))
                for j in range(d):
                    factor = kernel.apart(np.abs(x[j, rows, None] - x[j, columns]))
                    factor += own[j, rows, None]
                    factor += own[j, columns]
                    factor *= scale
                    product *= factor
                pairs.append(product.sum() * (1 if i == k else 2))
        singles = (kernel.marginal(x) * scale).prod(axis=0).mean()
        square = (kernel.mean * scale) ** d - 2 * singles + np.sum(pairs) / n**2
    return _rescaled(square, kernel, d)
