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


def _is_words(fields: list[str]) -> bool:
    return not any(re.match(r"[-+−.,]?\d|nan$|inf$", field, re.IGNORECASE) for field in fields)


def _read_csv(path: Path) -> tuple[Floats, list[int]]:
    rows = [row for row in csv_rows(read_bytes(path), str(path)) if not row[1][0].startswith("#")]
    if all(len(fields) == 1 for _, fields in rows):  # numpy.savetxt separates with spaces
        rows = [(line, fields[0].split()) for line, fields in rows]
    start = next((k for k, (_, fields) in enumerate(rows) if not _is_words(fields)), len(rows))
    header = rows[start - 1][1] if start else []
    if start < len(rows) - 1 and len(first := rows[start][1]) > 2:
        numbered = [field for field in first if field] == list(
            map(str, range(len(first) - (not first[0])))
        )
        header, start = (first, start + 1) if numbered else (header, start)  # pandas' default names
    rows = rows[start:]
    if not rows:
        raise InputError(f"{path} holds no points; give one point a row")
    width = max(k + 1 for _, fields in rows for k, field in enumerate(fields) if field)
    # One column with decimal commas looks like two.
    split = width == 2 and all(
        re.fullmatch(r"0(,\d+([eE]-\d+)?)?|\d,\d+[eE]-\d+", ",".join(f)) for _, f in rows
    )
    if split and len(header) < 2 and any(len(fields[-1]) > 1 for _, fields in rows):
        rows, width = [(line, [",".join(fields)]) for line, fields in rows], 1
    skipped = int(len(header) == width > 1 and header[0].lower() in ("", "i", "index", "id"))
    points = np.empty((len(rows), width - skipped))
    for point, (line, fields) in zip(points, rows, strict=True):
        try:
            if len(fields) < width:
                raise InputError(f"{len(fields)} values where others have {width}")
            point[:] = [csv_number(field) for field in fields[skipped:width]]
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
