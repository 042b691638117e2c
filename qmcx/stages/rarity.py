"""Pilots of a payoff that is seldom non-zero.

A plain pilot would see almost no payment, and so would report no bias. Such a pilot therefore gets
importance sampling of its own, trained as that of `importance: shift` is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.estimators.mean import Mean
from qmcx.jobs import Plan, Points
from qmcx.notes import Severity
from qmcx.problems.base import Problem
from qmcx.stages.base import Setup
from qmcx.stages.pilots import run_pilot
from qmcx.tallies.measures import Measures
from qmcx.tallies.moments import pool

ENOUGH_HITS = 100  # with this many paths that pay, a pilot can measure a bias and its error
# Up to the first of these dimensions, training finds a rare event well. Up to the second it is
# still quick, though its time grows as the cube of the dimension.
WIDEST_RARE, WIDEST_TRAINED = 64, 512
TRAINING_POINTS = 1 << 17  # the training is sized as if for a run of this many points


def hits_in(measures: Measures, output: int) -> float:
    """Count the evaluations of `output` that differ from its usual value.

    If the output keeps one sign, the count is at most the effective sample size of Kish (1965),
    "Survey Sampling".
    """
    overall, tails = pool(measures.moments[output]), measures.tails[output]
    size, mean, sd = float(overall.size[0]), float(overall.mean[0]), float(overall.sd[0])
    differing = size - max(tails.at_lowest, tails.at_highest)
    if tails.lowest[0] < 0 < tails.highest[0] or mean == 0:
        return differing
    return min(differing, size / (1 + (sd / mean) ** 2))


def count_hits(setup: Setup, stage: str, problem: Problem, paths: int) -> Plan[float]:
    """Count the hits of the problem's first output among so many plain Monte Carlo paths."""
    points = Points(paths, range(1))
    return hits_in((yield from run_pilot(setup, f"{stage} hits", problem, points, sampler="mc")), 0)


class Weights(NamedTuple):
    """The importance sampling that was trained for a pilot."""

    weighted: Problem | None  # the weighted problem that it was trained on, or None
    sound: bool  # training raised no doubt

    def on(self, problem: Problem) -> Problem:
        """Return `problem` under these weights. It must take the same normals."""
        from qmcx.problems.transforms.weighted import Weighted

        if not isinstance(self.weighted, Weighted):
            return problem
        if problem is self.weighted.inner:
            return self.weighted
        return Weighted(problem, self.weighted.proposal, np.zeros(len(problem.outputs)))


def weights_for(setup: Setup, stage: str, problem: Problem) -> Plan[Weights]:
    """Train importance sampling for a pilot of `problem`."""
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
        rare_events=(),
    )
    trained = yield from train(shifted, f"{stage} weights")
    if trained.problem is problem:
        return Weights(None, sound=False)
    return Weights(
        trained.problem, all(n.severity is not Severity.UNRELIABLE for n in trained.notes)
    )
