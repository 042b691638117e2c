"""Cuts requests into tasks, and performs them.

A task is one replicate, part of one, or a batch of small ones. Its bounds depend on the job alone,
never on the workers, so every executor adds up the same numbers in the same order.
"""

import sys
import time
from typing import Any, NamedTuple

import numpy as np

from qmcx.errors import EvaluationError
from qmcx.jobs import Job, Points, Request
from qmcx.kernels.arrays import BELOW_ONE, Floats, own_scratch, scratch
from qmcx.samplers import block_points
from qmcx.samplers.base import Fill
from qmcx.tallies.base import Evaluations

# The largest task is some milliseconds of work, whose values take at most 32 MB.
TASK_POINTS, TASK_COORDINATES, TASK_VALUES = 1 << 18, 1 << 22, 1 << 22
OWN_SAMPLER_POINTS = 1 << 14  # a user's sampler makes a replicate whole, so batches stay small
# A user's function may take minutes a point, and only finished tasks are journalled or shared out.
LEAST_COSTLY_TASKS = 256  # for each request, if it has that many replicates
BLOCK_REPLICATES = 1024  # bounds the memory of their scrambling matrices
SHOWN_COORDINATES = 8  # how many of a point's coordinates an error quotes


class Task(NamedTuple):
    points: Points  # narrowed to this task's replicates and first index
    stop: int

    @property
    def length(self) -> int:
        """The number of points that the task takes from each of its replicates."""
        return self.stop - self.points.start


class Done(NamedTuple):
    kept: list[Any]  # what the job's tally kept of each task
    seconds: float


class Split(NamedTuple):
    """How a request is cut into tasks."""

    size: int  # the points in one replicate, which a grid may round from N
    points: int  # the most that a task takes of a replicate
    replicates: int  # how many go in one task


def _power_of_two_below(count: int) -> int:
    return 1 << max(count, 1).bit_length() - 1


def block_of(job: Job) -> int:
    """Return how many points go from the sampler to values together, while they are in cache."""
    problem = job.problem
    fitting = _power_of_two_below(TASK_VALUES // len(problem.outputs))
    return min(block_points(problem.width), problem.traits.call_points, fitting)


def split(job: Job, points: Points, costly: bool = False) -> Split:
    """Return how to cut the request for `points` of `job` into tasks.

    `costly` puts fewer replicates in a task. No sum depends on which replicates go together.
    """
    problem, block = job.problem, block_of(job)
    size = job.sampler.size(points.n, problem.width)
    if problem.traits.runs_user_code:
        most = problem.traits.call_points
    else:
        fitting = min(
            TASK_POINTS, TASK_COORDINATES // problem.width, TASK_VALUES // len(problem.outputs)
        )
        most = max(fitting // block, 1) * block
    if job.sampler.own:
        most, replicates = size, min(most, OWN_SAMPLER_POINTS) // size
    else:
        replicates = most // max(size - points.start, 1)
    if costly:
        replicates = min(replicates, len(points.replicates) * points.strata // LEAST_COSTLY_TASKS)
    return Split(size, most, max(replicates, 1))


def most_outputs(request: Request) -> int:
    """Return how many outputs the request's problem could have without changing its tasks."""
    return TASK_VALUES // split(*request).points


def _filled(fill: Fill, points: Points, u: Floats, start: int) -> Floats:
    """Fill `u`, (width, replicates, n), from index `start`, and return it as (width, points)."""
    fill(u, start, None)
    if points.strata > 1:
        np.minimum((u[0] + points.stratum) / points.strata, BELOW_ONE, out=u[0])
    return u.reshape(len(u), -1)


def _not_finite_error(job: Job, task: Task, values: Floats) -> EvaluationError:
    """Return an error that names the first point of `task` whose value is not finite."""
    where = np.argwhere(~np.isfinite(values))
    if not len(where):
        return EvaluationError("the values are too large to add up; scale the problem down")
    row, r, at = where[0].tolist()
    problem, points = job.problem, task.points
    index = points.start + at % task.length
    fill = job.sampler.bind(points.n, problem.width)(job.keys(points)[r : r + 1])
    u = _filled(fill, points, np.empty((problem.width, 1, 1)), index)
    if at >= task.length:
        problem.mirror(u)
    x = [f"{value:.6g}" for value in problem.argument(u)[: SHOWN_COORDINATES + 1, 0]]
    if len(x) > SHOWN_COORDINATES:
        x[-1] = "..."
    output = problem.outputs[row % len(problem.outputs)]
    what = "value" if row < len(problem.outputs) else "control"
    if name := output.name or output.statistic:
        what += f" of {name}"
    place = f"point {index} of replicate {points.replicates[r]}"
    if job.stage:
        place += " of a pilot"
    remedy = "make it finite everywhere"
    if not job.sampler.randomised:
        remedy += ", or use a randomised sampler"
    return EvaluationError(
        f"the {what} is {values[row, r, at]} at x = ({', '.join(x)}), {place}; {remedy}"
    )


def _evaluate(job: Job, u: Floats, out: Floats) -> None:
    """Fill out, (rows, n), with the outputs, and then with their controls if they are wanted."""
    if not job.controlled:
        job.problem.evaluate(u, out)
        return
    values, controls = out[: len(out) // 2], out[len(out) // 2 :]
    for control, output in zip(controls, job.problem.outputs, strict=True):
        if output.control_mean is None:
            control[...] = 0
    job.problem.evaluate(u, values, controls)


def _evaluate_with_mirror_images(job: Job, u: Floats, out: Floats) -> None:
    """Fill `out`, (rows, replicates, 2, n), at the points `u` and at their antithetic images."""
    rows, replicates, _, n = out.shape
    mirrored, both = scratch("mirrored", *u.shape), scratch("both", 2, rows, replicates * n)
    mirrored[...] = u
    job.problem.mirror(mirrored)
    _evaluate(job, u, both[0])
    _evaluate(job, mirrored, both[1])
    out[...] = both.reshape(2, rows, replicates, n).transpose(1, 2, 0, 3)


def _values(job: Job, task: Task) -> Floats:
    """Return the task's values as (outputs and any controls, replicates, evaluations).

    They are computed in blocks that fit the cache.
    """
    points, width, block = task.points, job.problem.width, block_of(job)
    keys = job.keys(points)
    draw = job.sampler.bind(points.n, width)
    rows = len(job.problem.outputs) * (2 if job.controlled else 1)
    values = scratch("values", rows, len(keys), job.evaluations_a_point, task.length)
    together = min(max(block // task.length, 1), BLOCK_REPLICATES)
    for r in range(0, len(keys), together):
        fill = draw(keys[r : r + together])
        for at in range(0, task.length, block):
            out = values[:, r : r + together, :, at : at + block]
            _, replicates, _, n = out.shape
            u = _filled(fill, points, scratch("points", width, replicates, n), points.start + at)
            if job.mirrored:
                _evaluate_with_mirror_images(job, u, out)
            else:
                _evaluate(job, u, out.reshape(rows, -1))  # contiguous in each row, so a view
    return values.reshape(rows, len(keys), -1)


def perform(job: Job, tasks: list[Task]) -> Done:
    """Return what the job's tally keeps of each of `tasks`. Every executor calls this."""
    # Processor time leaves out waiting for other workers. A user's function may itself wait, and
    # Windows counts processor time too coarsely.
    clock = time.perf_counter if job.runs_user_code or sys.platform == "win32" else time.thread_time
    started, kept, outputs = clock(), [], len(job.problem.outputs)
    with np.errstate(all="ignore"), own_scratch():
        for task in tasks:
            if job.procedure:
                kept.append(job.procedure(job.problem))
                continue
            values = _values(job, task)
            if not np.isfinite(values.sum()):
                raise _not_finite_error(job, task, values)
            kept.append(job.tally.measure(Evaluations(values[:outputs], values[outputs:])))
    return Done(kept, clock() - started)
