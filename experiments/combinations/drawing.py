"""From a seed to a spec, by the declared fields and the table in `values`.

Each key has a random stream of its own, so adding a key changes little of what a seed draws.
"""

import random
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from experiments.combinations.values import SECTIONS, WEIGHTS, Key
from qmcx.errors import SpecError
from qmcx.fields import Field, Fields
from qmcx.samplers import SAMPLERS
from qmcx.spec import load_spec
from qmcx.spec.keys import FAMILIES, SPEC

Spec = dict[str, Any]

USUAL_CHANCE = 0.25  # of a choice or a flag that has no line in `values`
MOST_REDRAWS = 8


def _holds(condition: str, drawn: Mapping[str, Any]) -> bool:
    """Return whether one condition of a `Key.when` holds for the keys `drawn` so far."""
    if condition.startswith("no "):
        return not _holds(condition.removeprefix("no "), drawn)
    key, _, wanted = condition.partition("=")
    section, dot, inner = key.partition(".")
    if dot:
        return inner in drawn.get(section, ())
    if key not in drawn or not wanted:
        return key in drawn
    value = drawn[key]
    return str(value.get("name") if isinstance(value, Mapping) else value) in wanted.split("|")


def _choices(field: Field, kind: str) -> Sequence[Any]:
    """Return the values that `field` declares, which are none unless it is a choice or a flag."""
    if field.kind == "variant":
        return [variant for variant in SAMPLERS[kind].variants if variant]
    return (True, False) if field.kind == "flag" else field.choices


class Drawing:
    """One spec, drawn from `seed` without the keys whose paths are `banned`."""

    def __init__(self, seed: int, banned: frozenset[str] = frozenset()) -> None:
        self.seed, self.banned = seed, banned
        self.optional: list[str] = []  # the paths of the drawn keys that could be left out
        problem = self._kind("problem", list(WEIGHTS["problem"]))
        start = {problem: self._section(problem, SPEC[problem]), "seed": seed}
        self.spec = self._keys("spec", SPEC, start)

    def _stream(self, purpose: str) -> random.Random:
        return random.Random(f"{self.seed} {purpose}")

    def _kind(self, section: str, kinds: list[str]) -> str:
        weights = [WEIGHTS.get(section, {}).get(kind, 1) for kind in kinds]
        return self._stream(f"kind of {section}").choices(kinds, weights)[0]

    def _section(self, name: str, field: Field) -> Spec:
        """Draw a section's kind, if it has kinds, and then the keys that this kind declares."""
        if name in FAMILIES:
            kinds = FAMILIES[name].kinds
        elif field.kind == "named section":
            kinds = {kind: {"name": field, **each.fields} for kind, each in field.fields.items()}
        else:
            return self._keys(name, field.fields, {})
        kind = self._kind(name, list(kinds))
        start = {key: kind for key in ("type", "name") if key in kinds[kind]}
        return self._keys(name, kinds[kind], start, kind)

    def _keys(self, section: str, fields: Fields, start: Spec, kind: str = "") -> Spec:
        listed = SECTIONS.get(section, [])
        unlisted = [
            Key(key, 0.8 if field.kind == "variant" else USUAL_CHANCE)
            for key, field in fields.items()
            if _choices(field, kind) and key not in {line.name for line in listed}
        ]
        drawn = dict(start)
        for line in [*listed, *unlisted]:
            path = f"{section}.{line.name}"
            if line.name in drawn or line.name not in fields or path in self.banned:
                continue
            conditions = filter(None, line.when.split(" & "))
            stream = self._stream(f"{path} {line.chance} {line.when}")
            if stream.random() >= line.chance:
                continue
            if not all(_holds(each, drawn | {"kind": kind}) for each in conditions):
                continue
            if line.chance < 1:
                self.optional.append(path)
            field = fields[line.name]
            values = line.values or _choices(field, kind)
            drawn[line.name] = stream.choice(values) if values else self._section(line.name, field)
        return drawn

    def culprit(self, message: str) -> str | None:
        """Return the path of the optional key that a refusal's `message` names first, or any."""
        words = re.findall(r"\w+", message)
        by_key = {path.partition(".")[2]: path for path in self.optional}
        named = [by_key[word] for word in words if word in by_key]
        if named or not self.optional:
            return next(iter(named), None)
        return self._stream(message).choice(self.optional)


def attempts(seed: int) -> Iterator[Spec]:
    """Yield the specs of this `seed`: those that qmcx refuses, and then one that it accepts.

    Each refused spec is drawn again without one key. That ends after `MOST_REDRAWS`, so the last
    spec may be refused too. Any error but a refusal is raised, after its spec has been yielded.
    """
    banned: frozenset[str] = frozenset()
    for _ in range(MOST_REDRAWS + 1):
        drawing = Drawing(seed, banned)
        yield drawing.spec
        try:
            load_spec(drawing.spec, designing=True)
            return
        except SpecError as error:
            if not (culprit := drawing.culprit(error.problems[0])):
                return
            banned |= {culprit}


def draw(seed: int) -> Spec:
    """Return the last of the `attempts` for this `seed`."""
    *_, last = attempts(seed)
    return last
