"""Sequences in a prime base."""

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.kernels.digits import FAURE, digit_count
from qmcx.kernels.hashing import word
from qmcx.kernels.twins.strata import indices, shuffled


def _faure_digits(digits: Words, base: int) -> Words:
    """Return the images of `digits` under Faure's permutation, by its recursion on the base.

    Faure (1992), "Good permutations for extreme discrepancy".
    """
    if base <= 2:
        return digits
    half = base // 2
    if base % 2 == 0:
        return 2 * _faure_digits(digits % half, half) + (digits >= half)
    image = _faure_digits(digits - (digits > half), base - 1)
    return np.where(digits == half, digits, image + (image >= half))


def halton(
    out: Floats,
    bases: Words,
    origins: Words,
    keys: Words | None,
    below: Floats,
    shifts: Floats,
    order: Floats | None,
    start: int,
    mode: int,
) -> None:
    """Write the radical inverses of `origins` + index, with permuted digits, shifted modulo 1.

    `mode` says how digits are permuted. `below` is added in units of the last digit, and takes the
    place of all the later digits.
    """
    origins = np.broadcast_to(origins, out.shape[:2])
    below, shifts = (np.broadcast_to(a, out.shape[:2]) for a in (below, shifts))
    for j, base in enumerate(bases[:, 0].tolist()):
        rest = origins[j, :, None] + indices(out, start, order)
        value = np.zeros_like(rest)
        digits = digit_count(base)
        for position in range(digits):
            rest = rest if rest.any() else rest[:, :1]
            digit = rest % base
            rest = rest // base
            if mode == FAURE:
                digit = _faure_digits(digit, base)
            elif keys is not None:
                digit = shuffled(digit, word(keys[j, :, None], position), base)
            value += digit * np.uint64(base ** (digits - 1 - position))
        x = np.minimum((value + below[j, :, None]) / base**digits, BELOW_ONE) + shifts[j, :, None]
        out[j] = x - (x >= 1)


def faure(
    out: Floats, matrices: Words, below: Floats, order: Floats | None, start: int, base: int
) -> None:
    """Write points whose digits are matrix @ (the index's digits, 1) modulo `base`.

    The last column of each of the `matrices` is therefore the digital shift.
    """
    index = indices(out, start, order)
    places = np.array([base**k for k in range(matrices.shape[3] - 1)], dtype=np.uint64)
    digits = np.ones((index.shape[0], len(places) + 1, index.shape[1]))
    digits[:, :-1] = index[:, None, :] // places[:, None] % base
    value = np.zeros(out.shape)
    for p in range(matrices.shape[2]):
        sums = np.einsum("drk,rkn->drn", matrices[:, :, p].astype(float), digits)
        value = value * base + sums.astype(np.int64) % base
    out[...] = np.minimum((value + below[..., None]) / base ** matrices.shape[2], BELOW_ONE)


KERNELS = (halton, faure)
