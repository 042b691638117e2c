"""Saved results against a rerun, allowing for what another CPU or other kernels may round apart.

An estimate may move by DRIFT of the size of the values averaged. Each other column may move by as
much as that would move it: little for sd, but a great deal for A² when the sd is near rounding.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from qmcx.fields import STATISTICS, key_of
from qmcx.results.model import Entry, Row, Run, describe, plain
from qmcx.stats.anderson import CRITICAL

DRIFT = 1e-12
_SHOWN_REPLICATES = 3


class Difference(NamedTuple):
    cell: str
    column: str
    saved: str
    now: str


def _allowances(entry: Entry) -> dict[str, float]:
    """By column. Infinite where rounding alone decides the value."""
    row, m = entry.row, entry.row["m"]
    drift = DRIFT * max(abs(row["estimate"] or 0), entry.spread)
    exact_drift = DRIFT * abs(row["exact"] or 0)
    reach = (row["ci_high"] - row["ci_low"]) / row["sd"] if row["sd"] and row["ci_high"] else 0
    allowed = {
        "n_used": 0,
        "estimate": drift,
        "exact": exact_drift,
        "pct_error": 100 * (drift + exact_drift) / abs(row["exact"] or 1),
        "rmse": drift + exact_drift,
        **dict.fromkeys(("sd", "se"), 2 * drift),
        **dict.fromkeys(("ci_low", "ci_high"), drift * (2 + reach)),
    }
    shake = drift / row["sd"] if row["sd"] else math.inf if entry.spread and m > 1 else 0
    if shake > 0.01:
        return allowed | dict.fromkeys(("vrf", "a2", "a2_pvalue", "a2_reject", "note"), math.inf)
    a2 = 10 * shake * math.sqrt(m) * (1 + (row["a2"] or 0)) + 1e-11 * m
    allowed |= {"vrf": (row["vrf"] or 0) * (4 * shake + DRIFT), "a2": a2, "a2_pvalue": 3 * a2}
    if row["a2"] is not None and abs(row["a2"] - CRITICAL[entry.significance]) <= a2:
        allowed["a2_reject"] = math.inf
    return allowed


def _agree(saved: Any, now: Any, allowed: float) -> bool:
    if isinstance(saved, float) and isinstance(now, float):
        return abs(saved - now) <= allowed + 1e-14 * abs(now)  # a spreadsheet keeps 15 digits
    return saved == now or allowed == math.inf


def _replicates(saved: list[tuple[int, Any]], entry: Entry, drift: float) -> Iterator[list[str]]:
    now = entry.estimates.tolist()
    if sorted(r for r, _ in saved) != list(range(len(now))):
        yield ["rows in replicates.csv", f"{len(saved)} rows", f"0 to {len(now) - 1}"]
        return
    moved = [(r, value) for r, value in saved if not _agree(value, now[r], drift)]
    for r, value in moved[:_SHOWN_REPLICATES]:
        yield [f"estimate of replicate {r}", plain(value) or "empty", plain(now[r])]
    if more := len(moved[_SHOWN_REPLICATES:]):
        yield [f"{more} more replicates", "", ""]


def differences(
    saved: Run, rows: list[Row], replicates: dict[Any, list[tuple[int, Any]]], now: Run
) -> Iterator[Difference]:
    """`rows` and `replicates` are the saved CSVs'."""
    if list(saved.identity) != list(now.identity):
        yield Difference(
            "every cell", "columns", ", ".join(saved.identity), ", ".join(now.identity)
        )
        return
    naming = [c for c in now.identity if c != "N" or "tolerance" not in now.spec]
    # A later release may word its notes better; that is no change of result.
    same_words = saved.versions.get("qmcx") == now.versions["qmcx"]
    compared = ["N", *(column for column in STATISTICS if column != "note" or same_words)]
    waiting = {key_of(entry.row, naming): entry for entry in now.entries}
    unclaimed = dict(replicates)
    for row in rows:
        cell, stored = describe(row, naming), unclaimed.pop(key_of(row, now.identity), [])
        if not (entry := waiting.pop(key_of(row, naming), None)):
            yield Difference(cell, "row", "present", "missing")
            continue
        allowed = _allowances(entry)
        for column in compared:
            if not _agree(row[column], entry.row[column], allowed.get(column, 0)):
                texts = (plain(value) or "empty" for value in (row[column], entry.row[column]))
                yield Difference(cell, column, *texts)
        yield from (Difference(cell, *d) for d in _replicates(stored, entry, allowed["estimate"]))
    for entry in waiting.values():
        unclaimed.pop(key_of(entry.row, now.identity), None)
        yield Difference(describe(entry.row, naming), "row", "missing", "present")
    for key in unclaimed:
        cell = describe(dict(zip(now.identity, key, strict=True)), naming)
        yield Difference(cell, "rows in replicates.csv", "present", "missing")
