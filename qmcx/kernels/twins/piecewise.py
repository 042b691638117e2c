"""Evaluates a piecewise polynomial whose pieces have equal widths."""

import numpy as np

from qmcx.kernels.arrays import Floats


def piecewise(out: Floats, x: Floats, coefficients: Floats, per_unit: int) -> None:
    """Write the piecewise polynomial's values at `x`, or NaN where `x` is outside every piece.

    The pieces are 1 / per_unit wide, and half of them lie on each side of 0. A piece's row of
    `coefficients` has 12 entries, lowest power first, in a variable that runs from -1 to 1.
    """
    half = len(coefficients) // 2
    scaled = x * per_unit
    piece = np.floor(scaled)
    inside = (piece >= -half) & (piece < half)
    rows = np.where(inside, piece + half, 0).astype(np.intp)
    t = 2 * (np.where(inside, scaled, np.nan) - piece) - 1
    out[...] = 0
    for column in coefficients.T[::-1]:
        out *= t
        out += column.take(rows)


KERNELS = (piecewise,)
