"""Star and extreme discrepancy: exact where that is affordable, else bounds from both sides."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

CORNERS = 200_000_000  # of the grid that is searched
SLAB = 4_000_000  # corners held at a time


class Bounds(NamedTuple):
    low: float
    high: float

    @property
    def exact(self) -> bool:
        return self.low == self.high


def _gaps(x: Floats) -> Floats:
    return np.sort(x) - (np.arange(len(x)) + 0.5) / len(x)


def _star_1d(x: Floats) -> float:
    return 0.5 / len(x) + float(np.abs(_gaps(x)).max())


def _sweep(points: Floats, edges: list[Floats]) -> list[float]:
    """Over the boxes [0, y) with y on the grid, the greatest of volume - share and share - volume,
    then the same with the subtracted term taken one corner lower."""
    n, d = points.shape
    cells = np.array(
        [np.searchsorted(e[:-1], x, "right") for e, x in zip(edges, points.T, strict=True)]
    )
    cells = cells[:, np.argsort(cells[0])]
    starts = np.searchsorted(cells[0], np.arange(len(edges[0]) + 1))
    base = math.prod(np.ix_(*edges[1:]), start=np.ones(()))
    upper, lower = (slice(1, None),) * (d - 1), (slice(-1),) * (d - 1)
    share, volume, worst = np.zeros(base.shape), np.zeros(base.shape), np.zeros(4)
    for i in range(1, len(edges[0])):
        arrivals = cells[1:, starts[i] : starts[i + 1]]
        added = np.zeros(base.shape)
        if arrivals.shape[1] == 1:
            added[tuple(slice(k, None) for k in arrivals[:, 0])] = 1 / n
        else:
            np.add.at(added, tuple(arrivals), 1 / n)
            for axis in range(d - 1):
                np.cumsum(added, axis=axis, out=added)
        last_share, last_volume = share, volume
        share, volume = share + added, base * edges[0][i]
        gap = volume - share
        lagged = volume[upper] - last_share[lower], share[upper] - last_volume[lower]
        worst = np.maximum(worst, [gap.max(), -gap.min(), lagged[0].max(), lagged[1].max()])
    return worst.tolist()


def _at_points(points: Floats) -> float:
    """A lower bound from boxes that end at some of the points, or near the far corner."""
    n, d = points.shape
    some = points[:: max(1, n * n * d // 50_000_000)]
    worst = 0.0
    for corner in (*some, *some ** (2 / d)):
        volume = corner.prod()
        closed, open_ = (points <= corner).all(axis=1).mean(), (points < corner).all(axis=1).mean()
        worst = max(worst, closed - volume, volume - open_)
    return float(worst)


def star(points: Floats) -> Bounds:
    """The worst box has its corner on the grid of the points' own coordinates. A coarser grid
    brackets it, as in Thiémard, "An algorithm to compute bounds for the star discrepancy"."""
    d = points.shape[1]
    marginal = max(map(_star_1d, points.T))
    if d == 1:
        return Bounds(marginal, marginal)
    edges = [np.unique(np.append(x, [0, 1])) for x in points.T[:16]]
    slab = math.prod(map(len, edges[1:]))
    if d <= 16 and slab <= SLAB and slab * len(edges[0]) <= CORNERS and points.max() < 1:
        short, _, _, over = _sweep(points, edges)
        return Bounds(max(short, over), max(short, over))
    low, high = max(marginal, _at_points(points)), 1.0
    if (lines := int(min((CORNERS / 8) ** (1 / d), SLAB ** (1 / (d - 1))))) > 2:
        worst = _sweep(points, [np.linspace(0, 1, lines)] * d)
        low, high = max(low, *worst[:2]), min(high, max(worst[2:]))
    return Bounds(low, max(low, high))


def extreme(points: Floats, star_bounds: Bounds) -> Bounds:
    """Over all boxes. It lies between the star discrepancy and 2^d times that."""
    n, d = points.shape
    marginal = max(1 / n + float(np.ptp(_gaps(x))) for x in points.T)
    if d == 1:
        return Bounds(marginal, marginal)
    return Bounds(max(marginal, star_bounds.low), min(1.0, 2.0 ** min(d, 99) * star_bounds.high))
