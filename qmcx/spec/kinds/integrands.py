"""The kinds of an integrand's keys: its bounds, its outputs and its parameters."""

import math
import re
from collections.abc import Iterator
from typing import Any

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    NUMBER,
    TEXT,
    Context,
    Kind,
    Schema,
    SchemaOf,
    entries,
    is_mapping,
    is_matrix,
    items,
    list_of,
    numeric_schema,
    one_or_list,
    scalar,
    vector,
)
from qmcx.spec.kinds.distributions import PAIR_SCHEMA, InputsKind, two_ends
from qmcx.spec.kinds.scalars import Words
from qmcx.spec.sections import Section
from qmcx.spec.tree import Node


class BoundsKind(Kind):
    """[low, high] by name, read as a dict; or for all axes or for each, read as a list."""

    sweeps = False

    def read(
        self, node: Node, field: Field, context: Context
    ) -> list[list[float | str]] | dict[str, list[float | str]]:
        if is_mapping(node) and node.value:
            return {name: two_ends(pair) for name, pair in entries(node).items()}
        pairs = items(node, "[low, high] pairs") if is_matrix(node) else [node]
        return [two_ends(pair) for pair in pairs]

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        by_name = {"type": "object", "additionalProperties": PAIR_SCHEMA}
        return {"anyOf": [PAIR_SCHEMA, list_of(PAIR_SCHEMA), by_name]}


class ByOutput(Kind):
    """One value of another kind, or a mapping with one for each output."""

    def __init__(self, item_kind: str, nests: bool = False) -> None:
        self._item = Field(item_kind, "", sweeps=False)
        self._nests = nests  # {stress: {sd: 2}} is then {"stress:sd": 2}

    def read(self, node: Node, field: Field, context: Context) -> Any:
        if not is_mapping(node):
            return context.value(node, self._item)
        if not node.value:
            raise InputError("it is empty; give a value for each name")
        by_name = {}
        for name, item in self._flattened(node):
            if name in by_name:
                raise InputError(f"`{name}` is given twice; keep one")
            try:
                by_name[name] = context.value(item, self._item)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return by_name

    def _flattened(self, node: Node) -> Iterator[tuple[str, Node]]:
        for name, item in entries(node, lambda key: values.text(key, TEXT)).items():
            if self._nests and is_mapping(item):
                yield from ((f"{name}:{rest}", leaf) for rest, leaf in self._flattened(item))
            else:
                yield name, item

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        one = schema_of(self._item)
        each = {"anyOf": [one, {"type": "object"}]} if self._nests else one
        return {"anyOf": [one, {"type": "object", "additionalProperties": each}]}


class NumberByAxis(Kind):
    """One number, or a vector with one for each axis. A plain list sweeps."""

    vector_form = "one value for each axis is a list inside a list, as in [[0, 1, 9]]"

    def read(self, node: Node, field: Field, context: Context) -> float | list[float]:
        if isinstance(node.value, list):
            return vector(node, field, values.number)
        return values.number(scalar(node), field)

    def bare_item(self, node: Node, field: Field) -> Field:
        return NUMBER

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return one_or_list(numeric_schema(field))


class ParameterKind(Kind):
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


class ParamsKind(Kind):
    """The user's own names, each with a value or a sweep."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> Section:
        if not is_mapping(node):
            raise InputError("expected names with values, as in {k: 2}")
        return context.mapping(node, Field("parameter", ""))

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return {"type": "object"}


KINDS: dict[str, Kind] = {
    "bounds": BoundsKind(),
    "inputs": InputsKind(),
    "expressions": ByOutput("expression"),
    "formulas": ByOutput("formula", nests=True),
    "names": Words("text"),
    "number by axis": NumberByAxis(),
    "parameter": ParameterKind(),
    "params": ParamsKind(),
}
