"""Hybrid QMC: each coordinate is the first N van der Corput points in its own random order."""

from functools import cache
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys, rotate

_TABLE_BITS = 14


@cache
def _van_der_corput() -> Floats:
    table = np.zeros(1)
    for bit in range(1, _TABLE_BITS + 1):
        table = np.concatenate([table, table + 0.5**bit])
    return table


class Hybrid(Sampler):
    name = "hybrid"
    variants: ClassVar = {
        "shift": "permuted van der Corput columns, each shifted modulo 1",
        "plain": "permuted van der Corput columns (biased)",
    }
    prefers = "powers of 2"
    shuffled = True

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.unbiased = variant == "shift"

    def bind(self, n: int, d: int) -> Draw:
        table = _van_der_corput()

        def draw(keys: Words) -> Fill:
            shifts, orders = uniform(lane_keys(keys, d)), lane_keys(keys, d, 1)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.permutation(out, orders, start, n)
                index = out.astype(np.int64)
                out[...] = table[index & len(table) - 1]
                for low in range(_TABLE_BITS, (n - 1).bit_length(), _TABLE_BITS):
                    out += table[index >> low & len(table) - 1] * 0.5**low
                if self.variant == "shift":
                    rotate(out, shifts)

            return fill

        return draw
