"""Reads and writes the definitions of lattices and digital nets, in the LDData text formats.

The formats are `lattice`, `dnet`, `plattice` and `soboljk`. They were proposed in L'Ecuyer, Marion,
Godin and Puchhammer (2022), "A tool for custom construction of QMC and RQMC point sets". The first
line names the format, and # starts a comment. Only base 2 is read.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, shown
from qmcx.kernels.arrays import Words
from qmcx.samplers.binary import BITS
from qmcx.samplers.sobol import directions_from

MOST_ROWS = 64  # of a generator matrix; those past a double's digits are dropped
MOST_DEGREE = 31  # of a primitive polynomial in a `soboljk` file
_INDEX_BITS = limits.POINTS.bit_length() - 1


@dataclass(frozen=True, eq=False)
class PointFile:
    """A point set that was read from the file `name`."""

    name: str
    dimension: int
    capacity: int  # the most points that it defines

    def plain(self) -> str:
        return self.name

    def check(self, last_index: int, d: int) -> None:
        """Refuse more points or dimensions than the file defines."""
        if d > self.dimension:
            raise InputError(
                f"{self.name} defines {self.dimension:,} dimensions, and this needs {d:,}; use a "
                "larger file",
                "file",
            )
        if last_index > self.capacity:
            raise InputError(
                f"{self.name} defines {self.capacity:,} points, and this needs {last_index:,}; "
                "lower N, or use a larger file",
                "file",
            )


@dataclass(frozen=True, eq=False)
class LatticeFile(PointFile):
    vector: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class NetFile(PointFile):
    columns: Words  # (dimension, k), each an integer whose bit 51 is the first row
    extensible: bool = True  # its first 2^j points are a good set too


class _Lines:
    """The lines of whole numbers in a file, without its comments."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.number = name, 0
        self._lines = self._each(text)

    def _each(self, text: str) -> Iterator[list[int]]:
        for self.number, line in enumerate(text.splitlines(), 1):
            words = line.partition("#")[0].split()
            if words[:3] == ["d", "s", "a"]:  # the heading of Joe and Kuo's own files
                continue
            for word in words:
                if not re.fullmatch(r"[0-9]{1,40}", word):
                    raise self.fault(f"{shown(word)} is not a whole number")
            if words:
                yield list(map(int, words))

    def __iter__(self) -> Iterator[list[int]]:
        return self._lines

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.name}:{self.number}: {cause}; restore the file, or correct it")

    def next(self, what: str) -> list[int]:
        if (line := next(self._lines, None)) is None:
            raise self.fault(f"the file ends before {what}")
        return line

    def one(self, what: str, least: int, most: int) -> int:
        """Read a line that holds one number, from `least` to `most`."""
        number, *more = self.next(what)
        if more or not least <= number <= most:
            raise self.fault(f"expected {what}, one number from {least:,} to {most:,}")
        return number

    def base_and_dimension(self) -> int:
        if self.one("the base", 2, 2**64) != 2:
            raise InputError(f"{self.name} is not in base 2, and qmcx reads no other")
        return self.one("the number of dimensions", 1, limits.DIMENSION)

    def end(self) -> None:
        if next(self._lines, None) is not None:
            raise self.fault("there are more lines than the header has dimensions")


def _net(name: str, matrices: Sequence[Sequence[int]], rows: int, extensible: bool) -> NetFile:
    columns = [[column << BITS >> rows for column in each[:_INDEX_BITS]] for each in matrices]
    return NetFile(
        name, len(columns), 2 ** len(columns[0]), np.array(columns, np.uint64), extensible
    )


def _lattice(lines: _Lines) -> PointFile:
    d = lines.one("the number of dimensions", 1, limits.DIMENSION)
    n = lines.one("the number of points", 1, 2**64)
    vector = tuple(lines.one(f"component {j + 1} of {d}", 1, 2**64) for j in range(d))
    return LatticeFile(lines.name, d, n, vector)


def _dnet(lines: _Lines) -> PointFile:
    d = lines.base_and_dimension()
    size = lines.one("the number of columns or of points", 1, 2**MOST_ROWS)
    rows = lines.one("the number of rows", 1, MOST_ROWS)
    matrices: list[list[int]] = []
    for j in range(d):
        matrices.append(columns := lines.next(f"matrix {j + 1} of {d}"))
        # Published files give the number of points, 2^k, where the format asks for k.
        if size not in (len(columns), 2 ** len(columns)) or len(columns) != len(matrices[0]):
            raise lines.fault(f"matrix {j + 1} has {len(columns)} columns, unlike the header")
        if max(columns) >> rows:
            raise lines.fault(f"a column of matrix {j + 1} has more than {rows} bits")
    return _net(lines.name, matrices, rows, extensible=True)


def _quotient_digits(numerator: int, modulus: int, count: int) -> int:
    """Return the first `count` digits after the point of a ratio of polynomials modulo 2."""
    digits, degree = 0, modulus.bit_length() - 1
    for _ in range(count):
        numerator <<= 1
        digits = 2 * digits + (numerator >> degree)
        numerator ^= modulus * (numerator >> degree)
    return digits


def _plattice(lines: _Lines) -> PointFile:
    """Read a polynomial lattice. Column i of a matrix holds the digits of x^i q(x) / p(x)."""
    d, k = lines.base_and_dimension(), lines.one("the degree", 1, _INDEX_BITS)
    modulus = lines.one("the modulus", 2**k, 2 ** (k + 1) - 1)
    matrices = []
    for j in range(d):
        polynomial = lines.one(f"polynomial {j + 1} of {d}", 1, 2**k - 1)
        digits = _quotient_digits(polynomial, modulus, 2 * k - 1)
        matrices.append([digits >> (k - 1 - i) & (2**k - 1) for i in range(k)])
    return _net(lines.name, matrices, k, extensible=False)


def _soboljk(lines: _Lines) -> PointFile:
    table = [[1] + [0] * MOST_DEGREE]  # the first dimension is implied
    for line in lines:
        j, degree, inner, *initial = line + [0] * (3 - len(line))
        if j != len(table) + 1 or j > limits.DIMENSION:
            raise lines.fault(
                f"expected dimension {len(table) + 1}, of {limits.DIMENSION:,} at most"
            )
        if not 1 <= degree == len(initial) <= MOST_DEGREE or inner >> (degree - 1):
            raise lines.fault("expected a degree, its inner coefficients, and as many numbers")
        if any(m % 2 == 0 or m >> k for k, m in enumerate(initial, 1)):
            raise lines.fault("the k-th direction number must be odd and below 2^k")
        table.append([2**degree + 2 * inner + 1, *initial, *[0] * (MOST_DEGREE - degree)])
    columns = directions_from(np.array(table, np.int64), _INDEX_BITS)
    return NetFile(lines.name, len(table), limits.POINTS, columns)


_READERS: dict[str, Callable[[_Lines], PointFile]] = {
    "lattice": _lattice,
    "dnet": _dnet,
    "plattice": _plattice,
    "soboljk": _soboljk,
}


def read_definition(name: str, text: str, warn: Callable[[str], None]) -> PointFile:
    """Read the `text` of the file called `name`."""
    first = re.match(r"\s*(?:#\s*(\w+)|(d)\s+s\s+a\s)", text)
    form = first and ("soboljk" if first[2] else first[1].lower())
    if form not in _READERS:
        forms = ", ".join(f"`# {each}`" for each in _READERS)
        raise InputError(f"{name} does not say its format; make its first line one of {forms}")
    found = _READERS[form](lines := _Lines(name, text))
    lines.end()
    if re.search(r"^[^#\n]*[0-9]\Z", text, re.MULTILINE):
        warn(f"{name} has no line end after its last number, so check that it was not cut short")
    return found


def lattice_text(vector: Sequence[int], n: int) -> str:
    header = ["# lattice", f"{len(vector)} # dimensions", f"{n} # points"]
    return "\n".join([*header, *map(str, vector), ""])
