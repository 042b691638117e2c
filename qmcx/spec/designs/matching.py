"""Checks a simulator's file against the design, and gives each cell its values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from qmcx.errors import InputError, SpecError
from qmcx.integrands.simulated import fingerprints
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.problems.pickfreeze import PickFreeze
from qmcx.spec.cells import Cell
from qmcx.spec.designs import points
from qmcx.spec.designs.points import Design, design_of, simulated_in
from qmcx.spec.designs.sheet import PLACE_COLUMNS, SimulatorTable, read_sheet
from qmcx.spec.userfiles import DataFile
from qmcx.text import counted

Rows = NDArray[np.intp]

SHOWN_ROWS = 5  # of each kind of fault
FIFTEEN_DIGITS = 1e-14  # relative to an input; a spreadsheet may truncate instead of rounding
OTHER_MACHINE = 1e-11  # in sds of an input, to allow for another machine's quantile function
# A spreadsheet may save only the digits that it shows. That is harmless up to this share of an sd.
FEWER_DIGITS = 1e-5


class _RowNumbering:
    """Numbers the design's rows in order of cell, then replicate, then point."""

    def __init__(self, designs: Sequence[Design]) -> None:
        self.replicates, self.points = np.array([design.cube.shape[1:] for design in designs]).T
        self.starts = np.append(0, np.cumsum(self.replicates * self.points))

    def rows(self, places: Floats) -> Rows:
        """Return the row number of each of `places`, or -1 if the design has no such place."""
        whole = ((places == np.floor(places)) & (places >= 0)).all(axis=0)
        known = whole & (places[0] < len(self.points))
        cell = np.where(known, places[0], 0).astype(np.intp)
        known &= (places[1] < self.replicates[cell]) & (places[2] < self.points[cell])
        row = self.starts[cell] + places[1] * self.points[cell] + places[2]
        return np.where(known, row, -1).astype(np.intp)

    def place(self, row: int) -> tuple[int, ...]:
        cell = int(np.searchsorted(self.starts, row, side="right")) - 1
        return cell, *divmod(row - self.starts[cell], self.points[cell])


def _in_words(place: Sequence[float] | Floats) -> str:
    return ", ".join(f"{name} {at:.10g}" for name, at in zip(PLACE_COLUMNS, place, strict=True))


def _first_few(messages: Iterator[str], count: int, file: DataFile, what: str) -> list[str]:
    shown = list(islice(messages, SHOWN_ROWS))
    if count > SHOWN_ROWS:
        shown.append(f"{file}: in all, {counted(count, 'row')} {what}")
    return shown


def _misplaced(
    file: DataFile, sheet: SimulatorTable, layout: _RowNumbering, rows: Rows
) -> list[str]:
    """Return an error for each row that is not in the design, is repeated or is missing."""
    lines = sheet.lines.astype(int)
    foreign = np.flatnonzero(rows < 0)
    present, first = np.unique(rows, return_index=True)
    doubled = np.setdiff1d(np.flatnonzero(rows >= 0), first)
    missing = np.setdiff1d(np.arange(layout.starts[-1]), present)
    foreign_rows = (
        f"{file}:{lines[k]}: the design has no {_in_words(sheet.places[:, k])}; remove the row, "
        "or use the spec that wrote the file"
        for k in foreign
    )
    doubled_rows = (
        f"{file}:{lines[k]}: {_in_words(sheet.places[:, k])} is on line "
        f"{lines[first[present.searchsorted(rows[k])]]} too; keep one"
        for k in doubled
    )
    missing_rows = (
        f"{file}: the row for {_in_words(layout.place(row))} is missing; run it and add it, or "
        "use the spec that wrote the file"
        for row in missing
    )
    return [
        *_first_few(foreign_rows, len(foreign), file, "are not in the design"),
        *_first_few(doubled_rows, len(doubled), file, "are repeats"),
        *_first_few(missing_rows, len(missing), file, "are missing"),
    ]


def _is_rounding_of(written: float, true: float) -> bool:
    last_digit = int(Decimal(repr(written)).normalize().as_tuple().exponent)
    return abs(written - true) <= 10.0**last_digit * (0.5 + FEWER_DIGITS)


def _altered(given: Floats, true: Floats) -> NDArray[np.bool_]:
    """Flag where one cell's `given` inputs differ from the `true` ones. Both are (inputs, rows)."""
    size = np.abs(true).max(axis=1, keepdims=True)
    sd = size * (true / np.where(size > 0, size, 1)).std(axis=1, keepdims=True)
    error = np.abs(given - true)
    altered = error > FIFTEEN_DIGITS * np.abs(true) + OTHER_MACHINE * sd
    slight = altered & (error <= FEWER_DIGITS * sd)
    pairs = zip(given[slight].tolist(), true[slight].tolist(), strict=True)
    altered[slight] = [not _is_rounding_of(*pair) for pair in pairs]
    return altered


def _check_inputs(
    file: DataFile, sheet: SimulatorTable, designs: Sequence[Design], starts: Rows
) -> None:
    """Raise a SpecError if the inputs in `sheet`, sorted as the design is, have been changed."""
    true = [design.inputs() for design in designs]
    given = np.split(sheet.inputs, starts[1:-1], axis=1)
    altered = np.concatenate(list(map(_altered, given, true)), axis=1)
    rows = np.flatnonzero(altered.any(axis=0))
    if not len(rows):
        return
    expected, names = np.concatenate(true, axis=1), designs[0].function.input_names
    remedy = "restore it"
    if len(rows) > len(sheet.lines) / 2:
        remedy = "keep 15 digits, and the seed, sampler, inputs and statistics that wrote the file"
    messages = (
        f"{file}:{sheet.lines[k]:.0f}: {names[i]} is {sheet.inputs[i, k]:.15g}, but the design has "
        f"{expected[i, k]:.15g} at {_in_words(sheet.places[:, k])}; {remedy}"
        for k, i in zip(rows, altered[:, rows].argmax(axis=0), strict=True)
    )
    raise SpecError(*_first_few(messages, len(rows), file, "differ from the design"))


def _filled(file: DataFile, cells: Sequence[Cell]) -> Iterator[Cell]:
    points.check(cells)
    designs = [design_of(cell) for cell in cells]
    problems = list(filter(None, map(simulated_in, cells)))
    if len({problem.columns for problem in problems}) > 1:
        raise InputError(f"the cells that share {file} must have the same outputs; split the spec")
    sheet = read_sheet(file, designs[0].function.input_names, problems[0].columns)
    layout = _RowNumbering(designs)
    rows = layout.rows(sheet.places)
    if faults := _misplaced(file, sheet, layout, rows):
        raise SpecError(*faults)
    order = np.argsort(rows)
    sheet = SimulatorTable(*(field[..., order] for field in sheet))
    _check_inputs(file, sheet, designs, layout.starts)
    outputs = np.split(sheet.outputs, layout.starts[1:-1], axis=1)
    for cell, empty, design, values in zip(cells, problems, designs, outputs, strict=True):
        marks = fingerprints(design.cube.reshape(len(design.cube), -1))
        problem: Problem = empty.holding(marks, values)
        if isinstance(cell.problem, PickFreeze):
            problem = PickFreeze(problem, cell.problem.studied)
        yield replace(cell, problem=problem)


def by_file(cells: Sequence[Cell]) -> dict[str, list[Cell]]:
    """Group `cells` by the file that they read, in the order of the file's `cell` column."""
    groups = defaultdict(list)
    for cell in cells:
        if problem := simulated_in(cell):
            groups[problem.file].append(cell)
    return groups


def with_values(cells: list[Cell], files: dict[str, DataFile]) -> list[Cell]:
    """Return `cells` with the simulator's values from `files` filled in.

    A SpecError lists a file's faulty rows. An InputError means that the spec itself is at fault.
    """
    filled: dict[int, Cell] = {}
    for name, group in by_file(cells).items():
        filled |= dict(zip(map(id, group), _filled(files[name], group), strict=True))
    return [filled.get(id(cell), cell) for cell in cells]
