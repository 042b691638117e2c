"""Which rows of a run can be compared with which."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qmcx.results.model import Entry, Run, Status
from qmcx.stats.summary import EXACT_DIGITS, ROUNDING

METHOD_ROLES = ("sampler", "method")  # together, these columns are a whole method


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


def has_tolerance(run: Run) -> bool:
    return "tolerance" in run.spec


def incidental(run: Run) -> list[str]:
    """A deterministic row has m = 1 and a tolerance picks N, but neither is a new setting."""
    columns = ["N"] if has_tolerance(run) else []
    if not isinstance(run.spec.get("m"), list):
        columns.append("m")
    return columns


def settings_beside(run: Run, rivals: Sequence[str]) -> list[str]:
    """The columns on which rows must agree, if those that differ in `rivals` are to compete."""
    return [column for column in varying(run) if column not in (*rivals, *incidental(run))]


def _scale(entry: Entry) -> float:
    """The size of the values, which says how small a difference is only rounding."""
    return max(entry.spread, abs(entry.row["estimate"]))


def effective_sd(entry: Entry) -> float:
    """Zero where only rounding is left."""
    sd: float = entry.row["sd"]
    return sd if sd > ROUNDING * _scale(entry) else 0.0


def sd_is_error(entry: Entry) -> bool:
    """Not so for a biased sampler, nor for replicates that agree, but not with `exact`."""
    if not entry.unbiased or entry.row["sd"] is None or not entry.spread:
        return False
    return effective_sd(entry) > 0 or (entry.row["rmse"] or 0) <= EXACT_DIGITS * _scale(entry)


def error_of(entry: Entry) -> float | None:
    """The sd of one replicate where that is its error, else the rmse."""
    if entry.status is Status.FAILED:
        return None
    return (effective_sd(entry) if sd_is_error(entry) else entry.row["rmse"]) or None


def rankable(entry: Entry, by_cost: bool) -> bool:
    """`by_cost` is for a tolerance, under which the fewest evaluations win."""
    if not entry.reliable:
        return False
    return entry.status is Status.DONE if by_cost else sd_is_error(entry)


def _rival_groups(run: Run) -> list[list[Entry]]:
    """Rows that differ in sampler alone or, if none do, in any part of their method."""
    for rivals in (varying(run, "sampler"), varying(run, *METHOD_ROLES)):
        groups = grouped(run.entries, settings_beside(run, rivals))
        if contested := [group for group in groups if len(group) > 1]:
            return contested
    return []


def best_of_rivals(run: Run) -> set[int]:
    """The ids of the entries that a table marks as best, ties included."""
    by_cost, best = has_tolerance(run), set[int]()
    least_ranked = 1 if by_cost else 2  # meeting a tolerance that the rest miss is a win
    for group in _rival_groups(run):
        scores = {
            id(entry): entry.evaluations if by_cost else effective_sd(entry)
            for entry in group
            if rankable(entry, by_cost)
        }
        if len(scores) >= least_ranked:
            lowest = min(scores.values())
            best.update(key for key, score in scores.items() if score == lowest)
    return best
