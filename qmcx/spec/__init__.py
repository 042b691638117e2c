"""YAML text or Python data to validated cells, with errors that know their line."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qmcx import limits
from qmcx.errors import InputError, SpecError
from qmcx.fields import Column
from qmcx.spec import files, overrides, tree
from qmcx.spec.cells import Cell, make_cells
from qmcx.spec.columns import name_cells
from qmcx.spec.keys import SPEC
from qmcx.spec.overrides import Override
from qmcx.spec.parts import Builder
from qmcx.spec.reader import Reader
from qmcx.spec.sections import Section

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class Spec:
    name: str
    cells: list[Cell]
    columns: dict[str, Column]  # those that identify a row
    resolved: dict[str, Any]  # reads back to the same cells
    warnings: list[str]
    folder: Path  # where `python:` paths start
    sources: dict[str, str]  # the user's files, by path from the folder
    live: bool  # it holds callables, which no file describes

    @property
    def varying(self) -> list[str]:
        """The columns that tell some cells apart."""
        return [c for c in self.columns if len({cell.identity.get(c) for cell in self.cells}) > 1]


def _resolved(root: Section, cells: list[Cell]) -> dict[str, Any]:
    """What was given, and each default that was the same wherever it applied."""
    given = root.plain()
    defaults = {key: SPEC[key].default for key in ("m", "seed", "confidence", "significance")}
    for key in ("sampler", "normal", "construction", "estimator", "N"):
        if len(used := {cell.identity[key] for cell in cells} - {None}) == 1:
            defaults[key] = used.pop()
    return {key: (defaults | given)[key] for key in SPEC if key in given or key in defaults}


def _line(fault: str) -> int:
    place = re.match(r".*?:(\d+): ", fault)
    return int(place[1]) if place else 0


def read_spec(
    node: tree.Node,
    name: str,
    folder: Path,
    changes: Sequence[Override] = (),
    saved_sources: Mapping[str, str] = {},
) -> Spec:
    if not isinstance(node.value, tree.Pairs):
        what = "empty" if node.null else "a list" if isinstance(node.value, list) else "one value"
        raise SpecError(
            f"{node.where}: the spec is {what}; write `key: value` lines, such as "
            "`integrand: exp` (`qmcx init` writes a starter)"
        )
    functions = files.Functions(folder, saved_sources)
    reader = Reader(functions)
    root = reader.section(overrides.apply(node, changes), SPEC, ())
    if not root.places.keys() & {"integrand", "option"}:
        reader.faults.append(root.fault("there is no problem; add `integrand` or `option`"))
    problems = [Section((), "", {key: root.values.get(key, [])}) for key in ("integrand", "option")]
    others = {key: v for key, v in root.values.items() if key not in ("integrand", "option")}
    count = max(sum(section.count() for section in problems), 1) * Section((), "", others).count()
    if count > limits.CELLS:
        cause = f"the sweeps make {count:,} cells, past the limit of {limits.CELLS:,}; shorten them"
        raise SpecError(*reader.faults, root.fault(cause))
    builder = Builder(root)
    cells, warnings = make_cells(builder)
    if faults := list(dict.fromkeys(reader.faults + builder.faults)):
        raise SpecError(*sorted(faults, key=_line))
    try:
        cells, columns = name_cells(cells, root.swept_paths())
    except InputError as error:
        raise SpecError(root.fault(str(error))) from None
    return Spec(
        root.values.get("name", [name])[0],
        cells,
        columns,
        _resolved(root, cells),
        list(dict.fromkeys(reader.warnings + functions.warnings + warnings)),
        Path(os.path.abspath(folder)),
        dict(sorted(functions.sources.items())),
        functions.live,
    )


def load_spec(source: Source, changes: Sequence[Override] = ()) -> Spec:
    """A spec from a path, a bundled config's name or a dict."""
    if not isinstance(source, str | os.PathLike):
        return read_spec(tree.from_data(source, ""), "run", Path(), changes)
    path = files.locate(source)
    name = path.stem if path.stem.strip(".") else "run"
    return read_spec(files.read_tree(path), name, path.parent, changes)
