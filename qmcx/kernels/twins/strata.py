"""Keyed permutations and jittered cells."""

import math

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.kernels.hashing import hash32, uniform, word


def indices(out: Floats, start: int, order: Floats | None) -> Words:
    if order is not None:
        return order.astype(np.uint64)
    return np.arange(start, start + out.shape[2], dtype=np.uint64)[None, :]


def _feistel(index: Words, keys: Words, size: int) -> Words:
    rows = math.isqrt(size - 1) + 1
    columns = -(-size // rows)
    halves = [(index // columns).astype(np.uint32), (index % columns).astype(np.uint32)]
    # A round shrinks a pair's departure from uniformity by about sqrt(size).
    for k in range(16 if size <= 64 else 8 if size <= 16384 else 4):
        side, modulus = k % 2, columns if k % 2 else rows
        step = hash32(halves[1 - side], word(keys, k)).astype(np.uint64) * modulus >> 32
        total = halves[side] + step.astype(np.uint32)
        halves[side] = np.minimum(total, total - np.uint32(modulus))
    return halves[0].astype(np.uint64) * columns + halves[1]


def shuffled(index: Words, keys: Words, size: int) -> Words:
    """A keyed permutation of range(size): a Feistel network, cycle-walked, then rotated.

    The rotation is uniform, so each image is uniform whatever the network's quality.
    """
    x = _feistel(index, keys, size)
    while (outside := x >= size).any():
        x[outside] = _feistel(x[outside], np.broadcast_to(keys, x.shape)[outside], size)
    return (x + word(keys, 16) % size) % size


def permutation(out: Floats, keys: Words, start: int, size: int) -> None:
    out[...] = shuffled(indices(out, start, None), keys[..., None], size)


def unravel(out: Floats, cells: Floats, parts: Floats) -> None:
    """Each cell's position along each axis of a grid; the last axis varies fastest."""
    rest = cells.astype(np.int64)
    for j in reversed(range(out.shape[0])):
        rest, out[j] = np.divmod(rest, parts[j % len(parts), :, None].astype(np.int64))


def jitter(out: Floats, parts: Floats, keys: Words, order: Floats | None, start: int) -> None:
    """Turn positions along axes of `parts` cells into uniform points inside those cells."""
    noise = uniform(word(keys[..., None], indices(out, start, order)))
    out[...] = np.minimum((out + noise) / parts[..., None], BELOW_ONE)


KERNELS = (permutation, unravel, jitter)
