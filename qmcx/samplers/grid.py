"""Regular grids: cell midpoints, and uniform sampling with antithetic noise (UWAN).

UWAN puts a uniform point and its reflection in the cell's centre into each cell, which cancels the
linear part of the integrand there. It is from Dupire and Savine (1998).
"""

from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats, Words
from qmcx.notes import Note
from qmcx.notes.sampling import GRID_PAIRS, GRID_POINTS
from qmcx.samplers.base import Draw, Fill, Sampler, indices, lane_keys, permuted
from qmcx.samplers.bfs import grids_around
from qmcx.samplers.integers import floor_root


class Midpoints(Sampler):
    name = "grid"
    variants: ClassVar = {"": "midpoints of the largest cubic grid with at most N cells"}
    prefers = "N = k^d"
    randomised = unbiased = False

    def size(self, n: int, d: int) -> int:
        return int(floor_root(n, d) ** d)

    def advice(self, n: int, d: int) -> str | None:
        if n == 1 or self.size(n, d) > 1:
            return None
        return f"grid needs N >= 2^{d} to cut each axis once; it will use the centre point alone"

    def note(self, n: int, d: int) -> Note | None:
        size = self.size(n, d)
        return None if size == n else GRID_POINTS(parts=floor_root(n, d), d=d, size=size)

    def bind(self, n: int, d: int) -> Draw:
        parts = np.full((d, 1), float(floor_root(n, d)))

        def fill(out: Floats, start: int, order: Floats | None) -> None:
            kernels.unravel(out, indices(out, start, order), parts)
            out += 0.5
            out /= parts[..., None]

        return lambda keys: fill


class Uwan(Sampler):
    name = "uwan"
    variants: ClassVar = {"": "a jittered point and its mirror image in each cell of a grid"}
    prefers = "N = 2 k^d"
    shuffled = True

    def size(self, n: int, d: int) -> int:
        return 2 * grids_around(n // 2, d)[0].cells

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        if n < 2:
            raise InputError("uwan draws pairs of points, so it needs N of at least 2; raise N")

    def note(self, n: int, d: int) -> Note | None:
        size = self.size(n, d)
        return None if size == n else GRID_PAIRS(pairs=size // 2, size=size)

    def bind(self, n: int, d: int) -> Draw:
        grid = grids_around(n // 2, d)[0]
        parts = np.full((d, 1), float(grid.parts))
        parts[: grid.finer] += 1

        def draw(keys: Words) -> Fill:
            noise, choice = lane_keys(keys, d), lane_keys(keys, 1, 1)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                slots = permuted(choice, 2 * grid.cells, start, out.shape[2])
                kernels.unravel(out, np.floor(slots / 2), parts)
                kernels.jitter_pairs(out, parts, noise, slots)

            return fill

        return draw
