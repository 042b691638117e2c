"""Runs a spec's cells on an executor, and gathers their rows."""

import platform
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from qmcx import kernels
from qmcx.errors import QmcxError
from qmcx.fields import study_columns
from qmcx.jobs import Plan
from qmcx.registry import STAGES
from qmcx.results.model import Entry, Run
from qmcx.runner.execution.blas import one_blas_thread
from qmcx.runner.execution.driver import drive
from qmcx.runner.execution.executors import Executor, Pool, Scheduler, cores
from qmcx.runner.execution.journal import Journal
from qmcx.runner.execution.progress import Progress
from qmcx.runner.execution.tasks import most_outputs
from qmcx.runner.planning import sharing
from qmcx.runner.planning.plans import Finished, cell_plan
from qmcx.runner.planning.rows import failed_entries, finished_entries
from qmcx.spec import Spec
from qmcx.spec.cells import Cell
from qmcx.version import VERSION

POINT_OVERHEAD = 2  # for the progress bar: a point's fixed cost, counted in coordinates


class Listener:
    """Receives a run's warnings and progress. This base class ignores them."""

    def warn(self, message: str) -> None:
        pass

    def advanced(self, share: float) -> None:
        pass

    def finished(self, entries: list[Entry]) -> None:
        """Receive the rows of a cell that has just ended."""


def versions() -> dict[str, str]:
    """Return the versions that a result's last digits may depend on, with SciPy's if it is used."""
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
    # Even with one worker, a file's function gets its own process, in case it exits or crashes.
    apart = bool(spec.sources) and not spec.live
    return Pool(workers) if workers > 1 or apart else Executor()


def _may_use_blas(cell: Cell) -> bool:
    """Return whether `cell` may call BLAS, which must then be held to one thread.

    BLAS's own threads would compete with the workers, and its sums depend on how many there are.
    """
    if (
        cell.open_keys
        or cell.problem.traits.uses_blas
        or cell.job().runs_user_code
        or cell.estimator.own
    ):
        return True
    return any(stage.uses_blas and stage.wanted(cell) for stage in STAGES)


@contextmanager
def executor_for(
    spec: Spec, workers: int | None, scheduler: Scheduler | None, listener: Listener
) -> Iterator[Executor]:
    with ExitStack() as stack:
        if any(map(_may_use_blas, spec.cells)):
            stack.enter_context(one_blas_thread())
        executor = _executor(spec, workers, scheduler, listener)
        stack.callback(executor.close)
        yield executor


def _plan_of(cell: Cell) -> Plan[Finished]:
    if cell.repeat:
        from qmcx.runner.planning.repeats import repeated

        return repeated(cell, _plan_of, most_outputs)
    if cell.open_keys:
        from qmcx.runner.choosing.automatic import automatic_plan

        return automatic_plan(cell, cell.open_keys)
    return cell_plan(cell)


def _entries(cell: Cell, ending: Finished | QmcxError, seconds: float) -> list[Entry]:
    seconds /= cell.repeat or 1  # the row is that of one run
    if isinstance(ending, QmcxError):
        entries = list(failed_entries(cell, ending, seconds))
    else:
        entries = list(finished_entries(cell, ending, seconds))
    for number, entry in enumerate(entries if cell.repeat else ()):
        study = {} if isinstance(ending, QmcxError) else ending.studies[number]
        entry.row |= {name: study.get(key) for key, name in study_columns(cell.rows[0]).items()}
    return entries


def execute(
    spec: Spec,
    listener: Listener,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    journal: Journal | None = None,
) -> Run:
    cells = spec.cells
    groups = {group[0]: group for group in sharing.groups(cells)}  # by their first cells
    weights = {k: cells[k].evaluations * (cells[k].problem.width + POINT_OVERHEAD) for k in groups}
    total, shares, share = sum(weights.values()), dict.fromkeys(groups, 0.0), 0.0

    def started(group: list[int]) -> Progress[list[Finished | QmcxError]]:
        plans = sharing.InStep([_plan_of(cells[k]) for k in group], most_outputs)
        return Progress(group[0], cells[group[0]], plans.plan(), journal)

    entries: list[list[Entry]] = [[] for _ in cells]
    with executor_for(spec, workers, scheduler, listener) as executor:
        for progress in drive(map(started, groups.values()), executor):
            first = progress.number
            if progress.ended:
                seconds = progress.seconds / len(groups[first])
                for k, ending in zip(groups[first], progress.result, strict=True):
                    entries[k] = _entries(cells[k], ending, seconds)
                    listener.finished(entries[k])
            share += (progress.share_done - shares[first]) * weights[first] / total
            shares[first] = progress.share_done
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
