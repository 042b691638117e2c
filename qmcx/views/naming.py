"""The names of rows and methods in sentences and captions."""

from collections.abc import Iterable

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, describe


def own_name(run: Run, entry: Entry, role: str) -> str | None:
    """Return the name of the output or the statistic of `entry`, as `role` asks.

    The column is found by its role, because a user's parameter may have taken the usual name.
    """
    columns = (name for name, column in run.identity.items() if column.role == role)
    return next((entry.row[name] for name in columns), None)


def words(run: Run, entry: Entry, columns: Iterable[str]) -> list[str]:
    """Return the settings of `entry` in `columns`, each as a word such as `strike=50`.

    An output or a statistic is given without its column's name.
    """
    found = (
        entry.row[column]
        if run.identity[column].role in ROW_ROLES
        else describe(entry.row, [column])
        for column in columns
    )
    return [word for word in found if word]


def label(run: Run, entry: Entry, columns: Iterable[str]) -> str:
    """Return the settings of `entry` in `columns` as one phrase."""
    return ", ".join(words(run, entry, columns))


def labelled(name: str, text: str) -> str:
    """Return `text` with `name` before it, if there is a name."""
    return f"{name}: {text}" if name else text


def some_of(names: list[str], most: int, separator: str = ", ") -> str:
    """Join at most `most` of `names`, as in "a, b and c" or "a, b, c and 4 more"."""
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{separator.join(first)} and {last}" if first else last
