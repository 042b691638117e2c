"""Rank-1 lattice rules: point i is i z / N modulo 1, for a generating vector z.

An embedded lattice puts the radical inverse of i in base 2 in the place of i / N, so its first 2^m
points are a lattice for every m: Hickernell, Hong, L'Ecuyer and Lemieux (2000), "Extensible lattice
sequences for quasi-Monte Carlo quadrature". Its vector, from experiments/generating_vectors.py,
serves all those sizes at once.

The tent fold lets a smooth integrand converge as if it were periodic: Hickernell (2002), "Obtaining
O(N^(-2+e)) convergence for lattice quadrature rules".
"""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers import cbc
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys, power_of_two_advice, shipped_table

CAPACITY = 2**32  # an index times a component must fit 64 bits
EMBEDDED_DIMENSION = 4096  # the length of the shipped vector


class Lattice(Sampler):
    name = "lattice"
    variants: ClassVar = {
        "shift": "random shift modulo 1",
        "tent": "random shift, then the tent (baker's) fold",
        "none": "unrandomised",
        "embedded": "extensible: a shifted lattice at every power of 2, with no search",
        "embedded_tent": "the same, then the tent fold",
    }
    fields: ClassVar = {
        "z": Field("integers", "one's own generating vector", least=1, sweeps=False)
    }

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.given_vector: Sequence[int] | None = self.settings["z"]
        self.tent = variant in ("tent", "embedded_tent")
        self.extensible = variant in ("embedded", "embedded_tent")
        self.searches = not self.extensible

    def capacity(self, d: int) -> int:
        return CAPACITY

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        if self.given_vector is not None:
            self._check_vector(self.given_vector, n, d)
        elif self.extensible and d > EMBEDDED_DIMENSION:
            raise InputError(
                f"{self} has a limit of {EMBEDDED_DIMENSION:,} dimensions, and this needs {d:,}; "
                "give a vector as `z`, or use sobol"
            )
        elif self.searches and n > cbc.MOST_POINTS and d > 1:
            raise InputError(
                f"the search for a lattice has a limit of {cbc.MOST_POINTS:,} points, and N is "
                f"{n:,}; lower N, give a vector as `z`, or use lattice:embedded or sobol"
            )

    def _check_vector(self, z: Sequence[int], n: int, d: int) -> None:
        if len(z) < d:
            raise InputError(f"z has {len(z)} components for {d} dimensions; give {d}", "z")
        for component in z[:d]:
            if self.extensible and component % 2 == 0:
                raise InputError(
                    f"z has {component}, which is even, so that coordinate would repeat its "
                    f"values; every component of {self} must be odd",
                    "z",
                )
            if not self.extensible and math.gcd(component, n) > 1:
                raise InputError(
                    f"z has {component}, which shares a factor with N = {n:,}, so that coordinate "
                    "would repeat its values; every component must be coprime with N",
                    "z",
                )

    def advice(self, n: int, d: int) -> str | None:
        return power_of_two_advice(str(self), n) if self.extensible else None

    def bind(self, n: int, d: int) -> Draw:
        return self._bind_embedded(d) if self.extensible else self._bind_fixed(n, d)

    def _bind_fixed(self, n: int, d: int) -> Draw:
        z = _residues(self.given_vector or cbc.generating_vector(n, d), d, n)

        def draw(keys: Words) -> Fill:
            shifts = uniform(lane_keys(keys, d)) if self.randomised else np.zeros((1, 1))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.lattice(out, z, shifts, order, start, n, self.tent)

            return fill

        return draw

    def _bind_embedded(self, d: int) -> Draw:
        vector = self.given_vector or shipped_table("embedded_lattice.npy")[:d].tolist()
        z = _residues(vector, d, CAPACITY)

        def draw(keys: Words) -> Fill:
            shifts = lane_keys(keys, d)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.weyl(out, z, shifts, order, start, True, self.tent)

            return fill

        return draw


def _residues(vector: Sequence[int], d: int, modulus: int) -> Words:
    """Return the first `d` components of `vector` modulo `modulus`, as a (d, 1) array."""
    return np.array([component % modulus for component in vector[:d]], dtype=np.uint64)[:, None]
