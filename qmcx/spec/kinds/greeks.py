"""The kind of an option's `greeks`."""

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.finance.greeks.keys import GREEKS
from qmcx.spec import values
from qmcx.spec.kinds.base import TEXT, Context, Kind, Schema, SchemaOf, items, one_or_list, scalar
from qmcx.spec.kinds.spellings import words_schema
from qmcx.spec.tree import Node


class GreeksKind(Kind):
    """`[delta, gamma]`, `delta, gamma` or just `delta`. It is one value, read as a list."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[str]:
        if isinstance(node.value, list):
            listed = items(node, f"some of {', '.join(GREEKS)}")
            words = [values.text(scalar(item), TEXT) for item in listed]
        else:
            words = values.text(scalar(node), TEXT).split(",")
        names: list[str] = []
        for word in words:
            if values.squash(word) == "price":
                raise InputError("the price always has a row; remove it")
            if (name := values.pick(word.strip(), tuple(GREEKS), "Greek")) in names:
                raise InputError(f"{name} is listed twice; remove one")
            names.append(name)
        return names

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return one_or_list(words_schema(GREEKS, several=True))


KINDS: dict[str, Kind] = {"greeks": GreeksKind()}
