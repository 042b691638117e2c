"""Saves a run to a folder, and loads it back."""

import filecmp
import os
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError, ResultsError
from qmcx.fields import Column, key_of
from qmcx.notes.reading import notes_in
from qmcx.results.compare import rounded_columns
from qmcx.results.csvfiles import (
    REPLICATE_COLUMNS,
    Replicate,
    Tables,
    added_columns,
    encoding_doubt,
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
from qmcx.results.model import Row, Run, Status, describe
from qmcx.results.record import read_record, record_text

ROUNDED = "seem to have been rounded, as a spreadsheet does when it saves them as shown"


def _same(run: Run, folder: Path, staging: Path) -> bool:
    with suppress(OSError, ResultsError):
        earlier = open_record(folder)
        tables = SUMMARY, REPLICATES
        if (earlier.spec, earlier.sources) == (run.spec, run.sources):
            return all(filecmp.cmp(folder / n, staging / n, shallow=False) for n in tables)
    return False


def _stage(run: Run, folder: Folder, columns: list[str], rows: list[Row]) -> Path:
    files = {
        SUMMARY: table_lines(columns, rows),
        REPLICATES: replicate_lines(run),
        RECORD: [record_text(run, folder.path)],
    }
    return folder.stage(files)


def save(run: Run, folder: Folder) -> Path | None:
    """Save `run` in `folder`. Return where earlier, different results were moved, if anywhere."""
    staging = _stage(run, folder, list(run.columns), run.rows)
    aside = None
    if not _same(run, folder.path, staging):
        aside = folder.set_aside()
        with writing(folder.path):
            folder.remove_report()
    folder.commit()
    return aside


class Kept(NamedTuple):
    aside: Path | None  # where the earlier results are, if the user had added to them
    columns: list[str]  # the user's own, carried into the new summary


def _with_own_columns(run: Run, summary: Path, own: list[str]) -> list[Row]:
    """Return the run's rows, each with the values of the user's `own` columns in `summary`."""
    naming = [column for column in run.identity if column != "N" or "tolerance" not in run.spec]
    saved = read_table(summary, run.identity | dict.fromkeys(own, Column("text")))
    by_key = {key_of(row, naming): row for row in saved}
    return [by_key.get(key_of(row, naming), {}) | row for row in run.rows]


def update(run: Run, folder: Folder) -> Kept:
    """Replace a baseline. It is set aside first if it has anything that qmcx did not save."""
    summary, replicates = folder.path / SUMMARY, folder.path / REPLICATES
    try:
        own = added_columns(summary, run.columns)
        rows = _with_own_columns(run, summary, own)
        added = own or added_columns(replicates, run.identity | REPLICATE_COLUMNS)
        worth_keeping = bool(added or folder.report_files())
    except (InputError, ResultsError):  # there is no telling what the files hold
        own, rows, worth_keeping = [], run.rows, True
    _stage(run, folder, [*run.columns, *own], rows)
    aside = folder.set_aside() if worth_keeping else None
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
    rows = list(read_table(current(folder, SUMMARY), run.columns))
    replicates = defaultdict(list)
    for row in read_table(current(folder, REPLICATES), run.identity | REPLICATE_COLUMNS):
        replicate = Replicate(row["replicate"] or 0, row["estimate"])
        replicates[key_of(row, run.identity)].append(replicate)
    return Tables(rows, replicates)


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

    for entry in run.entries:
        key, cell = key_of(entry.row, run.identity), describe(entry.row, run.identity)
        if counts[key] != 1:
            cause = _likely_cause(current(folder, SUMMARY), tables, run)
            raise damaged(SUMMARY, f"has {counts[key]} rows for {cell}{cause}")
        entry.row = by_key[key] | entry.row
        if run.format_version == 1:  # it stored its notes as words alone
            entry.notes = notes_in(entry.row["note"])
        if not entry.is_whole:
            raise damaged(SUMMARY, f"lacks values for {cell}")
        found = {r: value for r, value in replicates[key] if value is not None}
        count = 0 if entry.status is Status.FAILED else entry.row["m"]
        if len(replicates[key]) != count or set(found) != set(range(count)):
            raise damaged(REPLICATES, f"does not hold the {count} replicates of {cell}")
        entry.estimates = np.array([found[r] for r in range(len(found))], dtype=float)
    if len(rows) > len(run.entries):
        raise damaged(SUMMARY, f"has rows that {RECORD} does not list")
    return run
