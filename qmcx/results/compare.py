"""Compares saved results with a rerun, allowing for rounding on another CPU or other kernels.

An estimate may move by DRIFT of the size of the values averaged. Each other column may move by as
much as that would move it: little for sd, but a great deal for A² when the sd is near rounding.
"""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from qmcx.fields import STATISTICS, key_of
from qmcx.finance.greeks.keys import GREEKS
from qmcx.results.csvfiles import Replicates, Tables
from qmcx.results.model import Entry, Row, Run, describe, plain
from qmcx.stats.anderson import CRITICAL

DRIFT = 1e-12  # some thousands of rounding errors, all of one sign
# A Greek is a difference over a step as short as 2^-24, which magnifies rounding by as much.
GREEK_DRIFT = 1e-7
ANYTHING = math.inf  # the allowance of a value that rounding alone decides

_SPREADSHEET_ROUNDING = 1e-14  # it keeps 15 digits
_SPREADSHEET_DIGITS = 15
_NOISE = 0.01  # an sd of which the drift is more than this share is rounding noise
_SHOWN_REPLICATES = 3


class Difference(NamedTuple):
    cell: str
    column: str
    saved: str
    now: str


def _normality_allowances(entry: Entry, relative_drift: float) -> dict[str, float]:
    """Return how far the Anderson-Darling columns may move if each standardised error moves by
    `relative_drift`.

    A² is a sum of m terms whose slopes have random signs, so it moves by about √m times that, and
    more when it is large; 10 is a margin. Its own sum cancels m² against m², which 1e-11·m covers.
    The p-value's slope against A² is below 3 everywhere.
    """
    m, a2 = entry.row["m"], entry.row["a2"]
    allowed = 10 * relative_drift * math.sqrt(m) * (1 + (a2 or 0)) + 1e-11 * m
    borderline = a2 is not None and abs(a2 - CRITICAL[entry.significance]) <= allowed
    return {"a2": allowed, "a2_pvalue": 3 * allowed, "a2_reject": ANYTHING if borderline else 0}


def _share_of_drift(entry: Entry, run: Run) -> float:
    for name, column in run.identity.items():
        if column.role == "statistic" and (entry.row[name] or "").partition(":")[0] in GREEKS:
            return GREEK_DRIFT
    return DRIFT


def allowances(entry: Entry, run: Run, rtol: float = 0.0) -> dict[str, float]:
    """Return how far each column of `entry` may move, by rounding or by `rtol` of its estimate.

    A column that is not listed may not move at all.
    """
    row, sd = entry.row, entry.row["sd"]
    share, size = _share_of_drift(entry, run), abs(row["estimate"] or 0)
    estimate_drift = max(share * max(size, entry.spread), rtol * size)
    drift = max(estimate_drift, rtol * (sd or 0))  # of a replicate, which may be far from 0
    exact_drift = max(share, rtol) * abs(row["exact"] or 0)
    percent_drift = 100 * (drift + exact_drift) / abs(row["exact"] or 1)
    sd_drift = 2 * drift  # a replicate and the mean may move apart
    ends = row["ci_low"], row["ci_high"]
    width_in_sds = (ends[1] - ends[0]) / sd if sd and None not in ends else 0
    end_drift = 2 * drift + sd_drift * width_in_sds / 2
    allowed = {
        "estimate": estimate_drift,
        "exact": exact_drift,
        "pct_error": percent_drift + rtol * (row["pct_error"] or 0),
        "rmse": drift + exact_drift,
        "sd": sd_drift,
        "se": sd_drift,
        "ci_low": end_drift,
        "ci_high": end_drift,
    }
    if study := run.study:
        allowed |= {study["mean_width"]: 2 * end_drift, study["estimate_rmse"]: allowed["rmse"]}
        if rtol or drift > _NOISE * (sd or 0):  # a run's interval may then pass the exact value
            allowed[study["coverage"]] = allowed[study["silent_misses"]] = ANYTHING
    # Replicates that are all equal here may differ by rounding elsewhere, unless the values
    # averaged are all equal too.
    is_noise = drift > _NOISE * sd if sd else entry.spread > 0 and row["m"] > 1
    if is_noise:
        return allowed | dict.fromkeys(("vrf", "a2", "a2_pvalue", "a2_reject", "note"), ANYTHING)
    relative_drift = drift / sd if sd else 0
    allowed["vrf"] = (row["vrf"] or 0) * (4 * relative_drift + DRIFT)  # it goes as 1 / sd²
    return allowed | _normality_allowances(entry, relative_drift)


def agree(saved: object, now: object, allowed: float) -> bool:
    if isinstance(saved, float) and isinstance(now, float):
        return abs(saved - now) <= allowed + _SPREADSHEET_ROUNDING * abs(now)
    return saved == now or allowed == ANYTHING


def _written(value: object) -> str:
    return plain(value) or "empty"


def _replicate_differences(
    cell: str, saved: Replicates, entry: Entry, drift: float
) -> Iterator[Difference]:
    now = entry.estimates.tolist()
    if sorted(replicate.number for replicate in saved) != list(range(len(now))):
        wanted = f"0 to {len(now) - 1}" if now else "none"
        yield Difference(cell, "rows in replicates.csv", f"{len(saved)} rows", wanted)
        return
    moved = [(r, estimate) for r, estimate in saved if not agree(estimate, now[r], drift)]
    for r, estimate in moved[:_SHOWN_REPLICATES]:
        yield Difference(cell, f"estimate of replicate {r}", _written(estimate), _written(now[r]))
    if more := len(moved[_SHOWN_REPLICATES:]):
        yield Difference(cell, f"{more} more replicates", "", "")


def _compared_columns(saved: Run, now: Run) -> list[str]:
    """Return the columns to compare. Notes are left out across releases, which may reword them."""
    if saved.versions.get("qmcx") == now.versions["qmcx"]:
        return ["N", *STATISTICS, *now.study.values()]
    return ["N", *(column for column in STATISTICS if column != "note"), *now.study.values()]


def differences(saved: Run, tables: Tables, now: Run) -> Iterator[Difference]:
    """Yield each value in the saved CSV files, `tables`, that the rerun `now` does not repeat."""
    if list(saved.identity) != list(now.identity):
        before, after = (", ".join(run.identity) for run in (saved, now))
        yield Difference("every cell", "columns", before, after)
        return
    # Under a tolerance N is a result, so rows are matched without it.
    naming = [column for column in now.identity if column != "N" or "tolerance" not in now.spec]
    compared = _compared_columns(saved, now)
    unmatched = {key_of(entry.row, naming): entry for entry in now.entries}
    unclaimed = dict(tables.replicates)
    for row in tables.rows:
        cell = describe(row, naming)
        replicates = unclaimed.pop(key_of(row, now.identity), Replicates())
        if not (entry := unmatched.pop(key_of(row, naming), None)):
            yield Difference(cell, "row", "present", "missing")
            continue
        allowed = allowances(entry, now)
        for column in compared:
            if not agree(row[column], entry.row[column], allowed.get(column, 0)):
                yield Difference(cell, column, _written(row[column]), _written(entry.row[column]))
        yield from _replicate_differences(cell, replicates, entry, allowed["estimate"])
    for entry in unmatched.values():
        unclaimed.pop(key_of(entry.row, now.identity), None)
        yield Difference(describe(entry.row, naming), "row", "missing", "present")
    for key in unclaimed:
        cell = describe(dict(zip(now.identity, key, strict=True)), naming)
        yield Difference(cell, "rows in replicates.csv", "present", "missing")


def _numbers(values: Iterable[object]) -> list[Decimal]:
    """Return the floats among `values` in order, since a spreadsheet may have sorted the rows."""
    return sorted(Decimal(repr(value)).normalize() for value in values if isinstance(value, float))


def _are_rounded(saved: list[Decimal], whole: list[Decimal]) -> bool:
    if not saved or len(saved) != len(whole):
        return False
    short, long = (max(len(x.as_tuple().digits) for x in each) for each in (saved, whole))
    # A number of 15 digits may end in a zero or two by chance.
    if short >= _SPREADSHEET_DIGITS - 2 or long < _SPREADSHEET_DIGITS:
        return False
    # Means of whole numbers are short too. If they have really changed, they are not this near.
    last_places = (Decimal(10) ** int(number.as_tuple().exponent) for number in saved)
    return all(abs(a - b) <= unit for a, b, unit in zip(saved, whole, last_places, strict=True))


def rounded_columns(tables: Tables, whole: Run) -> list[str]:
    """Return the columns of `tables` that hold the numbers of the run `whole` with fewer digits."""

    def numbers_in(rows: list[Row], column: str) -> list[Decimal]:
        return _numbers(row.get(column) for row in rows)

    rounded = [
        column
        for column in whole.rows[0]
        if _are_rounded(numbers_in(tables.rows, column), numbers_in(whole.rows, column))
    ]
    saved = _numbers(each.estimate for rows in tables.replicates.values() for each in rows)
    if _are_rounded(
        saved, _numbers(x for entry in whole.entries for x in entry.estimates.tolist())
    ):
        rounded.append("the replicates")
    return rounded
