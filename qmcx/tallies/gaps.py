"""Finds a range of values that no evaluation falls in, which shows that the function jumps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

OUTERMOST = 8  # this many values at each end are ignored, since any tail has gaps
LEAST_SHARE = 1 / 20  # a gap must span this share of the range of the remaining values


class Gap(NamedTuple):
    low: float
    high: float
    below: int  # how many evaluations lie below the gap


def widest(values: Floats, rising: Floats) -> Gap | None:
    """Return the middle half of the widest gap in `rising`, a sorted subsample of `values`.

    The result is None if that gap is narrow, or if any of the values lies in its middle half.
    """
    inner = rising[OUTERMOST:-OUTERMOST]
    if len(inner) < 2:
        return None
    widths = np.diff(inner)
    at = int(widths.argmax())
    if not widths[at] > LEAST_SHARE * (inner[-1] - inner[0]):
        return None
    low, high = float(inner[at] + widths[at] / 4), float(inner[at + 1] - widths[at] / 4)
    below = int(np.count_nonzero(values < low))
    return Gap(low, high, below) if below == np.count_nonzero(values <= high) else None


def merge(parts: Sequence[Gap | None]) -> Gap | None:
    """Return the range that the gaps of all `parts` have in common, or None."""
    gaps = [gap for gap in parts if gap]
    if len(gaps) < len(parts):
        return None
    low, high = max(gap.low for gap in gaps), min(gap.high for gap in gaps)
    return Gap(low, high, sum(gap.below for gap in gaps)) if low < high else None
