"""`bfs:exact`: N boxes of volume exactly 1/N, by cutting slabs one axis at a time.

With c points and a axes left, the axis is cut into k = round(c^(1/a)) slabs. Slab i holds
floor((i+1)c/k) - floor(ic/k) points and is wide in proportion.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import Draw, Fill, lane_keys, permuted
from qmcx.samplers.integers import floor_root

CAPACITY = 2**34  # keeps rank times slabs exact in a double


class Cuts(NamedTuple):
    """How each axis is cut. There is one row for each axis; a short row repeats its last entry."""

    counts: Floats  # the numbers of points that a box can hold on reaching the axis, in order
    slabs: Floats  # how many slabs such a box is cut into


def _slab_count(points: int, axes: int) -> int:
    """Return round(points^(1/axes)), computed exactly from the floor of twice that root."""
    return (floor_root(points << axes, axes) + 1) // 2


def _padded(rows: list[list[int]]) -> Floats:
    width = max(map(len, rows))
    return np.array([row + row[-1:] * (width - len(row)) for row in rows], dtype=float)


@lru_cache(maxsize=64)
def _cuts(n: int, d: int) -> Cuts:
    """Return how to cut the cube of `d` dimensions into `n` boxes.

    In high dimension the rule leaves some axes uncut. Those are put last, because path
    constructions put their most important coordinates first.
    """
    axes = min(d, 2 * n.bit_length())  # with more, n^(1/axes) is under 1.5 and rounds to 1
    while axes > 1 and _slab_count(n, axes) == 1:
        axes -= 1
    counts, slabs = [[n]], []
    for left in range(axes, 0, -1):
        slabs.append([_slab_count(count, left) for count in counts[-1]])
        inside = set()
        for count, k in zip(counts[-1], slabs[-1], strict=True):
            inside |= {count // k, (count + k - 1) // k}
        counts.append(sorted(inside))
    return Cuts(_padded(counts[:-1]), _padded(slabs))


def bind(n: int, d: int) -> Draw:
    """Return the `draw` function. Point i lies in box pi(i), for a keyed permutation pi."""
    cuts = _cuts(n, d)

    def draw(keys: Words) -> Fill:
        noise, choice = lane_keys(keys, d), lane_keys(keys, 1, 1)

        def fill(out: Floats, start: int, order: Floats | None) -> None:
            ranks = permuted(choice, n, start, out.shape[2])
            kernels.slabs(out, noise, ranks, cuts.counts, cuts.slabs, start)

        return fill

    return draw
