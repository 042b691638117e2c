"""Which rows of a run can be compared with which."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qmcx.results.model import Entry, Run, Status
from qmcx.stats.summary import EXACT_DIGITS, ROUNDING


def varying(run: Run, *roles: str) -> list[str]:
    """The identifying columns, of any role or of those given, that tell some rows apart."""
    return [
        name
        for name, column in run.identity.items()
        if (not roles or column.role in roles) and len({e.row[name] for e in run.entries}) > 1
    ]


def grouped(entries: Iterable[Entry], columns: Sequence[str]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[tuple(entry.row[column] for column in columns)].append(entry)
    return list(groups.values())


def telling(entries: Sequence[Entry], columns: Sequence[str]) -> list[str]:
    """The columns less those that add nothing to the ones before them."""
    kept: list[str] = []
    for column in columns:
        if len(grouped(entries, [*kept, column])) > len(grouped(entries, kept)):
            kept.append(column)
    return kept


def _scale(entry: Entry) -> float:
    """The size of the values, which says how small a difference is only rounding."""
    return max(entry.spread, abs(entry.row["estimate"]))


def rankable(entry: Entry) -> bool:
    """Whether its sd measures its error. Replicates that agree, but not with `exact`, do not."""
    if not entry.unbiased or entry.row["sd"] is None or not entry.spread:
        return False
    return effective_sd(entry) > 0 or (entry.row["rmse"] or 0) <= EXACT_DIGITS * _scale(entry)


def effective_sd(entry: Entry) -> float:
    """Zero where only rounding is left."""
    sd: float = entry.row["sd"]
    return sd if sd > ROUNDING * _scale(entry) else 0.0


class Contests(NamedTuple):
    """Rows that differ in sampler alone or, if there is one sampler, in method alone."""

    rivals: list[str]  # the columns that name a contender
    setting: list[str]  # the columns that name a contest
    groups: list[list[Entry]]
    by_cost: bool  # under a tolerance, the fewest evaluations win

    def score(self, entry: Entry) -> float:
        """Lower is better."""
        return entry.evaluations if self.by_cost else effective_sd(entry)

    def ranked(self, group: list[Entry]) -> list[Entry]:
        """The contenders, best first; none if there is no contest."""
        if self.by_cost:
            met = [entry for entry in group if entry.status is Status.DONE]
            return sorted(met, key=self.score) if len(group) > 1 else []
        order = sorted(filter(rankable, group), key=self.score)
        return order if len(order) > 1 else []

    def best(self) -> set[int]:
        """The ids of the entries that lead their contests, ties included."""
        orders = map(self.ranked, self.groups)
        return {id(e) for order in orders for e in order if self.score(e) == self.score(order[0])}


def has_tolerance(run: Run) -> bool:
    return "tolerance" in run.spec


def incidental(run: Run) -> list[str]:
    """A deterministic row has m = 1 and a tolerance picks N, but neither is a new setting."""
    columns = ["N"] if has_tolerance(run) else []
    if not isinstance(run.spec.get("m"), list):
        columns.append("m")
    return columns


def contests(run: Run) -> Contests:
    rivals = varying(run, "sampler") or varying(run, "method")
    setting = [column for column in varying(run) if column not in (*rivals, *incidental(run))]
    groups = grouped(run.entries, setting)
    return Contests(rivals, telling(run.entries, setting), groups, has_tolerance(run))
