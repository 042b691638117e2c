"""Reads the distributions of an integrand's inputs, from YAML or from SciPy objects."""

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
from qmcx.spec.kinds.spellings import has_key
from qmcx.spec.tree import Node, from_data

WrittenDistribution = dict[str, Any]

FORMULA_SCHEMA: Schema = {"type": ["number", "string"]}
PAIR_SCHEMA: Schema = list_of(FORMULA_SCHEMA) | {"minItems": 2, "maxItems": 2}

# The other keys keep their case until the family is known, as SciPy has both `n` and `N`.
_CASELESS = {
    *("dist", "loc", "scale", "truncate", "mean", "sd", "sigma", "cov"),
    *("low", "mode", "high", "values", "weights", "file", "column"),
}

_FROM_SAMPLE = (
    "to draw from observed values, write {dist: empirical, values: [...]}, or for a range, "
    "{dist: uniform, low: ..., high: ...}"
)


def number_or_formula(value: object, field: Field) -> float | str:
    """Read `value` as a number or an infinity. Text with names is kept to evaluate later."""
    if infinite := values.infinity(value):
        return infinite
    with suppress(InputError):
        if isinstance(value, str) and names_in(value) - set(CONSTANTS):
            return values.expression(value, field)
    return values.number(value, field)


def two_ends(node: Node) -> list[float | str]:
    """Read the two ends of an interval from `node`. Each is a number, an infinity or a formula."""
    ends = [scalar(end) for end in items(node, "two ends in square brackets, as in [0, inf]")]
    if len(ends) != 2:
        raise InputError("give each axis two ends, as in [[0, 1], [0, pi]]")
    if any(callable(end) for end in ends):
        raise InputError('write a limit that varies as an expression, such as "1 - x1"')
    return [number_or_formula(end, NUMBER) for end in ends]


def _state(frozen: Any) -> list[tuple[str, str]]:
    """Return the settings that `frozen` has besides its parameters, as a `parameterization` is.

    Random states are left out, as qmcx draws nothing from them.
    """
    family = frozen.dist
    settings = [*vars(family).items(), *vars(frozen).items()]
    return sorted(
        (name, repr(value))
        for name, value in settings
        if isinstance(value, str | int | float)
        and not name.startswith("_")
        and value != getattr(type(family), name, None)
    )


def _described(frozen: Any) -> WrittenDistribution | None:
    """Return the spec's mapping for the SciPy object `frozen`, or None if no mapping reproduces it.

    The name alone does not identify it, since a subclass may reuse the name of a SciPy family.
    """
    import scipy.stats

    from qmcx.integrands.distributions.scipy_families import families, shape_names

    if type(frozen) is type(scipy.stats.multivariate_normal([0])):
        return {"dist": "multivariate_normal", "mean": frozen.mean, "cov": frozen.cov}
    family = getattr(frozen, "dist", None)
    if family is None:
        return None
    names = [*shape_names(family), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return {"dist": "discrete", "values": family.xk + given.get("loc", 0), "weights": family.pk}
    theirs: Any = families().get(family.name)
    same = type(family) is type(theirs) and (family.a, family.b) == (theirs.a, theirs.b)
    if not same or _state(frozen) != _state(theirs.freeze(*frozen.args, **frozen.kwds)):
        return None
    return {"dist": family.name, **given}


def _from_object(node: Node, context: Context) -> WrittenDistribution:
    from qmcx.integrands.distributions.scipy_families import ScipyObject

    if isinstance(node.value, list):
        raise InputError(f"a list is not a distribution; {_FROM_SAMPLE}")
    frozen = scalar(node)
    if hasattr(frozen, "freeze") and hasattr(frozen, "shapes"):  # a family without parameters
        if frozen.shapes:
            raise InputError(f"{frozen.name} needs its parameters; call it with {frozen.shapes}")
        frozen = frozen.freeze()
    if described := _described(frozen):
        return _distribution(from_data(described, node.where), context)
    is_frozen = hasattr(frozen, "ppf") and hasattr(frozen, "dist")
    if isinstance(frozen, type) or not (is_frozen or hasattr(frozen, "icdf")):
        raise InputError(
            f"{shown(frozen)} is not a distribution; give a name, a mapping with `dist`, or a "
            "SciPy distribution with its parameters, such as scipy.stats.gamma(2)"
        )
    context.files.hold(frozen)
    return {"dist": ScipyObject(frozen)}


def _is_word(node: Node) -> bool:
    return isinstance(node.value, str)


def _is_number(node: Node) -> bool:
    return isinstance(node.value, int | float) or bool(
        _is_word(node) and re.match(r"[-+.]?\d", node.value)
    )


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


def _distribution(node: Node, context: Context) -> WrittenDistribution:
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
        distribution: WrittenDistribution = {"dist": values.text(dist.value, TEXT)}
        if not re.match(r"[^\W\d]", distribution["dist"]):
            raise InputError(
                f"{shown(dist.value)} is not a distribution; a constant belongs in `params`"
            )
        if re.search(r"\.(csv|tsv|txt)$", distribution["dist"], re.IGNORECASE):
            raise InputError(f"to draw from a file, write {{dist: empirical, file: {dist.value}}}")
        if "(" in distribution["dist"]:
            raise InputError(
                "write a distribution as a mapping, as in {dist: normal, mean: 0, sd: 2}"
            )
    else:
        distribution = _from_object(dist, context)
        if twice := set(given) & set(distribution):
            raise InputError(f"`{twice.pop()}` is given twice; keep one")
    distribution |= {key: _parameter(key, value) for key, value in given.items()}
    if file:
        from qmcx.spec.kinds.samples import read_sample

        data = context.files.data_file(scalar(file))
        distribution["file"] = read_sample(data, distribution.get("column"), context.warn)
    return distribution


def _is_named(node: Node) -> bool:
    """Return whether `node` maps input names to distributions, or is just one distribution.

    An input may itself be called `dist`.
    """
    if not is_mapping(node):
        return False
    dists = [pair.node for pair in node.value if pair.key.lower() == "dist"]
    if dists:
        return all(map(is_mapping, dists))
    return not node.value or not all(pair.key.lower() in ("loc", "scale") for pair in node.value)


class InputsKind(Kind):
    """Distributions by input name, read as a dict; or for all axes or each, read as a list."""

    sweeps = False

    def read(
        self, node: Node, field: Field, context: Context
    ) -> list[WrittenDistribution] | dict[str, WrittenDistribution]:
        if (
            isinstance(node.value, list)
            and len(node.value) > 1
            and all(map(_is_number, node.value))
        ):
            raise InputError(f"numbers are not distributions; {_FROM_SAMPLE}")
        if not _is_named(node):
            distributions = (
                items(node, "a distribution") if isinstance(node.value, list) else [node]
            )
            return [_distribution(distribution, context) for distribution in distributions]
        named = {}
        for name, distribution in entries(node).items():
            try:
                named[name] = _distribution(distribution, context)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        if not named:
            raise InputError("it is empty; give each input a distribution")
        return named

    def schema(self, field: Field, schema_of: SchemaOf) -> Schema:
        numbers = list_of(NUMBER_SCHEMA)
        mapping = {
            "type": "object",
            **has_key(["dist", "name"]),
            "properties": {
                "dist": TEXT_SCHEMA,
                "truncate": PAIR_SCHEMA,
                "cov": list_of(numbers),
            },
            "additionalProperties": {"anyOf": [FORMULA_SCHEMA, numbers]},
        }
        distribution = {"anyOf": [{"type": "string"}, mapping]}
        return {
            "anyOf": [
                distribution,
                list_of(distribution),
                {"type": "object", "additionalProperties": distribution},
            ]
        }
