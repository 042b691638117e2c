"""Point sets as CSV or NPY files."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats
from qmcx.results.folder import writing
from qmcx.text import csv_number, csv_rows, read_bytes

MOST_COORDINATES = 2**26  # read into memory


def csv_pieces(blocks: Iterable[Floats], d: int) -> Iterator[bytes]:
    yield (",".join(f"x{j + 1}" for j in range(d)) + "\n").encode()
    line = ",".join(["%r"] * d) + "\n"
    for block in blocks:
        yield (line * len(block) % tuple(block.ravel().tolist())).encode()


def write(path: Path, blocks: Iterable[Floats], n: int, d: int) -> None:
    """The file appears whole or not at all."""
    if path.suffix.lower() not in (".csv", ".npy"):
        raise InputError(f"{path}: the name must end in .csv or .npy")
    if path.suffix.lower() == ".csv" and path.is_file() and read_bytes(path, 2) not in (b"", b"x1"):
        raise InputError(f"{path} holds something other than points; remove it or name another")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                if path.suffix.lower() == ".csv":
                    file.writelines(csv_pieces(blocks, d))
                else:
                    header = {"descr": "<f8", "fortran_order": False, "shape": (n, d)}
                    np.lib.format.write_array_header_1_0(file, header)
                    file.writelines(block.astype("<f8", order="C").tobytes() for block in blocks)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


Rows = list[tuple[int, list[str]]]  # line numbers and fields

_VALUE = re.compile(r"[-+−.,]?\d|nan$|inf$|#", re.IGNORECASE)  # or a spreadsheet's error
_DECIMAL_COMMA = re.compile(r"0(,\d+([eE]-\d+)?)?|\d,\d+[eE]-\d+")


def _header_and_rows(path: Path) -> tuple[list[str], Rows]:
    lines = csv_rows(read_bytes(path), str(path))
    rows = [(line, fields) for line, fields in lines if not re.match(r"#( |x|$)", fields[0])]
    if all(len(fields) == 1 for _, fields in rows):  # numpy.savetxt separates with spaces
        rows = [(line, fields[0].split()) for line, fields in rows]
    start = next((k for k, (_, f) in enumerate(rows) if any(map(_VALUE.match, f))), len(rows))
    if start < len(rows):
        names = [field for field in rows[start][1] if field]
        start += len(names) > 2 and names == list(map(str, range(len(names))))  # pandas' own
    if start == len(rows):
        raise InputError(f"{path} holds no points; give one point a row")
    header, rows = rows[start - 1][1] if start else [], rows[start:]
    joined = [(line, [",".join(fields)]) for line, fields in rows]
    if len(header) < 2 and all(_DECIMAL_COMMA.fullmatch(text) for _, (text,) in joined):
        return header, joined  # one column with decimal commas looks like two
    return header, rows


def _read_csv(path: Path) -> tuple[Floats, list[int]]:
    header, rows = _header_and_rows(path)
    width = max(k + 1 for _, fields in rows for k, field in enumerate(fields) if field)
    names = [name.lower() for name in header]
    columns = list(range(width))
    if width > 1 and names and names[0] in ("", "i", "index", "id"):
        del columns[0]
    wanted = [f"x{j + 1}" for j in range(sum(name.startswith("x") for name in names))]
    if len(wanted) >= len(columns) and set(wanted) <= set(names):
        columns = list(map(names.index, wanted))
    points, needed = np.empty((len(rows), len(columns))), max(columns) + 1
    for point, (line, fields) in zip(points, rows, strict=True):
        try:
            if len(fields) < needed:
                raise InputError(f"it has {len(fields)} values, not {needed}")
            point[:] = [csv_number(fields[k]) for k in columns]
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}; give one point a row, in numbers") from None
    return points, [line for line, _ in rows]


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


def read(path: Path) -> Floats:
    points, lines = (_read_npy(path), []) if path.suffix.lower() == ".npy" else _read_csv(path)
    if len(outside := np.argwhere(~((points >= 0) & (points <= 1)))):
        i, j = outside[0]
        place = f"{path}:{lines[i]}" if lines else f"{path}, point {i}"
        raise InputError(
            f"{place}: x{j + 1} is {points[i, j]:g}, outside [0, 1]; scale the points to the unit "
            "cube, and leave out any column of row numbers"
        )
    return points
