"""The kinds of an integrand's keys: its bounds, the laws of its inputs, and its parameters."""

import math
import re
from typing import Any

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    NUMBER,
    NUMBER_SCHEMA,
    TEXT,
    TEXT_SCHEMA,
    Context,
    Kind,
    Schema,
    SchemaOf,
    entries,
    is_mapping,
    is_matrix,
    items,
    list_of,
    one_or_list,
    scalar,
    vector,
)
from qmcx.spec.sections import Section
from qmcx.spec.tree import Node, from_data


class Bounds(Kind):
    """[low, high] for all axes, or a list of such pairs. It is read as a list of pairs."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[list[float]]:
        rows = items(node, "[low, high] pairs") if is_matrix(node) else [node]
        bounds = [vector(row, field, values.number) for row in rows]
        if any(len(pair) != 2 for pair in bounds):
            raise InputError("give each axis two ends, as in [[0, 1], [0, pi]]")
        return bounds

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return one_or_list(list_of(NUMBER_SCHEMA) | {"minItems": 2, "maxItems": 2})


def _is_frozen_law(value: object) -> bool:
    return hasattr(value, "ppf") and hasattr(value, "kwds")


def _described(frozen: Any) -> dict[str, Any]:
    """A frozen scipy.stats law as a spec would write it."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"dist": frozen.dist.name, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def _law_key(word: str) -> str:
    """Shape parameters keep their case, as SciPy has both `k` and `K`."""
    return word.lower() if word.lower() in ("dist", "loc", "scale") else word


class Inputs(Kind):
    """One law for all axes, or a list of laws. It is read as a list."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[dict[str, Any]]:
        laws = items(node, "a law") if isinstance(node.value, list) else [node]
        return [self._law(law) for law in laws]

    def _law(self, node: Node) -> dict[str, Any]:
        if _is_frozen_law(node.value):
            node = from_data(_described(node.value), node.where)
        given = entries(node, _law_key) if is_mapping(node) else {"dist": node}
        if "dist" not in given:
            raise InputError("an input has no `dist`; name one, as in {dist: norm, scale: 2}")
        law: dict[str, Any] = {"dist": values.text(scalar(given.pop("dist")), TEXT)}
        return law | {key: values.number(scalar(value), NUMBER) for key, value in given.items()}

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        law = {
            "type": "object",
            "required": ["dist"],
            "properties": {"dist": TEXT_SCHEMA},
            "additionalProperties": NUMBER_SCHEMA,
        }
        return one_or_list({"anyOf": [{"type": "string"}, law]})


class Parameter(Kind):
    """One value for a user's function, of the type that it was written in."""

    takes_null = True
    vector_form = "one vector is a list inside a list, as in [[1, 2, 2]]"

    def read(self, node: Node, field: Field, context: Context) -> Any:
        if isinstance(node.value, list):
            return vector(node, NUMBER, values.number)
        if node.null:
            return None
        value = scalar(node)
        if isinstance(value, str):
            return values.text(value, TEXT) if node.quoted else values.parameter(value)
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        return values.number(value, NUMBER)

    def bare_item(self, node: Node, field: Field) -> Field:
        only_numbers = re.fullmatch(r"[-\d.,e ]+", str(node.value))
        return NUMBER if only_numbers and not node.quoted else field


class Params(Kind):
    """The user's own names, each with a value or a sweep."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> Section:
        if not is_mapping(node):
            raise InputError("expected names with values, as in {k: 2}")
        return context.mapping(node, Field("parameter", ""))

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return {"type": "object"}


KINDS: dict[str, Kind] = {
    "bounds": Bounds(),
    "inputs": Inputs(),
    "parameter": Parameter(),
    "params": Params(),
}
