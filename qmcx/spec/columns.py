"""Which settings become columns, so that every row says which cell it is."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import IDENTITY, STATISTICS, Column, key_of
from qmcx.spec.cells import Cell
from qmcx.spec.sections import KeyPath
from qmcx.usercode import UserFunction, digest

# What the standard columns show already.
_SHOWN = {
    *((key,) for key in IDENTITY),
    *(("integrand", key) for key in ("name", "expr", "python", "dimension")),
    *(("sampler", key) for key in ("name", "variant", "python")),
    ("estimator", "name"),
}
_ROLES = {"integrand": "problem", "option": "problem", "sampler": "sampler", "estimator": "method"}


def _value(setting: Any) -> Any:
    if isinstance(setting, list):
        text = json.dumps(setting)
        return text if len(text) <= limits.TEXT_LENGTH else f"{text[:40]}... {digest(text)[:8]}"
    return str(setting) if isinstance(setting, UserFunction) else setting


def _mark(setting: Any) -> Any:
    """Two callables with one name are still two settings."""
    live = isinstance(setting, UserFunction) and setting.live is not None
    return id(setting.live) if live else _value(setting)


def _groups(cells: Iterable[Cell], paths: list[KeyPath]) -> list[list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[*cell.identity.values(), *(_value(cell.flat.get(p)) for p in paths)].append(cell)
    return [group for group in groups.values() if len(group) > 1]


def _type(values: list[Any]) -> str:
    kinds = {type(value) for value in values if value is not None}
    for name, allowed in (("flag", {bool}), ("integer", {int}), ("number", {int, float})):
        if kinds <= allowed:
            return name
    return "text"


def name_cells(cells: list[Cell], swept: Iterable[KeyPath]) -> tuple[list[Cell], dict[str, Column]]:
    """Drop cells that differ only in keys that do not apply, and name the others in full."""
    paths = [("sampler", "skip") if path == ("skip",) else path for path in swept]
    paths = [path for path in dict.fromkeys(paths) if path not in _SHOWN]
    repeats = set()
    for group in _groups(cells, paths):
        marks = [frozenset((p, _mark(value)) for p, value in cell.flat.items()) for cell in group]
        first = dict(zip(reversed(marks), reversed(group), strict=True))
        repeats |= {id(c) for c, mark in zip(group, marks, strict=True) if first[mark] is not c}
        differing = {path for path, _ in frozenset.union(*marks) - frozenset.intersection(*marks)}
        paths += sorted(differing - set(paths))
    cells = [cell for cell in cells if id(cell) not in repeats]
    columns = dict(IDENTITY)
    taken = [*IDENTITY, *STATISTICS, "replicate", "best", *(path[-1] for path in paths)]
    for path in paths:
        name = path[-1] if taken.count(path[-1]) == 1 else ".".join(path[-2:])
        values = [_value(cell.flat.get(path)) for cell in cells]
        columns[name] = Column(_type(values), _ROLES.get(path[0], "run"))
        convert = {"text": str, "number": float}.get(columns[name].type, lambda value: value)
        for cell, value in zip(cells, values, strict=True):
            cell.identity[name] = None if value is None else convert(value)
    seen = set()
    for cell in cells:
        if (key := key_of(cell.identity, columns)) in seen:
            raise InputError(
                f"two rows of {cell.problem.name} would look alike; remove a repeated value, or "
                "give each a `label`"
            )
        seen.add(key)
    return cells, columns
