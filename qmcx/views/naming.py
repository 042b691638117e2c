"""What rows and methods are called in sentences and captions."""

from collections.abc import Iterable

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, describe


def own_name(run: Run, entry: Entry, role: str) -> str | None:
    """A row's output or statistic. Its column is found by role: a parameter may have the name."""
    columns = (name for name, column in run.identity.items() if column.role == role)
    return next((entry.row[name] for name in columns), None)


def words(run: Run, entry: Entry, columns: Iterable[str]) -> list[str]:
    """Some of a row's settings. An output or a statistic needs no column's name before it."""
    found = (
        entry.row[column]
        if run.identity[column].role in ROW_ROLES
        else describe(entry.row, [column])
        for column in columns
    )
    return [word for word in found if word]


def label(run: Run, entry: Entry, columns: Iterable[str]) -> str:
    return ", ".join(words(run, entry, columns))


def labelled(name: str, text: str) -> str:
    return f"{name}: {text}" if name else text


def some_of(names: list[str], most: int, separator: str = ", ") -> str:
    """As in "a, b and c", or "a, b, c and 4 more"."""
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{separator.join(first)} and {last}" if first else last
