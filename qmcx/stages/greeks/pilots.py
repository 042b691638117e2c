"""Small runs of some rules, on points that are the same whatever the cell's sampler is."""

import math
from collections.abc import Sequence

import numpy as np

from qmcx import samplers
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem
from qmcx.problems.greeks.problem import Derivative, with_greeks
from qmcx.problems.greeks.rules import Rule
from qmcx.stages.base import Setup
from qmcx.stages.scores import power_of_two_within
from qmcx.stages.substeps import SOBOL_DIMENSIONS
from qmcx.tallies.measures import Measuring

REPLICATES = 16
SHARE = 1 / 16  # of the measurement's points
FEWEST_POINTS, MOST_POINTS = 1 << 7, 1 << 13  # in a replicate


def pilot_points(setup: Setup) -> int:
    return power_of_two_within(SHARE * setup.n * setup.m / REPLICATES, FEWEST_POINTS, MOST_POINTS)


def standard_error(replicates: Floats) -> float:
    return float(replicates.std(ddof=1)) / math.sqrt(len(replicates))


def pilot(
    setup: Setup, stage: str, problem: Problem, rules: Sequence[Rule], n: int
) -> Plan[tuple[float, dict[Rule, Floats]]]:
    """The mean of the problem's first output, and each rule's replicates."""
    rules = list(dict.fromkeys(rules))
    tried = with_greeks(problem, [Derivative(r, Output(statistic=r.greek.name)) for r in rules])
    sampler = samplers.create({"name": "sobol" if tried.width <= SOBOL_DIMENSIONS else "mc"})
    job = Job(tried, sampler, Measuring(tail_depth=1), setup.seed, stage=stage)
    (measures,) = yield [Request(job, Points(n, range(REPLICATES)))]
    means = [moments.mean for moments in measures.moments]
    return float(np.mean(means[0])), dict(zip(rules, means[len(problem.outputs) :], strict=True))
