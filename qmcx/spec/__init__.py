"""Reads a spec from YAML or Python data into validated cells. Each error names its line."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qmcx import limits
from qmcx.errors import InputError, SpecError
from qmcx.fields import Column, SpecFile
from qmcx.integrands import suites
from qmcx.spec import files, overrides, tree
from qmcx.spec.cells import Cell, make_cells
from qmcx.spec.columns import name_cells
from qmcx.spec.keys import SPEC
from qmcx.spec.overrides import Override
from qmcx.spec.parts import Builder
from qmcx.spec.reader import Reader
from qmcx.spec.sections import Fault, Section
from qmcx.spec.userfiles import UserFiles

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class Spec:
    """A spec that has been read and checked, with one cell for each combination of its sweeps."""

    name: str
    cells: list[Cell]
    columns: dict[str, Column]  # those that identify a row
    resolved: dict[str, Any]  # the spec with its defaults; it reads back to the same cells
    warnings: list[str]
    folder: Path  # where `python:` paths start
    sources: dict[str, str]  # the user's files, by path from the folder
    live: bool  # true if it holds Python objects, which no file describes
    data_files: dict[str, str]  # the SHA-256 of each, by path from the folder
    file: SpecFile | None = None

    @property
    def varying(self) -> list[str]:
        """The columns that tell some cells apart."""
        return [c for c in self.columns if len({cell.identity.get(c) for cell in self.cells}) > 1]


def _resolved(root: Section, cells: list[Cell]) -> dict[str, Any]:
    """Return the settings that were given, plus each default that is the same in all `cells`."""
    given = root.plain()
    defaults = {key: SPEC[key].default for key in ("m", "seed", "confidence", "significance")}
    keys = ["sampler", "normal", "construction", "estimator", "N"]
    if any(cell.automatic for cell in cells):  # written out, they would read back as the user's
        keys = ["normal"] if "tolerance" in given else ["normal", "N"]
    for key in keys:
        if len(used := {cell.identity[key] for cell in cells} - {None}) == 1:
            defaults[key] = used.pop()
    return {key: (defaults | given)[key] for key in SPEC if key in given or key in defaults}


def _refusal(faults: Sequence[Fault]) -> SpecError:
    in_order = sorted(dict.fromkeys(faults), key=lambda fault: fault.line)
    return SpecError(*(fault.message for fault in in_order))


def _cell_count(root: Section) -> int:
    """Count the cells of `root` without making them.

    Integrands and options add up, and every other sweep multiplies.
    """
    problems = ("integrand", "option")
    each = [Section((), "", {key: root.values.get(key, [])}).count() for key in problems]
    for section in root.values.get("integrand", ()):
        if "suite" in section.values:
            one = {key: values[0] for key, values in section.values.items()}
            each.append(section.count() * (suites.size(one) - 1))
    others = {key: values for key, values in root.values.items() if key not in problems}
    return max(sum(each), 1) * Section((), "", others).count()


def read_spec(
    node: tree.Node,
    name: str,
    folder: Path,
    changes: Sequence[Override] = (),
    saved_sources: Mapping[str, str] = {},
    designing: bool = False,
) -> Spec:
    """Read and check the spec in the tree `node`, after applying the overrides in `changes`."""
    if not isinstance(node.value, tree.Pairs):
        what = "empty" if node.null else "a list" if isinstance(node.value, list) else "one value"
        raise SpecError(
            f"{node.where}: the spec is {what}; write `key: value` lines, such as "
            "`integrand: exp` (`qmcx init` writes a starter)"
        )
    own = UserFiles(folder, saved_sources)
    reader = Reader(own)
    root = reader.section(overrides.apply(node, changes), SPEC, ())
    if not root.places.keys() & {"integrand", "option"}:
        reader.faults.append(root.fault("there is no problem; add `integrand` or `option`"))
    if (count := _cell_count(root)) > limits.CELLS:
        cause = f"the sweeps make {count:,} cells, past the limit of {limits.CELLS:,}; shorten them"
        raise _refusal([*reader.faults, root.fault(cause)])
    builder = Builder(root, designing)
    cells, warnings = make_cells(builder)
    if faults := reader.faults + builder.faults:
        raise _refusal(faults)
    try:
        cells, columns = name_cells(cells, root.swept_paths())
        if own.data_files and not designing:
            from qmcx.spec.designs.matching import with_values

            cells = with_values(cells, own.data_files)
    except SpecError:
        raise
    except InputError as error:
        raise _refusal([root.fault(str(error), error.key)]) from None
    return Spec(
        name=root.values.get("name", [name])[0],
        cells=cells,
        columns=columns,
        resolved=_resolved(root, cells),
        warnings=list(dict.fromkeys(reader.warnings + warnings)),
        folder=Path(os.path.abspath(folder)),
        sources=dict(sorted(own.sources.items())),
        live=own.live,
        data_files={name: file.digest for name, file in own.data_files.items() if file.digest},
    )


def load_spec(source: Source, changes: Sequence[Override] = (), designing: bool = False) -> Spec:
    """Load the spec in `source`, which is a path, a bundled config's name or a dict.

    While `designing`, a simulator's file is left unread, so the cells cannot be run.
    """
    if not isinstance(source, str | os.PathLike):
        return read_spec(tree.from_data(source, ""), "run", Path(), changes, designing=designing)
    path = files.locate(source)
    name = path.stem if path.stem.strip(".") else "run"
    root = files.read_tree(path)
    spec = read_spec(root, name, path.parent, changes, designing=designing)
    return replace(spec, file=files.describe(path, root)._replace(sets=tuple(map(str, changes))))
