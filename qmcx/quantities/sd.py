"""An output's standard deviation: the root of the variance of all replicates together.

By the delta method, a replicate whose own variance is v stands for sd + (v - sd²) / 2 sd.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qmcx.estimators.base import Outcome
from qmcx.problems.base import Problem
from qmcx.quantities.base import Answer, OfOneOutput, including
from qmcx.quantities.pooling import moments_of, variances
from qmcx.tallies.fourth import pool_powers
from qmcx.tallies.measures import Measuring


@dataclass(frozen=True)
class Sd(OfOneOutput):
    skewed = True

    def tally(self, so_far: Measuring) -> Measuring:
        return replace(so_far, powers=including(so_far.powers, [self.index]))

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        moments = moments_of(outcome, self.index)
        unit = float(outcome.means[self.index].overall.sd[0])
        if unit == 0:
            return Answer(np.zeros_like(moments.sd), 0.0, 0.0, (self.index,), power=2)
        each = variances(moments, unit)
        variance = float(each.mean())
        sd = unit * math.sqrt(variance)
        strata = [stratum.powers[self.index]._replace(size=1.0) for stratum in outcome.strata]
        return Answer(
            sd * (1 + each / variance) / 2,
            spread=sd / 2 * math.sqrt(max(pool_powers(strata).kurtosis - 1, 0)),
            scale=sd,
            averaged=(self.index,),
            power=2,
            bias=self.bias(problem),
            notes=self.notes(problem),
        )
