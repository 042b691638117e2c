"""The `list`, `init` and `schema` commands, which show what a spec can contain."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from qmcx.cli import DONE
from qmcx.cli.output import Output, say
from qmcx.errors import InputError
from qmcx.fields import Fields
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.models import MODEL
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.integrands.distributions import FORMS
from qmcx.quantities.statistics import AT_PROBABILITY, STATISTICS
from qmcx.registry import ESTIMATORS
from qmcx.results.folder import write_whole, writing
from qmcx.results.model import plain
from qmcx.samplers import SAMPLERS
from qmcx.samplers.base import Sampler
from qmcx.spec import files
from qmcx.spec import schema as schemas
from qmcx.spec.keys import FAMILIES, METHODS, SPEC
from qmcx.stages.gradient import Gradient
from qmcx.views.table import Heading, Table

MOST_CHOICES = 7  # a key with more has a topic of its own


class Item(NamedTuple):
    name: str
    description: str
    parameters: str = ""


def _keys(fields: Fields) -> str:
    """Return the names of `fields`, each with its default if it has one."""
    return ", ".join(
        key if field.default is None else f"{key}={plain(field.default)}"
        for key, field in fields.items()
    )


def _samplers() -> Iterator[Item]:
    """Yield each sampler's variants. The first also gives the family's preferred N and its keys."""
    for name, family in SAMPLERS.items():
        first, *others = (
            Item(f"{name}:{variant}" if variant else name, text)
            for variant, text in family.variants.items()
        )
        if family.prefers != Sampler.prefers:
            first = first._replace(description=f"{first.description}; prefers {family.prefers}")
        yield first._replace(parameters=_keys(family.fields))
        yield from others


def _integrands() -> Iterator[Item]:
    for name, entry in CATALOGUE.items():
        fixed = f"; d = {entry.dimension}" if entry.dimension else ""
        yield Item(name, entry.formula + fixed, _keys(entry.fields))


def _distributions() -> Iterator[Item]:
    for name, forms in FORMS.items():
        keys = "; or ".join(", ".join(form.keys) for form in forms)
        yield Item(name, "by these keys, or by any that SciPy has for it", keys)
    yield Item("discrete", "each value with its weight", "values, weights")
    yield Item("empirical", "the numbers in one column of a file", "file, column")
    yield Item("any of scipy.stats", "by its name there, such as gamma", "its shapes, loc, scale")


_STATISTICS = {
    "mean": "the integral, the expectation or the price",
    "sd": "the output's standard deviation",
    "quantile": "the value that a share P of the output does not exceed",
    "cvar": "the mean beyond the P quantile",
    "sensitivity": "Sobol's first and total index of each input, and the mean dimension",
}


def _statistics() -> Iterator[Item]:
    for name in STATISTICS:
        yield Item(f"{name}:P" if name in AT_PROBABILITY else name, _STATISTICS.get(name, ""))


def _options() -> Iterator[Item]:
    """Yield each option type with its own keys, and then the keys that all types share."""
    kinds = FAMILIES["option"].kinds
    takers = Counter(key for fields in kinds.values() for key in fields)
    shared = {key for key, count in takers.items() if count == len(kinds)} - {"type"}
    of_several_assets = kinds["basket"].keys() - kinds["european"].keys()
    for name, contract in CONTRACTS.items():
        listed = shared if name == "basket" else shared | of_several_assets
        own = {key: field for key, field in contract.fields.items() if key not in listed}
        yield Item(name, contract.summary, _keys(own))
    common = {key: field for key, field in SPEC["option"].fields.items() if key in shared}
    yield Item("(every type)", "the market, the dates and the model", _keys(common))


def _models() -> Iterator[Item]:
    for name, model in MODEL.fields.items():
        yield Item(name, model.help, _keys(model.fields))


def _constructions() -> Iterator[Item]:
    for name, construction in CONSTRUCTIONS.items():
        yield Item(name, construction.summary)
    yield Item(Gradient.name, "trained on a pilot: the payoff's own main directions come first")


def _methods() -> Iterator[Item]:
    for key, field in METHODS.items():
        default_first = sorted(field.choices, key=lambda choice: choice != field.default)
        yield Item(key, field.help, ", ".join(default_first))


def _estimators() -> Iterator[Item]:
    for name, kind in ESTIMATORS.items():
        yield Item(name, kind.summary, _keys(kind.fields))


def _spec_keys(fields: Fields = SPEC, prefix: str = "") -> Iterator[Item]:
    for key, field in fields.items():
        choices = ": " + ", ".join(field.choices) if 0 < len(field.choices) <= MOST_CHOICES else ""
        yield Item(prefix + key, field.help + choices, plain(field.default))
        if field.kind != MODEL.kind:  # the models have a topic of their own
            yield from _spec_keys(field.fields, f"{prefix}{key}.")


def _configs() -> Iterator[Item]:
    for name, path in files.bundled().items():
        opening_comment = path.read_text(encoding="utf-8").partition("\n")[0]
        yield Item(name, opening_comment.lstrip("# "))


class Topic(NamedTuple):
    title: str
    items: Callable[[], Iterator[Item]]
    last_heading: str = "parameters"


_TOPICS = {
    "samplers": Topic("Samplers (a bare name is the first variant)", _samplers),
    "integrands": Topic("Integrands (or your own, with expr or python)", _integrands),
    "laws": Topic("Laws of inputs ({dist: NAME, ...}; each takes truncate too)", _distributions),
    "statistics": Topic("Statistics (each gives rows of its own)", _statistics),
    "options": Topic("Option types (all but european take basket's keys too)", _options),
    "models": Topic("Models (model: {name: NAME, ...} inside option)", _models),
    "constructions": Topic("Constructions of paths", _constructions),
    "estimators": Topic("Estimators", _estimators),
    "methods": Topic("Other choices of method (each is a top-level key)", _methods, "values"),
    "keys": Topic("Spec keys", _spec_keys, "default"),
    "configs": Topic("Bundled configs (qmcx run NAME)", _configs),
}


def _table(name: str) -> Table:
    topic = _TOPICS[name]
    items = list(topic.items())
    headings = [Heading("name"), Heading("description")]
    if any(item.parameters for item in items):
        headings.append(Heading(topic.last_heading))
    rows = [list(item[: len(headings)]) for item in items]
    return Table(topic.title, headings, rows, [{"topic": name} | item._asdict() for item in items])


def list_(output: Output, topic: str | None) -> int:
    for name in [topic] if topic else _TOPICS:
        output.table(_table(name))
    return DONE


def init(output: Output, file: str) -> int:
    starter = Path(__file__).with_name("starter.yaml").read_bytes()
    if file == "-":
        output.data([starter])
        return DONE
    path = Path(file, "spec.yaml") if Path(file).is_dir() else Path(file)
    path = path if path.suffix else path.with_suffix(".yaml")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(path):
            raise InputError(f"{path} exists already; name another file")
        write_whole(path, [starter])
    say(f"wrote {path}; now try: qmcx run {path}")
    return DONE


def schema(output: Output) -> int:
    output.data([json.dumps(schemas.schema(), indent=2).encode(), b"\n"])
    return DONE
