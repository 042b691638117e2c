"""A sketch of one replicate's values: some of their order statistics, and what lies between.

The kept values are the knots. They are every value near the wanted quantiles and near the two
ends, and thin out geometrically away from those, so a sketch grows only as log N. Being chosen by
rank, they suit any location and scale, and a value that many points share is kept with its count.

Of the values between two knots only the count and the mean are kept. They are taken to lie at
equal steps of rank on the parabola that has that mean, which is right to third order in the gap
for a smooth distribution. So counts stay whole, and a sum over whole gaps is exact.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

# Every value is a knot within this many ranks of a wanted quantile or an end. Further out, a gap is
# its distance from there over this number.
RESOLUTION = 64

Indices = NDArray[np.intp]


class Sketch(NamedTuple):
    """A summary of sorted values. Each field has an entry for each knot and the gap after it."""

    knots: Floats  # rising strictly
    at: Floats  # how many values equal the knot
    inside: Floats  # how many are in the gap; the last knot has none
    position: Floats  # of their mean, from 0 at this knot to 1 at the next

    @property
    def size(self) -> float:
        return float(self.at.sum() + self.inside.sum())

    @property
    def widths(self) -> Floats:
        """The width of each gap. The last is infinite."""
        return np.append(self.knots[1:] - self.knots[:-1], np.inf)


def _offsets(reach: int) -> Indices:
    """Return the distances of the knots, up to `reach`, from a rank where they are densest."""
    steps = math.ceil(RESOLUTION * math.log(max(reach / RESOLUTION, 1)))
    far = RESOLUTION * (1 + 1 / RESOLUTION) ** np.arange(steps + RESOLUTION)
    offsets = np.append(np.arange(RESOLUTION), far.astype(np.intp))
    return offsets[offsets <= reach]


@lru_cache(maxsize=256)
def knot_ranks(size: int, probabilities: tuple[float, ...]) -> Indices:
    """Return the ranks, counted from 1, that a sketch of `size` values keeps."""
    anchors = sorted({1, size, *(max(math.ceil(p * size), 1) for p in probabilities)})
    ranks = [np.array(anchors)]
    for low, high in pairwise(anchors):
        offsets = _offsets((high - low) // 2)
        ranks += [low + offsets, high - offsets]
    return np.unique(np.concatenate(ranks))


def _share_of(excess: Floats, inside: Floats) -> Floats:
    return np.where(inside > 0, excess / np.maximum(inside, 1), 0.0)


def measure(values: Floats, probabilities: tuple[float, ...]) -> Sketch:
    """Sketch one replicate's `values`, most finely near these `probabilities` and the ends."""
    ordered = np.sort(values)
    ranks = knot_ranks(len(ordered), probabilities)
    knots = np.unique(ordered[ranks - 1])
    if len(knots) < len(ranks):  # there are ties, so there may be room for every distinct value
        changes = ordered[1:] != ordered[:-1]
        if np.count_nonzero(changes) < len(ranks):
            knots = np.append(ordered[0], ordered[1:][changes])
    first = np.searchsorted(ordered, knots, side="left")
    at = np.searchsorted(ordered, knots, side="right") - first
    counts = np.append(first[1:], len(ordered)) - first
    ordered -= np.repeat(knots, counts)
    excess = np.add.reduceat(ordered, first) / np.append(np.diff(knots), np.inf)
    inside = (counts - at).astype(float)
    # Adding 0 turns -0.0, which sorts anywhere among the zeros, into 0.0.
    return Sketch(knots + 0.0, at.astype(float), inside, _share_of(excess, inside))


class Portion(NamedTuple):
    """The values of a gap that lie at or before some position."""

    number: Floats
    excess: Floats  # the sum of their positions


def _bend(inside: Floats, position: Floats) -> Floats:
    """Return the curvature of the parabola on which each gap's values are taken to lie.

    Value j of a gap's g - 1 lies at t + bend t (1 - t), where t = j / g.

    Their mean is then 1/2 + bend (g + 1) / 6g. Past 1 in size, the parabola would turn back.
    """
    return np.clip((position - 0.5) * 6 * (inside + 1) / (inside + 2), -1, 1)


def count_up_to(
    cut: Floats, inside: Floats, position: Floats, dither: Floats | float = 0.0
) -> Floats:
    """Return how many of each gap's values lie at or before the position `cut`.

    `dither`, under 1/2 in size, shifts the values by up to that many ranks. The shift is smaller in
    a gap with few values, whose mean says more about each; a lone value stays at the mean.
    """
    bend = _bend(inside, position)
    root = np.sqrt(np.maximum((1 + bend) ** 2 - 4 * bend * cut, 0))
    t = 2 * cut / np.maximum(1 + bend + root, np.finfo(float).tiny)
    shift = dither * (1 - 1 / np.maximum(inside, 1))
    return np.clip(np.floor(t * (inside + 1) + shift), 0, inside)


def portion_up_to(cut: Floats, inside: Floats, position: Floats) -> Portion:
    """Return the number and the sum of each gap's values at or before the position `cut`.

    Any part of the gap's mean that the parabola misses is spread evenly over its values.
    """
    j, g, bend = count_up_to(cut, inside, position), inside + 1, _bend(inside, position)
    on_parabola = j * (j + 1) / g * ((1 + bend) / 2 - bend * (2 * j + 1) / (6 * g))
    missed = position - 0.5 - bend * (g + 1) / (6 * g)
    return Portion(j, on_parabola + j * missed)


def _refined(sketch: Sketch, knots: Floats) -> Sketch:
    """Return `sketch` on a finer set of `knots`, which includes its own."""
    gap = np.maximum(np.searchsorted(sketch.knots, knots, side="right") - 1, 0)
    low, width = sketch.knots[gap], sketch.widths[gap]
    inside = np.where(knots >= low, sketch.inside[gap], 0.0)
    position = sketch.position[gap]
    cut = np.maximum(knots - low, 0) / width
    before = portion_up_to(cut, inside, position)
    gap_goes_on = np.append(gap[1:] == gap[:-1], False) & (inside > 0)
    count = np.where(gap_goes_on, np.roll(before.number, -1), inside) - before.number
    excess = np.where(gap_goes_on, np.roll(before.excess, -1), inside * position) - before.excess
    end = np.where(gap_goes_on, np.roll(cut, -1), 1.0)
    own_position = (_share_of(excess, count) - cut) / np.where(end > cut, end - cut, np.inf)
    return Sketch(knots, np.where(knots == low, sketch.at[gap], 0.0), count, own_position)


def _thinned(sketch: Sketch, probabilities: tuple[float, ...]) -> Sketch:
    """Return `sketch` with only the knots that a sketch of its size keeps."""
    ranks = knot_ranks(int(sketch.size), probabilities)
    if len(sketch.knots) <= len(ranks):
        return sketch
    counts = sketch.at + sketch.inside
    kept = np.unique(np.searchsorted(np.cumsum(counts) - sketch.inside, ranks))
    knots = sketch.knots[kept]
    low = np.repeat(knots, np.diff(kept, append=len(counts)))
    within = sketch.inside * sketch.position * np.append(np.diff(sketch.knots), 0)
    excess = np.add.reduceat(counts * (sketch.knots - low) + within, kept)
    inside = np.add.reduceat(counts, kept) - sketch.at[kept]
    position = _share_of(excess / np.append(np.diff(knots), np.inf), inside)
    return Sketch(knots, sketch.at[kept], inside, position)


def merge(earlier: Sketch, later: Sketch, probabilities: tuple[float, ...]) -> Sketch:
    """Merge the sketches of two ranges of points of one replicate."""
    knots = np.union1d(earlier.knots, later.knots)
    a, b = _refined(earlier, knots), _refined(later, knots)
    inside = a.inside + b.inside
    position = _share_of(a.inside * a.position + b.inside * b.position, inside)
    return _thinned(Sketch(knots, a.at + b.at, inside, position), probabilities)
