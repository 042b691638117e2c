"""The kinds of the keys that ask for more than a mean, and of a simulator's file of results."""

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Field
from qmcx.quantities.statistics import AT_PROBABILITY, SD, SENSITIVITY, STATISTICS, Statistic
from qmcx.spec import values
from qmcx.spec.kinds.base import (
    TEXT,
    TEXT_SCHEMA,
    Context,
    Kind,
    Schema,
    SchemaOf,
    entries,
    is_mapping,
    items,
    one_or_list,
    scalar,
)
from qmcx.spec.kinds.spellings import any_spelling
from qmcx.spec.tree import Node
from qmcx.spec.userfiles import DataFile

_PROBABILITY = Field("number", "", above=0, below=1)
_FORMS = "mean, sd, quantile:P, cvar:P or sensitivity"
# What to ask for instead of other usual words, by their squashed spelling.
_INSTEAD = {
    **dict.fromkeys(("first", "total", "meandimension", "sobol", "indices"), SENSITIVITY),
    **dict.fromkeys(("std", "stdev", "variance"), SD),
    **dict.fromkeys(("es", "expectedshortfall"), "cvar:P"),
    "var": "quantile:P for a value at risk, or sd",
    "percentile": "quantile:P",
    "median": "quantile:0.5",
    "price": "mean",
}


def read_statistic(text: str) -> Statistic:
    word, colon, rest = text.partition(":")
    kind = values.squash(word)
    if kind in _INSTEAD:
        raise InputError(f"unknown statistic {shown(text)}; ask for {_INSTEAD[kind]}")
    if kind not in STATISTICS:
        remedy = suggest(word.strip(), STATISTICS, f"choose from {_FORMS}")
        raise InputError(f"unknown statistic {shown(text)}; {remedy}")
    if kind not in AT_PROBABILITY:
        if colon:
            raise InputError(f"{kind} takes nothing after it; write just {kind}")
        return Statistic(kind)
    if not rest.strip():
        raise InputError(f"{kind} needs a probability, as in {kind}:0.99")
    try:
        return Statistic(kind, values.number(rest.strip(), _PROBABILITY))
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}; for 99% write 0.99") from None


def _words(node: Node) -> list[str]:
    """Return the statistics in `node`. YAML reads `quantile: 0.99`, with a space, as a mapping."""
    if not is_mapping(node):
        return [values.text(scalar(node), TEXT)]
    return [f"{key}:{values.text(scalar(value), TEXT)}" for key, value in entries(node).items()]


class StatisticsKind(Kind):
    """`[mean, sd]`, `mean, sd` or just `sd`. It is one value, read as a list."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> list[str]:
        if isinstance(node.value, str):
            words = node.value.split(",")
        elif isinstance(node.value, list):
            words = [word for item in items(node, f"some of {_FORMS}") for word in _words(item)]
        else:
            words = _words(node)
        if len(words) > limits.STATISTICS:
            raise InputError(f"the list is past the limit of {limits.STATISTICS}; shorten it")
        names = [read_statistic(word.strip()).plain() for word in words]
        for position, name in enumerate(names):
            if name in names[:position]:
                raise InputError(f"{name} is listed twice; remove one")
        return names

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        plain = [kind for kind in STATISTICS if kind not in AT_PROBABILITY]
        at_probability = any_spelling(AT_PROBABILITY)
        one = f"(?:{any_spelling(plain)}|{at_probability} *:[^,]+)"
        text = {"type": "string", "pattern": f"^(?:{one} *(?:, *|$))+$"}
        mapping = {"type": "object", "propertyNames": {"pattern": f"^{at_probability}$"}}
        return one_or_list({"anyOf": [{"enum": plain}, text, mapping]})


class DerivedKind(Kind):
    """The user's own names, each with an expression."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> dict[str, str]:
        if not is_mapping(node) or not node.value:
            raise InputError('expected names with formulas, as in {ratio: "a / b"}')
        if len(node.value) > limits.DERIVED:
            raise InputError(f"the formulas are past the limit of {limits.DERIVED:,}; use fewer")
        return {
            values.text(name, TEXT): context.value(formula, Field("expression", ""))
            for name, formula in entries(node).items()
        }

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        return {"type": "object", "additionalProperties": TEXT_SCHEMA, "minProperties": 1}


class DataFileKind(Kind):
    """A path from the spec's folder. The file need not exist yet."""

    sweeps = False

    def read(self, node: Node, field: Field, context: Context) -> DataFile:
        return context.files.data_file(scalar(node))


KINDS: dict[str, Kind] = {
    "statistics": StatisticsKind(),
    "derived": DerivedKind(),
    "data file": DataFileKind(),
}
