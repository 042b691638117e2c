"""Which rows of a run can be compared with which."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

from qmcx.results.model import Entry, Run, Status
from qmcx.results.precision import effective_sd, sd_is_error

METHOD_ROLES = ("sampler", "method")  # together, these columns are a whole method


def varying(run: Run, *roles: str) -> list[str]:
    """Return the identifying columns that differ between rows, of the given `roles` or of any."""
    return [
        name
        for name, column in run.identity.items()
        if (not roles or column.role in roles) and len({e.row[name] for e in run.entries}) > 1
    ]


def grouped(entries: Iterable[Entry], columns: Sequence[str]) -> list[list[Entry]]:
    """Group the `entries` that agree in `columns`, in the order of their first appearance."""
    groups, key = defaultdict(list), itemgetter(*columns) if columns else lambda row: None
    for entry in entries:
        groups[key(entry.row)].append(entry)
    return list(groups.values())


def distinguishing(entries: Sequence[Entry], columns: Sequence[str]) -> list[str]:
    """Return the `columns` that tell some `entries` apart that the earlier columns do not."""
    kept: list[str] = []
    for column in columns:
        if len(grouped(entries, [*kept, column])) > len(grouped(entries, kept)):
            kept.append(column)
    return kept


def has_tolerance(run: Run) -> bool:
    return "tolerance" in run.spec


def _interval_columns(run: Run) -> list[str]:
    """Return the column of the key `interval`, if there is one. It may have a prefix."""
    named = (name for name in run.identity if name.rpartition(".")[2] == "interval")
    return [name for name in named if run.identity[name].role == "method"]


def is_method(run: Run, column: str) -> bool:
    """Return whether `column` is part of a method. `interval` is not: it changes no estimate."""
    return run.identity[column].role in METHOD_ROLES and column not in _interval_columns(run)


def method_columns(run: Run) -> list[str]:
    """Return the columns in which the methods of `run` differ."""
    return [column for column in varying(run, *METHOD_ROLES) if is_method(run, column)]


def incidental(run: Run) -> list[str]:
    """Return the columns that may vary without being settings of the comparison.

    A deterministic sampler has m = 1, a tolerance chooses N, and `method: auto` sets `interval`.
    """
    columns = ["N"] if has_tolerance(run) else []
    if not isinstance(run.spec.get("m"), list):
        columns.append("m")
    for interval in _interval_columns(run):
        others = [name for name in run.identity if name not in (interval, *columns)]
        if len(grouped(run.entries, others)) == len(run.entries):
            columns.append(interval)
    return columns


def settings_beside(run: Run, rivals: Sequence[str]) -> list[str]:
    """Return the columns in which rows must agree to compete, if they differ in `rivals`."""
    left_out = {*rivals, *incidental(run)}
    return [column for column in varying(run) if column not in left_out]


def error_of(entry: Entry) -> float | None:
    """Return the error of one replicate: its sd if that measures it, or else its rmse."""
    if entry.status is Status.FAILED:
        return None
    return (effective_sd(entry) if sd_is_error(entry) else entry.row["rmse"]) or None


def rankable(entry: Entry, by_cost: bool) -> bool:
    """Return whether `entry` can be ranked: `by_cost` under a tolerance, or else by its sd."""
    if not entry.reliable:
        return False
    return entry.status is Status.DONE if by_cost else sd_is_error(entry)
