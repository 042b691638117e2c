"""Counter-based random bits: the source of every randomisation but `mc`'s. Mirrors arithmetic.h."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmcx.kernels.arrays import Floats, Words

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def word(keys: Words, counters: ArrayLike) -> Words:
    """Output number `counter` of SplitMix64 seeded by `key`, broadcast over both.

    Steele, Lea and Flood (2014), "Fast splittable pseudorandom number generators".
    """
    x = keys + (np.array(counters, dtype=np.uint64, ndmin=1) + 1) * _GOLDEN
    x = (x ^ (x >> 30)) * _FIRST
    x = (x ^ (x >> 27)) * _SECOND
    return x ^ (x >> 31)


def uniform(words: Words) -> Floats:
    """The midpoint of one of 2^52 equal parts of the unit interval: never 0 or 1."""
    return ((words >> 12).astype(np.int64) + 0.5) * 2.0**-52


def hash32(x: NDArray[np.uint32], keys: Words) -> NDArray[np.uint32]:
    """A keyed 32-bit hash, with the multipliers of MurmurHash3's finaliser."""
    x = (x ^ keys.astype(np.uint32)) * np.uint32(0x9E3779B1)
    x = ((x ^ (x >> 16)) + (keys >> 32).astype(np.uint32)) * np.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * np.uint32(0xC2B2AE35)
    return x ^ (x >> 16)
