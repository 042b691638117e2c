"""Hybrid QMC: each coordinate is the first N van der Corput points in its own random order.

The method is from the undated web essay "Quasi-Monte Carlo Simulation". As published, a coordinate
takes the same values in every replicate, which biases the estimate. A random shift of each
coordinate removes the bias.
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.digits import IDENTITY
from qmcx.kernels.hashing import uniform
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys
from qmcx.samplers.halton import MOST_RADIX


class Hybrid(Sampler):
    name = "hybrid"
    variants: ClassVar = {
        "shift": "permuted van der Corput columns, each shifted modulo 1",
        "plain": "permuted van der Corput columns (biased)",
    }
    fields: ClassVar = {
        "radix": Field("bases", "the base; else 2", least=2, most=MOST_RADIX, sweeps=False)
    }
    prefers = "powers of 2"
    shuffled = True

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.unbiased = variant == "shift"
        self.has_zeros = variant == "plain"
        self.radix, *others = self.settings["radix"] or [2]
        if others:
            raise InputError("hybrid has one base for all its axes; give one number", "radix")

    def _radical_inverses(self, out: Floats, shifts: Floats) -> None:
        """Replace each index in `out` by its radical inverse, shifted modulo 1."""
        if self.radix == 2:
            kernels.van_der_corput(out, shifts)
            return
        base, origin = np.full((1, 1), self.radix, np.uint64), np.zeros((1, 1), np.uint64)
        below, shifts = np.zeros((1, 1)), np.broadcast_to(shifts, out.shape[:2])
        for row, shift in zip(out[:, None], shifts[:, None].copy(), strict=True):
            kernels.halton(row, base, origin, None, below, shift, row[0].copy(), 0, IDENTITY)

    def bind(self, n: int, d: int) -> Draw:
        def draw(keys: Words) -> Fill:
            orders = lane_keys(keys, d, 1)
            shifts = uniform(lane_keys(keys, d)) if self.variant == "shift" else np.zeros((1, 1))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.permutation(out, orders, start, n)
                self._radical_inverses(out, shifts)

            return fill

        return draw
