"""Writes summary.csv and replicates.csv in one fixed form, and reads them even after a spreadsheet
has saved them in its own.
"""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from qmcx.errors import InputError, ResultsError, shown
from qmcx.fields import STATISTICS, Column, key_of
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


class Replicates:
    """One row's replicates as a file lists them, in arrays so that a large study stays small."""

    def __init__(self) -> None:
        self._numbers, self._estimates = array("d"), array("d")

    def append(self, number: int, estimate: float | None) -> None:
        self._numbers.append(number)
        self._estimates.append(math.nan if estimate is None else estimate)

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[Replicate]:
        for number, estimate in zip(self._numbers, self._estimates, strict=True):
            yield Replicate(int(number), None if math.isnan(estimate) else estimate)


class Tables(NamedTuple):
    """The contents of the two CSV files, which may disagree with each other or with run.json."""

    rows: list[Row]
    replicates: dict[tuple[object, ...], Replicates]  # by the `key_of` their row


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


@lru_cache(maxsize=1024)  # settings and the replicates' numbers repeat from row to row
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


class _Reader:
    """Reads the fields of `columns` from a file that may have others, and any order."""

    def __init__(self, path: Path, columns: Mapping[str, Column]) -> None:
        self._path, self._columns = path, columns
        lines = csv_rows(read_bytes(path), str(path))
        sample = list(islice(lines, _SAMPLE_ROWS))
        self._mark = decimal_mark(field for _, fields in sample for field in fields)
        self._lines = chain(sample, lines)

    def __iter__(self) -> Lines:
        """Yield each row's line number, and its fields as text in the order of the columns."""
        header = _header(self._lines)
        positions = _positions(self._columns, header, self._path)
        # An empty note may be left off the end of a row. A row that is any shorter has been cut.
        needed = 1 + max(k for name, k in positions.items() if name != "note")
        wanted, width = [positions[name] for name in self._columns], len(header)
        for line, fields in self._lines:
            if len(fields) != width:
                if len(fields) < needed or any(fields[width:]):
                    fault = f"{len(fields)} fields under {width} names"
                    raise InputError(f"{self._path}:{line}: {fault}")
                fields += [""] * (width - len(fields))
            yield line, [fields[k] for k in wanted]

    def value(self, line: int, name: str, field: str) -> Any:
        try:
            return _value(field, self._columns[name].type, self._mark)
        except InputError as error:
            raise InputError(f"{self._path}:{line}: {name}: {error}") from None

    def row(self, line: int, fields: list[str]) -> Row:
        pairs = zip(self._columns, fields, strict=True)
        return {name: self.value(line, name, field) for name, field in pairs}


@contextmanager
def _reading_results() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ResultsError(f"{error}; restore the file, or run the spec again") from None


def read_table(path: Path, columns: Mapping[str, Column]) -> list[Row]:
    """Return the file's rows with typed values for `columns`, in whatever order it has them."""
    with _reading_results():
        reader = _Reader(path, columns)
        return [reader.row(line, fields) for line, fields in reader]


def read_replicates(
    path: Path, identity: dict[str, Column]
) -> dict[tuple[object, ...], Replicates]:
    """Return the replicates in the file, by the `key_of` the row that they belong to."""
    replicates: dict[tuple[object, ...], Replicates] = defaultdict(Replicates)
    last_naming = None
    with _reading_results():
        reader = _Reader(path, identity | REPLICATE_COLUMNS)
        for line, fields in reader:
            *naming, number, estimate = fields
            if naming != last_naming:  # a row's replicates are usually on consecutive lines
                group = replicates[key_of(reader.row(line, fields), identity)]
                last_naming = naming
            index = reader.value(line, "replicate", number) or 0
            group.append(index, reader.value(line, "estimate", estimate))
    return replicates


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
