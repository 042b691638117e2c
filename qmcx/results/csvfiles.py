"""summary.csv and replicates.csv: written always alike, read as a spreadsheet leaves them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from qmcx.errors import InputError, ResultsError, shown
from qmcx.fields import STATISTICS, Column
from qmcx.results.model import Row, Run, plain
from qmcx.text import csv_number, csv_rows, literal, read_bytes

REPLICATE_COLUMNS = {"replicate": Column("integer"), "estimate": Column("number")}

# A spreadsheet would run text that starts like a formula, so an apostrophe goes before it.
_FORMULA = re.compile(r"'*[-=+@]")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\n]')


def _field(value: Any, statistic: bool) -> str:
    if not isinstance(value, str):
        return repr(value) if statistic and isinstance(value, float) else plain(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _line(row: Mapping[str, Any], columns: Iterable[str]) -> str:
    return ",".join(_field(row.get(column), column in STATISTICS) for column in columns)


def table_lines(columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    columns = list(columns)
    yield ",".join(columns) + "\n"
    yield from (_line(row, columns) + "\n" for row in rows)


def replicate_lines(run: Run) -> Iterator[str]:
    yield ",".join([*run.identity, *REPLICATE_COLUMNS]) + "\n"
    for entry in run.entries:
        start = _line(entry.row, run.identity)
        yield from (f"{start},{r},{value!r}\n" for r, value in enumerate(entry.estimates.tolist()))


@lru_cache(maxsize=1024)
def _value(field: str, kind: str) -> Any:
    if not field:
        return None
    if kind == "text":
        if re.search(r"[\0-\x1f\x7f-\x9f]", field):
            raise InputError(f"{shown(field)} has a line break or control character")
        return field[1:] if field[0] == "'" and _FORMULA.match(field) else field
    if kind == "number":
        if not math.isfinite(number := csv_number(field)):
            raise InputError(f"{shown(field)} is too large")
        return number
    if kind == "flag":
        if (word := field.lower()) not in ("true", "false", "1", "0"):
            raise InputError(f"{shown(field)} is neither true nor false")
        return word in ("true", "1")
    whole = literal(field, whole=True)
    if whole is None or whole.copy_abs() >= 10**40 or whole != whole.to_integral_value():
        raise InputError(f"{shown(field)} is not a whole number")
    return int(whole)


def _header(lines: Iterator[tuple[int, list[str]]]) -> list[str]:
    return next((row for _, row in lines if "problem" in map(str.lower, row)), [])


def read_header(path: Path) -> list[str]:
    return _header(csv_rows(read_bytes(path), str(path)))


def read_table(path: Path, columns: Mapping[str, Column]) -> Iterator[Row]:
    """Typed rows. Columns may be in any order, and others are ignored."""
    remedy = "restore the file, or run the spec again"
    try:
        lines = csv_rows(read_bytes(path), str(path))
        header = _header(lines)
        places = {name.lower(): k for k, name in enumerate(header)}
        places |= {name: k for k, name in enumerate(header)}
        at = {name: places.get(name, places.get(name.lower(), -1)) for name in columns}
        if missing := [name for name in columns if at[name] < 0]:
            raise InputError(f"{path} has no column {', '.join(missing)}")
        needed = max(k for name, k in at.items() if name != "note") + 1
        for line, fields in lines:
            if len(fields) < needed or any(fields[len(header) :]):
                raise InputError(f"{path}:{line}: {len(fields)} fields under {len(header)} names")
            fields.append("")
            row = {}
            for name, column in columns.items():
                try:
                    row[name] = _value(fields[min(at[name], len(fields) - 1)], column.type)
                except InputError as error:
                    raise InputError(f"{path}:{line}: {name}: {error}") from None
            yield row
    except InputError as error:
        raise ResultsError(f"{error}; {remedy}") from None
