"""Saves a run to a folder, and loads it back."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError, ResultsError
from qmcx.fields import Column, key_of
from qmcx.notes.reading import notes_in
from qmcx.results.compare import rounded_columns
from qmcx.results.csvfiles import (
    REPLICATE_COLUMNS,
    Tables,
    added_columns,
    encoding_doubt,
    read_replicates,
    read_table,
    replicate_lines,
    table_lines,
)
from qmcx.results.folder import (
    FILES,
    RECORD,
    REPLICATES,
    SUMMARY,
    WORK,
    Folder,
    current,
    find,
    writing,
)
from qmcx.results.model import Entry, Row, Run, Status, describe
from qmcx.results.pairing import Rows, pair_rows
from qmcx.results.record import has_own_files, read_record, record_text
from qmcx.usercode.files import file_digest, has_digest

ROUNDED = "seem to have been rounded, as a spreadsheet does when it saves them as shown"


def _earlier_record(folder: Path) -> Run | None:
    with suppress(OSError, ResultsError):
        return open_record(folder)
    return None


def _with_earlier_timings(run: Run, earlier: Run | None) -> Run:
    """Return `run` with the saved time of each cell that did the same work as before.

    A time is never the same twice, so a new one would change that cell's line of run.json.
    """
    if not earlier or list(earlier.identity) != list(run.identity):
        return run
    saved = {key_of(entry.row, run.identity): entry for entry in earlier.entries}

    def earlier_seconds(entry: Entry) -> float | None:
        old = saved.get(key_of(entry.row, run.identity))
        if old and old.status is entry.status and math.isclose(old.spread, entry.spread):
            return old.seconds
        return None

    retimed: dict[int, Entry] = {}
    for cell in run.cells:
        seconds, *others = set(map(earlier_seconds, cell))
        if seconds is not None and not others:
            retimed |= {id(entry): replace(entry, seconds=seconds) for entry in cell}
    return replace(run, entries=[retimed.get(id(entry), entry) for entry in run.entries])


def _same_tables(folder: Path, staging: Path) -> bool:
    """Return whether the CSV files are as staged, apart from line ends that Git has converted."""
    with suppress(InputError):
        tables = SUMMARY, REPLICATES
        return all(file_digest(folder / name) == file_digest(staging / name) for name in tables)
    return False


def _same_origin(run: Run, earlier: Run) -> bool:
    """Return whether the saved record still says correctly where the spec and its files are."""
    old, new = earlier.spec_file, run.spec_file
    if old and new and old.sets is None:
        new = new._replace(sets=None)  # release 0.2.0 did not record them
    if old != new and earlier.format_version > 1:  # nor did format 1 record the spec's file
        return False
    if has_own_files(earlier) and earlier.spec_folder != run.spec_folder.resolve():
        return False
    if (earlier.name, earlier.rerunnable) != (run.name, run.rerunnable):
        return False
    return not changed_data_files(earlier, run.data_files, run.spec_folder)


def changed_data_files(saved: Run, present: Mapping[str, str], spec_folder: Path) -> list[str]:
    """Return the names of the data files, among the `present` hashes, that are not as `saved`."""
    return [
        name
        for name, sha256 in present.items()
        if sha256 != (earlier := saved.data_files.get(name))
        and not has_digest(spec_folder / name, earlier)
    ]


def _stage(run: Run, folder: Folder, columns: list[str], rows: list[Row]) -> Path:
    files = {
        SUMMARY: table_lines(columns, rows),
        REPLICATES: replicate_lines(run),
        RECORD: [record_text(run, folder.path)],
    }
    return folder.stage(files)


def save(run: Run, folder: Folder) -> Path | None:
    """Save `run` in `folder`. Return where earlier, different results were moved, if anywhere.

    If the folder holds the same results of the same spec and files, no byte of it changes.
    """
    earlier = _earlier_record(folder.path)
    staging = _stage(_with_earlier_timings(run, earlier), folder, list(run.columns), run.rows)
    aside = None
    if (
        earlier
        and (earlier.spec, earlier.sources) == (run.spec, run.sources)
        and _same_tables(folder.path, staging)
    ):
        if _same_origin(run, earlier):
            return None
    else:
        aside = folder.set_aside()
        with writing(folder.path):
            folder.remove_report()
    folder.commit()
    return aside


class Kept(NamedTuple):
    aside: Path | None  # where the earlier results are, if the user had added to them
    columns: list[str]  # the user's own, carried into the new summary


def _own_columns(run: Run, earlier: Run, summary: Path) -> tuple[list[str], list[Row]]:
    """Return the columns that the user added to `summary`, and the run's rows with their values."""
    own = [name for name in added_columns(summary, earlier.columns) if name not in run.columns]
    if not own:
        return own, run.rows
    saved = read_table(summary, earlier.identity | dict.fromkeys(own, Column("text")))
    pairs = pair_rows(Rows(saved, earlier.identity), Rows(run.rows, run.identity))
    return own, [saved[pairs[k]] | row if k in pairs else row for k, row in enumerate(run.rows)]


def update(run: Run, folder: Folder, keep_copy: bool = True) -> Kept:
    """Replace a baseline with `run`, carrying over any columns that the user added to the summary.

    With `keep_copy`, a baseline that may hold anything of the user's is first set aside. Without
    it, the update is refused if it would drop a column that the user added to the replicates.
    """
    earlier = _earlier_record(folder.path)
    layout, replicates = earlier or run, folder.path / REPLICATES
    own: list[str] = []
    rows, dropped, unreadable = run.rows, own, False
    try:
        own, rows = _own_columns(run, layout, folder.path / SUMMARY)
        dropped = added_columns(replicates, layout.identity | REPLICATE_COLUMNS)
    except (InputError, ResultsError):
        unreadable = True
    if dropped and earlier and not keep_copy:
        raise ResultsError(
            f"{replicates} has your own column {', '.join(dropped)}, which an update would drop; "
            "move it to another file"
        )
    _stage(_with_earlier_timings(run, earlier), folder, [*run.columns, *own], rows)
    worth_keeping = own or dropped or unreadable or folder.report_files()
    aside = folder.set_aside() if keep_copy and worth_keeping else None
    with writing(folder.path):
        folder.remove_report()
    folder.commit()
    return Kept(aside, own)


def results_folder(source: Path) -> Path:
    """Return the results folder that `source` names, directly or by one of its files."""
    folder = source.parent if source.name in FILES and not source.is_dir() else source
    if not os.path.isdir(folder):
        raise ResultsError(f"{folder} is not a folder; name one that `qmcx run` saved to")
    return folder


def open_record(folder: Path) -> Run:
    if not any(current(folder, name).exists() for name in FILES):
        inner = ", ".join(map(str, find(folder)[:5]))
        remedy = f"name one of {inner}" if inner else "name a folder that `qmcx run` saved to"
        if any((folder / WORK).glob("journal-*")):
            remedy = "its run is unfinished, and the same `qmcx run` resumes it"
        raise ResultsError(f"{folder} holds no results; {remedy}")
    return read_record(current(folder, RECORD), folder)


def read_tables(folder: Path, run: Run) -> Tables:
    rows = read_table(current(folder, SUMMARY), run.columns)
    return Tables(rows, read_replicates(current(folder, REPLICATES), run.identity))


def _likely_cause(path: Path, tables: Tables, run: Run) -> str:
    """Return a hint at why the rows in `path` are not those that run.json lists, or no text."""
    if rounded := rounded_columns(tables, run):
        return f" (the numbers in {', '.join(rounded)} {ROUNDED})"
    return " (it is not UTF-8, so a label may be misread)" if encoding_doubt(path) else ""


def load(source: Path) -> Run:
    """Return the run saved at `source`. Files that disagree with each other are refused."""
    folder = results_folder(source)
    run = open_record(folder)
    rows, replicates = tables = read_tables(folder, run)
    by_key = {key_of(row, run.identity): row for row in rows}
    counts = Counter(key_of(row, run.identity) for row in rows)

    def damaged(name: str, fault: str) -> ResultsError:
        return ResultsError(f"{folder / name} {fault}; restore it, or run the spec again")

    def cell(entry: Entry) -> str:
        return describe(entry.row, run.identity)

    for entry in run.entries:
        key = key_of(entry.row, run.identity)
        if counts[key] != 1:
            cause = _likely_cause(current(folder, SUMMARY), tables, run)
            raise damaged(SUMMARY, f"has {counts[key]} rows for {cell(entry)}{cause}")
        entry.row = by_key[key] | entry.row
        if run.format_version == 1:  # it stored its notes as words alone
            entry.notes = notes_in(entry.row["note"])
        if not entry.is_whole:
            raise damaged(SUMMARY, f"lacks values for {cell(entry)}")
        found = {r: value for r, value in replicates[key] if value is not None}
        count = 0 if entry.status is Status.FAILED else entry.row["m"]
        if len(replicates[key]) != count or set(found) != set(range(count)):
            raise damaged(REPLICATES, f"does not hold the {count} replicates of {cell(entry)}")
        entry.estimates = np.array([found[r] for r in range(len(found))], dtype=float)
    if len(rows) > len(run.entries):
        raise damaged(SUMMARY, f"has rows that {RECORD} does not list")
    return run
