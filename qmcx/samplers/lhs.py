"""Latin hypercube sampling: each coordinate visits N equal strata in its own random order.

McKay, Beckman and Conover (1979), "A comparison of three methods for selecting values of input
variables in the analysis of output from a computer code".
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys


class LatinHypercube(Sampler):
    name = "lhs"
    variants: ClassVar = {
        "jitter": "a uniform point in each stratum",
        "centre": "the middle of each stratum (biased)",
    }
    shuffled = True

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.unbiased = variant == "jitter"

    def bind(self, n: int, d: int) -> Draw:
        parts = np.full((1, 1), float(n))

        def draw(keys: Words) -> Fill:
            noise, orders = lane_keys(keys, d), lane_keys(keys, d, 1)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.permutation(out, orders, start, n)
                if self.variant == "jitter":
                    kernels.jitter(out, parts, noise, None, start)
                else:
                    out += 0.5
                    out /= n

            return fill

        return draw
