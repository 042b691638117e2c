"""An output's mean: an integral, an expectation, a price."""

import math
from dataclasses import dataclass

from qmcx.estimators.base import Outcome
from qmcx.problems.base import Problem
from qmcx.quantities.base import Answer, Quantity


@dataclass(frozen=True)
class MeanOf(Quantity):
    index: int  # among the problem's outputs
    output: str | None
    statistic: str | None

    def exact(self, problem: Problem) -> float | None:
        stated = super().exact(problem)
        return problem.outputs[self.index].exact if stated is None else stated

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        output, mean = problem.outputs[self.index], outcome.means[self.index]
        size = float(mean.overall.size[0])
        spread = float(mean.overall.sd[0]) * math.sqrt(size / max(size - 1, 1))
        return Answer(
            mean.replicates,
            spread,
            scale=max(spread, abs(float(mean.overall.mean[0]))),
            averaged=(self.index,),
            linear=True,
            bias=output.bias + mean.bias,
            notes=output.notes + mean.notes,
        )
