"""Mappings of declared keys, inside which lists sweep as they do at the top."""

import re

from qmcx.errors import InputError, shown
from qmcx.fields import Field, Fields
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    Context,
    Kind,
    Schema,
    SchemaOf,
    is_mapping,
    object_schema,
    scalar,
)
from qmcx.spec.kinds.spellings import words_schema
from qmcx.spec.sections import Section
from qmcx.spec.tree import Node, Pair, Pairs

_FORMULA = re.compile(r"[(*^+]|^x\d*$")  # what no name in the catalogue looks like


def _with_one_key(key: str, node: Node) -> Node:
    return Node(Pairs([Pair(key, node.where, node)]), node.where)


def _instead_of(word: str, fields: Fields) -> str:
    """Return what to do about the key `word`: use one of `fields` whose help names it, if any."""
    for key, field in fields.items():
        if field.help.endswith(f"called {word}"):
            return f"write `{key}` for {field.help}"
    return "remove it"


class SectionKind(Kind):
    """A mapping with the keys of `field.fields`. A bare word is short for `{name: word}`."""

    def read(self, node: Node, field: Field, context: Context) -> Section:
        if not is_mapping(node):
            node = self._longhand(node, field, context)
        return context.section(node, field.fields)

    def _longhand(self, node: Node, field: Field, context: Context) -> Node:
        key = "python" if callable(node.value) else "name"
        if key not in field.fields or isinstance(node.value, list):
            raise InputError(f"expected keys with values, from: {', '.join(field.fields)}")
        if key == "name":
            word = shown(node.value)[1:-1]
            if "expr" in field.fields and ".py:" in word:
                raise InputError(f'write it as {{python: "{word}"}}')
            if "expr" in field.fields and _FORMULA.search(word):
                raise InputError(f'write it as {{expr: "{word}"}}')
            context.value(node, field.fields["name"])  # so that an error names this key
        return _with_one_key(key, node)

    def bare_item(self, node: Node, field: Field) -> Field:
        return field.fields.get("name", field)

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        longhand = object_schema(field.fields, schema_of)
        if "name" not in field.fields:
            return longhand
        return {"anyOf": [schema_of(field.fields["name"]._replace(sweeps=False)), longhand]}


class NamedSectionKind(Kind):
    """A section whose keys depend on its `name`. A bare word is short for `{name: word}`.

    `field.fields` has a field for each name, whose own `fields` are that name's keys.
    """

    def read(self, node: Node, field: Field, context: Context) -> Section:
        if not is_mapping(node):
            node = _with_one_key("name", node)
        written = self._name(node)
        if written is None and field.default is None:
            raise InputError(f"`name` is missing; choose from {', '.join(field.fields)}")
        word = field.default if written is None else scalar(written)
        name = values.pick(word, field.fields, context.path[-1])
        for pair in node.value:
            owners = self._owners(pair.key, field)
            if owners and name not in owners:
                cause = f"`{pair.key}` applies to {', '.join(owners)}, not {name}"
                raise InputError(f"{cause}; {_instead_of(pair.key, field.fields[name].fields)}")
        named = self._renamed(node, Node(name, node.where), keep=list(node.value))
        return context.section(named, self._keys(name, field))

    def alternatives(self, node: Node, field: Field, context: Context) -> list[Node] | None:
        """Split a mapping with a list of names into one section for each, with its own keys."""
        sections = super().alternatives(node, field, context)
        split = [self._by_name(section, field, context) for section in sections or [node]]
        if sections is None and split == [[node]]:
            return None
        return [section for group in split for section in group]

    def _by_name(self, node: Node, field: Field, context: Context) -> list[Node]:
        written = self._name(node) if is_mapping(node) else None
        words = super().alternatives(written, field, context) if written else None
        if words is None:
            return [node]
        names = [values.pick(scalar(word), field.fields, context.path[-1]) for word in words]

        def suits(pair: Pair, name: str) -> bool:
            """Return whether to keep `pair`. A key that suits no name is kept, to be refused."""
            owners = self._owners(pair.key, field)
            return name in owners or not set(owners) & set(names)

        return [
            self._renamed(node, word, keep=[pair for pair in node.value if suits(pair, name)])
            for word, name in zip(words, names, strict=True)
        ]

    def _name(self, node: Node) -> Node | None:
        given = [pair for pair in node.value if values.squash(pair.key) == "name"]
        return max(given, key=lambda pair: pair.rank).node if given else None

    def _renamed(self, node: Node, name: Node, keep: list[Pair]) -> Node:
        others = [pair for pair in keep if values.squash(pair.key) != "name"]
        return Node(Pairs([Pair("name", name.where, name), *others]), node.where)

    def _owners(self, key: str, field: Field) -> list[str]:
        """Return the names in `field` whose sections have `key`."""
        return [
            name
            for name, entry in field.fields.items()
            if values.squash(key) in values.spellings(entry.fields)
        ]

    def _keys(self, name: str, field: Field) -> Fields:
        entry = field.fields[name]
        return {"name": Field("choice", entry.help, choices=(name,), sweeps=False), **entry.fields}

    def bare_item(self, node: Node, field: Field) -> Field:
        return Field("choice", field.help, choices=tuple(field.fields))

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        names = words_schema(field.fields, several=True)
        each = [object_schema(self._keys(name, field), schema_of) for name in field.fields]
        several = {
            "type": "object",
            "required": ["name"],
            "properties": {
                "name": {
                    "anyOf": [{"type": "array", "items": names}, {"type": "string", "pattern": ","}]
                }
            },
        }
        return {"anyOf": [names, *each, several]}


KINDS: dict[str, Kind] = {"section": SectionKind(), "named section": NamedSectionKind()}
