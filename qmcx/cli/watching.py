"""What a person sees on stderr while a spec runs."""

import sys
import time
from typing import Any

from qmcx import runner
from qmcx.cli import output
from qmcx.results.model import Entry, Run, describe
from qmcx.runner.execution.journal import Journal
from qmcx.spec import Spec, shorthand

BAR_AFTER = 1.0  # seconds
LOG_EVERY = 30.0  # seconds between lines, where there is no terminal for a bar


class Watcher(runner.Listener):
    def __init__(self, spec: Spec) -> None:
        self.spec, self.cells_done = spec, 0
        self._bar: Any = None
        self._due = time.monotonic() + (BAR_AFTER if sys.stderr.isatty() else LOG_EVERY)

    def warn(self, message: str) -> None:
        output.warn(message)

    def finished(self, entries: list[Entry]) -> None:
        self.cells_done += 1
        for entry in entries:
            if entry.status != "done":
                message = f"{describe(entry.row, self.spec.columns)}: {entry.row['note']}"
                output.say(message, "error", "red")

    def advanced(self, share: float) -> None:
        if not self._bar and time.monotonic() < self._due:
            return
        cells = f"{self.cells_done}/{len(self.spec.cells)} cells"
        if not self._bar and not sys.stderr.isatty():
            output.say(f"{self.spec.name}: {share:.0%}, {cells}")
            self._due += LOG_EVERY
            return
        if not self._bar:
            self._open_bar()
        self._bar.update(self._bar.task_ids[0], completed=share, description=cells)

    def _open_bar(self) -> None:
        from rich import progress
        from rich.console import Console

        open_ended = "tolerance" in self.spec.resolved
        clock = progress.TimeElapsedColumn() if open_ended else progress.TimeRemainingColumn()
        columns = progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}", clock
        self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
        self._bar.add_task("", total=None if open_ended else 1)
        self._bar.start()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def watched(
    spec: Spec, workers: str | None, scheduler: str | None, journal: Journal | None = None
) -> Run:
    watcher = Watcher(spec)
    try:
        return runner.execute(spec, watcher, shorthand.workers(workers), scheduler, journal)
    finally:
        watcher.close()
