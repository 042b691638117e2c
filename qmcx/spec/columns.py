"""Decides which settings become columns, so that every row says which cell it came from."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import IDENTITY, ROW_ROLES, STATISTICS, Column, key_of
from qmcx.integrands import suites
from qmcx.spec.cells import Cell
from qmcx.spec.keys import METHODS
from qmcx.spec.sections import KeyPath, plain
from qmcx.usercode import UserFunction, digest

# What the standard columns show already.
_SHOWN = {
    *((key,) for key in IDENTITY),
    *(("integrand", key) for key in ("name", "expr", "python", "data", "dimension")),
    *(("sampler", key) for key in ("name", "variant", "python")),
    *(("estimator", key) for key in ("name", "python")),
}
_ROLES = {"integrand": "problem", "option": "problem", "sampler": "sampler", "estimator": "method"}


def _value(setting: object) -> Any:
    """Return `setting` as one field of a row. A long list is cut short and ends with a hash."""
    value = plain(setting)
    if not isinstance(value, list | dict):
        return value
    text = json.dumps(value)
    return text if len(text) <= limits.TEXT_LENGTH else f"{text[:40]}... {digest(text)[:8]}"


def _comparable(setting: Any) -> Any:
    """Return a value to compare `setting` by, such that two callables with one name differ."""
    live = isinstance(setting, UserFunction) and setting.live is not None
    return id(setting.live) if live else _value(setting)


def _groups(cells: Iterable[Cell], paths: list[KeyPath]) -> list[list[Cell]]:
    """Return the groups of `cells` that look alike in the standard columns and in `paths`."""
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


def _without_repeats(cells: list[Cell], paths: list[KeyPath]) -> tuple[list[Cell], list[KeyPath]]:
    """Drop the `cells` that repeat another, as when a swept key does not apply to them.

    Return the remaining cells, and `paths` extended by any setting that is needed to tell them
    apart.
    """
    repeats, paths = set(), list(paths)
    for group in _groups(cells, paths):
        seen: set[frozenset[tuple[KeyPath, Any]]] = set()
        for cell in group:
            settings = frozenset((path, _comparable(value)) for path, value in cell.flat.items())
            if settings in seen:
                repeats.add(id(cell))
            seen.add(settings)
        differing = {path for path, _ in frozenset.union(*seen) - frozenset.intersection(*seen)}
        paths += sorted(differing - set(paths))
    return [cell for cell in cells if id(cell) not in repeats], paths


def _role(path: KeyPath) -> str:
    return "method" if path[0] in METHODS else _ROLES.get(path[0], "run")


def _label(path: KeyPath) -> KeyPath:
    """Return the path that names a column. `option.model.name`, for example, is just `model`."""
    if len(path) > 2 and path[-1] == "name" and path[-2] != "params":
        return path[:-1]
    return path


def _add_settings(cells: list[Cell], paths: list[KeyPath], columns: dict[str, Column]) -> None:
    """Add a column for each of `paths`, named by its key, or by section and key on a clash."""
    keys = [_label(path)[-1] for path in paths if path[0] not in METHODS]
    taken = [*IDENTITY, *STATISTICS, "replicate", "best", *keys]
    for path in paths:
        if path[0] in METHODS:  # these give way to a parameter
            name = f"spec.{path[0]}" if path[0] in taken else path[0]
        else:
            label = _label(path)
            name = label[-1] if taken.count(label[-1]) == 1 else ".".join(label[-2:])
        values = [_value(cell.flat.get(path)) for cell in cells]
        columns[name] = Column(_type(values), _role(path))
        convert = {"text": str, "number": float}.get(columns[name].type, lambda value: value)
        for cell, value in zip(cells, values, strict=True):
            cell.identity[name] = None if value is None else convert(value)


def _add_rows(cells: list[Cell], columns: dict[str, Column]) -> None:
    """Fill in each cell's rows, adding the columns `output` and `statistic` if a row needs them."""
    names = {}
    for role in ROW_ROLES:
        if any(getattr(quantity, role) for cell in cells for quantity in cell.quantities):
            names[role] = f"row.{role}" if role in columns else role
            columns[names[role]] = Column("text", role)
    for cell in cells:
        for quantity in cell.quantities:
            own = {name: getattr(quantity, role) for role, name in names.items()}
            cell.rows.append(cell.identity | own)


def name_cells(cells: list[Cell], swept: Iterable[KeyPath]) -> tuple[list[Cell], dict[str, Column]]:
    """Return the distinct `cells` with their rows filled in, and the columns that name a row."""
    paths = [("sampler", "skip") if path == ("skip",) else path for path in swept]
    paths += [path for path in suites.COLUMNS if any(path in cell.flat for cell in cells)]
    paths += [(key,) for key in METHODS if any(key in cell.method for cell in cells)]
    paths = [path for path in dict.fromkeys(paths) if path not in _SHOWN]
    cells, paths = _without_repeats(cells, paths)
    columns = dict(IDENTITY)
    _add_settings(cells, paths, columns)
    _add_rows(cells, columns)
    seen = set()
    for cell in cells:
        for row in cell.rows:
            if (key := key_of(row, columns)) in seen:
                raise InputError(
                    f"two rows of {cell.problem.name} would look alike; remove a repeated value, "
                    "or give each a `label`"
                )
            seen.add(key)
    return cells, columns
