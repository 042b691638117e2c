"""How a stage runs a pilot: a small run whose results shape the measurement, but stay out of it."""

from functools import cache
from typing import Any

import numpy as np

from qmcx import samplers
from qmcx.jobs import Job, Plan, Points, Procedure, Request
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.stages.base import Setup
from qmcx.tallies.base import Tally
from qmcx.tallies.measures import Measuring
from qmcx.tallies.values import Keeping

# In more dimensions Sobol points gain nothing in a pilot, and are slow to set up.
SOBOL_DIMENSIONS = 4096
MOMENTS = Measuring(tail_depth=1)  # keeps each output's moments and its two extremes


@cache
def _sampler(name: str) -> Sampler:
    """Return one instance for all cells, since pilots share paths only if they share a sampler."""
    return samplers.create({"name": name})


def run_pilot(
    setup: Setup,
    stream: str,
    problem: Problem,
    points: Points,
    tally: Tally[Any] = MOMENTS,
    sampler: str | None = None,
) -> Plan[Any]:
    """Evaluate `problem`, count the evaluations against the cell, and return what `tally` kept.

    The points are independent of the measurement's, and of any pilot's with another `stream`. They
    do not depend on the cell's sampler, so cells that differ only in it are trained alike.
    """
    sampler = sampler or ("sobol" if problem.width <= SOBOL_DIMENSIONS else "mc")
    request = Request(Job(problem, _sampler(sampler), tally, setup.seed, stage=stream), points)
    setup.pilots.evaluations += request.evaluations
    (kept,) = yield [request]
    return kept


def points_and_values(
    setup: Setup, stream: str, problem: Problem, size: int, substream: int
) -> Plan[tuple[Floats, Floats]]:
    """Run a pilot of one replicate. Return its points, (width, size), and all its values."""
    points, sobol = Points(size, range(1), substream), _sampler("sobol")
    values = yield from run_pilot(setup, stream, problem, points, Keeping(), "sobol")
    # Making the points again costs less than sending and journalling them.
    keys = Job(problem, sobol, Keeping(), setup.seed, stage=stream).keys(points)
    u = np.empty((problem.width, 1, size))
    sobol.bind(size, problem.width)(keys)(u, 0, None)
    return u[:, 0], values[:, 0]


def run_procedure(setup: Setup, problem: Problem, procedure: Procedure) -> Plan[Any]:
    """Run `procedure` on a worker, count its evaluations, and return its result."""
    job = Job(problem, _sampler("mc"), Keeping(), setup.seed, procedure=procedure)
    ((evaluations, result),) = yield [Request(job, Points(1, range(1)))]
    setup.pilots.evaluations += evaluations
    return result
