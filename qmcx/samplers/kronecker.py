"""The Kronecker sequence: point i is i a modulo 1, where a holds the square roots of primes.

Those roots are independent over the rationals, so the points are equidistributed: Weyl (1916),
"Über die Gleichverteilung von Zahlen mod. Eins"; Richtmyer (1951) first used them. Primes
in their natural order make some poor pairs, so the leading ones were chosen by
experiments/generating_vectors.py, and the unused primes follow in order.
"""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys, shipped_table
from qmcx.samplers.integers import first_primes

FRACTION_BITS = 64  # the kernel works in fixed point with this many bits


@lru_cache(maxsize=32)
def _steps(d: int) -> Words:
    """Return the fractional parts of the square roots of `d` primes, in fixed point.

    They are computed in exact integers, so that every CPU gets the same bits.
    """
    searched = shipped_table("kronecker_primes.npy").tolist()
    primes = list(dict.fromkeys(searched + first_primes(d).tolist()))[:d]
    roots = [math.isqrt(prime << 2 * FRACTION_BITS) % 2**FRACTION_BITS for prime in primes]
    return np.array(roots, dtype=np.uint64)


class Kronecker(Sampler):
    name = "kronecker"
    variants: ClassVar = {
        "shift": "multiples of the roots of primes, shifted modulo 1",
        "tent": "random shift, then the tent (baker's) fold",
        "none": "unrandomised",
    }
    fields: ClassVar = {"skip": SKIP}
    extensible = True

    def bind(self, n: int, d: int) -> Draw:
        steps, tent = _steps(d)[:, None], self.variant == "tent"

        def draw(keys: Words) -> Fill:
            shifts = lane_keys(keys, d) if self.randomised else None

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.weyl(out, steps, shifts, order, self.skip + start, False, tent)

            return fill

        return draw
