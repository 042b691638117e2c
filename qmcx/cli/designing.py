"""The `design` command, which writes the inputs at which to run an external simulator."""

import os
from pathlib import Path

from qmcx.cli import DONE, flags
from qmcx.cli.output import Output, say, warn
from qmcx.errors import InputError
from qmcx.results.folder import write_whole
from qmcx.spec import Spec, load_spec
from qmcx.spec.cells import Cell
from qmcx.spec.designs import points
from qmcx.spec.designs.matching import by_file
from qmcx.text import counted, read_bytes


def _cells(spec: Spec, out: Path | None) -> list[Cell]:
    """Return the cells of `spec` that will read the file `out`, or all if it names no file."""
    groups = by_file(spec.cells)
    if len(groups) <= 1:
        return next(iter(groups.values()), spec.cells)
    for name, cells in groups.items():
        if out and os.path.abspath(out) == os.path.abspath(spec.folder / name):
            return cells
    raise InputError(f"the spec reads {', '.join(groups)}; name one of them with --out")


def _refuse_to_lose_results(out: Path, header: bytes) -> None:
    """Raise an error unless `out` is a CSV file that is new or starts with this `header` line."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the name must end in .csv")
    if out.is_file() and read_bytes(out, len(header)) not in (b"", header):
        raise InputError(
            f"{out} holds more than a bare design, perhaps the simulator's results; remove it or "
            "name another file"
        )


def design(
    output: Output, spec: str, out: str | None, sets: tuple[str, ...], seed: str | None
) -> int:
    loaded = load_spec(spec, flags.changes(sets, {"seed": ("--seed", seed)}), designing=True)
    warn(*loaded.warnings)
    path = Path(out).expanduser() if out else None
    cells = _cells(loaded, path)
    points.check(cells)
    designs = [points.design_of(cell) for cell in cells]
    if path is None:
        output.data(points.csv_pieces(designs))
        return DONE
    _refuse_to_lose_results(path, header=next(points.csv_pieces(designs)))
    write_whole(path, points.csv_pieces(designs))
    rows = sum(design.cube[0].size for design in designs)
    say(f"wrote {counted(rows, 'row')} to {path}; add a column for each output, then run the spec")
    return DONE
