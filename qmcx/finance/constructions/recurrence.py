"""Constructions that make each value from at most two earlier ones, in time linear in the steps."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.finance.market.brownian import Builder, Construction
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats

TODAY = -1  # stands for the value at time 0, which is 0


class Step(NamedTuple):
    """W[row] = left_weight W[left] + right_weight W[right] + scale z + drift."""

    row: int
    left: int = TODAY
    right: int = TODAY
    left_weight: float = 0.0
    right_weight: float = 0.0
    scale: float = 0.0
    drift: float = 0.0  # what this step adds if the motion has a drift of 1 a year


SCALE, DRIFT = Step._fields.index("scale"), Step._fields.index("drift")


class Recurrence(Construction):
    def steps(self, times: Times) -> list[Step]:
        """Return the step that each normal takes, in order."""
        raise NotImplementedError

    def recurrence(self, times: Times, scale: float = 1.0, drift: float = 1.0) -> Floats:
        table = _unit_table(self, times).copy()
        table[:, SCALE] *= scale
        table[:, DRIFT] *= drift
        return table

    def builder(self, times: Times, scale: float, drift: float) -> Builder:
        table = self.recurrence(times, scale, drift)
        return lambda out, z: kernels.recurrence(out, z, table)


@lru_cache(maxsize=64)
def _unit_table(construction: Recurrence, times: Times) -> Floats:
    return np.array(construction.steps(times), dtype=float)
