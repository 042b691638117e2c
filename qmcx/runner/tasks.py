"""A task is a replicate, part of one, or a batch of small ones. Its bounds depend on the cell
alone, never on the workers, so every executor adds up the same numbers in the same order."""

import sys
import time
from typing import NamedTuple

import numpy as np

from qmcx.errors import EvaluationError
from qmcx.estimators.base import Estimator, Request
from qmcx.estimators.moments import measure
from qmcx.kernels.arrays import BELOW_ONE, Floats, own_scratch, scratch
from qmcx.problems.base import Problem
from qmcx.samplers import block_points
from qmcx.samplers.base import Fill, Sampler, replicate_keys
from qmcx.spec.cells import Cell

TASK_POINTS, TASK_COORDINATES = 1 << 18, 1 << 22
BLOCK_REPLICATES = 1024  # bounds the memory of their scrambling matrices


class Task(NamedTuple):
    request: Request  # narrowed to this task's replicates and first index
    stop: int


class Done(NamedTuple):
    moments: list[Floats]
    seconds: float


class Job(NamedTuple):
    """All that a worker needs to know of a cell."""

    problem: Problem
    sampler: Sampler
    estimator: Estimator
    seed: int
    extremes: bool  # a tolerance needs them

    @classmethod
    def of(cls, cell: Cell) -> "Job":
        return cls(cell.problem, cell.sampler, cell.estimator, cell.seed, bool(cell.tolerance))

    @property
    def runs_user_code(self) -> bool:
        return self.sampler.own or self.problem.runs_user_code

    @property
    def block(self) -> int:
        return min(block_points(self.problem.width), self.problem.call_points)

    def shape(self, request: Request) -> tuple[int, int, int]:
        """The set's size, and how many points and replicates a task takes."""
        size = self.sampler.size(request.n, self.problem.width)
        blocks = min(TASK_POINTS, TASK_COORDINATES // self.problem.width) // self.block
        points = max(blocks, 1) * self.block
        if self.problem.runs_user_code:
            points = self.problem.call_points
        if self.sampler.own:
            return size, size, max(min(points, 1 << 14) // size, 1)
        return size, points, max(points // max(size - request.start, 1), 1)


def _points(fill: Fill, request: Request, u: Floats, start: int) -> Floats:
    fill(u, start, None)
    if request.strata > 1:
        np.minimum((u[0] + request.stratum) / request.strata, BELOW_ONE, out=u[0])
    return u.reshape(len(u), -1)


def _blame(job: Job, task: Task, values: Floats) -> EvaluationError:
    """Name the first point whose value is not finite."""
    request, count = task.request, task.stop - task.request.start
    where = np.argwhere(~np.isfinite(values))
    if not len(where):
        return EvaluationError("the values are too large to add up; scale the problem down")
    row, r, at = where[0].tolist()
    index, width = request.start + at % count, job.problem.width
    keys = replicate_keys(
        job.sampler, job.seed, width, request.replicates[r:][:1], request.substream
    )
    fill = job.sampler.bind(request.n, width)(keys)
    u = _points(fill, request, np.empty((width, 1, 1)), index)
    if at >= count:
        job.problem.mirror(u)
    x = [f"{value:.6g}" for value in job.problem.argument(u)[:9, 0]]
    return EvaluationError(
        f"the {'control' if row else 'value'} is {values[row, r, at]} at x = "
        f"({', '.join(x[:8] + ['...'] * (len(x) > 8))}), point {index} of replicate "
        f"{request.replicates[r]}; make it finite everywhere"
        + (", or use a randomised sampler" if not job.sampler.randomised else "")
    )


def _values(job: Job, task: Task) -> Floats:
    """(1 or 2, replicates, evaluations), made a cache-sized block at a time."""
    (request, stop), problem, estimator = task, job.problem, job.estimator
    width, count, block = problem.width, stop - request.start, job.block
    keys = replicate_keys(job.sampler, job.seed, width, request.replicates, request.substream)
    draw = job.sampler.bind(request.n, width)
    rows, sides = 1 + estimator.controlled, 1 + estimator.mirrored
    values = scratch("values", rows, len(keys), sides, count)
    together = min(max(block // count, 1), BLOCK_REPLICATES)
    for r in range(0, len(keys), together):
        fill = draw(keys[r : r + together])
        for at in range(0, count, block):
            out = values[:, r : r + together, :, at : at + block]
            points = scratch("points", width, out.shape[1], out.shape[3])
            u = _points(fill, request, points, request.start + at)
            if sides == 1:
                problem.evaluate(u, *out.reshape(rows, 1, -1))  # contiguous rows, so views
                continue
            twin, both = scratch("twin", *u.shape), scratch("both", 2, rows, u.shape[1])
            twin[...] = u
            problem.mirror(twin)
            problem.evaluate(u, *both[0, :, None])
            problem.evaluate(twin, *both[1, :, None])
            out[...] = both.reshape(2, rows, out.shape[1], -1).transpose(1, 2, 0, 3)
    return values.reshape(rows, len(keys), -1)


def perform(job: Job, tasks: list[Task]) -> Done:
    """The moments of each task. This is what every executor calls."""
    # Processor time leaves out waiting for other workers. A user's function may itself wait, and
    # Windows counts processor time too coarsely.
    clock = time.perf_counter if job.runs_user_code or sys.platform == "win32" else time.thread_time
    started, results = clock(), []
    with np.errstate(all="ignore"), own_scratch():
        for task in tasks:
            values = _values(job, task)
            if not np.isfinite(values.sum()):
                raise _blame(job, task, values)
            results.append(measure(values, job.extremes))
            if not np.isfinite(results[-1]).all():
                raise _blame(job, task, values[:0])
    return Done(results, clock() - started)
