"""Step by step: the k-th normal is the k-th increment. This is the covariance's Cholesky factor."""

import math
from itertools import pairwise

from qmcx.finance.constructions.recurrence import SCALE, TODAY, Recurrence, Step
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats


class Sequential(Recurrence):
    name = "sequential"
    summary = "the first coordinate sets the first step"

    def steps(self, times: Times) -> list[Step]:
        steps = []
        for row, (start, end) in enumerate(pairwise((0.0, *times))):
            length, left = end - start, row - 1
            weight = 0.0 if left == TODAY else 1.0
            steps.append(Step(row, left, left_weight=weight, scale=math.sqrt(length), drift=length))
        return steps

    def terminal_weights(self, times: Times) -> Floats:
        return self.recurrence(times)[:, SCALE]
