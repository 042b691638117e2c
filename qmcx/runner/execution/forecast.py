"""Predicts how long a run would take, by timing a small task of some of its cells."""

import math
from contextlib import suppress

from qmcx.errors import QmcxError
from qmcx.jobs import Points
from qmcx.runner.execution.tasks import Task, block_of, perform
from qmcx.spec.cells import Cell

PROBES = 40  # cells that are timed; each other one is taken to be like the last that was
LONG_ENOUGH = 0.02  # seconds, for a time to be more than noise
# Small at first, since a user's function may be slow. The first call also pays for set-up.
WARM_UP, PROBE_POINTS = 2, (2, 64, 2048)


def _seconds_per_coordinate(cell: Cell) -> float:
    job, width = cell.job(), cell.problem.width
    for points in (WARM_UP, *PROBE_POINTS, block_of(job)):
        n = min(points, cell.n)
        size = cell.sampler.size(n, width)
        replicates = min(max(points // size, 1), cell.m)
        seconds = perform(job, [Task(Points(n, range(replicates)), size)]).seconds
        if seconds > LONG_ENOUGH and points > WARM_UP:
            break
    return seconds / (size * replicates * width)


def _probed(cell: Cell) -> float:
    if not cell.job().runs_user_code:
        return _seconds_per_coordinate(cell)
    from qmcx.usercode.processes import run_apart

    return run_apart(lambda: _seconds_per_coordinate(cell))


def forecast(cells: list[Cell]) -> list[float | None]:
    """Return the seconds that each cell would take on one worker, or None if its probe failed."""
    seconds: list[float | None] = []
    rate, stride = None, math.ceil(len(cells) / PROBES)
    for k, cell in enumerate(cells):
        if k % stride == 0:
            rate = None
            with suppress(QmcxError):
                rate = _probed(cell)
        seconds.append(None if rate is None else rate * cell.evaluations * cell.problem.width)
    return seconds
