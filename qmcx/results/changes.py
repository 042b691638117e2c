"""Compares two runs row by row, and decides whether each change is within the user's limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import STATISTICS, STUDY
from qmcx.results.compare import agree, allowances
from qmcx.results.model import Entry, Run, Status
from qmcx.results.pairing import Rows, pair_rows
from qmcx.results.precision import sd_of
from qmcx.stats.shifts import Measurement, allowed_shift, sd_has_grown

# Notes are left out, since their words may change where no number does.
_NUMBERS = ("N", "m", *(column for column in STATISTICS if column != "note"))


@dataclass(frozen=True)
class Limits:
    """How far results may move. With none of these, they may move only by rounding."""

    rtol: float | None = None  # a share of the old estimate
    within: float | None = None  # standard errors of the difference
    sd_ratio: float | None = None  # the factor by which the sd may grow

    def __post_init__(self) -> None:
        if self.sd_ratio is not None and self.within is None:
            raise InputError("a limit on the sd's ratio needs `within` too, as in --within 4")


class RowVerdict(StrEnum):
    SAME = "same"
    ALLOWED = "allowed"  # it moved, but within the limits
    MOVED = "moved"  # the estimate moved too far
    CHANGED = "changed"  # another of the row's numbers did
    NOISIER = "noisier"  # the sd grew too much
    UNTESTABLE = "untestable"  # it moved, and has no error bar that can be trusted
    FAILED = "failed"
    ADDED = "added"
    REMOVED = "removed"


class RowChange(NamedTuple):
    """What became of one row. `old` is None for an added row, and `new` for a removed one."""

    old: Entry | None
    new: Entry | None
    verdict: RowVerdict
    reason: str = ""
    limit: float | None = None  # the standard errors that `within` allowed this row

    @property
    def passes(self) -> bool:
        return self.verdict in (RowVerdict.SAME, RowVerdict.ALLOWED)

    def values(self, column: str) -> tuple[float | None, float | None]:
        """Return the old and the new value of `column`."""
        old, new = (entry.row[column] if entry else None for entry in (self.old, self.new))
        return old, new

    @property
    def shift(self) -> float | None:
        old, new = self.values("estimate")
        return None if old is None or new is None else new - old

    @property
    def percent(self) -> float | None:
        old, _ = self.values("estimate")
        return _ratio(self.shift, old and abs(old) / 100)

    @property
    def standard_errors(self) -> float | None:
        """The shift, in standard errors of the difference between two independent runs."""
        old, new = self.values("se")
        return _ratio(self.shift, math.hypot(old or 0, new or 0))


def _ratio(above: float | None, below: float | None) -> float | None:
    if above is None or not below:
        return None
    return above / below if math.isfinite(above / below) else None


def _changed_columns(old: Entry, new: Entry, allowed: dict[str, float]) -> list[str]:
    columns = (*_NUMBERS, *(key for key in STUDY if key in old.row or key in new.row))
    return [c for c in columns if not agree(old.row.get(c), new.row.get(c), allowed.get(c, 0))]


def _moved_replicate(old: Entry, new: Entry, drift: float) -> int | None:
    """Return the index of the first replicate that differs by more than `drift`, if one does."""
    moved = ~np.isclose(old.estimates, new.estimates, rtol=1e-14, atol=drift)  # 15 digits
    return int(moved.argmax()) if moved.any() else None


def _why_untestable(old: Entry, new: Entry) -> str | None:
    for age, entry in (("new", new), ("old", old)):
        if not entry.reliable:
            return f"{age} row is unreliable"
        if entry.row["se"] is None or len(entry.estimates) < 2:
            return f"{age} row has no se"
    return None


def _statistical_change(
    old: Entry, new: Entry, limits: Limits, drift: float, slack: float, rows: int
) -> RowChange:
    """Judge a pair under `within`. Rounding may move an estimate by `drift`, `rtol` by `slack`."""
    assert limits.within is not None
    if reason := _why_untestable(old, new):
        return RowChange(old, new, RowVerdict.UNTESTABLE, reason)
    before, after = (Measurement(entry.row["se"], entry.estimates) for entry in (old, new))
    shift = new.row["estimate"] - old.row["estimate"]
    limit = allowed_shift(limits.within, before, after, upwards=shift > 0)
    if abs(shift) > max(limit * math.hypot(before.se, after.se) + drift, slack):
        return RowChange(old, new, RowVerdict.MOVED, f"over {limit:.3g} se", limit)
    if limits.sd_ratio is not None and new.row["sd"]:
        was = sd_of(old)
        was = was._replace(ceiling=max(was.ceiling, drift))  # an sd below the drift is rounding
        if sd_has_grown(was, sd_of(new), limits.sd_ratio, rows):
            ratio = new.row["sd"] / old.row["sd"] if old.row["sd"] else math.inf
            return RowChange(old, new, RowVerdict.NOISIER, f"sd × {ratio:.3g}", limit)
    return RowChange(old, new, RowVerdict.ALLOWED, limit=limit)


def _change(old: Entry, new: Entry, old_run: Run, limits: Limits) -> RowChange:
    for age, entry in (("new", new), ("old", old)):
        if entry.status is Status.FAILED:
            return RowChange(old, new, RowVerdict.FAILED, f"{age} cell")
    if old.row == new.row and old.estimates.tobytes() == new.estimates.tobytes():
        return RowChange(old, new, RowVerdict.SAME)
    allowed = allowances(old, old_run)
    drift, columns = allowed["estimate"], _changed_columns(old, new, allowed)
    replicate = None if columns else _moved_replicate(old, new, drift)
    if not columns and replicate is None:
        return RowChange(old, new, RowVerdict.SAME)
    if limits.rtol is not None:
        allowed = allowances(old, old_run, limits.rtol)
        if not (columns := _changed_columns(old, new, allowed)) and limits.sd_ratio is None:
            return RowChange(old, new, RowVerdict.ALLOWED)
    if limits.within is not None:
        rows = len(old_run.entries)
        change = _statistical_change(old, new, limits, drift, allowed["estimate"], rows)
        if change.verdict is RowVerdict.UNTESTABLE and limits.rtol is not None and not columns:
            return RowChange(old, new, RowVerdict.ALLOWED)
        return change
    if "estimate" in columns:
        return RowChange(old, new, RowVerdict.MOVED)
    return RowChange(old, new, RowVerdict.CHANGED, ", ".join(columns) or f"replicate {replicate}")


@dataclass
class Changes:
    """The comparison of the run `new` with the run `old`."""

    old: Run
    new: Run
    limits: Limits

    def _each_row(self) -> Iterator[RowChange]:
        old, new = self.old, self.new
        pairs = pair_rows(Rows(old.rows, old.identity), Rows(new.rows, new.identity))
        for k, entry in enumerate(new.entries):
            if k in pairs:
                yield _change(old.entries[pairs[k]], entry, old, self.limits)
            else:
                yield RowChange(None, entry, RowVerdict.ADDED)
        for k in sorted(set(range(len(old.entries))) - set(pairs.values())):
            yield RowChange(old.entries[k], None, RowVerdict.REMOVED)

    @cached_property
    def rows(self) -> list[RowChange]:
        """Every row of the new run in order, and then those that were removed."""
        return list(self._each_row())

    @property
    def agree(self) -> bool:
        return all(row.passes for row in self.rows)
