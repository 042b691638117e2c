"""Reads one column of numbers from a user's CSV file, for an `empirical` distribution."""

import math
import re
from collections.abc import Callable
from itertools import islice

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.integrands.distributions import DataColumn
from qmcx.spec.kinds.summary_rows import ENGLISH_LABEL, Observation, check_no_summaries
from qmcx.spec.userfiles import DataFile
from qmcx.text import (
    csv_delimiter,
    csv_digits,
    csv_rows,
    decimal_mark,
    decode,
    doubtful_points,
    read_bytes,
)

Row = tuple[int, list[str]]  # a line's number and its fields
Warn = Callable[[str], None]

_TOP_ROWS = 50  # titles and the header lie among these
_TOP_BYTES = 100_000
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
_MISSING = ("na", "n/a", "#n/a", "nan", "null", "none")
_NOT_A_COMMENT = re.compile(r"#(\d.*|[A-Z/0]+[!?]|n/a)", re.IGNORECASE)  # #12, #DIV/0!


def _has_number(fields: list[str]) -> bool:
    return any(_NUMBER_LIKE.fullmatch(field) for field in fields)


def _header_place(rows: list[Row], column: str | int | None) -> int | None:
    """Return the index of the header in `rows`, or None.

    It is the row that names `column`, or else the last row before the first number.
    """
    top = [fields for _, fields in rows[:_TOP_ROWS]]
    if isinstance(column, str):
        for place, fields in enumerate(top):
            if column.lower() in map(str.lower, fields):
                return place
    first = next((place for place, fields in enumerate(top) if _has_number(fields)), 1)
    if first == 0 and not top[0][0] and top[0][1:] == list(map(str, range(len(top[0]) - 1))):
        return 0  # pandas' numbered columns, after its index
    return first - 1 if first else None


def _column_place(header: list[str], width: int, column: str | int | None) -> int:
    if isinstance(column, int):
        if not 1 <= column <= width:
            raise InputError(
                f"columns are numbered from 1 to {width}; put a header that is a number in quotes"
            )
        return column - 1
    named = [name for name in header if name]
    if column is None:
        if len(named) == 1 and header[-1] and width == len(header):
            return width - 1  # any column before it is an index
        if width == 1:
            return 0
        choices = ", ".join(named[:10]) or f"1 to {width}"
        raise InputError(f"it has {width} columns; choose one with `column`, from {choices}")
    if column not in header:  # so another case will do
        header = [column if name.lower() == column.lower() else name for name in header]
    if header.count(column) > 1:
        raise InputError(f"two columns are named {shown(column)}; give `column` as a number")
    if column not in header:
        remedy = suggest(column, named) if named else "it has no header, so give a number from 1"
        raise InputError(f"it has no column {shown(column)}; {remedy}")
    return header.index(column)


def _without_trailing_blanks(fields: list[str]) -> list[str]:
    while not fields[-1]:
        fields.pop()
    return fields


def _without_summaries(body: list[Row], warn: Warn) -> list[Row]:
    """Drop the last rows of `body` if they have a label such as Total that no other row has."""
    kept = list(body)
    while kept and (label := next(filter(ENGLISH_LABEL.fullmatch, kept[-1][1]), None)):
        if sum(label in fields for _, fields in body) > 1:
            break
        warn(f"line {kept.pop()[0]} is labelled {shown(label)}, and is left out")
    return kept


def _cells(rows: list[Row], column: str | int | None, warn: Warn) -> tuple[list[str], list[Row]]:
    """Return the cells of `column`, and the rows below the header that they come from."""
    at = _header_place(rows, column)
    header, body = ([], rows) if at is None else (rows[at][1], rows[at + 1 :])
    body = _without_summaries(body, warn)
    if len(header) == 1 and all(re.fullmatch(r"[-+]?\d+(,\d\S*)?", ",".join(f)) for _, f in body):
        body = [(line, [",".join(fields)]) for line, fields in body]  # cut at decimal commas
    width = max([len(header), *(len(fields) for _, fields in body)])
    if header and width > len(header):
        line = next(line for line, fields in body if len(fields) == width)
        raise InputError(f"line {line} has more fields than the header; give each column a name")
    place = _column_place(header, width, column)
    cells = [fields[place] if place < len(fields) else "" for _, fields in body]
    fractions = sum(not text.lstrip("-").isdigit() for text in cells)
    if not header and cells and cells[0] == str(place) and fractions > 0.9 * len(cells):
        raise InputError(
            f"its first line, {place}, could be a value or a header; give the column a name, or "
            f"write that value as {place}.0"
        )
    return cells, body


def _decimal_mark(cells: list[str], body: list[Row], semicolons: bool, warn: Warn) -> str | None:
    """Return the decimal mark that `cells` show, or else the rest of the rows in `body`.

    If nothing shows it, 1.500 is 1.5 unless the column suggests thousands. `semicolons` between
    fields are a weaker sign of those, as they usually come with decimal commas.
    """
    mark = decimal_mark(cells) or decimal_mark(f for _, fields in body[:1000] for f in fields)
    if mark is None and (doubt := doubtful_points(cells)):
        message, suggests_thousands = doubt
        if suggests_thousands:
            raise InputError(message)
        if semicolons:
            warn(f"its points are read as decimal points, but {message}")
    return mark


def _numbers(
    rows: list[Row], column: str | int | None, semicolons: bool, warn: Warn
) -> list[float]:
    if len(rows) > limits.SAMPLE_ROWS + _TOP_ROWS:
        raise InputError(f"it is past the limit of {limits.SAMPLE_ROWS:,} rows; thin it")
    cells, body = _cells(rows, column, warn) if rows else ([], [])
    while cells and not cells[-1]:
        cells.pop()  # a column may be shorter than its neighbours
    mark = _decimal_mark(cells, body, semicolons, warn)
    found = []
    for text, (line, fields) in zip(cells, body, strict=False):
        if text and text.lower() not in _MISSING:
            try:
                digits = csv_digits(text, mark)
            except InputError as error:
                raise InputError(f"line {line}: {error}; correct or remove it") from None
            found.append(Observation(line, float(digits), digits, fields))
            if not math.isfinite(found[-1].value):
                raise InputError(f"line {line}: {shown(text)} is too large for a double")
    if not found:
        raise InputError("it has no numbers there; give it a row for each observation")
    if warning := check_no_summaries(found):
        warn(warning)
    if gaps := len(cells) - len(found):
        warn(f"{gaps:,} of {len(cells):,} values are missing, and are left out")
    return [observation.value for observation in found]


def read_sample(file: DataFile, column: str | int | None, warn: Warn) -> DataColumn:
    """Read `column` of `file`: a name in the header, a number from 1, or None if there is one."""
    if file.digest is None:
        raise InputError(f"{file.path} does not exist; give the path from the spec's folder")
    data = read_bytes(file.path, limits.SAMPLE_BYTES + 1)
    if len(data) > limits.SAMPLE_BYTES:
        raise InputError(f"{file} is past the limit of {limits.SAMPLE_BYTES:,} bytes; thin it")
    if data.startswith(b"PK\3\4"):
        raise InputError(f"{file} is a workbook or an archive; save it as CSV")
    rows = (
        (line, _without_trailing_blanks(fields))
        for line, fields in csv_rows(data, file.name)
        if not fields[0].startswith("#") or _NOT_A_COMMENT.fullmatch(fields[0])
    )
    first_rows = list(islice(rows, limits.SAMPLE_ROWS + _TOP_ROWS + 1))
    try:
        semicolons = csv_delimiter(decode(data[:_TOP_BYTES])) == ";"
        numbers = _numbers(
            first_rows, column, semicolons, lambda message: warn(f"{file}: {message}")
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return DataColumn(file.name, np.array(numbers))
