"""Keyed permutations and jittered cells."""

import math

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.kernels.hashing import hash32, uniform, word


def indices(out: Floats, start: int, order: Floats | None) -> Words:
    """Return the indices that a point kernel was asked for, as (replicates or 1, points)."""
    if order is not None:
        return order.astype(np.uint64)
    return np.arange(start, start + out.shape[2], dtype=np.uint64)[None, :]


def _feistel(index: Words, keys: Words, size: int) -> Words:
    """Permute `index` within the smallest near-square rectangle that covers range(size).

    Each round of this Feistel network adds a hash of the row to the column, or the reverse. Black
    and Rogaway (2002), "Ciphers with arbitrary finite domains".
    """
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
    """Return the images of `index` under the permutation of range(size) that `keys` selects.

    The Feistel network is applied until the image is in range (cycle walking). A uniform rotation
    follows, so each image is uniform whatever the network's quality.
    """
    x = _feistel(index, keys, size)
    while (outside := x >= size).any():
        x[outside] = _feistel(x[outside], np.broadcast_to(keys, x.shape)[outside], size)
    return (x + word(keys, 16) % size) % size


def permutation(out: Floats, keys: Words, start: int, size: int) -> None:
    """Write the images of start, start + 1, ... under each key's permutation of range(size)."""
    out[...] = shuffled(indices(out, start, None), keys[..., None], size)


def unravel(out: Floats, cells: Floats, parts: Floats) -> None:
    """Write the position of each of the `cells` along each axis. The last axis varies fastest."""
    rest = cells.astype(np.int64)
    for j in reversed(range(out.shape[0])):
        rest, out[j] = np.divmod(rest, parts[j % len(parts), :, None].astype(np.int64))


def jitter(out: Floats, parts: Floats, keys: Words, order: Floats | None, start: int) -> None:
    """Turn positions along axes of `parts` cells into uniform points inside those cells."""
    noise = uniform(word(keys[..., None], indices(out, start, order)))
    out[...] = np.minimum((out + noise) / parts[..., None], BELOW_ONE)


def jitter_pairs(out: Floats, parts: Floats, keys: Words, slots: Floats) -> None:
    """Jitter in pairs: `slots` 2c and 2c + 1 get a point of cell c and its mirror image."""
    cells, mirrored = np.divmod(slots, 2)
    twice_centre = np.where(mirrored, (2 * out + 1) / parts[..., None], 0)
    jitter(out, parts, keys, cells, 0)
    np.minimum(np.abs(twice_centre - out), BELOW_ONE, out=out)


def slabs(
    out: Floats, keys: Words, ranks: Floats, counts: Floats, cuts: Floats, start: int
) -> None:
    """Write a uniform point in each box that `ranks` names; see qmcx/samplers/slabs.py.

    On axis j a box of `counts[j, s]` points is cut into `cuts[j, s]` slabs. Each row of counts is
    sorted. The last row's axis has a slab for each point, and later axes are left whole.
    """
    out[...] = uniform(word(keys[..., None], indices(out, start, None)))
    rank, count = ranks, np.full(ranks.shape, counts[0, 0])
    for x, axis_counts, axis_cuts in zip(out, counts[:-1], cuts, strict=False):
        k = axis_cuts[np.searchsorted(axis_counts, count)]
        slab = np.floor(((rank + 1) * k - 1) / count)
        first = np.floor(slab * count / k)
        inside = np.floor((slab + 1) * count / k) - first
        np.minimum((first + x * inside) / count, BELOW_ONE, out=x)
        rank, count = rank - first, inside
    last = out[len(counts) - 1]
    np.minimum((rank + last) / count, BELOW_ONE, out=last)


KERNELS = (permutation, unravel, jitter, jitter_pairs, slabs)
