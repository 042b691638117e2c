"""Saving a run to a folder, and loading it back."""

import filecmp
import os
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from qmcx.errors import ResultsError
from qmcx.fields import key_of
from qmcx.notes.reading import notes_in
from qmcx.results.csvfiles import REPLICATE_COLUMNS, read_table, replicate_lines, table_lines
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


def _same(run: Run, folder: Path, staging: Path) -> bool:
    with suppress(OSError, ResultsError):
        earlier = open_record(folder)
        tables = SUMMARY, REPLICATES
        if (earlier.spec, earlier.sources) == (run.spec, run.sources):
            return all(filecmp.cmp(folder / n, staging / n, shallow=False) for n in tables)
    return False


def save(run: Run, folder: Folder, keep_earlier: bool = True) -> Path | None:
    """Returns where earlier, different results were moved to, if there were any."""
    staging = folder.stage(
        {
            SUMMARY: table_lines(run.columns, run.rows),
            REPLICATES: replicate_lines(run),
            RECORD: [record_text(run, folder.path)],
        }
    )
    aside = None
    if not _same(run, folder.path, staging):
        aside = folder.set_aside() if keep_earlier else None
        with writing(folder.path):
            folder.remove_report()
    folder.commit()
    return aside


def results_folder(source: Path) -> Path:
    """The folder meant by a path to it or to one of its files."""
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


def read_tables(folder: Path, run: Run) -> tuple[list[Row], dict[Any, list[tuple[int, Any]]]]:
    """The summary's rows, and each cell's numbered replicates, as the files have them."""
    rows = list(read_table(current(folder, SUMMARY), run.columns))
    replicates = defaultdict(list)
    for row in read_table(current(folder, REPLICATES), run.identity | REPLICATE_COLUMNS):
        replicates[key_of(row, run.identity)].append((row["replicate"] or 0, row["estimate"]))
    return rows, replicates


def load(source: Path) -> Run:
    """The whole run. Files that do not agree with each other are refused."""
    folder = results_folder(source)
    run = open_record(folder)
    rows, replicates = read_tables(folder, run)
    by_key = {key_of(row, run.identity): row for row in rows}
    counts = Counter(key_of(row, run.identity) for row in rows)

    def damaged(name: str, fault: str) -> ResultsError:
        return ResultsError(f"{folder / name} {fault}; restore it, or run the spec again")

    for entry in run.entries:
        key, cell = key_of(entry.row, run.identity), describe(entry.row, run.identity)
        if counts[key] != 1:
            raise damaged(SUMMARY, f"has {counts[key]} rows for {cell}")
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
