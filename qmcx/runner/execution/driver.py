"""Keeps an executor busy with the cells' tasks, and hands each result to its cell in order."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qmcx.errors import ClusterError, EvaluationError, QmcxError
from qmcx.runner.execution.executors import Executor, Ticket
from qmcx.runner.execution.journal import Journal
from qmcx.runner.execution.progress import Bundle, Progress
from qmcx.spec.cells import Cell


class _Out(NamedTuple):
    """A bundle that the executor has."""

    progress: Progress
    bundle: Bundle
    ticket: Ticket


def _next_bundle(active: list[Progress]) -> tuple[Progress, Bundle] | None:
    """From the earliest cell that has one, so that cells finish in order as far as they can."""
    for progress in active:
        if bundle := progress.take():
            return progress, bundle
    return None


def _collect(out: _Out, executor: Executor) -> None:
    try:
        done = out.ticket()
    except ClusterError:
        raise
    except MemoryError:
        out.progress.fail(EvaluationError("out of memory; lower N"))
    except QmcxError as error:
        out.progress.fail(error)
    else:
        out.progress.absorb(out.bundle, done, executor.bundle_seconds)


def drive(cells: Sequence[Cell], executor: Executor, journal: Journal | None) -> Iterator[Progress]:
    """Yield a cell whenever it has moved on. Each is yielded once after it has ended."""
    unstarted = (Progress(k, cell, journal) for k, cell in enumerate(cells))
    active: list[Progress] = []
    window: deque[_Out] = deque()
    while True:
        has_room = len(window) < executor.window
        if has_room and (found := _next_bundle(active)):
            progress, bundle = found
            try:
                window.append(_Out(progress, bundle, executor.submit(bundle.job, bundle.tasks)))
                continue
            except EvaluationError as error:
                progress.fail(error)
        elif has_room and (started := next(unstarted, None)):
            progress = started
            active.append(progress)
        elif window:
            out = window.popleft()
            progress = out.progress
            if progress.ended:
                continue  # an earlier bundle failed it
            _collect(out, executor)
        else:
            return
        if progress.ended:
            active.remove(progress)
        yield progress
