"""Rank-1 lattices."""

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.kernels.twins.strata import indices


def lattice(
    out: Floats, z: Words, shifts: Floats, order: Floats | None, start: int, size: int, tent: int
) -> None:
    """Write index * z / size + shift modulo 1. If `tent` is true, fold x to 1 - |2x - 1|."""
    x = indices(out, start, order) * z[..., None] % size / size + shifts[..., None]
    x -= x >= 1
    out[...] = np.minimum(2 * np.minimum(x, 1 - x), BELOW_ONE) if tent else x


KERNELS = (lattice,)
