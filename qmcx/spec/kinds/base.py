"""What a kind of value declares, and the helpers that kinds share.

A kind reads one node of the tree into a value, and raises `InputError` if it cannot: the reader
adds the file, line and key. The value is any of these, nested freely in lists and dicts:

- JSON data. An infinite number is written to `resolved` as "inf" or "-inf".
- A `Section`, from `Context.section` or `Context.mapping`. Its own keys may sweep.
- An object with a `plain()` method, which gives JSON data.

Whatever is written to `resolved` must read back, through the same kind, to the same value. There
all text is as if quoted.
"""

from collections.abc import Callable
from typing import Any, Protocol

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Fields
from qmcx.spec import values
from qmcx.spec.kinds.spellings import any_spelling, has_key
from qmcx.spec.ranges import integer_range
from qmcx.spec.sections import KeyPath, Section
from qmcx.spec.tree import MERGED, Node, Pair, Pairs
from qmcx.spec.userfiles import UserFiles

Schema = dict[str, Any]
SchemaOf = Callable[[Field], Schema]  # of any field, sweeps included

NUMBER, TEXT = Field("number", ""), Field("text", "")

WRITTEN_NUMBER_SCHEMA: Schema = {"type": "string", "pattern": "[0-9]|pi|π|^e$"}  # 5%, 1/12, 3M
NUMBER_SCHEMA: Schema = {"anyOf": [{"type": "number"}, WRITTEN_NUMBER_SCHEMA]}
TEXT_SCHEMA: Schema = {"type": ["string", "number", "boolean"]}


class Context(Protocol):
    """What the reader offers a kind while it reads one key."""

    path: KeyPath  # of that key
    files: UserFiles

    def value(self, node: Node, field: Field) -> Any:
        """Read `node` as one value of `field`, with no sweep."""

    def section(self, node: Node, fields: Fields) -> Section:
        """Read a mapping whose keys are `fields`. Its faults are collected, not raised."""

    def mapping(self, node: Node, field: Field) -> Section:
        """Read a mapping whose keys are the user's own and whose values suit `field`."""

    def warn(self, message: str) -> None: ...


class Kind:
    """One kind of value: its reader, what a list of it means, and its JSON Schema."""

    sweeps = True  # false if a list is always one value
    takes_null = False  # whether `null` is a value, to be passed to `read`
    vector_form = ""  # how to write one vector, for someone whose list was taken as a sweep

    def read(self, node: Node, field: Field, context: Context) -> Any:
        raise NotImplementedError

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        """Return the JSON Schema of one value of `field`. The caller adds the list for a sweep."""
        return TEXT_SCHEMA

    def is_vector(self, node: Node) -> bool:
        """Return whether the list `node` is one value, in a kind whose other lists sweep."""
        return False

    def bare_item(self, node: Node, field: Field) -> Field:
        """Return the scalar field whose rules split `a, b` when it is typed without brackets."""
        return field

    def alternatives(self, node: Node, field: Field, context: Context) -> list[Node] | None:
        """Return the items of `node` if it is a sweep, or None if it is one value."""
        if isinstance(node.value, list):
            if self.is_vector(node):
                return None
            return _with_ranges(items(node, "at least one value in the list"), field)
        item = self.bare_item(node, field)
        if words := values.sweep_in(node.value, item):
            return _with_ranges([Node(word, node.where) for word in words], field)
        if field.kind == "integer" and ".." in str(node.value):
            return _with_ranges([node], field)
        if doubt := values.comma_doubt(node.value, item, node.from_flag):
            context.warn(doubt)
        return None


def _with_ranges(nodes: list[Node], field: Field) -> list[Node]:
    """Return `nodes`, with each range of integers such as 1..10 written out."""
    if field.kind != "integer":
        return nodes
    written = []
    for node in nodes:
        if isinstance(node.value, str) and ".." in node.value:
            written += [Node(str(each), node.where) for each in integer_range(node.value, field)]
        else:
            written.append(node)
        if len(written) > limits.CELLS:
            raise InputError(f"the list is past the limit of {limits.CELLS:,} values; shorten it")
    return written


def items(node: Node, expected: str) -> list[Node]:
    """Return the items of `node`, which must be a non-empty list. `expected` words the error."""
    if node.fault:
        raise InputError(node.fault)
    if not isinstance(node.value, list) or not node.value:
        raise InputError(f"expected {expected}")
    return node.value


def scalar(node: Node) -> Any:
    """Return the text in `node`, or whatever object Python gave. Lists and mappings are refused."""
    if isinstance(node.value, list | Pairs):
        raise InputError(
            "expected one value, as this cannot sweep; text needs quotes if it has brackets"
        )
    return node.value


def vector(node: Node, field: Field, read: Callable[[Any, Field], Any]) -> list[Any]:
    """Return the list of numbers in `node`, each read by `read` from `qmcx.spec.values`."""
    numbers = items(node, "a list of numbers in square brackets")
    return [read(scalar(number), field) for number in numbers]


def is_mapping(node: Node) -> bool:
    return isinstance(node.value, Pairs)


def is_matrix(node: Node) -> bool:
    return isinstance(node.value, list) and any(isinstance(n.value, list) for n in node.value)


def entries(node: Node, spelling: Callable[[str], str] = str) -> dict[str, Node]:
    """Return the values of the mapping `node` in order, with `<<` merges and `--set` applied.

    `spelling` gives a key's canonical form.
    """
    winners: dict[str, Pair] = {}
    for pair in node.value:
        key = spelling(pair.key)
        if key not in winners or pair.rank > winners[key].rank:
            winners[key] = pair
        elif pair.rank == winners[key].rank != MERGED:
            raise InputError(f"`{key}` is given twice; keep one")
    return {key: pair.node for key, pair in winners.items()}


def without_sweeps(fields: Fields) -> Fields:
    return {key: field._replace(sweeps=False) for key, field in fields.items()}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def one_or_list(item: Schema) -> Schema:
    return {"anyOf": [item, list_of(item)]}


def numeric_schema(field: Field, json_type: str = "number") -> Schema:
    """Return the schema of a number within the bounds of `field`, or one written as text."""
    bounds = {
        "minimum": field.least,
        "exclusiveMinimum": field.above,
        "maximum": field.most,
        "exclusiveMaximum": field.below,
        "enum": [float(choice) for choice in field.choices] or None,
    }
    stated = {word: bound for word, bound in bounds.items() if bound is not None}
    return {"anyOf": [{"type": json_type, **stated}, WRITTEN_NUMBER_SCHEMA]}


def object_schema(fields: Fields, schema_of: SchemaOf) -> Schema:
    """Return the schema of a mapping that has only `fields`, under their names or aliases."""
    properties = {}
    for key, field in fields.items():
        schema = schema_of(field)
        if field.default is None and not field.required:
            schema = {"anyOf": [schema, {"type": "null"}]}  # which unsets it
        default = {} if field.default is None else {"default": field.default}
        properties[key] = {"description": field.help, **default, **schema}
        for alias in field.aliases:
            if alias != key + "s":  # plurals are read, but would only clutter an editor's hints
                properties[alias] = {"description": f"the same as {key}", **schema}
    # Under another spelling a key is accepted, but only a run checks its value.
    spelled = any_spelling(word for key, field in fields.items() for word in (key, *field.aliases))
    closed = {
        "type": "object",
        "properties": properties,
        "patternProperties": {f"^{spelled}$": {}},
        "additionalProperties": False,
    }
    if required := [has_key([key, *f.aliases]) for key, f in fields.items() if f.required]:
        closed["allOf"] = required
    return closed
