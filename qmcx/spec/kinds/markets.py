"""The kinds of an option's keys: its times, its assets and their correlation."""

from typing import Any

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    NUMBER,
    Context,
    Kind,
    Schema,
    SchemaOf,
    is_mapping,
    is_matrix,
    list_of,
    numeric_schema,
    object_schema,
    one_or_list,
    scalar,
    vector,
    without_sweeps,
)
from qmcx.spec.tree import Node


class Times(Kind):
    """A list of times in years."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[float]:
        if not isinstance(node.value, list):
            raise InputError("expected a list of times; for a count of them, use `steps`")
        return vector(node, field, values.number)

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return list_of(numeric_schema(field))


class Correlation(Kind):
    """One number for every pair, which may sweep, or a matrix."""

    def read(self, node: Node, field: Field, context: Context) -> float | list[list[float]]:
        if is_matrix(node):
            return [vector(row, field, values.number) for row in node.value]
        return values.number(scalar(node), field)

    def is_vector(self, node: Node) -> bool:
        return is_matrix(node)

    def bare_item(self, node: Node, field: Field) -> Field:
        return NUMBER

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return one_or_list(numeric_schema(field))  # the list of a sweep makes these the matrix


class Assets(Kind):
    """A count of like assets, or a list with each asset's own keys."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> int | list[dict[str, Any]]:
        if not isinstance(node.value, list):
            return values.integer(scalar(node), field)
        values.within(len(node.value), field)
        if not all(map(is_mapping, node.value)):
            raise InputError("give one count, or a list such as [{spot: 100, volatility: 0.2}]")
        fields = without_sweeps(field.fields)
        return [context.section(asset, fields).single() for asset in node.value]

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        each = object_schema(field.fields, schema_of)
        return {"anyOf": [numeric_schema(field, "integer"), list_of(each)]}


KINDS: dict[str, Kind] = {"numbers": Times(), "correlation": Correlation(), "assets": Assets()}
