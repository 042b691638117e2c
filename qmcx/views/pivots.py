"""Pivot tables: one result column, averaged over whatever is not a row or a column of the table."""

from collections.abc import Sequence
from statistics import geometric_mean

from qmcx.errors import InputError, shown, suggest
from qmcx.results.model import Entry, Row, Run, Status, brief, describe, plain
from qmcx.results.precision import WHY_UNTRUSTED, sd_of
from qmcx.views.contests import distinguishing, grouped, varying
from qmcx.views.methods import Methods
from qmcx.views.numbers import short
from qmcx.views.table import Cell, Heading, Mark, Marked, Table

MOST_COLUMNS = 50
_FROM_THE_SD = ("sd", "se", "rmse", "vrf")


def _column(word: str, known: Sequence[str], flag: str) -> str:
    word = "dimension" if word == "d" and word not in known else word
    if word not in known:
        raise InputError(
            f"{flag}: there is no such column as {shown(word)}; {suggest(word, known)}"
        )
    return word


def _mean(entries: list[Entry], value: str) -> float | None:
    """Return the geometric mean of `value`, or None if some row has none or is negative."""
    values = [entry.row[value] for entry in entries]
    if len(values) == 1 or None in values:
        return None if None in values else float(values[0])
    if not values or min(values) < 0:
        return None
    return geometric_mean(values) if min(values) else 0.0


def _is_doubtful(entry: Entry, value: str) -> bool:
    if not entry.reliable or entry.status is not Status.DONE:
        return True
    return value in _FROM_THE_SD and entry.row["sd"] is not None and not sd_of(entry).is_trusted


def _cell(entries: list[Entry], value: str) -> Cell:
    text = short(_mean(entries, value))
    is_doubtful = text and any(_is_doubtful(entry, value) for entry in entries)
    return Marked(text, Mark.UNRELIABLE) if is_doubtful else text


def _across(run: Run, pivot: str) -> list[str]:
    """Return the columns that `pivot` stands for. `method` is all those that tell methods apart."""
    if pivot == "method" and pivot not in run.identity:
        return Methods(run).columns or ["sampler"]
    return [_column(pivot, list(run.identity), "--pivot")]


def _heading(row: Row, columns: list[str]) -> str:
    first, *others = columns
    settings = (describe(row, [column]) for column in others)
    return " + ".join(filter(None, [plain(row[first]) or "none", *settings]))


def _nested(entries: list[Entry], by: Sequence[str]) -> list[list[Entry]]:
    """Group `entries` by the columns `by`, of which the first changes most slowly."""
    groups = [entries]
    for column in by:
        groups = [part for group in groups for part in grouped(group, [column])]
    return groups


def pivot_table(run: Run, by: Sequence[str], pivot: str | None, value: str) -> Table:
    """Return a row for each value of the columns `by`, and a column for each value of `pivot`."""
    by = list(dict.fromkeys(_column(word, list(run.identity), "--by") for word in by))
    across = _across(run, pivot) if pivot else []
    # A sampler with other settings is another sampler, so the two are never averaged.
    settings = [column for column in varying(run, "sampler") if column not in (*by, *across)]
    if "sampler" in by:
        by += settings
    elif "sampler" in across:
        across += settings
    numeric = [name for name, column in run.columns.items() if column.type in ("number", "integer")]
    value = _column(value, numeric, "--value")
    if set(by) & set(across):
        raise InputError(f"{pivot} is in both --by and --pivot; keep one")
    firsts = [group[0].row for group in _nested(run.entries, across)]
    if len(firsts) > MOST_COLUMNS:
        raise InputError(f"--pivot: {pivot} has over {MOST_COLUMNS} values; put it in --by")
    names = [_heading(first, across) if across else value for first in firsts]
    names = [f"{pivot or 'mean'}={name}" if name in by else name for name in names]
    rows, records = [], list[Row]()
    for entries in _nested(run.entries, by):
        parts = [
            [e for e in entries if all(e.row[column] == first[column] for column in across)]
            for first in firsts
        ]
        named = {column: entries[0].row[column] for column in by}
        rows.append([*map(brief, named.values()), *(_cell(part, value) for part in parts)])
        records.append(named | {n: _mean(p, value) for n, p in zip(names, parts, strict=True)})
    rest = distinguishing(run.entries, [*by, *across, *varying(run)])
    rest = [column for column in rest if column not in (*by, *across)]
    title = f"{value}, the geometric mean over {', '.join(rest)}" if rest else value
    headings = [*map(Heading, by), *(Heading(name, True, measured=True) for name in names)]
    notes = []
    if any(isinstance(cell, Marked) for row in rows for cell in row):
        notes.append(f"! includes a row that is unreliable or unfinished, or {WHY_UNTRUSTED}.")
    if any(None in (record[name] for name in names) for record in records):
        notes.append(
            f"A cell is empty if it has no rows, or one whose {value} is absent or below 0."
        )
    return Table(title, headings, rows, records, notes=notes)
