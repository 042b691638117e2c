"""The sequence of Halton (1960): coordinate j is the index's radical inverse in the j-th prime.

The random start is from Wang and Hickernell (2000), "Randomized Halton sequences", and the fixed
permutations from Faure (1992), "Good permutations for extreme discrepancy".
"""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.digits import FAURE, IDENTITY, RANDOM, digit_count
from qmcx.kernels.hashing import uniform
from qmcx.samplers import braaten_weller
from qmcx.samplers.base import SKIP, Draw, Fill, Sampler, indices, lane_keys, rotate
from qmcx.samplers.integers import first_primes

MOST_RADIX = 1_000_000


@lru_cache(maxsize=32)
def _periods(d: int, radix: tuple[int, ...]) -> Words:
    """Return the index at which each of `d` coordinates runs out of digits and repeats."""
    bases = radix[:d] or first_primes(d).tolist()
    return np.array([b ** digit_count(b) for b in bases], dtype=np.uint64)


class Halton(Sampler):
    name = "halton"
    variants: ClassVar = {
        "shift": "random shift modulo 1",
        "start": "each coordinate starts at a random index",
        "faure": "Faure's digit permutations, then a random shift",
        "permute": "a random permutation for every digit",
        "none": "unrandomised",
        "braaten_weller": "Braaten and Weller's digit permutations, then a random shift",
    }
    fields: ClassVar = {
        "skip": SKIP,
        "radix": Field(
            "bases", "a base for each axis; else the primes", least=2, most=MOST_RADIX, sweeps=False
        ),
    }
    extensible = True

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.radix, product = tuple(self.settings["radix"] or ()), 1
        for base in self.radix:
            if math.gcd(base, product) > 1:
                raise InputError(
                    f"{base} shares a factor with an earlier base, so the points would leave parts "
                    "of the cube empty; use coprime bases, such as primes",
                    "radix",
                )
            product *= base

    def _bases(self, d: int) -> Words:
        return np.array(self.radix[:d], dtype=np.uint64) if self.radix else first_primes(d)

    def capacity(self, d: int) -> int:
        return min(super().capacity(d), int(_periods(d, self.radix).min()))

    def check(self, n: int, d: int) -> None:
        if 0 < len(self.radix) < d:
            raise InputError(f"there are {len(self.radix)} bases for {d} axes; give {d}", "radix")
        super().check(n, d)
        if self.variant == "braaten_weller" and self._bases(d).max() > braaten_weller.LARGEST_BASE:
            raise InputError(
                f"{self} has a limit of {braaten_weller.LARGEST_BASE:,} on its bases, which is 168 "
                "dimensions; use halton:faure"
            )

    def _bind_braaten_weller(self, d: int) -> Draw:
        def draw(keys: Words) -> Fill:
            shifts = uniform(lane_keys(keys, d))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                at = self.skip + indices(out, start, order).astype(np.int64)
                for row, base in zip(out, self._bases(d).tolist(), strict=True):
                    row[...] = braaten_weller.radical_inverses(at, base)
                rotate(out, shifts)

            return fill

        return draw

    def bind(self, n: int, d: int) -> Draw:
        if self.variant == "braaten_weller":
            return self._bind_braaten_weller(d)
        bases, variant = self._bases(d)[:, None], self.variant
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
                origins = skip + lane_keys(keys, d, 1) % _periods(d, self.radix)[:, None]

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.halton(out, bases, origins, digit_keys, below, shifts, order, start, mode)

            return fill

        return draw
