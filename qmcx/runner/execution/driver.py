"""Keeps an executor busy with the plans' tasks, and hands each result to its plan in order."""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from qmcx.errors import ClusterError, EvaluationError, QmcxError
from qmcx.jobs import Result
from qmcx.runner.execution.executors import Executor, Ticket
from qmcx.runner.execution.progress import Bundle, Progress


class _Submitted(NamedTuple):
    """A bundle that has been submitted to the executor and not yet collected."""

    progress: Progress[Any]
    bundle: Bundle
    ticket: Ticket


def _next_bundle(active: list[Progress[Result]]) -> tuple[Progress[Result], Bundle] | None:
    """Take a bundle from the earliest `active` plan that has one, so that plans end in order."""
    for progress in active:
        if bundle := progress.take():
            return progress, bundle
    return None


def _collect(out: _Submitted, executor: Executor) -> None:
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


def drive(unstarted: Iterator[Progress[Result]], executor: Executor) -> Iterator[Progress[Result]]:
    """Yield a plan whenever it has moved on. Each is yielded once after it has ended."""
    active: list[Progress[Result]] = []
    window: deque[_Submitted] = deque()
    while True:
        has_room = len(window) < executor.window
        if has_room and (found := _next_bundle(active)):
            progress, bundle = found
            try:
                window.append(
                    _Submitted(progress, bundle, executor.submit(bundle.job, bundle.tasks))
                )
                continue
            except EvaluationError as error:
                progress.fail(error)
        elif has_room and (started := next(unstarted, None)):
            progress = started
            active.append(progress)
        elif window:
            out = window.popleft()
            progress = out.progress
            if out.bundle.round != progress.round:
                continue  # an earlier bundle failed its round
            _collect(out, executor)
        else:
            return
        if progress.ended:
            active.remove(progress)
        yield progress
