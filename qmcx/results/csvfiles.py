"""Writes summary.csv and replicates.csv in one fixed form, and reads them even after a spreadsheet
has saved them in its own.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from qmcx.errors import InputError, ResultsError, shown
from qmcx.fields import STATISTICS, Column
from qmcx.results.model import Row, Run, plain
from qmcx.text import (
    INTEGER_DIGITS,
    csv_digits,
    csv_number,
    csv_rows,
    decimal_mark,
    decoded,
    read_bytes,
)

REPLICATE_COLUMNS = {"replicate": Column("integer"), "estimate": Column("number")}

# A spreadsheet would run text that starts like a formula, so an apostrophe goes before it.
_FORMULA = re.compile(r"'*[-=+@]")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\n]')
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f]")
_SAMPLE_ROWS = 1000  # enough to tell the decimal mark by

# A spreadsheet saves true and false in its own language.
_TRUE = "true 1 yes wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz"
_FALSE = "false 0 no falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis"
_FLAGS = dict.fromkeys([*_TRUE.split(), "истина", "doğru"], True)
_FLAGS |= dict.fromkeys([*_FALSE.split(), "ложь", "yanliş", "yanlış"], False)

Value = str | int | float | bool | None
Lines = Iterator[tuple[int, list[str]]]


class Replicate(NamedTuple):
    number: int
    estimate: float | None


class Tables(NamedTuple):
    """The contents of the two CSV files, which may disagree with each other or with run.json."""

    rows: list[Row]
    replicates: dict[tuple[object, ...], list[Replicate]]  # by the `key_of` their row


def _field(value: object, statistic: bool) -> str:
    if not isinstance(value, str):
        return repr(value) if statistic and isinstance(value, float) else plain(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _line(row: Mapping[str, object], columns: Iterable[str]) -> str:
    return ",".join(_field(row.get(column), column in STATISTICS) for column in columns)


def table_lines(columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    columns = list(columns)
    yield ",".join(_field(name, statistic=False) for name in columns) + "\n"
    yield from (_line(row, columns) + "\n" for row in rows)


def replicate_lines(run: Run) -> Iterator[str]:
    yield ",".join([*run.identity, *REPLICATE_COLUMNS]) + "\n"
    for entry in run.entries:
        start = _line(entry.row, run.identity)
        yield from (f"{start},{r},{value!r}\n" for r, value in enumerate(entry.estimates.tolist()))


def _text(field: str, mark: str | None) -> str:
    if _CONTROL.search(field):
        raise InputError(f"{shown(field)} has a line break or control character")
    return field[1:] if field[0] == "'" and _FORMULA.match(field) else field


def _number(field: str, mark: str | None) -> float:
    if not math.isfinite(number := csv_number(field, mark)):
        raise InputError(f"{shown(field)} is too large")
    return number


def _flag(field: str, mark: str | None) -> bool:
    if field.lower() not in _FLAGS:
        raise InputError(f"{shown(field)} is neither true nor false")
    return _FLAGS[field.lower()]


def _integer(field: str, mark: str | None) -> int:
    # Where nothing tells the decimal mark, 1,024 is still plain in a column of integers.
    whole = Decimal(csv_digits(field, mark or "."))
    if whole.copy_abs() >= 10**INTEGER_DIGITS or whole != whole.to_integral_value():
        raise InputError(f"{shown(field)} is not a whole number")
    return int(whole)


_READERS: dict[str, Callable[[str, str | None], Value]] = {
    "text": _text,
    "number": _number,
    "flag": _flag,
    "integer": _integer,
}


@lru_cache(maxsize=1024)  # the identifying fields repeat on each replicate's row
def _value(field: str, column_type: str, mark: str | None) -> Value:
    return _READERS[column_type](field, mark) if field else None


def loosely(name: str) -> str:
    """Return `name` without case or separators, so that `ci_low` matches `CI low`."""
    return re.sub(r"[ _-]", "", name).lower()


def _header(lines: Lines) -> list[str]:
    """Return the header row, and skip any title lines above it."""
    names = {"problem", "sampler"}
    return next((row for _, row in lines if names & set(map(loosely, row))), [])


def read_header(path: Path) -> list[str]:
    return _header(csv_rows(read_bytes(path), str(path)))


def _position(name: str, header: list[str]) -> int | None:
    """Return the index of the column `name` in `header`, or None if it is absent.

    An exact match wins over a loose one, so that `N` is not taken for a parameter `n`.
    """
    found = [k for k, word in enumerate(header) if word == name]
    found = found or [k for k, word in enumerate(header) if loosely(word) == loosely(name)]
    if len(found) > 1:
        raise InputError(f"has {len(found)} columns named {name}")
    return found[0] if found else None


def _positions(columns: Iterable[str], header: list[str], path: Path) -> dict[str, int]:
    try:
        found = {name: _position(name, header) for name in columns}
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    # A column that has its exact name does not also stand in for a missing one.
    positions = {
        name: k
        for name, k in found.items()
        if k is not None and header[k] not in set(found) - {name}
    }
    if missing := [name for name in found if name not in positions]:
        raise InputError(f"{path} has no column {', '.join(missing)}")
    return positions


def _rows(path: Path, columns: Mapping[str, Column]) -> Iterator[Row]:
    data = read_bytes(path)
    sample = islice(csv_rows(data, str(path)), _SAMPLE_ROWS)
    mark = decimal_mark(field for _, fields in sample for field in fields)
    lines = csv_rows(data, str(path))
    header = _header(lines)
    positions = _positions(columns, header, path)
    # An empty note may be left off the end of a row. A row that is any shorter has been cut.
    needed = 1 + max(k for name, k in positions.items() if name != "note")
    for line, fields in lines:
        if len(fields) < needed or any(fields[len(header) :]):
            raise InputError(f"{path}:{line}: {len(fields)} fields under {len(header)} names")
        fields += [""] * (len(header) - len(fields))
        row = {}
        for name, column in columns.items():
            try:
                row[name] = _value(fields[positions[name]], column.type, mark)
            except InputError as error:
                raise InputError(f"{path}:{line}: {name}: {error}") from None
        yield row


def read_table(path: Path, columns: Mapping[str, Column]) -> Iterator[Row]:
    """Yield the file's rows with typed values for `columns`, in whatever order it has them."""
    try:
        yield from _rows(path, columns)
    except InputError as error:
        raise ResultsError(f"{error}; restore the file, or run the spec again") from None


def added_columns(path: Path, columns: Iterable[str]) -> list[str]:
    """Return the names in the file's header that are not among qmcx's own `columns`."""
    header = read_header(path)
    ours = set(_positions(columns, header, path).values())
    return [name for k, name in enumerate(header) if name and k not in ours]


def encoding_doubt(path: Path) -> str | None:
    """Return a warning if the file's labels may have been decoded in the wrong code page."""
    data = read_bytes(path)
    if doubt := decoded(data).doubt:
        for line, fields in csv_rows(data, str(path)):
            for field in fields:
                if any(letter.isalpha() and not letter.isascii() for letter in field):
                    return f"{path}:{line}: read as {shown(field)}: {doubt}"
    return None
