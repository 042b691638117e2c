"""An output's distribution, from the sketches of all replicates and strata."""

import math
from collections.abc import Sequence

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.tallies.sketch import Indices, Sketch, count_up_to, portion_up_to

# A cumulative share this close to a probability counts as reaching it. One value weighs far more.
PROBABILITY_ROUNDING = 1e-14
SPARE_HALVINGS = 6  # bisection steps between two knots, beyond those that single out one value


class EmpiricalDistribution:
    """The distribution of one output's values, pooled over strata and replicates.

    `strata[i][r]` is the sketch of stratum i in replicate r. All sketches have equal weight.
    """

    def __init__(self, strata: Sequence[Sequence[Sketch]]) -> None:
        self._sketches = sketches = [sketch for stratum in strata for sketch in stratum]
        self._shape = len(strata), len(strata[0])
        self._starts = np.cumsum([0, *(len(sketch.knots) for sketch in sketches[:-1])])
        self._sizes = np.array([sketch.size for sketch in sketches])
        self._all = Sketch(*map(np.concatenate, zip(*sketches, strict=True)))
        self._widths = np.concatenate([sketch.widths for sketch in sketches])
        self._up_to = np.concatenate([np.cumsum(s.at + s.inside) - s.inside for s in sketches])
        self._knots = np.unique(self._all.knots)
        # Replicates of an even point set have nearly the same knots, so their counts inside a gap
        # would all be rounded the same way, and the error would not fall with m.
        count, m = self._shape
        self._dither = np.tile((np.arange(m) + 0.5) / m - 0.5, count)[:, None]

    @property
    def size(self) -> float:
        return float(self._sizes.sum())

    def _by_replicate(self, sums: Floats) -> Floats:
        """Turn `sums`, shaped (sketches, ...), into a mean for each replicate."""
        means = (sums.T / self._sizes).T
        return means.reshape(*self._shape, *sums.shape[1:]).mean(axis=0)

    def _gaps(self, x: Floats) -> tuple[Indices, Floats]:
        """Return the gap that holds each x in each sketch, and the position of x in that gap.

        Both arrays are (sketches, len(x)). The position is negative before the first knot.
        """
        found = np.array([s.knots.searchsorted(x, side="right") for s in self._sketches])
        gap = self._starts[:, None] + np.maximum(found - 1, 0)
        cut = np.where(found > 0, (x - self._all.knots[gap]) / self._widths[gap], -1.0)
        return gap, cut

    def shares(self, x: Floats) -> Floats:
        """Return each replicate's distribution function at x, shaped (replicates, len(x))."""
        gap, cut = self._gaps(x)
        inside, position = self._all.inside[gap], self._all.position[gap]
        within = count_up_to(np.maximum(cut, 0), inside, position, self._dither)
        return self._by_replicate(np.where(cut < 0, 0.0, self._up_to[gap] + within))

    def ties(self, x: float) -> float:
        """Return how many values are known to equal x."""
        return float(self._all.at[self._all.knots == x].sum())

    def quantiles(self, probabilities: Floats) -> Floats:
        """Return, for each probability, the least value with that share at or below it."""

        def reached(x: Floats) -> np.ndarray:
            return self.shares(x).mean(axis=0) >= probabilities - PROBABILITY_ROUNDING

        knots = self._knots
        short = np.full(len(probabilities), -1)
        enough = np.full(len(probabilities), len(knots) - 1)
        while (enough - short > 1).any():
            middle = (short + enough + 1) // 2
            is_enough = reached(knots[middle]) | (middle == enough)
            short, enough = np.where(is_enough, short, middle), np.where(is_enough, middle, enough)
        low, high = knots[np.maximum(short, 0)], knots[enough]
        if not reached(np.nextafter(high, -np.inf)).any():
            return high  # each is a knot, and none a value inside a gap
        for _ in range(int(self.size).bit_length() + SPARE_HALVINGS):
            halfway = low + (high - low) / 2
            is_enough = reached(halfway)
            low, high = np.where(is_enough, low, halfway), np.where(is_enough, halfway, high)
        return high

    def mean_excess(self, x: float) -> Floats:
        """Return each replicate's mean of max(value - x, 0)."""
        knots, at, inside, position = self._all
        widths = np.where(inside > 0, self._widths, 0.0)
        whole = (at + inside) * (knots - x) + inside * position * widths
        sums = np.add.reduceat(np.where(knots > x, whole, 0.0), self._starts)
        gaps, cuts = self._gaps(np.array([x]))
        gap, cut = gaps[:, 0], cuts[:, 0]
        count = np.where(cut < 0, 0.0, inside[gap])
        before = portion_up_to(np.maximum(cut, 0), count, position[gap])
        rest = count * position[gap] - before.excess - (count - before.number) * cut
        return self._by_replicate(sums + rest * widths[gap])

    def sd_of_excess(self, x: float) -> float:
        """Return the sd of max(value - x, 0), taking each gap's values at their mean."""
        knots, at, inside, position = self._all
        at_knot = np.maximum(knots - x, 0)
        in_gap = np.maximum(knots - x + position * np.where(inside > 0, self._widths, 0.0), 0)
        if not (unit := float(at_knot.max())):
            return 0.0
        squares = at * (at_knot / unit) ** 2 + inside * (in_gap / unit) ** 2
        second = self._by_replicate(np.add.reduceat(squares, self._starts)).mean()
        return unit * math.sqrt(max(second - (self.mean_excess(x).mean() / unit) ** 2, 0))
