"""`check` and `report`: the commands on saved results."""

from pathlib import Path

from qmcx.cli import BAD_INPUT, DONE, FAILED
from qmcx.cli.output import Output, complain, say, warn
from qmcx.cli.watching import watched
from qmcx.errors import InputError, ResultsError
from qmcx.results import store
from qmcx.results.compare import Difference, differences
from qmcx.results.folder import RECORD, Folder, find
from qmcx.results.model import Run
from qmcx.spec import read_spec, shorthand, tree
from qmcx.views.table import Heading, Table


def _rerun(folder: Path, saved: Run, workers: str | None, scheduler: str | None) -> Run:
    if not saved.rerunnable:
        raise ResultsError(
            f"{folder} was run on a Python callable, which is not saved; to check it, name the "
            "function as file.py:function"
        )
    node = tree.from_data(saved.spec, str(folder / RECORD))
    spec = read_spec(node, saved.name, saved.spec_folder, saved_sources=saved.sources)
    warn(*(message for message in spec.warnings if RECORD in message))
    changed = [file for file, source in spec.sources.items() if source != saved.sources.get(file)]
    warn(*(f"{folder}: {file} has changed since it was saved" for file in changed))
    return watched(spec, workers, scheduler)


def _compare(folder: Path, saved: Run, now: Run, update: bool) -> list[Difference]:
    try:
        return list(differences(saved, *store.read_tables(folder, saved), now))
    except ResultsError:
        if not update:
            raise
        return [Difference("every cell", "files", "damaged", "whole")]


def _table(folder: Path, found: list[Difference], title: str) -> Table:
    headings = [Heading("cell", shared=True), Heading("column"), Heading("saved"), Heading("now")]
    records = [{"folder": str(folder), **difference._asdict()} for difference in found]
    rows, banners = [list(d) for d in found], [d.cell for d in found]
    return Table(title, headings, rows, records, banners, columns=["folder", *Difference._fields])


def check(
    output: Output,
    folders: tuple[str, ...],
    update: bool,
    workers: str | None,
    scheduler: str | None,
) -> int:
    shorthand.workers(workers)
    places: list[Path] = []
    for root in (store.results_folder(Path(name)) for name in folders):
        if not (inside := find(root)):
            raise ResultsError(f"{root} holds no results; name a folder that `qmcx run` saved to")
        places += inside
    status = DONE
    for folder in dict.fromkeys(places):
        try:
            saved = store.open_record(folder)
            now = _rerun(folder, saved, workers, scheduler)
            found = _compare(folder, saved, now, update)
            failed = sum(entry.status == "failed" for entry in now.entries)
            word = "differs" if found else "failed" if failed else "ok"
            if found and update and not failed:
                with Folder(folder) as held:
                    store.save(now, held, keep_earlier=False)
                word = "updated"
        except (InputError, ResultsError) as error:
            complain(error)
            status = BAD_INPUT
            continue
        counts = [(len(now.entries), "cell"), (len(found), "difference"), (failed, "failure")]
        detail = ", ".join(f"{n} {noun}{'s' * (n > 1)}" for n, noun in counts if n)
        title = f"{word}: {folder} ({detail})"
        if output.rich and not found:
            output.line(title)
        else:
            output.table(_table(folder, found, title))
        status = max(status, DONE if word in ("ok", "updated") else FAILED)
    if status == FAILED and not update:
        say("if the new results are right, accept them with --update")
    return status


def report(output: Output, folder: str) -> int:
    from qmcx.views.report import report_files

    place = store.results_folder(Path(folder))
    store.open_record(place)
    with Folder(place) as held:
        held.replace_report(report_files(store.load(place)))
    output.line(str(place / "report.html"))
    return DONE
