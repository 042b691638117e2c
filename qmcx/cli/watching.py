"""Progress, warnings and errors on stderr while a spec runs."""

import sys
import time
from collections.abc import Collection
from typing import TYPE_CHECKING

from qmcx import runner
from qmcx.cli import output
from qmcx.cli.troubles import TroubleLog
from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, Status
from qmcx.runner.execution.journal import Journal
from qmcx.spec import Spec, shorthand

if TYPE_CHECKING:
    from rich.progress import Progress

BAR_AFTER = 1.0  # seconds
LOG_EVERY = 30.0  # seconds between lines, where there is no terminal for a bar
FAULTS = (Status.FAILED, Status.UNMET)


def identifying_columns(spec: Spec) -> list[str]:
    """Return the columns that tell the rows of `spec` apart in a message."""
    own = [name for name, column in spec.columns.items() if column.role in ROW_ROLES]
    return list(dict.fromkeys(["problem", *spec.varying, *own]))


class Watcher(runner.Listener):
    """Shows a run's progress, and prints an error for each row whose status is among `faults`."""

    def __init__(self, spec: Spec, faults: Collection[Status] = FAULTS) -> None:
        self.spec, self.faults, self.cells_done = spec, faults, 0
        self._errors = TroubleLog(output.error, identifying_columns(spec))
        self._bar: Progress | None = None
        self._due = time.monotonic() + (BAR_AFTER if sys.stderr.isatty() else LOG_EVERY)

    def warn(self, message: str) -> None:
        output.warn(message)

    def finished(self, entries: list[Entry]) -> None:
        self.cells_done += 1
        self._errors.add(entry for entry in entries if entry.status in self.faults)

    def advanced(self, fraction_done: float) -> None:
        if not self._bar and time.monotonic() < self._due:
            return
        cells = f"{self.cells_done}/{len(self.spec.cells)} cells"
        if not self._bar and not sys.stderr.isatty():
            output.say(f"{self.spec.name}: {fraction_done:.0%}, {cells}")
            self._due += LOG_EVERY
            return
        if not self._bar:
            self._bar = self._open_bar()
        self._bar.update(self._bar.task_ids[0], completed=fraction_done, description=cells)

    def _open_bar(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        open_ended = "tolerance" in self.spec.resolved
        clock = progress.TimeElapsedColumn() if open_ended else progress.TimeRemainingColumn()
        columns = progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}", clock
        bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
        bar.add_task("", total=None if open_ended else 1)
        bar.start()
        return bar

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._errors.close()


def run_with_progress(
    spec: Spec,
    workers: str | None,
    scheduler: runner.Scheduler | None,
    journal: Journal | None = None,
    faults: Collection[Status] = FAULTS,
) -> Run:
    """Run `spec` while showing its progress, and return its results."""
    watcher = Watcher(spec, faults)
    try:
        return runner.execute(spec, watcher, shorthand.workers(workers), scheduler, journal)
    finally:
        watcher.close()
