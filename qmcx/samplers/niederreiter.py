"""Niederreiter's sequence in base 2, from the irreducible polynomials in increasing order.

For a polynomial p of degree e, row Qe + u of the generator is the Laurent series of
x^(e-1-u) / p^(Q+1). These numerators make it upper triangular, so every coordinate alone is a
(0, 1)-sequence. See Niederreiter (1992), "Random Number Generation and Quasi-Monte Carlo Methods".
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Words
from qmcx.samplers.binary import BITS, BinarySequence


def _irreducibles(count: int) -> NDArray[np.int64]:
    """Return the first `count` irreducible polynomials modulo 2, each written as an integer.

    They are found by a sieve. About 2^e / e polynomials of degree e are irreducible.
    """
    top = count.bit_length() + 4  # the degrees below this hold enough of them
    irreducible = np.ones(1 << top, dtype=bool)
    for p in range(2, 1 << ((top + 1) // 2)):
        if irreducible[p]:
            others = np.arange(2, 1 << (top - p.bit_length() + 1))
            product = np.zeros_like(others)
            for bit in range(p.bit_length()):
                if p >> bit & 1:
                    product ^= others << bit
            irreducible[product] = False
    return np.flatnonzero(irreducible)[2 : 2 + count]


@lru_cache(maxsize=32)
def _generators(d: int, count: int) -> Words:
    """Return the first `count` columns of `d` generator matrices.

    The Laurent series are found by long division, for all polynomials of one degree at once.
    """
    polynomials = _irreducibles(d)
    degrees = np.frexp(polynomials)[1] - 1
    columns = np.zeros((d, count), dtype=np.int64)
    for degree in np.unique(degrees).tolist():
        group = degrees == degree
        taps = polynomials[group, None] >> np.arange(degree) & 1
        series = np.zeros((len(taps), degree + count), dtype=np.int64)  # zeros, then powers of 1/x
        series[:, degree] = 1
        for row in range(count):
            if row % degree == 0:  # divide by p once more
                for k in range(count):
                    series[:, degree + k] ^= (series[:, k : degree + k] & taps).sum(axis=1) & 1
            columns[group, row:] |= series[:, degree : degree + count - row] << (BITS - 1 - row)
    return columns.astype(np.uint64)


class Niederreiter(BinarySequence):
    name = "niederreiter"

    def columns(self, d: int, count: int) -> Words:
        return _generators(d, count)
