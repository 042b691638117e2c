"""The columns of a run's table: each one's heading, and how a row's cell is printed."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qmcx.results.model import Entry, Run, Status, brief, plain
from qmcx.views.contests import METHOD_ROLES, has_tolerance
from qmcx.views.numbers import short, supported
from qmcx.views.table import Cell, Heading, Mark, Marked, Omit

NORMALITY = "normality"  # the heading of the Anderson-Darling test's result
_SYMMETRY = 0.01  # the two sides of a "±" differ by at most this share of the whole interval


class Detail(NamedTuple):
    """How much a table says. The default, which documents use, is everything."""

    concise: bool = False  # leave out the columns for comparing, unless something is compared
    errors_told: bool = False  # why a row failed or missed its tolerance is on stderr already


class TableColumn(NamedTuple):
    """A column of a table: its heading, and the function that gives a row's cell."""

    heading: Heading
    cell: Callable[[Entry], Cell]


def setting_column(run: Run, name: str, shared: bool) -> TableColumn:
    """Return the column for the setting `name`. A `shared` one is printed above groups of rows."""
    numeric = run.identity[name].type in ("integer", "number")
    of_method = run.identity[name].role in METHOD_ROLES and not shared
    heading = Heading(
        "d" if name == "dimension" else name, numeric, shared=shared, of_method=of_method
    )
    return TableColumn(heading, lambda entry: brief(entry.row[name]))


def exact_text(entry: Entry) -> str:
    return "" if entry.row["exact"] is None else f"{entry.row['exact']:.12g}"


def exact_column(compares: bool) -> TableColumn:
    """Return the column of exact values, each with one more digit than its row's estimate."""

    def cell(entry: Entry) -> str:
        se = entry.row["se"]
        return supported(entry.row["exact"], se / 10) if se else exact_text(entry)

    return TableColumn(Heading("exact", True, Omit.CONTEXT if compares else Omit.EXACT), cell)


def rounded(entry: Entry, column: str) -> str:
    """Format `column` of `entry`, the estimate or an end of its interval, to the digits that its
    error supports.
    """
    se = entry.row["se"]
    error = se or entry.row["rmse"]
    if not error:
        error = se if entry.unbiased else None  # a biased rule is not exact because its se is 0
    return supported(entry.row[column], error)


def _number(name: str, column: str, digits: int, omit: Omit) -> TableColumn:
    return TableColumn(Heading(name, True, omit), lambda entry: short(entry.row[column], digits))


def _a2(entry: Entry) -> str:
    return "" if entry.row["a2"] is None else f"{entry.row['a2']:.2f}"


def _normality(entry: Entry) -> Cell:
    if entry.row["a2_reject"] is None or not entry.reliable:
        return ""
    return "reject" if entry.row["a2_reject"] else "pass"


def trouble_word(entry: Entry) -> str:
    """Return what is wrong with `entry` in a word or two, or "" if nothing is."""
    if entry.status is Status.FAILED:
        return "failed"
    if not entry.reliable:
        return "unreliable"
    return "tolerance not met" if entry.status is Status.UNMET else ""


def half_width(entry: Entry) -> str:
    """Format the half-width of the interval of `entry`, or return "" if it is not symmetric."""
    estimate, low, high, se = (entry.row[c] for c in ("estimate", "ci_low", "ci_high", "se"))
    if None in (estimate, low, high, se):
        return ""
    below, above = estimate - low, high - estimate
    if abs(above - below) > _SYMMETRY * (high - low) + 2 * math.ulp(estimate):
        return ""
    # An interval narrower than the spacing of doubles has equal ends, but its se is known.
    return short((high - low) / 2 or 2 * se, 2)


def are_symmetric(entries: list[Entry]) -> bool:
    """Return whether every interval among `entries` can be written with a ± sign."""
    return all(half_width(entry) for entry in entries if entry.row["ci_low"] is not None)


def half_width_heading(entries: list[Entry]) -> str:
    return f"± {level_of(entries)}".strip()


def _estimate(entry: Entry) -> Cell:
    text = rounded(entry, "estimate")
    return Marked(text, Mark.UNRELIABLE) if text and not entry.reliable else text


def level_of(entries: list[Entry]) -> str:
    """Return the confidence level of `entries`, such as "95%", or "" if it varies or is unknown."""
    levels = {entry.confidence for entry in entries}
    return f"{100 * min(levels):g}%" if len(levels) == 1 and min(levels) > 0 else ""


def _estimates(run: Run, compares: bool, concise: bool) -> Iterator[TableColumn]:
    yield TableColumn(Heading("estimate", True, measured=True), _estimate)
    level = level_of(run.entries) or "ci"
    omit = Omit.INTERVAL_AMONG_RIVALS if compares else Omit.INTERVAL
    if len(run.entries) == 1 or "confidence" in run.identity:
        omit = Omit.NEVER
    if concise and not compares and are_symmetric(run.entries):
        yield TableColumn(Heading(half_width_heading(run.entries), True), half_width)
    else:
        yield _number("se", "se", 2, Omit.NEVER)
        yield TableColumn(Heading(f"{level} low", True, omit), lambda e: rounded(e, "ci_low"))
        yield TableColumn(Heading(f"{level} high", True, omit), lambda e: rounded(e, "ci_high"))
    yield TableColumn(Heading("bias", True), lambda entry: short(entry.bias or None, 2))


def _share(column: str) -> TableColumn:
    def cell(entry: Entry) -> str:
        return "" if entry.row[column] is None else f"{entry.row[column]:.1%}"

    return TableColumn(Heading(column, True), cell)


def _statistics(run: Run, best: set[int], compares: bool, concise: bool) -> Iterator[TableColumn]:
    def score(entry: Entry, text: str) -> Cell:
        return Marked(text, Mark.BEST) if text and id(entry) in best else text

    by_cost = has_tolerance(run)
    if by_cost:
        heading = Heading("evaluations", True, Omit.NEVER if compares else Omit.CONTEXT)
        yield TableColumn(heading, lambda entry: score(entry, str(entry.evaluations)))
    elif any(entry.row["n_used"] not in (None, entry.row["N"]) for entry in run.entries):
        heading = Heading("n_used", True, Omit.POINTS_USED)
        yield TableColumn(heading, lambda entry: plain(entry.row["n_used"]))
    yield from _estimates(run, compares, concise)
    for key, name in run.study.items():
        digits = 6 if key == "mean_evaluations" else 3
        is_share = key in ("coverage", "flagged")
        yield _share(name) if is_share else _number(name, name, digits, Omit.NEVER)
    if concise and (run.study or not compares):
        return
    yield _number("% error", "pct_error", 2, Omit.PERCENT_ERROR)
    if compares and not by_cost:
        yield TableColumn(Heading("sd", True), lambda entry: score(entry, short(entry.row["sd"])))
    else:
        yield _number("sd", "sd", 3, Omit.SD)
    if not all(entry.unbiased for entry in run.entries):
        yield _number("rmse", "rmse", 3, Omit.RMSE)
    yield _number("vrf", "vrf", 3, Omit.VRF)
    normality = Omit.NEVER if compares else Omit.NORMALITY
    yield TableColumn(Heading("A²", True, normality), _a2)
    yield TableColumn(Heading(NORMALITY, omit=normality), _normality)


def statistic_columns(run: Run, best: set[int], compares: bool, concise: bool) -> list[TableColumn]:
    """Return the result columns that some row of `run` fills. `best` has the ids of rows to star.

    If the table `compares` methods or sizes, a narrow terminal keeps the sds before the intervals.
    Otherwise it keeps the intervals, and a `concise` table has nothing else.
    """
    return [
        shown
        for shown in _statistics(run, best, compares, concise)
        if shown.heading.measured or any(map(shown.cell, run.entries))
    ]
