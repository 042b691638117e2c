"""Reads a design's CSV file after a spreadsheet or a script has added the outputs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Field
from qmcx.kernels.arrays import Floats
from qmcx.spec import values
from qmcx.spec.userfiles import DataFile
from qmcx.text import csv_number, csv_rows, decimal_mark, read_bytes

PLACE_COLUMNS = ("cell", "replicate", "point")  # each counts from 0

_TOP_ROWS, _TOP_BYTES = 50, 1 << 20  # any titles, and the header, lie within these
_BATCH_ROWS = 10_000  # turned into numbers at a time
_BYTES_A_VALUE = 64  # for the longest number, in UTF-16
_INDEX = re.compile(r"|unnamed: \d+", re.IGNORECASE)  # how pandas heads its row numbers
_DIGIT, _STARTS_A_NUMBER = re.compile(r"\d"), re.compile(r"[-+−]?[.,]?\d")
_TRUTH = {"true": 1.0, "false": 0.0}

Row = tuple[int, list[str]]  # a line's number and its fields


class SimulatorTable(NamedTuple):
    lines: Floats  # where each row is in the file
    places: Floats  # (cell, replicate, point) by row
    inputs: Floats  # (inputs, rows)
    outputs: Floats


def _is_header(fields: list[str]) -> bool:
    return set(PLACE_COLUMNS) <= {field.lower() for field in fields}


def _header_and_rows(file: DataFile, most_bytes: int) -> tuple[list[str], Iterator[Row]]:
    if file.digest is None:
        raise InputError(
            f"{file.path} does not exist; write it with `qmcx design SPEC --out {file}`, and add "
            "a column for each output"
        )
    data = read_bytes(file.path, most_bytes)
    if data.startswith(b"PK\3\4"):
        raise InputError(f"{file} is a workbook or an archive; save it as CSV")
    rows = csv_rows(data, file.name)
    for _, fields in islice(rows, _TOP_ROWS):
        if _is_header(fields):
            return fields, rows
    raise InputError(f"{file} has no header with {', '.join(PLACE_COLUMNS)}; keep the design's own")


def _position(name: str, header: list[str], file: DataFile) -> int:
    """Return the index of the column `name` in `header`. Case matters only to break a tie."""
    found = [k for k, word in enumerate(header) if word == name]
    found = found or [k for k, word in enumerate(header) if word.lower() == name.lower()]
    if not found:
        remedy = suggest(name, header, "restore it, or write the design again")
        raise InputError(f"{file} has no column {shown(name)}; {remedy}")
    if len(found) > 1:
        raise InputError(
            f"{file} has {len(found)} columns named {shown(name)}; rename or remove one"
        )
    return found[0]


def _body(rows: Iterator[Row], header: list[str], file: DataFile) -> Iterator[Row]:
    """Yield the `rows` that hold data, skipping units, totals, comments and repeated headers.

    A data row that is wrongly skipped is reported later as missing.
    """
    places = [_position(name, header, file) for name in PLACE_COLUMNS]
    for line, fields in rows:
        fields += [""] * (len(header) - len(fields))
        if not fields[0].startswith("# ") and any(_DIGIT.search(fields[k]) for k in places):
            yield line, fields


def _is_value(field: str) -> bool:
    return bool(_STARTS_A_NUMBER.match(field)) or field.lower() in _TRUTH


class Outputs(NamedTuple):
    names: list[str]
    warnings: tuple[str, ...] = ()


def output_columns(file: DataFile, inputs: Sequence[str], listed: Sequence[str]) -> Outputs:
    """Return the outputs in `file`: those `listed`, or else each added column of numbers."""
    header, rows = _header_and_rows(file, _TOP_BYTES)
    taken = {_position(name, header, file) for name in (*PLACE_COLUMNS, *inputs)}
    added = [k for k, name in enumerate(header) if k not in taken and not _INDEX.fullmatch(name)]
    if not added:
        raise InputError(f"{file} has no outputs yet; add a column for each, under its name")
    for name in listed or [header[k] for k in added]:
        if _position(name, header, file) in taken:
            raise InputError(f"{shown(name)} is one of the design's own columns, not an output")
    if listed:
        return Outputs(list(listed))
    top = [fields for _, fields in islice(_body(rows, header, file), _TOP_ROWS)]
    numeric = [k for k in added if any(_is_value(fields[k]) for fields in top)] or added
    warnings = (
        f"{file}: column {shown(header[k])} starts with no numbers, so it is not taken as an "
        "output; `outputs` can list the columns to use"
        for k in added
        if k not in numeric
    )
    return Outputs([values.text(header[k], Field("text", "")) for k in numeric], tuple(warnings))


def _numbers(fields: list[str], lines: list[int], mark: str | None, name: str) -> Floats:
    """Convert the `fields` of one column to numbers. An error starts with the line number."""
    joined = "".join(fields)
    if joined.isascii() and "_" not in joined and ("." if mark == "," else ",") not in joined:
        with suppress(ValueError):
            quickly = np.array([float(field.replace(",", ".")) for field in fields])
            if (mark or "," not in joined) and np.isfinite(quickly).all():
                return quickly
    numbers = np.empty(len(fields))
    for k, (line, field) in enumerate(zip(lines, fields, strict=True)):
        if not field:
            raise InputError(f"{line}: {name} is empty; every row needs a value")
        try:
            numbers[k] = (
                _TRUTH[field.lower()] if field.lower() in _TRUTH else csv_number(field, mark)
            )
        except InputError as error:
            raise InputError(f"{line}: {name}: {error}; correct it") from None
        if not np.isfinite(numbers[k]):
            raise InputError(f"{line}: {name}: {shown(field)} is too large for a double")
    return numbers


def _batch(rows: list[Row], header: list[str], positions: list[int]) -> Floats:
    """Return an array of the line numbers of `rows`, followed by the columns at `positions`."""
    for line, fields in rows:
        if any(fields[len(header) :]):
            raise InputError(f"{line}: it has {len(fields)} fields under {len(header)} names")
    lines = [line for line, _ in rows]
    file_mark = decimal_mark(field for _, fields in rows for field in fields)
    columns = [np.array(lines, dtype=float)]
    for position in positions:
        column = [fields[position] for _, fields in rows]
        mark = decimal_mark(column) or file_mark  # a pasted column may have its own
        columns.append(_numbers(column, lines, mark, header[position]))
    return np.array(columns)


def read_sheet(file: DataFile, inputs: Sequence[str], outputs: Sequence[str]) -> SimulatorTable:
    most_bytes = limits.DESIGN_VALUES * _BYTES_A_VALUE
    if file.path.stat().st_size > most_bytes:
        raise InputError(f"{file} is past the limit of {most_bytes:,} bytes; lower N or m")
    header, rows = _header_and_rows(file, most_bytes)
    positions = [_position(name, header, file) for name in (*PLACE_COLUMNS, *inputs, *outputs)]
    body = _body(rows, header, file)
    batches = [np.empty((1 + len(positions), 0))]
    while batch := list(islice(body, _BATCH_ROWS)):
        try:
            batches.append(_batch(batch, header, positions))
        except InputError as error:
            raise InputError(f"{file}:{error}") from None
    ends = np.cumsum([1, len(PLACE_COLUMNS), len(inputs)])
    lines, places, given, found = np.split(np.concatenate(batches, axis=1), ends)
    return SimulatorTable(lines[0], places, given, found)
