"""Runs a spec's cells on an executor, and gathers their rows."""

import platform
import sys
from contextlib import ExitStack

import numpy as np

from qmcx import kernels
from qmcx.results.model import Entry, Run
from qmcx.runner.execution.driver import drive
from qmcx.runner.execution.executors import Executor, Pool, Scheduler, cores
from qmcx.runner.execution.journal import Journal
from qmcx.spec import Spec
from qmcx.spec.cells import Cell
from qmcx.stages import STAGES
from qmcx.version import VERSION

POINT_OVERHEAD = 2  # for the progress bar: what a point costs beside its coordinates, in those


class Listener:
    """Hears how a run goes. This one ignores it."""

    def warn(self, message: str) -> None:
        pass

    def advanced(self, share: float) -> None:
        pass

    def finished(self, entries: list[Entry]) -> None:
        """A cell has ended, with these rows."""


def versions() -> dict[str, str]:
    """Whatever a result's last digits may depend on. SciPy counts if it was imported."""
    scipy = {"scipy": sys.modules["scipy"].__version__} if "scipy" in sys.modules else {}
    return {
        "qmcx": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        **scipy,
        "kernels": kernels.NAME,
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _executor(
    spec: Spec, workers: int | None, scheduler: Scheduler | None, listener: Listener
) -> Executor:
    if scheduler:
        from qmcx.runner.execution.cluster import Cluster

        return Cluster(scheduler, workers or cores(), listener.warn)
    # A callable may keep state that a copy in another process would not share.
    workers = workers or (1 if spec.live else cores())
    # A file's function has a process of its own even so, in case it exits or crashes.
    apart = bool(spec.sources) and not spec.live
    return Pool(workers) if workers > 1 or apart else Executor()


def _may_use_blas(cell: Cell) -> bool:
    """Its own threads would fight the workers, and its sums depend on how many there are."""
    if cell.problem.uses_blas or cell.job().runs_user_code:
        return True
    return any(stage.uses_blas and stage.wanted(cell) for stage in STAGES)


def execute(
    spec: Spec,
    listener: Listener,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    journal: Journal | None = None,
) -> Run:
    weights = [cell.evaluations * (cell.problem.width + POINT_OVERHEAD) for cell in spec.cells]
    total, shares, share = sum(weights), [0.0] * len(weights), 0.0
    entries: list[list[Entry]] = [[] for _ in spec.cells]
    with ExitStack() as stack:
        if any(map(_may_use_blas, spec.cells)):
            from threadpoolctl import threadpool_limits

            stack.enter_context(threadpool_limits(1))
        executor = _executor(spec, workers, scheduler, listener)
        stack.callback(executor.close)
        for progress in drive(spec.cells, executor, journal):
            k = progress.number
            if progress.ended:
                entries[k] = progress.entries
                listener.finished(progress.entries)
            share += (progress.share_done - shares[k]) * weights[k] / total
            shares[k] = progress.share_done
            listener.advanced(share)
    return Run(
        name=spec.name,
        identity=spec.columns,
        entries=[entry for rows in entries for entry in rows],
        spec=spec.resolved,
        versions=versions(),
        sources=spec.sources,
        spec_folder=spec.folder,
        rerunnable=not spec.live,
        spec_file=spec.file,
        data_files=spec.data_files,
    )
