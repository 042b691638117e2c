"""Pilots of a payoff so rare that plain ones would see no bias in it, because they see nothing.

Such a pilot gets weights of its own, trained as those of `importance: shift` are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx import samplers
from qmcx.estimators.mean import Mean
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.notes import Severity
from qmcx.problems.base import Problem
from qmcx.stages.base import Setup
from qmcx.tallies.measures import Measures, Measuring
from qmcx.tallies.moments import pool

ENOUGH_HITS = 100  # for a pilot to measure a bias, and the error of that
# Dimensions in which training finds a rare event well; and in which it is still quick, since its
# time grows as their cube.
WIDEST_RARE, WIDEST_TRAINED = 64, 512
TRAINING_POINTS = 1 << 17  # the length of the run that the training is sized for


def hits_in(measures: Measures, output: int) -> float:
    """The evaluations that differ from the usual value, or their effective number if that is less.

    The output must keep one sign. Kish (1965), "Survey Sampling".
    """
    overall, tails = pool(measures.moments[output]), measures.tails[output]
    size, mean, sd = float(overall.size[0]), float(overall.mean[0]), float(overall.sd[0])
    differing = size - max(tails.at_lowest, tails.at_highest)
    if tails.lowest[0] < 0 < tails.highest[0] or mean == 0:
        return differing
    return min(differing, size / (1 + (sd / mean) ** 2))


def count_hits(setup: Setup, stage: str, problem: Problem, paths: int) -> Plan[float]:
    """Of the first output, among so many plain paths."""
    sampler = samplers.create({"name": "mc"})
    job = Job(problem, sampler, Measuring(tail_depth=1), setup.seed, stage=f"{stage} hits")
    (measures,) = yield [Request(job, Points(paths, range(1)))]
    return hits_in(measures, 0)


class Weights(NamedTuple):
    weighted: Problem | None  # the problem that they were trained on; None if there are none
    sound: bool

    def on(self, problem: Problem) -> Problem:
        """That problem, or another on the same normals."""
        from qmcx.problems.transforms.weighted import Weighted

        if not isinstance(self.weighted, Weighted):
            return problem
        if problem is self.weighted.inner:
            return self.weighted
        return Weighted(problem, self.weighted.proposal, np.zeros(len(problem.outputs)))


def weights_for(setup: Setup, stage: str, problem: Problem) -> Plan[Weights]:
    from qmcx.stages.importance.training import train

    if problem.width > WIDEST_TRAINED:
        return Weights(None, sound=False)
    shifted = replace(
        setup,
        problem=problem,
        estimator=Mean({}),
        n=TRAINING_POINTS,
        m=1,
        tolerance=None,
        method={"importance": "shift"},
        notes=(),
    )
    trained = yield from train(shifted, f"{stage} weights")
    if trained.problem is problem:
        return Weights(None, sound=False)
    return Weights(
        trained.problem, all(n.severity is not Severity.UNRELIABLE for n in trained.notes)
    )
