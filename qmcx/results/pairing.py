"""Decides which row of one table answers the same question as which row of another.

Two rows can be paired only if they estimate the same output and statistic at the same point of the
problem's sweeps. Anything else may have been edited: a label, an expression's text, a parameter
that is not swept, the method, N or the seed.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qmcx.fields import Column, key_of
from qmcx.results.model import Row

_HOW_ROLES = ("sampler", "method", "run")  # these say how a row was computed, and not what it is
_MEAN = ("mean", "price")  # a mean's row has no name until another statistic joins it

Key = tuple[Any, ...]


class Rows(NamedTuple):
    """A table's rows, and the columns that tell them apart."""

    rows: Sequence[Row]
    identity: Mapping[str, Column]

    def varies(self, column: str) -> bool:
        return column in self.identity and len({key_of(row, [column]) for row in self.rows}) > 1


def _questions(table: Rows, columns: list[str]) -> list[Key]:
    """Return what each row estimates: its values in `columns`, and its statistic."""
    name = next((c for c, column in table.identity.items() if column.role == "statistic"), "")
    return [
        (*key_of(row, columns), None if row.get(name) in _MEAN else row.get(name))
        for row in table.rows
    ]


class _Unpaired:
    """The rows of one table that have no partner yet."""

    def __init__(self, table: Rows, question_columns: list[str]) -> None:
        self.rows, self.questions = table.rows, _questions(table, question_columns)
        self.numbers = set(range(len(table.rows)))

    def values(self, column: str) -> set[Key]:
        return {key_of(self.rows[k], [column]) for k in self.numbers}

    def groups(self, columns: list[str]) -> dict[Key, list[int]]:
        groups = defaultdict(list)
        for k in sorted(self.numbers):
            groups[self.questions[k], key_of(self.rows[k], columns)].append(k)
        return groups


def pair_rows(old: Rows, new: Rows) -> dict[int, int]:
    """Return the index in `old` of each row's partner, by the row's index in `new`.

    Rows are paired in passes, each of which asks fewer columns to be equal. Rows that a pass cannot
    tell apart are paired in order, but only if both tables have equally many of them.
    """
    shared = [name for name in new.identity if name in old.identity]
    question = [
        name
        for name in shared
        if (role := new.identity[name].role) not in (*_HOW_ROLES, "statistic")
        and name != "problem"
        and (role != "problem" or old.varies(name) or new.varies(name))
    ]
    before, after = _Unpaired(old, question), _Unpaired(new, question)
    pairs: dict[int, int] = {}

    def pair_by(columns: list[str]) -> None:
        earlier = before.groups(columns)
        for key, numbers in after.groups(columns).items():
            if len(partners := earlier.get(key, [])) == len(numbers):
                pairs.update(zip(numbers, partners, strict=True))
                before.numbers.difference_update(partners)
                after.numbers.difference_update(numbers)

    def unedited() -> list[str]:
        return [name for name in shared if before.values(name) == after.values(name)]

    pair_by(shared)
    if all("estimate" in table.rows[0] for table in (old, new) if table.rows):
        pair_by(["problem", "estimate"])
    pair_by(["problem", *unedited()])
    pair_by(["problem"])
    pair_by(unedited())
    return pairs
