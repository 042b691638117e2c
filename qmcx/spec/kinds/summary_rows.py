"""Finds totals, subtotals and averages that a spreadsheet has left among the observations.

Labels may be in any language, so a row is judged by its value and its layout. A value that equals
a statistic of the others is a summary if the match is too exact for chance, or if the row is also
laid out unlike the rest.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError

ENGLISH_LABEL = re.compile(
    r"((grand |sub-?)?totals?|sum|mean|average|median|min|max|sd|count):?", re.IGNORECASE
)

_CLOSING_ROWS = 5  # a block of summaries starts this near the end
_LEAST_SUMMED = 3  # values; fewer often add up to the next by chance
# An observation falls within one unit of a given number with probability at most 0.4 unit / sd.
# With three statistics on five rows, this ratio keeps false alarms near 1% at worst.
_SD_IN_UNITS = 500
_SUBTOTAL_IN_UNITS = 20  # smaller counts can add up group by group by chance
_SAMPLED_ROWS = 1000  # enough to tell the usual layout and the number of decimals


class Observation(NamedTuple):
    line: int
    value: float
    digits: str  # the value as Python writes it, with the decimals that the file has
    fields: list[str]  # the whole row

    @property
    def unit(self) -> float:
        """The place value of the last digit written."""
        return 10.0 ** min(int(Decimal(self.digits).as_tuple().exponent), 0)


IsOdd = Callable[[Observation], bool]


def _layout(row: Observation) -> tuple[str, ...]:
    """Classify each field of `row` as empty, as a word, or as something with digits."""
    return tuple("digits" if re.search(r"\d", f) else "word" if f else "" for f in row.fields)


def _odd_layout_test(rows: Sequence[Observation]) -> IsOdd:
    """Return a test of whether a row stands out from `rows` by its label or its layout.

    It does if it has a word where the first rows have digits, or if it is empty where they are not.
    """
    layouts = Counter(map(_layout, rows[:_SAMPLED_ROWS]))
    first = _layout(rows[0])
    usual = max(layouts, key=lambda layout: (layouts[layout], layout == first))

    def is_odd(row: Observation) -> bool:
        layout = _layout(row)
        if any(map(ENGLISH_LABEL.fullmatch, row.fields)):
            return not any(field in rows[0].fields for field in row.fields if field.isalpha())
        emptied = layout.count("") - len(layout) > usual.count("") - len(usual)
        pairs = zip(usual, layout, strict=False)
        return ("digits", "word") in pairs or (emptied and layout[0] != usual[0])

    return is_odd


def _subtotals(rows: Sequence[Observation], unit: float) -> Iterator[Observation]:
    """Yield each row that equals the sum of the rows since the last such row."""
    total, count, least = 0.0, 0, 2
    for row in rows:
        rounding = 1e-9 * abs(total) + (unit * math.sqrt(count) if unit < 1 else 0)
        if count >= least and row.value and abs(row.value - total) <= rounding:
            yield row
            total, count, least = 0.0, 0, 1
        else:
            total, count = total + row.value, count + (row.value != 0)


def _refusal(lines: Sequence[int], what: str) -> InputError:
    if len(lines) == 1:
        cause = f"line {lines[0]} is the {what}; remove it if it is a summary"
    else:
        listed = ", ".join(map(str, sorted(lines)[:10])) + (", ..." if len(lines) > 10 else "")
        cause = f"lines {listed} are each the {what}; remove them if they are summaries"
    return InputError(f"{cause}, and otherwise put the rows in another order")


def _check_subtotals(rows: Sequence[Observation], is_odd: IsOdd, side: str) -> None:
    unit = min(row.unit for row in rows[:_SAMPLED_ROWS])
    found = list(_subtotals(rows, unit))
    large = [abs(row.value) > _SUBTOTAL_IN_UNITS * unit for row in found]
    # Every group ends in its sum, and at most a grand total follows.
    complete = len(found) > 1 and found[-1] in rows[-2:] and all(large)
    if complete or any(map(is_odd, compress(found, large))):
        raise _refusal([row.line for row in found], f"sum of the group of values {side} it")


def _check_closing_rows(rows: Sequence[Observation], is_odd: IsOdd) -> None:
    values = np.array([row.value for row in rows])
    for place in range(max(len(rows) - _CLOSING_ROWS, _LEAST_SUMMED), len(rows)):
        row, above = rows[place], values[:place]
        sd = above.std(ddof=1)
        statistics = {}
        if is_odd(row) or sd > _SD_IN_UNITS * row.unit:
            statistics = {"sum": above.sum(), "mean": above.mean(), "standard deviation": sd}
        if is_odd(row):
            statistics |= {"median": np.median(above), "least": above.min(), "count": place}
            statistics |= {"greatest": above.max(), "variance": sd**2}
        for name, statistic in statistics.items():
            # Among a few distinct values, the median or an extreme is an ordinary observation.
            if abs(row.value - statistic) <= row.unit / 2 and (above == row.value).sum() <= 1:
                raise _refusal([row.line], f"{name} of the values above it")


def _check_total(rows: Sequence[Observation], side: str) -> None:
    others = [row.value for row in islice(rows, len(rows) - 1) if row.value]
    last = rows[-1]
    if len(others) >= _LEAST_SUMMED and math.isclose(
        sum(others), last.value or math.nan, rel_tol=1e-6
    ):
        raise _refusal([last.line], f"sum of the values {side} it")


def check_no_summaries(rows: Sequence[Observation]) -> str | None:
    """Raise an InputError if some of `rows` summarise the others.

    Return a warning if the last row matches no statistic, but is the only one with its layout.
    """
    is_odd = _odd_layout_test(rows)
    with np.errstate(all="ignore"):
        _check_total(rows, "above")
        _check_subtotals(rows, is_odd, "above")
        _check_closing_rows(rows, is_odd)
        _check_subtotals(rows[::-1], is_odd, "below")  # a pivot table puts each sum first
        if abs(rows[0].value) > _SD_IN_UNITS * rows[0].unit or is_odd(rows[0]):
            _check_total(rows[::-1], "below")
    others = rows[:-_CLOSING_ROWS][:_SAMPLED_ROWS] or rows[:_LEAST_SUMMED]
    if is_odd(rows[-1]) and not any(map(is_odd, others)):
        return (
            f"line {rows[-1].line} is laid out unlike the rows above it, but is counted as an "
            "observation; remove it if it is a summary"
        )
    return None
