"""The keys and choices that qmcx declares, and those that one spec uses.

Both are sets of names such as `option.past.count`, `option.type=asian` and `sampler=sobol:owen`.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from qmcx.fields import Field, Fields
from qmcx.finance.greeks.keys import GREEKS
from qmcx.integrands.distributions import FORMS
from qmcx.quantities.statistics import STATISTICS
from qmcx.samplers import SAMPLERS
from qmcx.spec.keys import SPEC

# These keys take words that their fields do not list as choices.
WORDS = {"statistics": STATISTICS, "option.greeks": GREEKS, "integrand.inputs": FORMS}


def _words(path: str, field: Field) -> list[str]:
    """Return the words that the key may hold, except its default, which leaving it out gives."""
    return [word for word in WORDS.get(path, field.choices) if word != str(field.default)]


@cache
def _prefixes() -> dict[tuple[str, ...], str]:
    """Return one path for each set of nested keys, so that every curve's keys count only once."""
    found: dict[tuple[str, ...], str] = {}

    def visit(fields: Fields, prefix: str) -> None:
        for key, field in fields.items():
            if field.fields and tuple(field.fields) not in found:
                found[tuple(field.fields)] = f"{prefix}{key}."
                visit(field.fields, f"{prefix}{key}.")

    visit(SPEC, "")
    return found


def _declared(fields: Fields, prefix: str) -> Iterator[str]:
    for key, field in fields.items():
        yield prefix + key
        yield from (f"{prefix}{key}={word}" for word in _words(prefix + key, field))
        if field.fields:
            yield from _declared(field.fields, _prefixes()[tuple(field.fields)])


def declared() -> set[str]:
    """Return every key, choice, contract, model, sampler and estimator that a spec may use."""
    variants = {
        f"sampler={name}:{variant}"
        for name, family in SAMPLERS.items()
        for variant in family.variants
        if variant
    }
    return set(_declared(SPEC, "")) | variants


def _texts(value: Any) -> Iterator[str]:
    """Yield every scalar at any depth of `value` as text, without an argument after a colon."""
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
    else:
        yield str(value).partition(":")[0]


def _used(section: Mapping[str, Any], fields: Fields, prefix: str) -> Iterator[str]:
    for key in section.keys() & fields.keys():
        field, value = fields[key], section[key]
        yield prefix + key
        yield from (f"{prefix}{key}={word}" for word in _texts(value))
        for item in value if isinstance(value, list) else [value]:
            if field.fields and isinstance(item, Mapping):
                named = {item["name"]: item} if field.kind == "named section" else item
                yield from _used(named, field.fields, _prefixes()[tuple(field.fields)])


def used(spec: Mapping[str, Any]) -> set[str]:
    """Return the names from `declared` that `spec` uses, among others that mean nothing."""
    sampler = spec.get("sampler", {})
    variant = f"sampler={sampler.get('name')}:{sampler.get('variant')}"
    return {variant, *_used(spec, SPEC, "")}
