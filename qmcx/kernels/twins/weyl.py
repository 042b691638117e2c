"""Multiples of a number modulo 1, in 64-bit fixed point, where overflow does the reduction."""

import numpy as np

from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.kernels.twins.strata import indices

_ALL_ONES = 2**64 - 1


def _reversed_bits(x: Words) -> Words:
    """Reverse the 64 bits of `x`. In fixed point the result is the radical inverse in base 2."""
    for width in (1, 2, 4, 8, 16, 32):
        lower = _ALL_ONES // (2**width + 1)  # the lower of each two fields
        x = np.bitwise_or((x & lower) << width, x >> width & lower)
    return x


def weyl(
    out: Floats,
    steps: Words,
    shifts: Words | None,
    order: Floats | None,
    start: int,
    reverse: bool,
    tent: bool,
) -> None:
    """Write index * step + shift modulo 1.

    If `reverse` is true, the index's radical inverse takes the place of the index. If `tent` is
    true, each result x is folded to 1 - |2x - 1|.
    """
    index = indices(out, start, order)
    x = (_reversed_bits(index) if reverse else index) * steps[..., None]
    if shifts is not None:
        x = x + shifts[..., None]
    if tent:
        x = np.where(x >> 63, ~(x << 1), x << 1)
    out[...] = (x >> 12) * 2.0**-52 if shifts is None else uniform(x)


def van_der_corput(out: Floats, shifts: Floats) -> None:
    """Replace each index by its radical inverse in base 2, shifted modulo 1."""
    x = (_reversed_bits(out.astype(np.uint64)) >> 12) * 2.0**-52 + shifts[..., None]
    out[...] = np.where(x >= 1, x - 1, x)


KERNELS = (weyl, van_der_corput)
