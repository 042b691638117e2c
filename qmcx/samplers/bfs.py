"""BFS sequences: one jittered point in each cell of a near-cubic grid.

Aultman (undated), "Implementation of a Hybrid Randomized quasi-Monte Carlo Sequence using
Stratified Sampling". Point i lies in cell pi(i) for a keyed permutation pi of all cells, so the
first N are a uniform choice of N cells and nothing is stored.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.notes import Note
from qmcx.notes.sampling import ALL_CELLS
from qmcx.samplers import slabs
from qmcx.samplers.base import Draw, Fill, Sampler, fill_uniform, lane_keys, permuted
from qmcx.samplers.integers import ceiling_root, floor_root

MOST_CELLS = 2**44  # the largest range that the keyed permutation can handle


class Grid(NamedTuple):
    """A grid in which `finer` of the `axes` axes have `parts` + 1 parts, and the rest `parts`."""

    axes: int
    parts: int
    finer: int

    @property
    def cells(self) -> int:
        return int((self.parts + 1) ** self.finer * self.parts ** (self.axes - self.finer))


def grids_around(n: int, d: int) -> tuple[Grid, Grid]:
    """Return the largest grid with at most `n` cells, and the smallest with at least `n`."""
    below = above = Grid(d, floor_root(n, d), 0)
    while above.cells < n:
        below, above = above, above._replace(finer=above.finer + 1)
    if above.cells == n:
        return above, above
    return below, above


def _least_cube(n: int, d: int) -> Grid:
    """Return the smallest cubic grid in `d` dimensions that has at least `n` cells.

    If it has more than MOST_CELLS cells, only its leading axes are cut. Cells that differ on those
    axes are distinct, and so few cells are kept that the other axes are uniform either way.
    """
    parts = ceiling_root(n, d)
    axes = d if parts == 1 else min(d, MOST_CELLS.bit_length())
    while parts**axes > MOST_CELLS:
        axes -= 1
    return Grid(axes, parts, 0)


class Bfs(Sampler):
    name = "bfs"
    variants: ClassVar = {
        "rect": "jittered near-cubic grid, N of its cells kept at random (as published)",
        "cube": "the least cubic grid with at least N cells, N of them kept",
        "full": "every cell of the near-cubic grid",
        "nearest": "the grid nearest to N, thinned or topped up at random",
        "exact": "N boxes of volume 1/N, nothing discarded",
    }
    prefers = "N that fills a grid"
    shuffled = True

    def grid(self, n: int, d: int) -> Grid:
        """Return the grid that this variant uses for `n` points in `d` dimensions."""
        if self.variant == "cube":
            return _least_cube(n, d)
        below, above = grids_around(n, d)
        if self.variant == "nearest" and n - below.cells < above.cells - n:
            return below
        return above

    def size(self, n: int, d: int) -> int:
        return self.grid(n, d).cells if self.variant == "full" else n

    def capacity(self, d: int) -> int:
        return slabs.CAPACITY if self.variant == "exact" else super().capacity(d)

    def note(self, n: int, d: int) -> Note | None:
        size = self.size(n, d)
        return None if size == n else ALL_CELLS(size=size)

    def cells(self, n: int, d: int, keys: Words, start: int, count: int) -> Floats:
        """Return the number of the cell of each of `count` points from index `start`.

        A number past the grid's last cell marks an extra point, which is uniform on the whole cube.
        """
        return permuted(lane_keys(keys, 1, 1), max(self.grid(n, d).cells, n), start, count)

    def bind(self, n: int, d: int) -> Draw:
        if self.variant == "exact":
            return slabs.bind(n, d)
        grid = self.grid(n, d)
        size = max(grid.cells, n)

        def draw(keys: Words) -> Fill:
            noise, choice = lane_keys(keys, d), lane_keys(keys, 1, 1)
            parts = np.ones((d, len(keys)))
            parts[: grid.axes] = grid.parts
            if grid.finer:  # each replicate draws which axes get the extra part
                finer = np.argsort(lane_keys(keys, d, 2), axis=0, kind="stable")[: grid.finer]
                np.put_along_axis(parts, finer, grid.parts + 1, axis=0)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                cells = permuted(choice, size, start, out.shape[2])
                kernels.unravel(out, cells, parts)
                kernels.jitter(out, parts, noise, None, start)
                if grid.cells < n:  # the extra points are uniform on the whole cube
                    anywhere = np.empty(out.shape)
                    fill_uniform(anywhere, noise, start, None)
                    np.copyto(out, anywhere, where=cells >= grid.cells)

            return fill

        return draw
