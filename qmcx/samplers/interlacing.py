"""Higher-order nets: a coordinate takes its digits in turn from `order` scrambled coordinates.

For an integrand with square-integrable mixed derivatives of that order, the root mean square error
falls as N^(-order - 1/2), up to logarithms: Dick (2011), "Higher order scrambled digital nets
achieve the optimal rate of the root mean square error for smooth integrands". The scramble is the
linear one, which has the variance of Owen's. It and the interlacing are both linear in the digits,
so they are applied once, to the generator matrices, and a point costs no more than a plain one.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import Draw, Fill, lane_keys
from qmcx.samplers.binary import BITS

GROUP = 9  # the number of digits that one table look-up spreads out


@cache
def _spread(order: int) -> Words:
    """Return a table that puts `order` - 1 zeros after each digit of a group of digits."""
    values, spread = np.arange(2**GROUP, dtype=np.uint64), np.zeros(2**GROUP, dtype=np.uint64)
    for bit in range(GROUP):
        spread |= (values >> bit & 1) << (order * bit + order - 1)
    return spread


def interlace(words: Words, order: int) -> Words:
    """Interlace the digits of each `order` consecutive rows of `words` into one row.

    Digit k of row order * j + i becomes digit order * k + i of row j. Digits count from 0.
    """
    spread = np.zeros_like(words)
    for first in range(0, -(-BITS // order), GROUP):
        group = words >> (BITS - GROUP - first) & (2**GROUP - 1)
        at_the_top = _spread(order)[group.astype(np.intp)] << (64 - order * GROUP)
        spread |= at_the_top >> (64 - BITS + order * first)
    return np.bitwise_or.reduce([spread[i::order] >> i for i in range(order)])


def bind(plain: Words, order: int, skip: int, scramble: Callable[[Words, Words], Words]) -> Draw:
    """Return the `draw` function, given the `plain` columns of order * d generator matrices."""
    sources = len(plain)

    def draw(keys: Words) -> Fill:
        scrambled = scramble(plain[:, None], lane_keys(keys, sources))
        columns, shifts = interlace(scrambled, order), lane_keys(keys, sources // order, 1)

        def fill(out: Floats, start: int, indices: Floats | None) -> None:
            kernels.digital(out, columns, shifts, indices, skip + start, False)

        return fill

    return draw
