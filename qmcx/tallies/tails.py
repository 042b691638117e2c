"""The least and the greatest evaluations of an output, over all replicates together.

Selecting involves no arithmetic, so the result does not depend on how the work was split.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

# Values kept at each end. A tail index fitted to k values is good to about 1 / sqrt(k).
DEPTH = 256

_STRIDE = 61  # of the sample that sets the cut-offs; a prime, so that it follows no net's period
_SORTED_WHOLE = 1 << 14  # up to so many values, sorting them all is quicker than selecting
_SPARE = 3  # times the depth that is expected beyond each cut-off


class Tails(NamedTuple):
    lowest: Floats  # rising from the least value
    highest: Floats  # falling from the greatest
    at_lowest: int  # how many evaluations equal the least
    at_highest: int


def _candidates(values: Floats, depth: int) -> tuple[Floats, Floats]:
    """Some values that include the least `depth`, and some that include the greatest."""
    rank = _SPARE * depth // _STRIDE + 1
    sample = np.partition(values[::_STRIDE], (rank, -1 - rank))

    def beyond(cut_off: float, is_beyond: np.ufunc) -> Floats:
        found = values[is_beyond(values, cut_off)]
        short = depth - len(found)
        if short <= 0:
            return found
        if np.count_nonzero(values == cut_off) >= short:
            return np.append(found, np.full(short, cut_off))
        return values  # the sample was unlucky

    return beyond(sample[rank], np.less), beyond(sample[-1 - rank], np.greater)


def _ties(end: Floats, values: Floats) -> int:
    among = values if end[0] == end[-1] else end
    return int(np.count_nonzero(among == end[0]))


def measure(values: Floats, depth: int = DEPTH) -> Tails:
    values = values.ravel()
    if len(values) > _SORTED_WHOLE:
        low, high = map(np.sort, _candidates(values, depth))
    else:
        low = high = np.sort(values)
    # Adding 0 copies them, and turns -0.0, which sorts anywhere among the zeros, into 0.0.
    lowest, highest = low[:depth] + 0.0, high[::-1][:depth] + 0.0
    return Tails(lowest, highest, _ties(lowest, values), _ties(highest, values))


def merge(parts: Sequence[Tails]) -> Tails:
    lowest = np.sort(np.concatenate([part.lowest for part in parts]))[:DEPTH].copy()
    highest = np.sort(np.concatenate([part.highest for part in parts]))[::-1][:DEPTH].copy()
    at_lowest = sum(part.at_lowest for part in parts if part.lowest[0] == lowest[0])
    at_highest = sum(part.at_highest for part in parts if part.highest[0] == highest[0])
    return Tails(lowest, highest, at_lowest, at_highest)
