"""Star and extreme discrepancy: exact where that is affordable, else bounds from both sides.

Each is the greatest gap between a box's volume and its share of the points: over the boxes [0, y)
for the star, and over all boxes for the extreme. The one-dimensional formulas are Theorems 2.6 and
2.7 of Niederreiter (1992), "Random Number Generation and Quasi-Monte Carlo Methods".
"""

import math
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

CORNERS = 200_000_000  # the most corners in a grid that is searched
SLAB = 4_000_000  # the most corners held in memory at a time
EXACT_DIMENSION = 16  # in more dimensions, even one point has too many corners
COMPARISONS = 50_000_000  # the most coordinates compared for the lower bound in `_at_points`
COARSE_SHARE = 1 / 8  # the share of CORNERS in a grid that can only give bounds


class DiscrepancyBounds(NamedTuple):
    """A lower and an upper bound on a discrepancy, which are equal if it is known exactly."""

    low: float
    high: float

    @property
    def exact(self) -> bool:
        return self.low == self.high


class Gaps(NamedTuple):
    """The greatest gaps between volume and share of points, over boxes [0, y) with y on a grid."""

    empty: float  # volume - share
    crowded: float  # share - volume
    # The same with the subtracted term taken one corner lower, which bounds every y in between.
    empty_bound: float
    crowded_bound: float


def _offsets(x: Floats) -> Floats:
    """Return how far the sorted values `x` lie from the midpoints of as many equal parts."""
    return np.sort(x) - (np.arange(len(x)) + 0.5) / len(x)


def _star_1d(x: Floats) -> float:
    return 0.5 / len(x) + float(np.abs(_offsets(x)).max())


def _sweep(points: Floats, edges: list[Floats]) -> Gaps:
    """Return the greatest gaps for `points`, on the grid whose lines on each axis are `edges`.

    The search moves along the first axis, and holds only one slab of corners in memory.
    """
    n, d = points.shape
    cells = np.array(
        [np.searchsorted(e[:-1], x, "right") for e, x in zip(edges, points.T, strict=True)]
    )
    cells = cells[:, np.argsort(cells[0])]
    starts = np.searchsorted(cells[0], np.arange(len(edges[0]) + 1))
    cross_section = math.prod(np.ix_(*edges[1:]), start=np.ones(()))
    upper, lower = (slice(1, None),) * (d - 1), (slice(-1),) * (d - 1)
    share, volume, worst = np.zeros(cross_section.shape), np.zeros(cross_section.shape), np.zeros(4)
    for i in range(1, len(edges[0])):
        arrivals = cells[1:, starts[i] : starts[i + 1]]
        added = np.zeros(cross_section.shape)
        if arrivals.shape[1] == 1:  # the usual case, which needs no cumulative sums
            added[tuple(slice(k, None) for k in arrivals[:, 0])] = 1 / n
        else:
            np.add.at(added, tuple(arrivals), 1 / n)
            for axis in range(d - 1):
                np.cumsum(added, axis=axis, out=added)
        last_share, last_volume = share, volume
        share, volume = share + added, cross_section * edges[0][i]
        gap = volume - share
        lagged = volume[upper] - last_share[lower], share[upper] - last_volume[lower]
        worst = np.maximum(worst, [gap.max(), -gap.min(), lagged[0].max(), lagged[1].max()])
    return Gaps(*worst.tolist())


def _at_points(points: Floats) -> float:
    """Return a lower bound from boxes that end at some of `points`, or near the far corner."""
    n, d = points.shape
    some = points[:: max(1, n * n * d // COMPARISONS)]
    worst = 0.0
    for corner in (*some, *some ** (2 / d)):
        volume = corner.prod()
        closed, open_ = (points <= corner).all(axis=1).mean(), (points < corner).all(axis=1).mean()
        worst = max(worst, closed - volume, volume - open_)
    return float(worst)


def star(points: Floats) -> DiscrepancyBounds:
    """Return bounds on the star discrepancy of `points`, which are equal if the set is small.

    The worst box has its corner on the grid of the points' own coordinates. A coarser grid brackets
    it: Thiémard (2001), "An algorithm to compute bounds for the star discrepancy".
    """
    d = points.shape[1]
    marginal = max(map(_star_1d, points.T))
    if d == 1:
        return DiscrepancyBounds(marginal, marginal)
    if d <= EXACT_DIMENSION and points.max() < 1:
        edges = [np.unique(np.append(x, [0, 1])) for x in points.T]
        slab = math.prod(map(len, edges[1:]))
        if slab <= SLAB and slab * len(edges[0]) <= CORNERS:
            # On this grid a box that closes on its last points attains the bound.
            gaps = _sweep(points, edges)
            worst = max(gaps.empty, gaps.crowded_bound)
            return DiscrepancyBounds(worst, worst)
    low, high = max(marginal, _at_points(points)), 1.0
    lines = int(min((CORNERS * COARSE_SHARE) ** (1 / d), SLAB ** (1 / (d - 1))))
    if lines > 2:
        gaps = _sweep(points, [np.linspace(0, 1, lines)] * d)
        low = max(low, gaps.empty, gaps.crowded)
        high = min(high, max(gaps.empty_bound, gaps.crowded_bound))
    return DiscrepancyBounds(low, max(low, high))


def extreme(points: Floats, star_bounds: DiscrepancyBounds) -> DiscrepancyBounds:
    """Return bounds on the extreme discrepancy of `points`, given those on the star discrepancy.

    It lies between the star discrepancy and 2^d times that.
    """
    n, d = points.shape
    marginal = max(1 / n + float(np.ptp(_offsets(x))) for x in points.T)
    if d == 1:
        return DiscrepancyBounds(marginal, marginal)
    corners = 2.0 ** min(d, 99)  # finite, and already enough to take the bound past 1
    return DiscrepancyBounds(max(marginal, star_bounds.low), min(1.0, corners * star_bounds.high))
