"""Digital sequences in base 2."""

import numpy as np

from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import hash32, uniform, word
from qmcx.kernels.twins.strata import indices


def scramble_rows(columns: Words, keys: Words, rows: int) -> Words:
    """Multiply matrices with so many `rows` by random unit lower-triangular ones."""
    out = np.zeros((*keys.shape, columns.shape[2]), dtype=np.uint64)
    for p in range(rows):
        image = (word(keys, 64 + p) | np.uint64(1 << 63)) >> (12 + p)
        out ^= image[..., None] * (columns >> (51 - p) & 1)
    return out


def scramble(out: Words, columns: Words, keys: Words) -> None:
    """Multiply the upper-triangular matrices `columns` by random unit lower-triangular ones."""
    out[...] = scramble_rows(columns, np.broadcast_to(keys, out.shape[:2]), out.shape[2])


def _nest(x: Words, keys: Words) -> Words:
    """Apply Owen's (1995) scramble to the first 30 digits of `x`, and a digital shift to the rest.

    Each digit is flipped by a random bit that depends on the digits before it. One 32-bit hash
    holds the 31 bits of a subtree five digits deep, in heap order, so six levels of subtrees cover
    the 30 digits. The shift of the later digits depends on all 30.
    """
    head = (x >> 22).astype(np.uint32)
    flips = np.zeros_like(head)
    for level in range(6):
        coins = hash32(head >> np.uint32(30 - 5 * level), word(keys, level))
        leaf = (head >> (25 - 5 * level) & 31) | 32
        for depth in range(5, 0, -1):
            flips = 2 * flips + (coins >> (leaf >> depth) & 1)
    tail = hash32(head, word(keys, 6)) >> 10
    return x ^ (flips.astype(np.uint64) << np.uint64(22) | tail.astype(np.uint64))


def digital(
    out: Floats, columns: Words, keys: Words | None, order: Floats | None, start: int, nested: int
) -> None:
    """Write points of the base-2 sequence whose generator matrices are `columns`, in Gray order.

    Without `keys` the points are not randomised. With them the points get Owen's scramble if
    `nested` is true, and a digital shift otherwise.
    """
    index = indices(out, start, order)
    gray = (index ^ index >> 1).astype(np.int64)
    x = np.zeros(out.shape, dtype=np.uint64)
    lanes = np.arange(columns.shape[1])[:, None]
    for first in range(0, columns.shape[2], 6):  # six index bits a look-up
        table = np.zeros((*columns.shape[:2], 1), dtype=np.uint64)
        for k in range(first, min(first + 6, columns.shape[2])):
            table = np.concatenate([table, table ^ columns[..., k, None]], axis=2)
        x ^= table[:, lanes, gray >> first & 63]
    if keys is None:
        out[...] = x * 2.0**-52
    else:
        keys = keys[..., None]
        bits = _nest(x, keys) if nested else x ^ word(keys, 0) >> 12
        out[...] = uniform((bits << 12).astype(np.uint64, copy=False))


KERNELS = (scramble, digital)
