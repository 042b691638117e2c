"""Reads and writes point sets as CSV or NPY files."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError, QmcxWarning
from qmcx.kernels.arrays import Floats
from qmcx.results.folder import write_whole
from qmcx.text import csv_number, csv_rows, decimal_mark, read_bytes

MOST_COORDINATES = 2**26  # the most that are read into memory

Warn = Callable[[str], None]


def csv_pieces(blocks: Iterable[Floats], d: int) -> Iterator[bytes]:
    yield (",".join(f"x{j + 1}" for j in range(d)) + "\n").encode()
    line = ",".join(["%r"] * d) + "\n"
    for block in blocks:
        yield (line * len(block) % tuple(block.ravel().tolist())).encode()


def _npy_pieces(blocks: Iterable[Floats], n: int, d: int) -> Iterator[bytes]:
    header = io.BytesIO()
    layout = {"descr": "<f8", "fortran_order": False, "shape": (n, d)}
    np.lib.format.write_array_header_1_0(header, layout)
    yield header.getvalue()
    yield from (block.astype("<f8", order="C").tobytes() for block in blocks)


def write(path: Path, blocks: Iterable[Floats], n: int, d: int) -> None:
    """Write `n` points in `d` dimensions to `path`, which appears whole or not at all."""
    if path.suffix.lower() not in (".csv", ".npy"):
        raise InputError(f"{path}: the name must end in .csv or .npy")
    if path.suffix.lower() == ".csv" and path.is_file() and read_bytes(path, 2) not in (b"", b"x1"):
        raise InputError(f"{path} holds something other than points; remove it or name another")
    is_csv = path.suffix.lower() == ".csv"
    write_whole(path, csv_pieces(blocks, d) if is_csv else _npy_pieces(blocks, n, d))


class _Line(NamedTuple):
    number: int
    fields: list[str]


_VALUE = re.compile(r"[-+−.,]?\d|nan$|inf$|#", re.IGNORECASE)  # or a spreadsheet's error
_COMMENT = re.compile(r"#( |x|$)")  # numpy.savetxt comments its header out
_DECIMAL_COMMA = re.compile(r"0(,\d+([eE]-\d+)?)?|\d,\d+[eE]-\d+")
_INDEX_NAMES = ("", "i", "index", "id", "unnamed: 0")


def _lines(path: Path) -> list[_Line]:
    rows = csv_rows(read_bytes(path), str(path))
    lines = [_Line(number, fields) for number, fields in rows if not _COMMENT.match(fields[0])]
    if all(len(line.fields) == 1 for line in lines):  # numpy.savetxt separates with spaces
        return [_Line(line.number, line.fields[0].split()) for line in lines]
    return lines


def _is_pandas_header(first: _Line, rest: list[_Line], path: Path, warn: Warn) -> bool:
    """Return whether the line `first` is pandas' default header 0, 1, ... and not a point.

    In one or two dimensions it could be either.
    """
    names = [field for field in first.fields if field]
    if not rest or names != [str(k) for k in range(len(names))]:
        return False
    over_an_index = not first.fields[0] and rest[0].fields[0]
    if len(names) > 2 or over_an_index:
        return True
    # A program writes whole coordinates one way throughout, and pandas writes them as 0.0.
    others = {field for line in rest for field in line.fields}
    if others & {"0", "1"}:
        return False
    if others & {"0.0", "1.0", "0,0", "1,0"}:
        return True
    place = f"{path}:{first.number}"
    if len(names) == 1:  # many sequences start at 0, but none at the corner (0, 1)
        warn(f"{place}: 0 is read as a point; if it is pandas' header, change it to x1")
        return False
    warn(f"{place}: 0,1 is read as pandas' header; if it is a point, add the header x1,x2")
    return True


def _header_and_rows(path: Path, warn: Warn) -> tuple[list[str], list[_Line]]:
    lines = _lines(path)
    start = next((k for k, line in enumerate(lines) if any(map(_VALUE.match, line.fields))), None)
    if start is None:
        raise InputError(f"{path} holds no points; give one point a row")
    header, rows = lines[start - 1].fields if start else [], lines[start:]
    joined = [_Line(row.number, [",".join(row.fields)]) for row in rows]
    if len(header) < 2 and all(_DECIMAL_COMMA.fullmatch(row.fields[0]) for row in joined):
        rows = joined  # one column with decimal commas looks like two
    named = len(header) == len(rows[0].fields) and all(header)
    if not named and _is_pandas_header(rows[0], rows[1:], path, warn):
        return rows[0].fields, rows[1:]
    return header, rows


def _is_remarks(rows: list[_Line], column: int) -> bool:
    fields = [row.fields[column] for row in rows if column < len(row.fields)]
    return any(fields) and not any(map(_VALUE.match, fields))


def _coordinate_columns(header: list[str], rows: list[_Line]) -> list[int]:
    """All but row numbers and remarks, in the order x1, x2, ... if they have those names."""
    width = max(k + 1 for row in rows for k, field in enumerate(row.fields) if field)
    names = [name.lower() for name in header]
    columns = list(range(width))
    if width > 1 and names and names[0] in _INDEX_NAMES:
        del columns[0]
    wanted = [f"x{j}" for j, _ in enumerate((n for n in names if n.startswith("x")), start=1)]
    numeric = [k for k in columns if not _is_remarks(rows, k)]
    if wanted and len(wanted) >= len(numeric) and set(wanted) <= set(names):
        return [names.index(name) for name in wanted]
    return columns


def _read_csv(path: Path, warn: Warn) -> tuple[Floats, list[int]]:
    """Return the file's points, and the number of the line that each is on."""
    header, rows = _header_and_rows(path, warn)
    columns = _coordinate_columns(header, rows)
    mark = decimal_mark(field for row in rows for field in row.fields)
    points, needed = np.empty((len(rows), len(columns))), max(columns) + 1
    for point, (line, fields) in zip(points, rows, strict=True):
        try:
            if len(fields) < needed:
                raise InputError(f"it has {len(fields)} values, not {needed}")
            point[:] = [csv_number(fields[k], mark) for k in columns]
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}; give one point a row, in numbers") from None
    return points, [row.number for row in rows]


def _read_npy(path: Path) -> Floats:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path} ({error}); save an array with numpy.save") from None
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{path} holds {array.dtype} of shape {array.shape}; save (N, d) numbers")
    check_size(len(array), array.size // len(array))
    return np.array(array, dtype=float).reshape(len(array), -1)


def check_size(n: int, d: int) -> None:
    if n * d > MOST_COORDINATES:
        raise InputError(f"N × d is past the limit of {MOST_COORDINATES:,} here; use fewer points")


def _warn_in_python(message: str) -> None:
    warnings.warn(message, QmcxWarning, stacklevel=2)


def read(path: Path, warn: Warn = _warn_in_python) -> Floats:
    """Return the file's (N, d) points in the unit cube. `warn` is told of any ambiguity."""
    is_npy = path.suffix.lower() == ".npy"
    points, lines = (_read_npy(path), []) if is_npy else _read_csv(path, warn)
    if len(outside := np.argwhere(~((points >= 0) & (points <= 1)))):
        i, j = outside[0]
        place = f"{path}:{lines[i]}" if lines else f"{path}, point {i}"
        raise InputError(
            f"{place}: x{j + 1} is {points[i, j]:g}, outside [0, 1]; scale the points to the unit "
            "cube, and leave out any column of row numbers"
        )
    return points
