"""The t-value of a (t, m, s)-net, by counting the points in elementary boxes."""

import math

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

BUDGET = 4e8  # points binned, with a fixed charge for each shape of box


def exponent(n: int, base: int) -> int | None:
    m = round(math.log(n, base))
    return m if base**m == n else None


def t_value(points: Floats, base: int) -> tuple[int, bool]:
    """The least t, and True; or a bound that t does not exceed, and False, if the budget ran out.

    The number of points must be a power of the base.
    """
    n, d = points.shape
    m = exponent(n, base)
    assert m is not None
    nudge = 1 if base & (base - 1) == 0 else 1 + 1e-14  # 1/3 as a double is just under a third
    digits = np.minimum(points.T * n * nudge, n - 1).astype(np.int64)
    budget = BUDGET

    def balanced(box: NDArray[np.int64], first_axis: int, left: int, boxes: int) -> bool | None:
        nonlocal budget
        if not left:
            budget -= n + 2000
            return None if budget < 0 else bool(np.bincount(box).max() * boxes == n)
        for axis in range(first_axis, d):
            for depth in range(left, 0, -1) if axis < d - 1 else [left]:
                finer = box * base**depth + digits[axis] // base ** (m - depth)
                if not (answer := balanced(finer, axis + 1, left - depth, boxes)):
                    return answer
        return True

    for strength in range(1, m + 1):
        if not (answer := balanced(np.zeros(n, dtype=np.int64), 0, strength, base**strength)):
            return m - strength + 1, answer is not None
    return 0, True
