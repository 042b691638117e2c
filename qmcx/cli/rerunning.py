"""The steps that both kinds of `check` share: running a spec again, and saving over a baseline."""

from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from qmcx.cli.output import say, warn
from qmcx.cli.watching import run_with_progress
from qmcx.errors import ResultsError
from qmcx.results import store
from qmcx.results.causes import input_changes
from qmcx.results.changes import Changes, Limits
from qmcx.results.folder import Folder
from qmcx.results.model import Entry, Run, Status, describe
from qmcx.results.pairing import Rows, pair_rows
from qmcx.runner import Scheduler
from qmcx.spec import Spec
from qmcx.spec.cells import Cell
from qmcx.spec.overrides import Override


@dataclass(frozen=True)
class CheckOptions:
    """The flags of `check`, as they apply to every spec or folder."""

    overrides: list[Override]
    limits: Limits
    update: bool
    strict: bool
    workers: str | None
    scheduler: Scheduler | None

    def run(self, spec: Spec) -> Run:
        return run_with_progress(spec, self.workers, self.scheduler, faults=[Status.FAILED])


def saved_choices(spec: Spec, saved: Run) -> list[tuple[Cell, Entry]]:
    """Pair each cell under `method: auto` with a saved row that holds its earlier choice."""
    entries = [entry for entry in saved.entries if entry.choice]
    planned = [(cell, row) for cell in spec.cells if cell.open_keys for row in cell.rows]
    pairs = pair_rows(
        Rows([entry.row for entry in entries], saved.identity),
        Rows([row for _, row in planned], spec.columns),
    )
    by_cell = {id(planned[new][0]): (planned[new][0], entries[old]) for new, old in pairs.items()}
    return list(by_cell.values())


def _repeat_if_possible(cell: Cell, entry: Entry) -> bool:
    """Make `cell` repeat the choice in `entry`, unless its spec now rules that choice out."""
    keys = cell.open_keys
    assert keys
    given = {k: value for k, value in keys.default._asdict().items() if k not in keys.names}
    if any(entry.choice.get(key, value) != value for key, value in given.items()):
        return False
    try:
        keys.repeat(entry.choice)
    except ResultsError:
        return False
    return True


def compare_with(spec: Spec, saved: Run, options: CheckOptions) -> Changes:
    """Run `spec`, which may have been edited, and compare it with the baseline `saved`.

    Under `method: auto` a cell repeats its baseline's choice, which new pilots or a later release
    might not. Whether its problem is still the same is told by the results, since most edits move
    no number. If the inputs were edited and the results differ, the cell chooses afresh.
    """
    repeated = [pair for pair in saved_choices(spec, saved) if _repeat_if_possible(*pair)]
    changes = Changes(saved, options.run(spec), options.limits)
    if not repeated or changes.agree or not input_changes(saved, changes.new):
        return changes
    rows = iter(changes.rows)
    by_cell = {id(cell): list(islice(rows, len(cell.rows))) for cell in spec.cells}
    stale = [c for c, _ in repeated if any(row.old and not row.passes for row in by_cell[id(c)])]
    if not stale:
        return changes
    for cell in stale:
        assert cell.open_keys
        cell.open_keys.earlier = None
    entries = {key: [row.new for row in rows if row.new] for key, rows in by_cell.items()}
    fresh = iter(options.run(replace(spec, cells=stale)).entries)
    entries |= {id(cell): list(islice(fresh, len(cell.rows))) for cell in stale}
    run = replace(changes.new, entries=[entry for rows in entries.values() for entry in rows])
    return Changes(saved, run, options.limits)


def failures(run: Run) -> list[str]:
    """Return a message for each cell of `run` that failed."""
    failed = (cell[0] for cell in run.cells if cell[0].status is Status.FAILED)
    return [f"{describe(entry.row, run.identity)}: {entry.trouble}" for entry in failed]


def write_report(held: Folder, with_pdf: bool) -> None:
    from qmcx.views.report import report_files

    held.replace_report(report_files(store.load(held.path), with_pdf))


def save_baseline(run: Run, folder: Path, keep_copy: bool) -> None:
    """Save `run` over the baseline in `folder`, and redraw its report if it has one."""
    with Folder(folder) as held:
        report = held.report_files()
        kept = store.update(run, held, keep_copy)
        if kept.aside:
            say(f"moved the earlier results to {kept.aside}")
        if kept.columns:
            warn(f"{held.path}: kept your own {', '.join(kept.columns)} with the values it had")
        if report:
            write_report(held, with_pdf=any(name.endswith(".pdf") for name in report))
