"""How long a run would take, from timing a small task of some of its cells."""

from contextlib import suppress

from qmcx.errors import QmcxError
from qmcx.estimators.base import Request
from qmcx.runner.tasks import Job, Task, perform
from qmcx.spec.cells import Cell

PROBES = 40


def _seconds_a_coordinate(cell: Cell) -> float:
    """Small at first, since a user's function may be slow."""
    job = Job.of(cell)
    for points in (2, 2, 64, 2048, job.block):
        n = min(points, cell.n)
        size = cell.sampler.size(n, cell.problem.width)
        replicates = min(max(points // size, 1), cell.m)
        seconds = perform(job, [Task(Request(n, range(replicates)), size)]).seconds
        if seconds > 0.02 and points > 2:
            break
    return seconds / (size * replicates * (1 + cell.estimator.mirrored) * cell.problem.width)


def forecast(cells: list[Cell]) -> list[float | None]:
    """Seconds on one worker for each cell; None where its probe failed."""
    seconds: list[float | None] = []
    rate, stride = None, -(-len(cells) // PROBES)
    for k, cell in enumerate(cells):
        if k % stride == 0:
            rate = None
            with suppress(QmcxError):
                rate = _seconds_a_coordinate(cell)
        seconds.append(rate and rate * cell.evaluations * cell.problem.width)
    return seconds
