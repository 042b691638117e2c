"""The comparison of two runs as a table, with one line for each row that changed."""

from collections import Counter

from qmcx.results.causes import input_changes, version_changes
from qmcx.results.changes import Changes, RowChange, RowVerdict
from qmcx.results.model import Entry, Row, describe
from qmcx.results.pairing import Rows
from qmcx.text import counted, printable
from qmcx.views.numbers import short, supported
from qmcx.views.table import Cell, Heading, Mark, Marked, Table

MOST_LINES = 50  # that a person is shown for one comparison; programs get every row
MOST_CAUSES = 6

RECORD_COLUMNS = [
    "row",
    "verdict",
    "reason",
    "old",
    "new",
    "percent",
    "standard_errors",
    "limit",
    "old_sd",
    "new_sd",
]
_HEADINGS = [
    Heading("row"),
    Heading("old", numeric=True, measured=True),
    Heading("new", numeric=True, measured=True),
    Heading("change", numeric=True, measured=True),
    Heading("in se", numeric=True, measured=True),
    Heading("verdict", measured=True),
]


def _naming_columns(changes: Changes) -> list[str]:
    """Return the columns that tell the rows of either run apart."""
    tables = [Rows(run.rows, run.identity) for run in (changes.new, changes.old)]
    columns = changes.new.identity | changes.old.identity
    return [name for name in columns if any(table.varies(name) for table in tables)] or ["problem"]


def _name(change: RowChange, columns: list[str]) -> str:
    entry = change.new or change.old
    assert entry
    name = describe(entry.row, columns)
    if change.old and change.new:
        edited = [c for c in columns if change.old.row.get(c) != change.new.row.get(c)]
        if earlier := describe(change.old.row, edited):
            return f"{name} (was {earlier})"
    return name


def _record(change: RowChange, columns: list[str]) -> Row:
    values = (
        _name(change, columns),
        change.verdict.value,
        change.reason or None,
        *change.values("estimate"),
        change.percent,
        change.standard_errors,
        change.limit,
        *change.values("sd"),
    )
    return dict(zip(RECORD_COLUMNS, values, strict=True))


def change_records(changes: Changes) -> list[Row]:
    """Return a record of each row that is not the same in both runs."""
    changed = [row for row in changes.rows if row.verdict is not RowVerdict.SAME]
    columns = _naming_columns(changes) if changed else []
    return [_record(row, columns) for row in changed]


def _estimate(entry: Entry | None, shift: float | None) -> str:
    """Return the estimate with the digits that its se supports, or as many as show the `shift`."""
    if not entry:
        return ""
    error = min(filter(None, [entry.row["se"], abs(shift or 0)]), default=None)
    return supported(entry.row["estimate"], error)


def _signed(value: float | None, unit: str = "") -> str:
    return "" if value is None else f"{'+' if value > 0 else ''}{short(value, 2)}{unit}"


def _line(change: RowChange, columns: list[str]) -> list[Cell]:
    verdict = f"{change.verdict}: {change.reason}" if change.reason else change.verdict.value
    return [
        _name(change, columns),
        _estimate(change.old, change.shift),
        _estimate(change.new, change.shift),
        _signed(change.percent, "%"),
        _signed(change.standard_errors),
        Marked(verdict, Mark.PASS if change.passes else Mark.TROUBLE),
    ]


def tally(changes: Changes) -> str:
    """Count the rows by verdict, as in "6 rows: 2 moved, 1 added"."""
    counts = Counter(row.verdict for row in changes.rows)
    parts = [f"{counts[v]:,} {v}" for v in RowVerdict if counts[v] and v is not RowVerdict.SAME]
    rows = counted(len(changes.rows), "row")
    return f"{rows}: {', '.join(parts)}" if parts else rows


def _causes(changes: Changes) -> list[str]:
    causes = input_changes(changes.old, changes.new) + version_changes(changes.old, changes.new)
    if more := len(causes[MOST_CAUSES:]):
        causes[MOST_CAUSES:] = [f"and {more:,} more"]
    return [printable("; ".join(causes))] if causes else []


def changes_table(changes: Changes, title: str, allowed_too: bool = True) -> Table:
    """Return the table of the rows that fail and, if `allowed_too`, of those that moved and pass.

    If there are too many to read, the failing rows that moved furthest are shown.
    """
    shown = [
        (k, row)
        for k, row in enumerate(changes.rows)
        if not row.passes or (allowed_too and row.verdict is RowVerdict.ALLOWED)
    ]
    notes = []
    if hidden := len(shown[MOST_LINES:]):
        shown.sort(key=lambda item: (item[1].passes, -abs(item[1].standard_errors or 0)))
        shown = sorted(shown[:MOST_LINES], key=lambda item: item[0])
        notes.append(f"Not shown: {counted(hidden, 'row')}. JSON and CSV have them all.")
    columns = _naming_columns(changes) if shown else []
    return Table(
        title,
        _HEADINGS,
        [_line(row, columns) for _, row in shown],
        records=[],
        notes=notes,
        settings=_causes(changes) if shown else [],
    )
