"""`list`, `init` and `schema`: what the registries offer."""

import json
from collections.abc import Iterator
from pathlib import Path

from qmcx.cli import DONE
from qmcx.cli.output import Output, say
from qmcx.errors import InputError
from qmcx.estimators import ESTIMATORS
from qmcx.fields import Fields
from qmcx.problems.integrands.catalogue import CATALOGUE
from qmcx.problems.options import PAYOFFS
from qmcx.results.folder import writing
from qmcx.results.model import plain
from qmcx.samplers import SAMPLERS
from qmcx.spec import files
from qmcx.spec import schema as schemas
from qmcx.spec.keys import SPEC
from qmcx.views.table import Heading, Table

Item = tuple[str, str, str]  # name, description, parameters


def _keys(fields: Fields) -> str:
    return ", ".join(
        key if field.default is None else f"{key}={plain(field.default)}"
        for key, field in fields.items()
    )


def _samplers() -> Iterator[Item]:
    for name, family in SAMPLERS.items():
        for k, (variant, text) in enumerate(family.variants.items()):
            more = "" if k else f"; prefers {family.prefers}" * (family.prefers != "any N")
            yield (
                ":".join(filter(None, [name, variant])),
                text + more,
                "" if k else _keys(family.fields),
            )


def _integrands() -> Iterator[Item]:
    for name, entry in CATALOGUE.items():
        fixed = f"; d = {entry.dimension}" if entry.dimension else ""
        yield name, entry.formula + fixed, _keys(entry.fields)


def _options() -> Iterator[Item]:
    plainest = PAYOFFS["european"]
    for name, payoff in PAYOFFS.items():
        shared = {} if payoff is plainest else PAYOFFS["basket"].fields
        shared = plainest.fields if name == "basket" else shared
        yield (
            name,
            payoff.summary,
            _keys({k: f for k, f in payoff.fields.items() if k not in shared}),
        )


def _spec_keys(fields: Fields = SPEC, prefix: str = "") -> Iterator[Item]:
    for key, field in fields.items():
        choices = ": " + ", ".join(field.choices) if 0 < len(field.choices) < 8 else ""
        yield prefix + key, field.help + choices, plain(field.default)
        yield from _spec_keys(field.fields, f"{prefix}{key}.")


def _configs() -> Iterator[Item]:
    for name, path in files.bundled().items():
        yield name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "), ""


_TOPICS = {
    "samplers": ("Samplers (a bare name is the first variant)", _samplers),
    "integrands": ("Integrands (or your own, with expr or python)", _integrands),
    "options": ("Option types (each takes european's keys too)", _options),
    "estimators": (
        "Estimators",
        lambda: ((name, kind.summary, _keys(kind.fields)) for name, kind in ESTIMATORS.items()),
    ),
    "keys": ("Spec keys", _spec_keys),
    "configs": ("Bundled configs (qmcx run NAME)", _configs),
}


def list_(output: Output, topic: str | None) -> int:
    for name in [topic] if topic else _TOPICS:
        title, make = _TOPICS[name]
        items = list(make())
        names = ["name", "description", "default" if name == "keys" else "parameters"]
        shown = 2 + any(item[2] for item in items)
        fields = "topic", "name", "description", "parameters"
        records = [dict(zip(fields, (name, *item), strict=True)) for item in items]
        headings = [Heading(heading) for heading in names[:shown]]
        output.table(Table(title, headings, [list(item[:shown]) for item in items], records))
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
        try:
            with path.open("xb") as target:
                target.write(starter)
        except FileExistsError:
            raise InputError(f"{path} exists already; name another file") from None
    say(f"wrote {path}; now try: qmcx run {path}")
    return DONE


def schema(output: Output) -> int:
    output.data([json.dumps(schemas.schema(), indent=2).encode(), b"\n"])
    return DONE
