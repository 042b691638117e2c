"""The t-value of a (t, m, s)-net, by counting the points in elementary boxes.

b^m points are such a net if every box with sides b^-k_j, on the grid of that size, and with
sum k_j = m - t, holds b^t of them: Niederreiter (1987), "Point sets and sequences with small
discrepancy". That sum is the net's strength.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

BUDGET = 4e8  # the search stops after it has sorted this many points into boxes
SHAPE_CHARGE = 2000  # the fixed cost of one shape of box, in points


class TValue(NamedTuple):
    t: int
    exact: bool  # if false, the budget ran out and `t` is only an upper bound


class _OutOfBudget(Exception):
    pass


def exponent(n: int, base: int) -> int | None:
    """Return the m with `base`^m = `n`, or None if there is none."""
    m = round(math.log(n, base))
    return m if base**m == n else None


def t_value(points: Floats, base: int) -> TValue:
    """Return the least t for which `points` are a net; their number must be a power of `base`."""
    n, d = points.shape
    m = exponent(n, base)
    assert m is not None
    nudge = 1 if base & (base - 1) == 0 else 1 + 1e-14  # 1/3 as a double is just under a third
    digits = np.minimum(points.T * n * nudge, n - 1).astype(np.int64)
    budget = BUDGET

    def balanced(box: NDArray[np.int64], first_axis: int, left: int, boxes: int) -> bool:
        """Return whether all boxes hold equal counts, however `left` more cuts are made.

        `box` is each point's box so far, and only the axes from `first_axis` on may be cut.
        """
        nonlocal budget
        if left == 0:
            budget -= n + SHAPE_CHARGE
            if budget < 0:
                raise _OutOfBudget
            return bool(np.bincount(box).max() * boxes == n)
        for axis in range(first_axis, d):
            depths = range(left, 0, -1) if axis < d - 1 else [left]
            for depth in depths:
                finer = box * base**depth + digits[axis] // base ** (m - depth)
                if not balanced(finer, axis + 1, left - depth, boxes):
                    return False
        return True

    for strength in range(1, m + 1):
        try:
            if not balanced(np.zeros(n, dtype=np.int64), 0, strength, base**strength):
                return TValue(m - strength + 1, exact=True)
        except _OutOfBudget:
            return TValue(m - strength + 1, exact=False)
    return TValue(0, exact=True)
