"""The sequence of Sobol' (1967), and its interlaced forms of higher order.

The direction numbers are from Joe and Kuo (2008), "Constructing Sobol sequences with better
two-dimensional projections"; see data/joe_kuo.LICENSE.
"""

from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from qmcx.errors import InputError
from qmcx.fields import Settings
from qmcx.kernels.arrays import Words
from qmcx.samplers import interlacing
from qmcx.samplers.base import Draw, shipped_table
from qmcx.samplers.binary import BITS, BinarySequence

INTERLACED = {"order2": 2, "order3": 3}  # how many coordinates are interlaced into one


def directions_from(rows: NDArray[np.int64], count: int) -> Words:
    """Return `count` columns of the generator matrix of each row. Column k is m_k / 2^(k+1).

    A row of the table has a primitive polynomial x^s + a_1 x^(s-1) + ... + a_s, as bits, and the
    first s of the m_k. The rest are m_k = m_(k-s) XOR 2 a_1 m_(k-1) XOR ... XOR 2^s a_s m_(k-s).
    """
    polynomials, initial = rows[:, :1], rows[:, 1:]
    degrees = np.frexp(polynomials)[1] - 1
    lags = np.arange(1, initial.shape[1] + 1)
    coefficients = np.where(lags <= degrees, polynomials >> np.maximum(degrees - lags, 0) & 1, 0)
    multipliers, is_last = coefficients << lags, lags == degrees
    m = np.zeros((len(rows), count), dtype=np.int64)
    for k in range(count):
        earlier = m[:, :k][:, ::-1][:, : len(lags)]
        terms = earlier * multipliers[:, :k] ^ np.where(is_last[:, :k], earlier, 0)
        m[:, k] = np.bitwise_xor.reduce(terms, axis=1)
        if k < len(lags):
            m[:, k] = np.where(k < degrees[:, 0], initial[:, k], m[:, k])
    m[0] = 1  # the first coordinate is van der Corput's sequence
    return (m << (BITS - 1 - np.arange(count))).astype(np.uint64)


@lru_cache(maxsize=32)
def _directions(d: int, count: int) -> Words:
    return directions_from(np.array(shipped_table("joe_kuo.npy")[:d], dtype=np.int64), count)


class Sobol(BinarySequence):
    name = "sobol"
    variants: ClassVar = {
        **BinarySequence.variants,
        "order2": "two scrambled coordinates interlaced: for smooth integrands in few dimensions",
        "order3": "the same with three",
        "shift": "random shift modulo 1, which keeps less of the net's structure",
    }

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.order = INTERLACED.get(variant, 1)

    def columns(self, d: int, count: int) -> Words:
        return _directions(d, count)

    def check(self, n: int, d: int) -> None:
        if self.order > 1 and d > (most := self.max_dimension // self.order):
            raise InputError(
                f"{self} has a limit of {most:,} dimensions, and this needs {d:,}; use plain "
                "sobol, which is the better choice in more than a few"
            )
        super().check(n, d)

    def matrices(self, n: int, d: int) -> Words:
        plain = super().matrices(n, self.order * d)
        return plain if self.order == 1 else interlacing.interlace(plain, self.order)

    def bind(self, n: int, d: int) -> Draw:
        if self.order == 1:
            return super().bind(n, d)
        columns = self.columns(self.order * d, self.index_bits(n))
        return interlacing.bind(columns, self.order, self.skip, self.scrambled)
