"""The Sobol sequence, with the direction numbers of Joe and Kuo (see data/joe_kuo.LICENSE)."""

import os
from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import Words
from qmcx.samplers.binary import BITS, BinarySequence


@lru_cache(maxsize=32)
def _directions(d: int, count: int) -> Words:
    table = np.load(os.path.join(os.path.dirname(__file__), "data", "joe_kuo.npy"), mmap_mode="r")
    rows = np.array(table[:d], dtype=np.int64)
    polynomials, initial = rows[:, :1], rows[:, 1:]
    degrees = np.frexp(polynomials)[1] - 1
    lag = np.arange(1, initial.shape[1] + 1)
    taps = (lag <= degrees) * (polynomials >> np.maximum(degrees - lag, 0) & 1) << lag
    taps += lag == degrees  # m_k is the XOR of 2^i a_i m_(k-i), and of m_(k-degree) once more
    m = np.zeros((d, count), dtype=np.int64)
    for k in range(count):
        earlier, used = m[:, :k][:, ::-1][:, : len(lag)], taps[:, :k]
        m[:, k] = np.bitwise_xor.reduce(earlier * (used & ~1) ^ earlier * (used & 1), axis=1)
        if k < len(lag):
            m[:, k] = np.where(k < degrees[:, 0], initial[:, k], m[:, k])
    m[0] = 1  # van der Corput
    return (m << BITS - 1 - np.arange(count)).astype(np.uint64)


class Sobol(BinarySequence):
    name = "sobol"

    def columns(self, d: int, count: int) -> Words:
        return _directions(d, count)
