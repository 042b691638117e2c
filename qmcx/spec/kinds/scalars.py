"""Numbers, words and text, and plain vectors of them. `qmcx.spec.values` does the reading."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.samplers import SAMPLERS
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    TEXT_SCHEMA,
    Context,
    Kind,
    Schema,
    SchemaOf,
    items,
    list_of,
    numeric_schema,
    one_or_list,
    scalar,
)
from qmcx.spec.kinds.spellings import words_schema
from qmcx.spec.tree import Node
from qmcx.text import decode, read_bytes
from qmcx.usercode import UserFunction

if TYPE_CHECKING:
    from qmcx.samplers.definitions import PointFile


class Scalar(Kind):
    """One number or word. A list of them sweeps."""

    def __init__(
        self,
        reader: Callable[[Any, Field], Any],
        schema: Callable[[Field], Schema] = lambda field: TEXT_SCHEMA,
    ) -> None:
        self._reader, self._schema = reader, schema

    def read(self, node: Node, field: Field, context: Context) -> Any:
        return self._reader(scalar(node), field)

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return self._schema(field)


class Vector(Kind):
    """A list of numbers that is one value. The field's bounds apply to each."""

    sweeps = False

    def __init__(self, item_kind: str, takes_one: bool = False) -> None:
        self.item_kind, self.takes_one = item_kind, takes_one  # one number needs no brackets

    def read(self, node: Node, field: Field, context: Context) -> list[Any]:
        item = field._replace(kind=self.item_kind)
        is_lone = self.takes_one and not isinstance(node.value, list)
        numbers = [node] if is_lone else items(node, "a list of numbers in square brackets")
        return [context.value(number, item) for number in numbers]

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        item = schema_of(field._replace(kind=self.item_kind, sweeps=False))
        return one_or_list(item) if self.takes_one else list_of(item)


class Words(Kind):
    """A set of words that is one value: `[a, b]`, `a, b` or just `a`. It is read as a list."""

    sweeps = False

    def __init__(self, item_kind: str) -> None:
        self.item_kind = item_kind

    def read(self, node: Node, field: Field, context: Context) -> list[Any]:
        if isinstance(node.value, str):
            nodes = [Node(word.strip(), node.where) for word in node.value.split(",")]
        else:
            nodes = items(node, "a list of words in square brackets")
        words = [context.value(word, field._replace(kind=self.item_kind)) for word in nodes]
        for position, word in enumerate(words):
            if word in words[:position]:
                raise InputError(f"{word} is listed twice; remove one")
        return words

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return one_or_list(schema_of(field._replace(kind=self.item_kind, sweeps=False)))


class Python(Kind):
    """`file.py:function`, or a callable."""

    def read(self, node: Node, field: Field, context: Context) -> UserFunction:
        return context.files.function(scalar(node))


class PointFileKind(Kind):
    """The path of a file that defines a lattice or a net, which is read at once."""

    def read(self, node: Node, field: Field, context: Context) -> "PointFile":
        from qmcx.samplers.definitions import read_definition

        file = context.files.data_file(scalar(node))
        if file.digest is None:
            raise InputError(f"{file.path} does not exist; give the path from the spec's folder")
        data = read_bytes(file.path, limits.POINT_FILE_BYTES + 1)
        if len(data) > limits.POINT_FILE_BYTES:
            raise InputError(
                f"{file} is past the limit of {limits.POINT_FILE_BYTES:,} bytes; keep only the "
                "dimensions that you need"
            )
        return read_definition(file.name, decode(data), context.warn)


def _choice_schema(field: Field) -> Schema:
    return words_schema(field.choices, several=True)


def _flag_schema(field: Field) -> Schema:
    return {
        "anyOf": [{"type": "boolean"}, {"enum": [0, 1]}, words_schema(values.FLAGS, several=False)]
    }


def _sampler_schema(field: Field) -> Schema:
    families = [family for family in SAMPLERS.values() if not family.own]
    variants = [f"{f.name}:{variant}" for f in families for variant in f.variants if variant]
    return words_schema([*(family.name for family in families), *variants], several=True)


KINDS: dict[str, Kind] = {
    "integer": Scalar(values.integer, lambda field: numeric_schema(field, "integer")),
    "number": Scalar(values.number, numeric_schema),
    "flag": Scalar(values.flag, _flag_schema),
    "choice": Scalar(values.choice, _choice_schema),
    "sampler name": Scalar(values.sampler_name, _sampler_schema),
    "variant": Scalar(values.text),
    "text": Scalar(values.text),
    "folder name": Scalar(values.folder_name),
    "expression": Scalar(values.expression),
    "formula": Scalar(values.formula),
    "python": Python(),
    "integers": Vector("integer"),
    "bases": Vector("integer", takes_one=True),
    "point file": PointFileKind(),
    "choices": Words("choice"),
}
