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
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError, about
from qmcx.expressions import Expression
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.kernels.hashing import uniform
from qmcx.samplers import cbc
from qmcx.samplers.base import Draw, Fill, Sampler, lane_keys, power_of_two_advice, shipped_table

if TYPE_CHECKING:
    from qmcx.samplers.definitions import LatticeFile

LARGEST_WEIGHT = 1_000_000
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
        "z": Field("integers", "one's own generating vector", least=1, sweeps=False),
        "file": Field("point file", "a `lattice` file that holds the vector"),
        "weights": Field("expression", "the search's weight of each axis j; else 1 / j^2"),
    }

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.given_vector: Sequence[int] | None = self.settings["z"]
        self.tent = variant in ("tent", "embedded_tent")
        self.extensible = variant in ("embedded", "embedded_tent")
        self.searches = not self.extensible
        self.file: LatticeFile | None = self.settings["file"]
        given = [key for key in self.fields if self.settings[key] is not None]
        if len(given) > 1:
            raise InputError(f"`{given[0]}` decides the vector already; keep one", given[1])
        if given == ["weights"] and self.extensible:
            raise InputError(f"{self} runs no search to weight; use lattice:shift", "weights")
        if self.file:
            if not hasattr(self.file, "vector"):
                raise InputError(f"{self.file.name} is a digital net; write `name: net`", "file")
            self.given_vector = self.file.vector

    def _weights(self, d: int) -> tuple[float, ...] | None:
        if (text := self.settings["weights"]) is None:
            return None
        with about("weights"):
            formula = Expression(f"({text}) + 0 * j", {"j": np.arange(1.0, d + 1), "d": d}, d)
            weights = np.ravel(formula({}))
            if not ((weights >= 0) & (weights <= LARGEST_WEIGHT)).all() or not weights[0]:
                raise InputError(f"each must be from 0 to {LARGEST_WEIGHT:,}, as 0.9^j is")
        return tuple(weights.tolist())

    def _vector(self, n: int, d: int) -> Sequence[int]:
        if self.given_vector:
            return self.given_vector[:d]
        if self.extensible:
            return list(shipped_table("embedded_lattice.npy")[:d].tolist())
        return cbc.generating_vector(n, d, self._weights(d))

    def definition(self, n: int, d: int) -> str:
        from qmcx.samplers.definitions import lattice_text

        size = 1 << (n - 1).bit_length() if self.extensible else n
        return lattice_text([component % size or 1 for component in self._vector(n, d)], size)

    def capacity(self, d: int) -> int:
        return CAPACITY

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        self._weights(d)
        if self.file:
            self._check_file(self.file, n, d)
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

    def _check_file(self, file: "LatticeFile", n: int, d: int) -> None:
        file.check(n, d)
        if file.capacity % (1 << (n - 1).bit_length() if self.extensible else n):
            raise InputError(
                f"{file.name} was made for {file.capacity:,} points, so N must divide that"
                + " and be a power of 2" * self.extensible,
                "file",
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
        z = _residues(self._vector(n, d), d, n)

        def draw(keys: Words) -> Fill:
            shifts = uniform(lane_keys(keys, d)) if self.randomised else np.zeros((1, 1))

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.lattice(out, z, shifts, order, start, n, self.tent)

            return fill

        return draw

    def _bind_embedded(self, d: int) -> Draw:
        z = _residues(self._vector(CAPACITY, d), d, CAPACITY)

        def draw(keys: Words) -> Fill:
            shifts = lane_keys(keys, d)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                kernels.weyl(out, z, shifts, order, start, True, self.tent)

            return fill

        return draw


def _residues(vector: Sequence[int], d: int, modulus: int) -> Words:
    """Return the first `d` components of `vector` modulo `modulus`, as a (d, 1) array."""
    return np.array([component % modulus for component in vector[:d]], dtype=np.uint64)[:, None]
