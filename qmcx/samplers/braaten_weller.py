"""The digit permutations of Braaten and Weller, and the radical inverses that they scramble.

Braaten and Weller (1979), "An improved low-discrepancy sequence for multidimensional quasi-Monte
Carlo integration". A permutation keeps 0, and takes as each next digit the one that gives the
digits so far the least L2 discrepancy. The paper does not say how it broke ties. Here the smallest
digit wins, so some bases differ from its table.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

LARGEST_BASE = 1_000  # a permutation takes time in proportion to the square of its base


@cache
def permutation(base: int) -> NDArray[np.int64]:
    """Return the image of each digit.

    By Warnock's formula, the digit k adds (n + 1) k² - base (k + 2 Σ max(k, earlier digit)) to the
    squared discrepancy of n earlier digits, but for a factor and a constant.
    """
    digits, images = np.arange(base, dtype=np.int64), [0]
    maxima = np.zeros(base, dtype=np.int64)
    for n in range(base - 1):
        scores = (n + 1) * digits**2 - base * (digits + 2 * maxima)
        scores[images] = np.iinfo(np.int64).max
        images.append(int(scores.argmin()))
        maxima += np.maximum(digits, images[-1])
    return np.array(images)


def radical_inverses(indices: NDArray[np.int64], base: int) -> Floats:
    value, scale, rest = np.zeros_like(indices), np.ones_like(indices), indices
    while (is_left := rest > 0).any():
        rest, digit = np.divmod(rest, base)
        value = np.where(is_left, value * base + permutation(base)[digit], value)
        scale = np.where(is_left, scale * base, scale)
    return np.asarray(value / scale)
