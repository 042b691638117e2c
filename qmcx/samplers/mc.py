"""Plain Monte Carlo, with the raw streams of NumPy's bit generators.

They are O'Neill's (2014) PCG64 and Matsumoto and Nishimura's (1998) Mersenne Twister.
"""

from typing import ClassVar

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler

# The Mersenne Twister cannot jump ahead cheaply, so it is seeded afresh after this many values.
PAGE = 1 << 15


class MonteCarlo(Sampler):
    name = "mc"
    variants: ClassVar = {"pcg64": "independent points from PCG64", "mt19937": "Mersenne Twister"}
    fields: ClassVar = {"skip": SKIP}
    extensible = shuffled = True

    def bind(self, n: int, d: int) -> Draw:
        def draw(keys: Words) -> Fill:
            def fill(out: Floats, start: int, order: Floats | None) -> None:
                if self.variant == "pcg64":
                    kernels.pcg64(out, keys[None], self.skip + start)
                else:
                    kernels.twister(out, keys[None], self.skip + start, PAGE)

            return fill

        return draw
