"""The bias of a time-stepping scheme, from how a price changes as the steps are halved.

If the bias falls as h^α, the finer of two grids has the change between them over 2^α - 1. Taking
the larger of what two successive changes imply guards against one that is near 0 by accident.
Giles (2008), "Multilevel Monte Carlo path simulation".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qmcx.kernels.arrays import Floats

MARGIN = 2  # this many standard errors are added to an estimate of bias
SLOWEST_ORDER, FASTEST_ORDER = 0.5, 1.0  # an estimated order is kept within these


class Change(NamedTuple):
    """The change in a price, from the grid with half as many substeps to the one with these."""

    substeps: int
    mean: float
    se: float

    @classmethod
    def of(cls, substeps: int, replicates: Floats) -> "Change":
        se = float(replicates.std(ddof=1)) / math.sqrt(len(replicates))
        return cls(substeps, float(replicates.mean()), se)

    @property
    def most(self) -> float:
        return abs(self.mean) + MARGIN * self.se

    @property
    def least(self) -> float:
        return abs(self.mean) - MARGIN * self.se


def order_of(earlier: Change, later: Change) -> float:
    """Return the scheme's order of convergence: 1, unless the changes clearly fall more slowly."""
    if later.least <= 0:
        return FASTEST_ORDER
    fall = max(earlier.most / later.least, 1.0)
    return min(max(math.log2(fall), SLOWEST_ORDER), FASTEST_ORDER)


def _bound_from(changes: Sequence[Change], anchor: int, substeps: int) -> float:
    """Bound the bias from the change `anchor` and the one before, unless a finer one is larger."""
    earlier, later = changes[anchor - 1 : anchor + 1]
    order = order_of(*changes[-2:]) if changes[-1].least > 0 else order_of(earlier, later)
    finer = (c.least * (c.substeps / later.substeps) ** order for c in changes[anchor:])
    at_anchor = max(later.most, abs(earlier.mean) / 2**order, *finer) / (2**order - 1)
    if substeps >= later.substeps:
        return at_anchor * (later.substeps / substeps) ** order
    return at_anchor + sum(c.most for c in changes[: anchor + 1] if c.substeps > substeps)


def bias_bound(changes: Sequence[Change], substeps: int) -> float:
    """Bound the bias with these substeps, given the changes on two or more ever finer grids.

    A fine grid's change is nearer to its limit, but a coarse one's stands further above the noise.
    The one that gives the tightest bound is used.
    """
    return min(_bound_from(changes, anchor, substeps) for anchor in range(1, len(changes)))


def fewest_enough(changes: Sequence[Change], wanted: float, most: int) -> int:
    """Double the substeps until the bias is within `wanted`, or until they reach `most`."""
    substeps = changes[0].substeps // 2
    while substeps < most and bias_bound(changes, substeps) > wanted:
        substeps *= 2
    return substeps


def bias_estimate(changes: Sequence[Change]) -> tuple[float, float]:
    """Return the bias on the first pilot's coarser grid, and its standard error."""
    order = FASTEST_ORDER
    if len(changes) > 1 and changes[-1].least > 0:  # a best guess, so without the margins
        order = order_of(*(change._replace(se=0.0) for change in changes[-2:]))
    weights = [1.0] * (len(changes) - 1) + [1 + 1 / (2**order - 1)]  # the last stands for the rest
    pairs = list(zip(weights, changes, strict=True))
    bias = sum(-weight * change.mean for weight, change in pairs)
    return bias, math.hypot(*(weight * change.se for weight, change in pairs))
