"""The `list`, `init` and `schema` commands, which show what a spec can contain."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import takewhile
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


_DISTRIBUTIONS = {
    "normal": "the Gaussian bell curve",
    "lognormal": "positive, with a normal logarithm; mu and sigma are the logarithm's mean and sd",
    "uniform": "equally likely anywhere from low to high",
    "triangular": "a density that rises in a straight line from low to mode, and falls to high",
    "exponential": "the waiting time for an event that happens at a constant rate",
    "pert": "a beta distribution from low to high, with the mean (low + 4 mode + high) / 6",
    "gumbel": "the largest of many values, such as a year's highest load",
    "weibull": "positive, for lifetimes and strengths",
    "gamma": "positive and skewed, like a sum of exponential waiting times",
    "beta": "bounded on both sides, for shares and probabilities",
}


def _distributions() -> Iterator[Item]:
    for name, forms in FORMS.items():
        keys = "; or ".join(", ".join(form.keys) for form in forms)
        yield Item(name, _DISTRIBUTIONS.get(name, ""), keys)
    yield Item("discrete", "each value with its weight", "values, weights")
    yield Item("empirical", "the numbers in one column of a file", "file, column")
    yield Item(
        "any of scipy.stats",
        "by its name and parameters there, such as norm or t",
        "its shapes, loc, scale",
    )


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
        lines = path.read_text(encoding="utf-8").splitlines()
        opening_comment = takewhile(lambda line: line.startswith("# "), lines)
        yield Item(name, " ".join(line.removeprefix("# ") for line in opening_comment))


class Topic(NamedTuple):
    summary: str  # for the index
    title: str
    items: Callable[[], Iterator[Item]]
    last_heading: str = "parameters"


_TOPICS = {
    "samplers": Topic(
        "ways to place the points, such as mc, halton and sobol",
        "Samplers (a bare name is the first variant)",
        _samplers,
    ),
    "integrands": Topic(
        "built-in test functions, such as keister and ishigami",
        "Integrands (or your own, with expr or python)",
        _integrands,
    ),
    "distributions": Topic(
        "distributions for a model's inputs, such as normal and pert",
        "Distributions of inputs ({dist: NAME, ...}; each takes truncate too)",
        _distributions,
    ),
    "statistics": Topic(
        "what to estimate, such as a mean, a quantile or sensitivities",
        "Statistics (each gives rows of its own)",
        _statistics,
    ),
    "options": Topic(
        "types of option, such as european, asian and barrier",
        "Option types (all but european take basket's keys too)",
        _options,
    ),
    "models": Topic(
        "models of an option's underlying, such as gbm and heston",
        "Models (model: {name: NAME, ...} inside option)",
        _models,
    ),
    "constructions": Topic(
        "ways to build a path from a point, such as bridge and pca",
        "Constructions of paths",
        _constructions,
    ),
    "estimators": Topic(
        "ways to reduce variance, such as antithetic and control", "Estimators", _estimators
    ),
    "methods": Topic(
        "other choices of method, such as importance and smoothing",
        "Other choices of method (each is a top-level key)",
        _methods,
        "values",
    ),
    "keys": Topic("every key of a spec, with its default", "Spec keys", _spec_keys, "default"),
    "configs": Topic(
        "bundled specs that run by name, such as european_call",
        "Bundled configs (qmcx run NAME)",
        _configs,
    ),
}


def _table(name: str) -> Table:
    topic = _TOPICS["distributions" if name == "laws" else name]
    items = list(topic.items())
    headings = [Heading("name"), Heading("description")]
    if any(item.parameters for item in items):
        headings.append(Heading(topic.last_heading))
    rows = [list(item[: len(headings)]) for item in items]
    return Table(topic.title, headings, rows, [{"topic": name} | item._asdict() for item in items])


def _index() -> Table:
    rows = [[name, topic.summary] for name, topic in _TOPICS.items()]
    notes = ["For the details of one: qmcx list TOPIC"]
    return Table("", [Heading("topic"), Heading("what it lists")], rows, [], notes=notes)


def list_(output: Output, topic: str | None) -> int:
    """Print one `topic`. With none, a terminal gets an index, and other formats get every topic."""
    if topic:
        output.table(_table(topic))
    elif output.rich:
        output.table(_index())
    else:
        for name in _TOPICS:  # programs that read CSV or JSON know distributions as "laws"
            output.table(_table("laws" if name == "distributions" else name))
    return DONE


def init(output: Output, file: str, starter: str) -> int:
    spec = (Path(__file__).with_name("starters") / f"{starter}.yaml").read_bytes()
    if file == "-":
        output.data([spec])
        return DONE
    path = Path(file, "spec.yaml") if Path(file).is_dir() else Path(file)
    path = path if path.suffix else path.with_suffix(".yaml")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(path):
            raise InputError(f"{path} exists already; name another file")
        write_whole(path, [spec])
    say(f"wrote {path}; now try: qmcx run {path}")
    if starter == "integral":
        say("for other kinds of problem, add --starter model or --starter option")
    return DONE


def schema(output: Output) -> int:
    output.data([json.dumps(schemas.schema(), indent=2).encode(), b"\n"])
    return DONE
