"""The public function `run`, and the helpers that it shares with `integrate`."""

from contextlib import closing

from qmcx import runner
from qmcx.api.results import Results
from qmcx.api.warning import warn
from qmcx.results.model import Entry, Run, Status, describe
from qmcx.spec import Source, Spec, load_spec, shorthand
from qmcx.views.notebook import NotebookBar


class _Gatherer(runner.Listener):
    """Keeps the warnings for later, and shows a long run's progress if this is a notebook."""

    def __init__(self, spec: Spec) -> None:
        self.messages: list[str] = []
        self.bar = NotebookBar(len(spec.cells), open_ended="tolerance" in spec.resolved)

    def advanced(self, share: float) -> None:
        self.bar.update(share)

    def finished(self, entries: list[Entry]) -> None:
        self.bar.cells_done += 1

    def warn(self, message: str) -> None:
        self.messages.append(message)


def execute(
    spec: Spec, workers: int | None, scheduler: object = None, wait: float | None = None
) -> Run:
    seconds = shorthand.wait(wait, scheduler)
    cluster = runner.Scheduler(scheduler, seconds) if scheduler else None
    warn(spec.warnings)
    listener = _Gatherer(spec)
    with closing(listener.bar):
        result = runner.execute(spec, listener, shorthand.workers(workers), cluster)
    warn(listener.messages)
    return result


def warn_of_trouble(result: Run) -> None:
    """Warn of each row that failed, missed its tolerance or is unreliable."""
    warn(
        f"{describe(entry.row, result.identity)}: {entry.trouble}"
        for entry in result.entries
        if entry.status is not Status.DONE or not entry.reliable
    )


def run(
    spec: Source, *, workers: int | None = None, scheduler: object = None, wait: float | None = None
) -> Results:
    """Run a spec. Nothing is saved.

    A row that failed, missed its tolerance or is unreliable gives a `QmcxWarning`, and its note
    says why.

    Parameters
    ----------
    spec : path, str or dict
        A YAML file, the name of a bundled config, or the same keys in a dict. In a dict, a
        callable may stand where `file.py:function` would.
    workers : int, optional
        How many tasks run at once, which never changes a result. The default is one for each
        core, or 1 for a callable.
    scheduler : str, path, Client or cluster, optional
        Run on Dask: a scheduler's address or file, "local", or a `distributed.Client` or cluster
        object, which is left running.
    wait : float, optional
        Seconds for which the cluster may have no workers; 600 by default.

    Returns
    -------
    Results

    Raises
    ------
    SpecError
        If the spec is wrong. It lists every fault, and is raised before any work.

    Examples
    --------
    >>> spec = {"integrand": "keister", "dimension": 3, "sampler": ["mc", "sobol"]}
    >>> mc, sobol = qmcx.run(spec).rows
    >>> round(sobol["estimate"], 3), sobol["sd"] < mc["sd"] / 10
    (2.168, True)
    """
    result = execute(load_spec(spec), workers, scheduler, wait)
    warn_of_trouble(result)
    return Results(result)
