"""Runs a spec's cells on an executor, and gathers their rows."""

import platform
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from qmcx import kernels
from qmcx.errors import ClusterError, EvaluationError, QmcxError
from qmcx.results.model import Entry, Run
from qmcx.runner.executors import Executor, Pool, Ticket, cores
from qmcx.runner.journal import Journal
from qmcx.runner.progress import Bundle, Progress
from qmcx.runner.rows import entry_of
from qmcx.runner.tasks import Job
from qmcx.spec import Spec
from qmcx.version import VERSION


class Listener:
    """Hears how a run goes. This one ignores it."""

    def warn(self, message: str) -> None:
        pass

    def advanced(self, share: float) -> None:
        pass

    def finished(self, entry: Entry) -> None:
        pass


def versions() -> dict[str, str]:
    """Whatever a result's last digits may depend on."""
    return {
        "qmcx": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "kernels": kernels.NAME,
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _executor(spec: Spec, workers: int | None, scheduler: str | None, ear: Listener) -> Executor:
    if scheduler:
        from qmcx.runner.cluster import Cluster

        return Cluster(scheduler, workers or cores(), ear.warn)
    # A callable may keep state that a copy in another process would not share.
    workers = workers or (1 if spec.live else cores())
    return Executor() if workers == 1 else Pool(workers)


def _drive(spec: Spec, executor: Executor, journal: Journal | None) -> Iterator[Progress]:
    """Keep the executor's window full, and yield a cell whenever it has moved on."""
    unstarted = (Progress(k, cell, journal) for k, cell in enumerate(spec.cells))
    active: list[Progress] = []
    out: deque[tuple[Progress, Bundle, Ticket]] = deque()
    while True:
        while len(out) < executor.window:
            for progress in active:
                if bundle := progress.take():
                    tasks = [task for _, task in bundle]
                    try:
                        out.append((progress, bundle, executor.submit(progress.job, tasks)))
                    except EvaluationError as error:
                        progress.finish(error)
                        active.remove(progress)
                        yield progress
                    break
            else:
                if not (started := next(unstarted, None)):
                    break
                if started.result is None:
                    active.append(started)
                yield started
        if not out:
            return
        progress, bundle, ticket = out.popleft()
        if progress.result is None:
            try:
                done = ticket()
            except ClusterError:
                raise
            except (QmcxError, MemoryError) as error:
                progress.finish(EvaluationError(str(error) or "out of memory; lower N"))
            else:
                progress.absorb(bundle, done, executor.bundle_seconds)
            if progress.result is not None:
                active.remove(progress)
            yield progress


def execute(
    spec: Spec,
    listener: Listener,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
) -> Run:
    weights = [cell.evaluations * (cell.problem.width + 2) for cell in spec.cells]
    total, shares, share = sum(weights), [0.0] * len(weights), 0.0
    entries: dict[int, Entry] = {}
    with ExitStack() as stack:
        if any(cell.problem.uses_blas or Job.of(cell).runs_user_code for cell in spec.cells):
            from threadpoolctl import threadpool_limits

            stack.enter_context(threadpool_limits(1))
        executor = _executor(spec, workers, scheduler, listener)
        stack.callback(executor.close)
        for progress in _drive(spec, executor, journal):
            k, now = progress.number, progress.share_done
            if progress.result is not None:
                entries[k], now = entry_of(progress), 1.0
                listener.finished(entries[k])
            share += (now - shares[k]) * weights[k] / total
            shares[k] = now
            listener.advanced(share)
    return Run(
        spec.name,
        spec.columns,
        [entries[k] for k in range(len(weights))],
        spec.resolved,
        versions(),
        spec.sources,
        spec.folder,
        not spec.live,
    )
