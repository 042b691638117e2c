"""A function given as one polynomial for each of some equal pieces of the line."""

import numpy as np

from qmcx.kernels.arrays import Floats


def piecewise(out: Floats, x: Floats, coefficients: Floats, per_unit: int) -> None:
    """The pieces are 1 / per_unit wide, with as many on each side of 0. Outside them it is NaN.

    A piece's row has 12 coefficients, lowest power first, in a variable that runs from -1 to 1.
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
