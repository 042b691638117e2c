"""`bfs:exact`: N boxes of volume exactly 1/N, by cutting slabs one axis at a time.

With c points and a axes left, the axis is cut into k = round(c^(1/a)) slabs. Slab i holds
floor((i+1)c/k) - floor(ic/k) points and is wide in proportion.
"""

from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import BELOW_ONE, Floats, Words
from qmcx.samplers.base import Draw, Fill, fill_uniform, lane_keys, permuted
from qmcx.samplers.integers import floor_root

CAPACITY = 2**34  # keeps rank times slabs exact in a double


def _slab_count(points: int, axes: int) -> int:
    return (floor_root(points << axes, axes) + 1) // 2


@lru_cache(maxsize=64)
def _levels(n: int, d: int) -> list[tuple[Floats, Floats]]:
    """For each axis that is cut, the point counts that can reach it and their slab counts.

    Where the rule would leave axes whole before its first cut, they go last instead: paths put
    their most important coordinates first.
    """
    axes = min(d, 2 * n.bit_length())
    while axes > 1 and _slab_count(n, axes) == 1:
        axes -= 1
    levels, counts = [], [n]
    for left in range(axes, 0, -1):
        cuts = [_slab_count(count, left) for count in counts]
        levels.append((np.array(counts, dtype=float), np.array(cuts, dtype=float)))
        counts = sorted(
            {x for c, k in zip(counts, cuts, strict=True) for x in (c // k, -(-c // k))}
        )
    return levels


def bind(n: int, d: int) -> Draw:
    *inner, _ = _levels(n, d)

    def draw(keys: Words) -> Fill:
        noise, choice = lane_keys(keys, d), lane_keys(keys, 1, 1)

        def fill(out: Floats, start: int, order: Floats | None) -> None:
            fill_uniform(out, noise, start, None)
            rank = permuted(choice, n, start, out.shape[2])
            count: Floats | float = float(n)
            for x, (counts, cuts) in zip(out, inner, strict=False):
                k = cuts[0] if cuts[0] == cuts[-1] else cuts[np.searchsorted(counts, count)]
                slab = np.floor(((rank + 1) * k - 1) / count)
                first = np.floor(slab * count / k)
                inside = np.floor((slab + 1) * count / k) - first
                np.minimum((first + x * inside) / count, BELOW_ONE, out=x)
                rank, count = rank - first, inside
            last = out[len(inner)]  # one point a slab
            np.minimum((rank + last) / count, BELOW_ONE, out=last)

        return fill

    return draw
