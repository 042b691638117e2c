"""Rank-1 lattice rules: point i is i z / N modulo 1."""

import math
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers import cbc
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys


class Lattice(Sampler):
    name = "lattice"
    variants: ClassVar = {
        "shift": "random shift modulo 1",
        "tent": "random shift, then the tent (baker's) fold",
        "none": "unrandomised",
    }
    fields: ClassVar = {
        "z": Field("integers", "one's own generating vector", least=1, sweeps=False)
    }

    searches = True

    def capacity(self, d: int) -> int:
        return 2**32

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        z = self.settings["z"]
        if z is None:
            if n > cbc.MOST_POINTS and d > 1:
                raise InputError(
                    f"the search for a lattice has a limit of {cbc.MOST_POINTS:,} points, and N is "
                    f"{n:,}; lower N, give a vector as `z`, or use sobol"
                )
        elif len(z) < d:
            raise InputError(f"z has {len(z)} components for {d} dimensions; give {d}", "z")
        elif shared := [c for c in z[:d] if math.gcd(c, n) > 1]:
            raise InputError(
                f"z has {shared[0]}, which shares a factor with N = {n:,}, so that coordinate "
                "would repeat its values; every component must be coprime with N",
                "z",
            )

    def bind(self, n: int, d: int) -> Draw:
        vector = self.settings["z"] or cbc.generating_vector(n, d)
        z = np.array([component % n for component in vector[:d]], dtype=np.uint64)[:, None]

        def draw(keys: Words) -> Fill:
            shifts = uniform(lane_keys(keys, d)) if self.randomised else np.zeros((1, 1))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.lattice(out, z, shifts, order, start, n, int(self.variant == "tent"))

            return fill

        return draw
