"""The columns of a run's table: each one's heading, and how a row's cell is printed."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qmcx.results.model import Entry, Run, brief, plain
from qmcx.views.contests import METHOD_ROLES, has_tolerance
from qmcx.views.numbers import short, supported
from qmcx.views.table import Cell, Heading, Mark, Marked, Omit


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


def _verdict(entry: Entry) -> Cell:
    if not entry.reliable:
        return Marked("unreliable", Mark.UNRELIABLE)
    if entry.row["a2_reject"] is None:
        return ""
    return Marked("reject", Mark.REJECT) if entry.row["a2_reject"] else Marked("pass", Mark.PASS)


def _estimate(entry: Entry) -> Cell:
    text = rounded(entry, "estimate")
    return Marked(text, Mark.UNRELIABLE) if text and not entry.reliable else text


def level_of(entries: list[Entry]) -> str:
    """Return the confidence level of `entries`, such as "95%", or "" if it varies or is unknown."""
    levels = {entry.confidence for entry in entries}
    return f"{100 * min(levels):g}%" if len(levels) == 1 and min(levels) > 0 else ""


def _estimates(run: Run, compares: bool) -> Iterator[TableColumn]:
    yield TableColumn(Heading("estimate", True, measured=True), _estimate)
    yield _number("se", "se", 2, Omit.NEVER)
    yield TableColumn(Heading("bias", True), lambda entry: short(entry.bias or None, 2))
    level = level_of(run.entries) or "ci"
    omit = Omit.INTERVAL_AMONG_RIVALS if compares else Omit.INTERVAL
    if len(run.entries) == 1 or "confidence" in run.identity:
        omit = Omit.NEVER
    yield TableColumn(Heading(f"{level} low", True, omit), lambda entry: rounded(entry, "ci_low"))
    yield TableColumn(Heading(f"{level} high", True, omit), lambda entry: rounded(entry, "ci_high"))


def _statistics(run: Run, best: set[int], compares: bool) -> Iterator[TableColumn]:
    def score(entry: Entry, text: str) -> Cell:
        return Marked(text, Mark.BEST) if text and id(entry) in best else text

    by_cost = has_tolerance(run)
    if by_cost:
        heading = Heading("evaluations", True, Omit.NEVER if compares else Omit.CONTEXT)
        yield TableColumn(heading, lambda entry: score(entry, str(entry.evaluations)))
    elif any(entry.row["n_used"] not in (None, entry.row["N"]) for entry in run.entries):
        heading = Heading("n_used", True, Omit.POINTS_USED)
        yield TableColumn(heading, lambda entry: plain(entry.row["n_used"]))
    yield from _estimates(run, compares)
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
    yield TableColumn(Heading("verdict", omit=normality), _verdict)


def statistic_columns(run: Run, best: set[int], compares: bool) -> list[TableColumn]:
    """Return the result columns that some row of `run` fills. `best` has the ids of rows to star.

    If the table `compares` methods or sizes, a narrow terminal keeps the sds before the intervals.
    Otherwise it keeps the intervals.
    """
    return [
        shown
        for shown in _statistics(run, best, compares)
        if shown.heading.measured or any(map(shown.cell, run.entries))
    ]
