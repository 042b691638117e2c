"""The bias of a time-stepping scheme, from how a price changes as the steps are halved.

If the bias falls as h^α, the finer of two grids has the change between them over 2^α - 1. Taking
the larger of what two successive changes imply guards against one that is near 0 by accident.
Giles (2008), "Multilevel Monte Carlo path simulation".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qmcx.kernels.arrays import Floats

MARGIN = 2  # standard errors that are added to an estimate of bias
SLOWEST_ORDER, FASTEST_ORDER = 0.5, 1.0  # the orders of convergence that are believed


class Change(NamedTuple):
    """Of the price, from half as many substeps to these."""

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
    """The first, unless the changes clearly fall more slowly than that."""
    if later.least <= 0:
        return FASTEST_ORDER
    fall = max(earlier.most / later.least, 1.0)
    return min(max(math.log2(fall), SLOWEST_ORDER), FASTEST_ORDER)


def _bound_from(changes: Sequence[Change], anchor: int, substeps: int) -> float:
    """By extrapolating from one change and the one before. No finer change may contradict it."""
    earlier, later = changes[anchor - 1 : anchor + 1]
    order = order_of(*changes[-2:]) if changes[-1].least > 0 else order_of(earlier, later)
    finer = (c.least * (c.substeps / later.substeps) ** order for c in changes[anchor:])
    at_anchor = max(later.most, abs(earlier.mean) / 2**order, *finer) / (2**order - 1)
    if substeps >= later.substeps:
        return at_anchor * (later.substeps / substeps) ** order
    return at_anchor + sum(c.most for c in changes[: anchor + 1] if c.substeps > substeps)


def bias_bound(changes: Sequence[Change], substeps: int) -> float:
    """With any substeps from the first pilot's coarser grid on, given two or more changes.

    A fine grid's change is nearer to its limit, but a coarse one's stands further above the noise.
    The one that says most is used.
    """
    return min(_bound_from(changes, anchor, substeps) for anchor in range(1, len(changes)))


def fewest_enough(changes: Sequence[Change], wanted: float, most: int) -> int:
    """The substeps, among the powers of two times the first, that bring the bias to `wanted`."""
    substeps = changes[0].substeps // 2
    while substeps < most and bias_bound(changes, substeps) > wanted:
        substeps *= 2
    return substeps


def bias_estimate(changes: Sequence[Change]) -> tuple[float, float]:
    """The bias on the first pilot's coarser grid, and its standard error."""
    order = FASTEST_ORDER
    if len(changes) > 1 and changes[-1].least > 0:  # a best guess, so without the margins
        order = order_of(*(change._replace(se=0.0) for change in changes[-2:]))
    weights = [1.0] * (len(changes) - 1) + [1 + 1 / (2**order - 1)]  # the last stands for the rest
    pairs = list(zip(weights, changes, strict=True))
    bias = sum(-weight * change.mean for weight, change in pairs)
    return bias, math.hypot(*(weight * change.se for weight, change in pairs))
