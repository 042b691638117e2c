"""What a check tells its user even when the results agree."""

from collections.abc import Iterator
from typing import NamedTuple

from qmcx.results.changes import Changes, RowChange, RowVerdict
from qmcx.results.compare import agree, allowances
from qmcx.results.model import Entry, Run, Status, describe
from qmcx.text import counted

# `within` widens its limit for few or skewed replicates. Past this factor the user is told so.
MOST_WIDENING = 2


class Caution(NamedTuple):
    """Something that `check` says even if the numbers agree, and that `--strict` fails."""

    brief: str  # for the verdict's line
    detail: str
    cured_by_update: bool = False


def _about_rows(run: Run, noun: str, rows: list[tuple[Entry, str | None]]) -> Iterator[Caution]:
    """Yield one caution for all `rows`, each of which is an entry and what to say of it."""
    if rows:
        brief, (first, remark) = counted(len(rows), noun), rows[0]
        example = f"{describe(first.row, run.identity)}: {remark}"
        yield Caution(brief, f"{brief}, as in {example}" if rows[1:] else example)


def row_cautions(run: Run) -> list[Caution]:
    """Return cautions about the rows of `run` that are unreliable or missed their tolerance."""
    unreliable = [(entry, entry.trouble) for entry in run.entries if not entry.reliable]
    unmet = [(entry, entry.trouble) for entry in run.entries if entry.status is Status.UNMET]
    return [
        *_about_rows(run, "unreliable row", unreliable),
        *_about_rows(run, "unmet tolerance", unmet),
    ]


def _exact_has_moved(row: RowChange, changes: Changes) -> bool:
    old, new = row.values("exact")
    if not row.old or old is None or new is None:
        return False
    return not agree(old, new, allowances(row.old, changes.old, changes.limits.rtol or 0)["exact"])


def change_cautions(changes: Changes) -> list[Caution]:
    """Return cautions about rows that passed a statistical test, but may have changed even so."""
    weak: list[tuple[Entry, str | None]] = []
    moved: list[tuple[Entry, str | None]] = []
    for row in changes.rows:
        if row.verdict is not RowVerdict.ALLOWED or not (row.new and row.limit):
            continue
        if row.limit > MOST_WIDENING * (changes.limits.within or 0):
            remark = f"the replicates are so few or so skewed that it may move {row.limit:.3g} se"
            old, new = row.values("se")
            is_baseline = (old or 0) > (new or 0)  # the larger error decides the limit
            remedy = "make the baseline again with a larger m" if is_baseline else "raise m"
            weak.append((row.new, f"{remark}; {remedy}"))
        if _exact_has_moved(row, changes):
            old, new = row.values("exact")
            moved.append((row.new, f"the exact value was {old:.10g} and is now {new:.10g}"))
    return [
        *_about_rows(changes.new, "weak test", weak),
        *_about_rows(changes.new, "changed exact value", moved),
    ]
