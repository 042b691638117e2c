"""Counter-based random bits, used by every sampler except `mc`. This mirrors arithmetic.h."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmcx.kernels.arrays import Floats, Words

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def word(keys: Words, counters: ArrayLike) -> Words:
    """Return output number `counters` of SplitMix64 seeded by `keys`. The two arrays broadcast.

    Steele, Lea and Flood (2014), "Fast splittable pseudorandom number generators".
    """
    x = keys + (np.array(counters, dtype=np.uint64, ndmin=1) + 1) * _GOLDEN
    x = (x ^ (x >> 30)) * _FIRST
    x = (x ^ (x >> 27)) * _SECOND
    return x ^ (x >> 31)


def uniform(words: Words) -> Floats:
    """Turn random `words` into uniforms: midpoints of 2^52 equal intervals, so never 0 or 1."""
    return ((words >> 12).astype(np.int64) + 0.5) * 2.0**-52


def hash32(x: NDArray[np.uint32], keys: Words) -> NDArray[np.uint32]:
    """Return a keyed 32-bit hash of `x`. The multipliers are those of MurmurHash3's finaliser."""
    x = (x ^ keys.astype(np.uint32)) * np.uint32(0x9E3779B1)
    x = ((x ^ (x >> 16)) + (keys >> 32).astype(np.uint32)) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * np.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def normals(rows: int, n: int, start: int = 0) -> Floats:
    """Return standard normals, (rows, n), from `start` on in one fixed stream.

    They serve searches that should give the same result for every seed.
    """
    from qmcx import kernels

    keys = word(np.ones(1, np.uint64), np.arange(start, start + rows * n, dtype=np.uint64))
    z = uniform(keys).reshape(rows, n)
    kernels.inverse_normal(z, z)
    return z
