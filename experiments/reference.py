"""Rewrite the tables of docs/reference.md from the declarations of commands, keys and registries.

A test fails while that page is out of date.
"""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import click

from experiments import pages
from qmcx.cli import commands, listing
from qmcx.cli.output import Output
from qmcx.fields import Field, Fields
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.models import MODEL
from qmcx.integrands.catalogue import CATALOGUE, CatalogueEntry
from qmcx.results.model import plain
from qmcx.samplers import SAMPLERS
from qmcx.spec.keys import FAMILIES, SPEC

PAGE = pages.DOCS / "reference.md"

# The catalogue describes these in words. A test checks each expression against the entry itself.
EXPRESSIONS = {
    "cube_distance": "norm(x[:3] - x[3:])",
    "borehole": "2 * pi * Tu * (Hu - Hl) / (log(r / rw) * (1 + Tu / Tl)"
    " + 2 * L * Tu / (rw^2 * Kw))",
    "wing_weight": "0.036 * Sw^0.758 * Wfw^0.0035 * (A / cos(sweep * pi / 180)^2)^0.6 * q^0.006"
    " * taper^0.04 * (100 * tc / cos(sweep * pi / 180))^-0.3 * (Nz * Wdg)^0.49 + Sw * Wp",
}
SOURCES = {
    **{name: "Genz (1984)" for name in CATALOGUE if name.startswith("genz_")},
    "cube_distance": "Robbins (1978)",
    "keister": "Keister (1996)",
    "sobol_g": "Saltelli and Sobol' (1995)",
    "ishigami": "Ishigami and Homma (1990)",
    "borehole": "Morris, Mitchell and Ylvisaker (1993)",
    "wing_weight": "Forrester, Sóbester and Keane (2008)",
}


def _code(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A bar inside a cell would end it."""
    return pages.table(headings, ([cell.replace("|", r"\|") for cell in row] for row in rows))


def _flag(option: click.Option) -> tuple[str, str]:
    name = _code(option.opts)
    if option.metavar:
        name += f" {option.metavar}"
    elif isinstance(option.type, click.Choice):
        name += " " + " | ".join(map(str, option.type.choices))
    return name, option.help or ""


def _commands() -> str:
    rows = []
    for name, command in commands.qmcx.commands.items():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        usage = " ".join([name, *arguments]).replace("|", " | ")
        rows.append([f"`{usage}`", command.get_short_help_str(limit=200)])
    return _table(["Command", "What it does"], rows)


def _flags() -> str:
    takers: dict[tuple[str, str], list[str]] = {}
    for name, command in commands.qmcx.commands.items():
        for parameter in command.params:
            if isinstance(parameter, click.Option):
                takers.setdefault(_flag(parameter), []).append(name)
    rows = ([flag, ", ".join(names), help] for (flag, help), names in takers.items())
    return _table(["Flag", "Of", "Meaning"], rows)


def _meaning(field: Field) -> str:
    if 0 < len(field.choices) <= listing.MOST_CHOICES:
        return f"{field.help}: {_code(field.choices)}"
    if field.fields and field.kind not in ("section", MODEL.kind):
        return f"{field.help}. Its own keys: {_code(field.fields)}"
    return field.help


def _key_rows(fields: Fields, prefix: str = "") -> Iterator[list[str]]:
    """A family's keys have a table of their own."""
    for key, field in fields.items():
        is_family = key in FAMILIES
        aliases = f" (or {_code(field.aliases)})" if field.aliases and not is_family else ""
        default = "" if field.default is None else f" = {plain(field.default)}"
        yield [f"`{prefix}{key}`{aliases}{default}", _meaning(field)]
        if field.kind == "section" and not is_family:
            yield from _key_rows(field.fields, f"{prefix}{key}.")


def _keys(fields: Fields) -> str:
    return _table(["Key", "Meaning"], _key_rows(fields))


def _integrand_keys() -> str:
    """The catalogue's own parameters stand beside their formulas."""
    parameters = {key for entry in CATALOGUE.values() for key in entry.fields}
    fields = SPEC["integrand"].fields
    return _keys({key: field for key, field in fields.items() if key not in parameters})


def _models() -> str:
    rows = []
    for name, model in MODEL.fields.items():
        keys = (f"{key}: {meaning}" for key, meaning in _key_rows(model.fields))
        rows.append([f"`{name}`", "; ".join(keys) or model.help])
    return _table(["Model", "Keys"], rows)


def _contracts() -> str:
    """List each type with the keys that neither a European nor a basket has."""
    kinds = FAMILIES["option"].kinds
    rows = []
    for name, contract in CONTRACTS.items():
        shared = kinds["european" if name == "basket" else "basket"]
        own = _code(key for key in contract.fields if key not in shared)
        rows.append([f"`{name}`", contract.summary, own])
    return _table(["`type`", "What it is", "Own keys"], rows)


def _samplers() -> str:
    """Describe each variant, but only the first time that a description occurs."""
    rows, seen = [], set()
    for name, family in SAMPLERS.items():
        variants = []
        for variant, text in family.variants.items():
            if not variant:
                variants.append(text)
            else:
                variants.append(f"`{variant}`" + ("" if text in seen else f": {text}"))
            seen.add(text)
        rows.append([f"`{name}`", "; ".join(variants)])
    return _table(["Sampler", "Variants"], rows)


def _formula(name: str, entry: CatalogueEntry) -> str:
    if name not in EXPRESSIONS:
        return f"`{entry.formula}`"
    ranges = ", ".join(
        f"{variable} [{limits['low']:g}, {limits['high']:g}]"
        for variable, limits in zip(entry.names, entry.inputs, strict=True)
    )
    return f"`{EXPRESSIONS[name]}`" + (f", with uniform {ranges}" if ranges else "")


def _parameter(key: str, field: Field) -> str:
    if field.default is None:
        return f"`{key}`: {field.help}"
    return f"{key}={plain(field.default)}"


def _facts(name: str, entry: CatalogueEntry) -> Iterator[str]:
    yield _formula(name, entry)
    if entry.dimension:
        yield f"d={entry.dimension}"
    yield from (_parameter(key, field) for key, field in entry.fields.items())
    if name in SOURCES:
        yield SOURCES[name]


def _catalogue() -> str:
    rows = ([f"`{name}`", "; ".join(_facts(name, entry))] for name, entry in CATALOGUE.items())
    return _table(["Name", "Formula, any fixed dimension, parameters and source"], rows)


def _listed(topic: str, heading: str, *, described: bool = True) -> str:
    """Return what `qmcx list TOPIC` prints, with or without its descriptions."""
    stream = io.TextIOWrapper(io.BytesIO(), "utf-8")
    output = Output(stream, "json")
    listing.list_(output, topic)
    output.flush()
    stream.seek(0)
    items = json.load(stream)
    columns = {"description": "What it is"} if described else {}
    columns["parameters"] = "Keys"
    rows = []
    for item in items:
        name = item["name"] if " " in item["name"] else f"`{item['name']}`"
        rows.append([name, *(item[column] for column in columns)])
    return _table([heading, *columns.values()], rows)


# By their marks in the page.
TABLES: dict[str, Callable[[], str]] = {
    "commands": _commands,
    "flags": _flags,
    "spec": partial(_keys, SPEC),
    "integrand": _integrand_keys,
    "catalogue": _catalogue,
    "distributions": partial(_listed, "laws", "`dist`", described=False),
    "option": partial(_keys, SPEC["option"].fields),
    "contracts": _contracts,
    "models": _models,
    "samplers": _samplers,
    "sampler": partial(_keys, SPEC["sampler"].fields),
    "estimators": partial(_listed, "estimators", "Estimator"),
}

if __name__ == "__main__":
    for mark, table in TABLES.items():
        pages.fill(PAGE, mark, table())
