"""The laws of an integrand's inputs, as YAML or as SciPy's objects."""

import re
from contextlib import suppress
from typing import Any

from qmcx.errors import InputError, shown
from qmcx.expressions import CONSTANTS, names_in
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
    scalar,
    vector,
)
from qmcx.spec.tree import Node, from_data

WrittenLaw = dict[str, Any]

FORMULA_SCHEMA: Schema = {"type": ["number", "string"]}
PAIR_SCHEMA: Schema = list_of(FORMULA_SCHEMA) | {"minItems": 2, "maxItems": 2}

# The other keys keep their case, as SciPy has both `k` and `K`.
_CASELESS = {
    *("dist", "loc", "scale", "truncate", "mean", "sd", "sigma", "cov"),
    *("low", "mode", "high", "values", "weights", "file", "column"),
}


def number_or_formula(value: object, field: Field) -> float | str:
    """A number or an infinity. Text that uses names is kept until their values are known."""
    if infinite := values.infinity(value):
        return infinite
    with suppress(InputError):
        if isinstance(value, str) and names_in(value) - set(CONSTANTS):
            return values.expression(value, field)
    return values.number(value, field)


def two_ends(node: Node) -> list[float | str]:
    """Each is a number, an infinity or a formula."""
    ends = [scalar(end) for end in items(node, "two ends in square brackets, as in [0, inf]")]
    if len(ends) != 2:
        raise InputError("give each axis two ends, as in [[0, 1], [0, pi]]")
    if any(callable(end) for end in ends):
        raise InputError('write a limit that varies as an expression, such as "1 - x1"')
    return [number_or_formula(end, NUMBER) for end in ends]


def _described(law: Any) -> WrittenLaw | None:
    """A SciPy object as a spec would write it, if it can. A name alone does not identify it."""
    import scipy.stats

    from qmcx.integrands.distributions.scipy_families import families, shape_names

    if type(law) is type(scipy.stats.multivariate_normal([0])):
        return {"dist": "multivariate_normal", "mean": law.mean, "cov": law.cov}
    family = getattr(law, "dist", None)
    if family is None:
        return None
    given = dict(zip([*shape_names(family), "loc", "scale"], law.args, strict=False)) | law.kwds
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return {"dist": "discrete", "values": family.xk + given.get("loc", 0), "weights": family.pk}
    theirs: Any = families().get(family.name)
    same = type(family) is type(theirs) and (family.a, family.b) == (theirs.a, theirs.b)
    return {"dist": family.name, **given} if same else None


def _from_object(node: Node, context: Context) -> WrittenLaw:
    from qmcx.integrands.distributions.scipy_families import Live

    law = scalar(node)
    if hasattr(law, "freeze") and hasattr(law, "shapes"):  # a family, not yet one law
        if law.shapes:
            raise InputError(f"{law.name} needs its parameters; call it with {law.shapes}")
        law = law.freeze()
    if described := _described(law):
        return _law(from_data(described, node.where), context)
    frozen = hasattr(law, "ppf") and hasattr(law, "dist")
    if isinstance(law, type) or not (frozen or hasattr(law, "icdf")):
        raise InputError(
            f"{shown(law)} is not a law; give a name, a mapping with `dist`, or a SciPy "
            "distribution with its parameters, such as scipy.stats.gamma(2)"
        )
    context.files.hold(law)
    return {"dist": Live(law)}


def _is_word(node: Node) -> bool:
    return isinstance(node.value, str)


def _column(node: Node) -> str | int:
    value = scalar(node)
    if isinstance(value, int) or (not node.quoted and re.fullmatch(r"[0-9]{1,9}", value)):
        return int(value)
    return values.text(value, TEXT)


def _parameter(key: str, node: Node) -> Any:
    if key == "truncate":
        return two_ends(node)
    if key == "column":
        return _column(node)
    if key == "cov" and is_matrix(node):
        return [vector(row, NUMBER, values.number) for row in node.value]
    if key in ("values", "weights") or isinstance(node.value, list):
        return vector(node, NUMBER, values.number)
    return number_or_formula(scalar(node), NUMBER)


def _law(node: Node, context: Context) -> WrittenLaw:
    if not is_mapping(node):
        given = {"dist": node}
    else:
        given = entries(node, lambda key: key.lower() if key.lower() in _CASELESS else key)
    if "name" in given and "dist" not in given:  # as --set makes of a bare word
        given["dist"] = given.pop("name")
    if "dist" not in given:
        raise InputError("an input has no `dist`; name one, as in {dist: normal, mean: 0, sd: 2}")
    dist, file = given.pop("dist"), given.pop("file", None)
    if _is_word(dist):
        law: WrittenLaw = {"dist": values.text(dist.value, TEXT)}
        if not re.match(r"[^\W\d]", law["dist"]):
            raise InputError(f"{shown(dist.value)} is not a law; a constant belongs in `params`")
        if "(" in law["dist"]:
            raise InputError("write a law as a mapping, as in {dist: normal, mean: 0, sd: 2}")
    else:
        law = _from_object(dist, context)
        if twice := set(given) & set(law):
            raise InputError(f"`{twice.pop()}` is given twice; keep one")
    law |= {key: _parameter(key, value) for key, value in given.items()}
    if file:
        from qmcx.spec.kinds.samples import read_sample

        data = context.files.data_file(scalar(file))
        law["file"] = read_sample(data, law.get("column"), context.warn)
    return law


def _is_named(node: Node) -> bool:
    """A mapping is of names, unless it is one law. An input may itself be called `dist`."""
    if not is_mapping(node):
        return False
    dists = [pair.node for pair in node.value if pair.key.lower() == "dist"]
    if dists:
        return all(map(is_mapping, dists))
    return not node.value or not all(pair.key.lower() in ("loc", "scale") for pair in node.value)


class Inputs(Kind):
    """Laws by name, read as a dict; or one law for all axes or for each, read as a list."""

    sweeps = False

    def read(
        self, node: Node, field: Field, context: Context
    ) -> list[WrittenLaw] | dict[str, WrittenLaw]:
        if not _is_named(node):
            laws = items(node, "a law") if isinstance(node.value, list) else [node]
            return [_law(law, context) for law in laws]
        named = {}
        for name, law in entries(node).items():
            try:
                named[name] = _law(law, context)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        if not named:
            raise InputError("it is empty; give each input a law")
        return named

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        numbers = list_of(NUMBER_SCHEMA)
        mapping = {
            "type": "object",
            "required": ["dist"],
            "properties": {
                "dist": TEXT_SCHEMA,
                "truncate": PAIR_SCHEMA,
                "cov": list_of(numbers),
            },
            "additionalProperties": {"anyOf": [FORMULA_SCHEMA, numbers]},
        }
        law = {"anyOf": [{"type": "string"}, mapping]}
        return {"anyOf": [law, list_of(law), {"type": "object", "additionalProperties": law}]}
