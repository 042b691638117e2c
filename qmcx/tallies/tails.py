"""The least and the greatest evaluations of an output, over all replicates together.

Selecting involves no arithmetic, so the result does not depend on how the work was split. The gap
does, but tasks' bounds depend on the job alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, scratch
from qmcx.tallies import gaps
from qmcx.tallies.gaps import Gap

# Values kept at each end. A tail index fitted to k values is good to about 1 / sqrt(k).
DEPTH = 256

_STRIDE = 61  # of the sample that sets the cut-offs; a prime, so that it follows no net's period
_SORTED_WHOLE = 16  # up to this many times the depth, a full sort is quicker than selecting
_SPARE = 3  # this many times the depth is expected to lie beyond each cut-off


class Tails(NamedTuple):
    lowest: Floats  # rising from the least value
    highest: Floats  # falling from the greatest
    at_lowest: int  # how many evaluations equal the least
    at_highest: int
    gap: Gap | None = None  # between them


class _End(NamedTuple):
    values: Floats  # the outermost first
    ties: int


def _end(outermost: Floats, depth: int, cut_off: float = 0.0, at_cut_off: int = 0) -> _End:
    """Return the `depth` outermost values of one tail, and how many equal the most extreme.

    `outermost` holds all the values beyond `cut_off`, the most extreme first. Another `at_cut_off`
    values equal the cut-off.
    """
    if not len(outermost):
        return _End(np.full(depth, cut_off + 0.0), at_cut_off)
    ties, kept = int(np.count_nonzero(outermost == outermost[0])), outermost[:depth]
    if len(kept) < depth and at_cut_off:
        kept = np.append(kept, np.full(depth - len(kept), cut_off))
    # Adding 0 copies them, and turns -0.0, which sorts anywhere among the zeros, into 0.0.
    return _End(kept + 0.0, ties)


def _by_cut_offs(values: Floats, sample: Floats, depth: int) -> tuple[_End, _End] | None:
    """Return both tails, sorting only the values beyond two quantiles of `sample`.

    The result is None if too few values lie beyond those quantiles.
    """
    rank = _SPARE * depth // _STRIDE + 1
    cut_offs = sample[[rank, -1 - rank]]
    counts, (low, high) = np.empty(4), scratch("outer values", 2, len(values))
    kernels.outer_values(counts, low, high, values, cut_offs)
    lows, highs, at_low, at_high = map(int, counts.tolist())
    if min(lows + at_low, highs + at_high) < depth:
        return None
    return (
        _end(np.sort(low[:lows]), depth, cut_offs[0], at_low),
        _end(np.sort(high[:highs])[::-1], depth, cut_offs[1], at_high),
    )


def measure(values: Floats, depth: int = DEPTH) -> Tails:
    """Return the `depth` least and greatest of `values`, and any wide gap between them."""
    values = values.ravel()
    ends = None
    if len(values) > _SORTED_WHOLE * max(depth, DEPTH):
        sample = np.sort(values[::_STRIDE])
        ends = _by_cut_offs(values, sample, depth)
    if ends:
        lowest, highest = (end.values for end in ends)
        between = sample[
            sample.searchsorted(lowest[-1]) : sample.searchsorted(highest[-1], "right")
        ]
        rising = np.concatenate([lowest, between, highest[::-1]])
    else:
        rising = np.sort(values)
        ends = _end(rising, depth), _end(rising[::-1], depth)
    low, high = ends
    gap = gaps.widest(values, rising) if depth > 1 else None
    return Tails(low.values, high.values, low.ties, high.ties, gap)


def merge(parts: Sequence[Tails]) -> Tails:
    lowest = np.sort(np.concatenate([part.lowest for part in parts]))[:DEPTH].copy()
    highest = np.sort(np.concatenate([part.highest for part in parts]))[::-1][:DEPTH].copy()
    at_lowest = sum(part.at_lowest for part in parts if part.lowest[0] == lowest[0])
    at_highest = sum(part.at_highest for part in parts if part.highest[0] == highest[0])
    return Tails(lowest, highest, at_lowest, at_highest, gaps.merge([part.gap for part in parts]))
