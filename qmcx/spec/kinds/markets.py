"""The kinds of an option's keys: times, curves, assets, correlations and equations."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from qmcx import limits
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
from qmcx.spec.kinds.scalars import Vector
from qmcx.spec.tree import Node
from qmcx.usercode import digest

MOST_TIMES = 10_000  # in a curve or a schedule of dividends


class TimesKind(Kind):
    """A list of times in years."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[float]:
        if not isinstance(node.value, list):
            raise InputError("expected a list of times; for a count of them, use `steps`")
        return vector(node, field, values.number) if node.value or field.required else []

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return list_of(numeric_schema(field)) | {"minItems": int(field.required)}


class CorrelationKind(Kind):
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


class AssetsKind(Kind):
    """A count of like assets, or a list with each asset's own keys."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> int | list[dict[str, Any]]:
        if not isinstance(node.value, list):
            return values.integer(scalar(node), field)
        values.within(len(node.value), field)
        if not all(map(is_mapping, node.value)):
            raise InputError("give one count, or a list such as [{spot: 100, volatility: 0.2}]")
        fields = without_sweeps(field.fields)
        assets = (context.section(asset, fields).single() for asset in node.value)
        return [
            {key: v.plain() if isinstance(v, DatedValues) else v for key, v in asset.items()}
            for asset in assets
        ]

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        each = object_schema(field.fields, schema_of)
        return {"anyOf": [numeric_schema(field, "integer"), list_of(each)]}


class DatedValues(Mapping[str, list[float]]):
    """Lists of equal length that are one value, and so fill one cell of a results column."""

    def __init__(self, columns: dict[str, list[float]]) -> None:
        self._columns = columns

    def __getitem__(self, key: str) -> list[float]:
        return self._columns[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        text = json.dumps(self._columns, sort_keys=True)
        return text if len(text) <= limits.TEXT_LENGTH else f"{text[:40]}... {digest(text)[:8]}"

    def plain(self) -> dict[str, list[float]]:
        return self._columns


class ScheduleKind(Kind):
    """A mapping of `times` and one other key of the field, which has a value for each time."""

    def read(self, node: Node, field: Field, context: Context) -> float | DatedValues:
        others = [key for key in field.fields if key != "times"]
        form = " or ".join(f"{{times: [...], {key}: [...]}}" for key in others)
        if not is_mapping(node):
            raise InputError(f"write it as {form}")
        section = context.section(node, field.fields)
        columns = section.single()
        if section.broken:  # its faults have been recorded
            return DatedValues(columns)
        given = [key for key in others if key in columns]
        if len(given) != 1:
            raise InputError(f"say what the values are, as in {form}")
        times, count = len(columns["times"]), len(columns[given[0]])
        if times != count:
            raise InputError(f"`times` has {times} values and `{given[0]}` {count}; give as many")
        if times > MOST_TIMES:
            raise InputError(f"the times are past the limit of {MOST_TIMES:,}; use fewer")
        return DatedValues(columns)

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return object_schema(field.fields, schema_of)


class CurveKind(ScheduleKind):
    """One number for all times, or a schedule. A list of either sweeps."""

    def read(self, node: Node, field: Field, context: Context) -> float | DatedValues:
        if is_mapping(node):
            return super().read(node, field, context)
        return values.number(scalar(node), field)

    def bare_item(self, node: Node, field: Field) -> Field:
        return field._replace(kind="number")

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return {"anyOf": [numeric_schema(field), super().schema(field, schema_of)]}


class ByState(Kind):
    """One value for a single equation, or a mapping with one for each state of a system."""

    def __init__(self, item_kind: str) -> None:
        self.item_kind = item_kind

    def read(self, node: Node, field: Field, context: Context) -> Any:
        item = field._replace(kind=self.item_kind, required=False)
        if not is_mapping(node):
            return context.value(node, item)
        if not node.value:
            raise InputError("it is empty; name each state, as in {S: 100, v: 0.04}")
        return context.mapping(node, item._replace(sweeps=False))

    def bare_item(self, node: Node, field: Field) -> Field:
        return field._replace(kind=self.item_kind)

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        item = schema_of(field._replace(kind=self.item_kind, sweeps=False))
        return {"anyOf": [item, {"type": "object", "additionalProperties": item}]}


KINDS: dict[str, Kind] = {
    "numbers": TimesKind(),
    "number list": Vector("number"),
    "correlation": CorrelationKind(),
    "assets": AssetsKind(),
    "schedule": ScheduleKind(),
    "curve": CurveKind(),
    "number by state": ByState("number"),
    "expression by state": ByState("expression"),
}
