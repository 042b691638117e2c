"""The sequence of Halton (1960): coordinate j is the index's radical inverse in the j-th prime.

The random start is from Wang and Hickernell (2000), "Randomized Halton sequences", and the fixed
permutations from Faure (1992), "Good permutations for extreme discrepancy".
"""

from functools import lru_cache
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.digits import FAURE, IDENTITY, RANDOM, digit_count
from qmcx.kernels.hashing import uniform
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, lane_keys
from qmcx.samplers.integers import first_primes


@lru_cache(maxsize=32)
def _periods(d: int) -> Words:
    """Return the index at which each of `d` coordinates runs out of digits and repeats."""
    return np.array([b ** digit_count(b) for b in first_primes(d).tolist()], dtype=np.uint64)


class Halton(Sampler):
    name = "halton"
    variants: ClassVar = {
        "shift": "random shift modulo 1",
        "start": "each coordinate starts at a random index",
        "faure": "Faure's digit permutations, then a random shift",
        "permute": "a random permutation for every digit",
        "none": "unrandomised",
    }
    fields: ClassVar = {"skip": SKIP}
    extensible = True

    def capacity(self, d: int) -> int:
        return min(super().capacity(d), int(_periods(d).min()))

    def bind(self, n: int, d: int) -> Draw:
        bases, variant = first_primes(d)[:, None], self.variant
        mode = {"faure": FAURE, "permute": RANDOM}.get(variant, IDENTITY)
        skip, zero = np.full((1, 1), self.skip, dtype=np.uint64), np.zeros((1, 1))

        def draw(keys: Words) -> Fill:
            offsets = uniform(lane_keys(keys, d))
            shifts = offsets if variant in ("shift", "faure") else zero
            # These two variants randomise every digit that a double holds. `below` is a uniform
            # that takes the place of all the later digits.
            below = offsets if variant in ("start", "permute") else zero
            digit_keys = lane_keys(keys, d, 1) if variant == "permute" else None
            origins = skip
            if variant == "start":
                origins = skip + lane_keys(keys, d, 1) % _periods(d)[:, None]

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.halton(out, bases, origins, digit_keys, below, shifts, order, start, mode)

            return fill

        return draw
