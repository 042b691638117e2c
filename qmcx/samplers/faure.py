"""The sequence of Faure (1982): a (0, d)-sequence in the least prime base b >= d.

Coordinate j has the j-th power of the Pascal matrix as its generator: entry (r, c) is
binomial(c, r) j^(c - r) modulo b. The linear scrambling is that of Matoušek (1998), "On the
L2-discrepancy for anchored boxes", on every digit that a double can hold.
"""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.digits import digit_count
from qmcx.kernels.hashing import uniform, word
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys, rotate
from qmcx.samplers.integers import prime_at_least


@lru_cache(maxsize=32)
def _generators(d: int, base: int, columns: int) -> Words:
    """Return the generator matrices, as a (d, 1, digits, columns + 1) array.

    The extra last column is for the digital shift, and is zero.
    """
    matrices = np.zeros((d, 1, digit_count(base), columns + 1), dtype=np.uint64)
    power = np.ones(d, dtype=np.int64)
    for gap in range(columns):
        for row in range(columns - gap):
            matrices[:, 0, row, row + gap] = math.comb(row + gap, row) % base * power % base
        power = power * np.arange(d) % base
    return matrices


def _scrambled(matrices: Words, keys: Words, base: int) -> Words:
    """Multiply each of the `matrices` by a random lower-triangular one, and add a digital shift."""
    digits, columns = matrices.shape[2], matrices.shape[3] - 1
    row, column = np.arange(digits)[:, None], np.arange(columns)
    # A column has under 64 entries, and the first 64 counters are kept for the shift.
    bits = word(keys[..., None, None], 64 * (column + 1) + row)
    least = np.where(row == column, 1, 0).astype(np.uint64)  # the matrix must be invertible
    lower = np.where(row >= column, least + bits % (base - least), np.uint64(0))
    scrambled = lower @ matrices[:, :, :columns] % base
    scrambled[..., columns] = word(keys[..., None], np.arange(digits)) % base
    return scrambled


class Faure(Sampler):
    name = "faure"
    variants: ClassVar = {
        "linear": "random linear scramble and digital shift",
        "shift": "random shift modulo 1",
        "none": "unrandomised",
    }
    fields: ClassVar = {"skip": SKIP}
    max_dimension = 8191  # the kernel's digit table is sized for it
    prefers = "powers of its base"
    extensible = True

    def capacity(self, d: int) -> int:
        base = prime_at_least(d)
        return min(super().capacity(d), base ** digit_count(base))

    def bind(self, n: int, d: int) -> Draw:
        base, columns = prime_at_least(d), 1
        while base**columns < self.skip + n:
            columns += 1
        plain = _generators(d, base, columns)

        def draw(keys: Words) -> Fill:
            offsets = uniform(lane_keys(keys, d))
            matrices, below = plain, np.zeros((1, 1))
            if self.variant == "linear":
                matrices, below = _scrambled(plain, lane_keys(keys, d, 1), base), offsets

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.faure(out, matrices, below, order, self.skip + start, base)
                if self.variant == "shift":
                    rotate(out, offsets)

            return fill

        return draw
