"""Hybrid QMC: each coordinate is the first N van der Corput points in its own random order.

The method is from the undated web essay "Quasi-Monte Carlo Simulation". As published, a coordinate
takes the same values in every replicate, which biases the estimate. A random shift of each
coordinate removes the bias.
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys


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
        self.has_zeros = variant == "plain"

    def bind(self, n: int, d: int) -> Draw:
        def draw(keys: Words) -> Fill:
            orders = lane_keys(keys, d, 1)
            shifts = uniform(lane_keys(keys, d)) if self.variant == "shift" else np.zeros((1, 1))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.permutation(out, orders, start, n)
                kernels.van_der_corput(out, shifts)

            return fill

        return draw
