"""The commands `check` and `report`, which work on saved results."""

from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from qmcx.cli import BAD_INPUT, DONE, FAILED, baselines
from qmcx.cli.baselines import Caution
from qmcx.cli.output import Output, complain, say, warn
from qmcx.cli.watching import watched
from qmcx.errors import InputError, ResultsError
from qmcx.results import store
from qmcx.results.compare import Difference, differences, rounded_columns
from qmcx.results.folder import RECORD, Folder, find
from qmcx.results.model import Run, Status
from qmcx.runner import Scheduler
from qmcx.spec import Spec, read_spec, shorthand, tree
from qmcx.text import counted
from qmcx.views.table import Heading, Table


class CheckVerdict(StrEnum):
    OK = "ok"
    UPDATED = "updated"
    DIFFERS = "differs"
    FAILED = "failed"  # a cell did, or under --strict there is a caution


@dataclass
class Finding:
    """What one folder's rerun showed."""

    folder: Path
    now: Run
    differences: list[Difference]
    cautions: list[Caution]
    hints: list[str]  # at the cause of the differences

    @property
    def failures(self) -> int:
        return sum(cell[0].status is Status.FAILED for cell in self.now.cells)

    @property
    def updatable(self) -> bool:
        outdated = self.differences or any(caution.cured_by_update for caution in self.cautions)
        return bool(outdated) and not self.failures

    def verdict(self) -> CheckVerdict:
        if self.differences:
            return CheckVerdict.DIFFERS
        return CheckVerdict.FAILED if self.failures else CheckVerdict.OK

    def title(self, verdict: CheckVerdict) -> str:
        counts = {
            "cell": len(self.now.cells),
            "difference": len(self.differences),
            "failure": self.failures,
        }
        sizes = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
        remarks = "; ".join([sizes, *(caution.brief for caution in self.cautions)])
        return f"{verdict}: {self.folder} ({remarks})"


def _repeat_choices(spec: Spec, saved: Run) -> None:
    """Make `method: auto` repeat its saved choices, which new pilots might not do."""
    if len(spec.cells) != len(saved.cells):
        return  # the comparison will say how they differ
    for cell, (entry, *_) in zip(spec.cells, saved.cells, strict=True):
        if cell.open_keys and entry.choice:
            cell.open_keys.repeat(entry.choice)


def _saved_spec(folder: Path, saved: Run) -> Spec:
    if not saved.rerunnable:
        raise ResultsError(
            f"{folder} was run on a Python callable, which is not saved; to check it, name the "
            "function as file.py:function"
        )
    node = tree.from_data(saved.spec, str(folder / RECORD))
    home = baselines.spec_folder(folder, saved)
    spec = read_spec(node, saved.name, home, saved_sources=saved.sources)
    _repeat_choices(spec, saved)
    return replace(spec, file=saved.spec_file)


def _examine(
    folder: Path, update: bool, workers: str | None, scheduler: Scheduler | None
) -> Finding:
    saved = store.open_record(folder)
    try:
        tables = store.read_tables(folder, saved)
    except ResultsError:
        if not update:
            raise
        tables = None
    spec = _saved_spec(folder, saved)
    cautions = baselines.file_cautions(folder, saved, spec)
    now = watched(spec, workers, scheduler, faults=[Status.FAILED])  # the rest are cautions
    cautions += baselines.row_cautions(now)
    if tables is None:
        damaged = Difference("every cell", "files", "damaged", "whole")
        return Finding(folder, now, [damaged], cautions, [])
    finding = Finding(folder, now, list(differences(saved, tables, now)), cautions, [])
    if finding.differences:
        if rounded := rounded_columns(tables, now):
            finding.hints.append(f"the numbers in {', '.join(rounded)} {store.ROUNDED}")
        elif changes := baselines.version_changes(saved, now):
            finding.hints.append(f"{'; '.join(changes)}, which may be the cause")
    return finding


def _write_report(held: Folder) -> None:
    from qmcx.views.report import report_files

    held.replace_report(report_files(store.load(held.path)))


def _update(finding: Finding) -> None:
    with Folder(finding.folder) as held:
        had_report = bool(held.report_files())
        kept = store.update(finding.now, held)
        if kept.aside:
            say(f"moved the earlier results to {kept.aside}")
        if kept.columns:
            warn(f"{held.path}: kept your own {', '.join(kept.columns)} with the values it had")
        if had_report:
            _write_report(held)


def _show(output: Output, finding: Finding, verdict: CheckVerdict) -> None:
    title, found = finding.title(verdict), finding.differences
    if output.rich and not found:
        output.line(title)
        return
    headings = [Heading("cell", shared=True), Heading("column"), Heading("saved"), Heading("now")]
    records = [{"folder": str(finding.folder), **difference._asdict()} for difference in found]
    rows, banners = [list(d) for d in found], [d.cell for d in found]
    columns = ["folder", *Difference._fields]
    output.table(Table(title, headings, rows, records, banners, columns=columns))


def _baselines(roots: tuple[str, ...]) -> list[Path]:
    places: list[Path] = []
    for root in (store.results_folder(Path(name)) for name in roots):
        if not (inside := find(root)):
            raise ResultsError(f"{root} holds no results; name a folder that `qmcx run` saved to")
        places += inside
    return list(dict.fromkeys(places))


def check(
    output: Output,
    folders: tuple[str, ...],
    update: bool,
    strict: bool,
    workers: str | None,
    scheduler: Scheduler | None,
) -> int:
    shorthand.workers(workers)
    status, could_update = DONE, False
    for folder in _baselines(folders):
        try:
            finding = _examine(folder, update, workers, scheduler)
            warn(*(f"{folder}: {caution.detail}" for caution in finding.cautions))
            verdict, standing = finding.verdict(), finding.cautions
            if update and finding.updatable:
                _update(finding)
                verdict = CheckVerdict.UPDATED
                standing = [caution for caution in standing if not caution.cured_by_update]
        except (InputError, ResultsError) as error:
            complain(error)
            status = BAD_INPUT
            continue
        passed = verdict in (CheckVerdict.OK, CheckVerdict.UPDATED) and not (strict and standing)
        _show(
            output,
            finding,
            CheckVerdict.FAILED if verdict is CheckVerdict.OK and not passed else verdict,
        )
        if not passed:
            status = max(status, FAILED)
            could_update |= finding.updatable and not update
            for hint in finding.hints:
                say(f"{folder}: {hint}")
    if could_update:
        say("if the new results are right, accept them with --update")
    return status


def report(output: Output, folder: str) -> int:
    place = store.results_folder(Path(folder))
    store.open_record(place)
    with Folder(place) as held:
        _write_report(held)
    output.line(str(place / "report.html"))
    return DONE
