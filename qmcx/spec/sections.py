"""Sections: the mappings of a spec after reading, with their sweeps not yet expanded."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qmcx.spec.tidying import Line
from qmcx.spec.tree import Where
from qmcx.usercode import UserFunction

KeyPath = tuple[str, ...]


class Fault(NamedTuple):
    """One error in a spec."""

    line: int  # 0 if it is not in a file
    message: str  # which starts with the place and the key


class Combination(dict[str, Any]):
    """One combination of a section's sweeps."""

    section: "Section"


@dataclass
class Section:
    """A mapping whose values have been read. Each key holds a list of alternatives."""

    path: KeyPath
    where: Where
    values: dict[str, list[Any]] = field(default_factory=dict)  # each key's alternatives
    places: dict[str, Where] = field(default_factory=dict)  # of every key given, even if faulty
    aliases: dict[str, str] = field(default_factory=dict)  # the alias typed for a key, if any
    swept: set[str] = field(default_factory=set)
    faulty: set[str] = field(default_factory=set)  # keys with a fault in or under them
    broken: bool = False

    def count(self) -> int:
        return math.prod(
            sum(value.count() if isinstance(value, Section) else 1 for value in values)
            for values in self.values.values()
        )

    def alternatives(self, key: str) -> Iterator[Any]:
        for value in self.values.get(key, ()):
            yield from value.expand() if isinstance(value, Section) else [value]

    def expand(self) -> Iterator[Combination]:
        for combination in itertools.product(*map(self.alternatives, self.values)):
            chosen = Combination(zip(self.values, combination, strict=True))
            chosen.section = self
            yield chosen

    def single(self) -> dict[str, Any]:
        """Return the values of a section in which nothing sweeps, less any faulty keys."""
        return dict(next(self.expand()))

    def swept_paths(self) -> Iterator[KeyPath]:
        for key, values in self.values.items():
            for value in values:
                if isinstance(value, Section):
                    if self.path and key in self.swept and "name" in value.values:
                        yield (*value.path, "name")  # such as a swept model's name
                    yield from value.swept_paths()
                elif key in self.swept:
                    yield (*self.path, key)

    def plain(self) -> dict[str, Any]:
        """Return JSON data, in canonical spelling, that reads back to the same section."""
        data = {key: [plain(value) for value in values] for key, values in self.values.items()}
        return {key: values if key in self.swept else values[0] for key, values in data.items()}

    def fault(self, message: str, key: str | None = None) -> Fault:
        """Return `message` as a fault at the line of `key`, or else at the section's line."""
        place, name = self.where, ".".join(self.path)
        if key in self.places:
            place, name = self.places[key], ".".join([*self.path, self.aliases.get(key, key)])
            if key in self.aliases:
                name += f" (read as {key})"
        line = place.number if isinstance(place, Line) else 0
        return Fault(line, ": ".join(filter(None, [str(place), name, message])))


def plain(value: Any) -> Any:
    """Return JSON data that reads back to `value`, which one of the kinds has read."""
    if isinstance(value, Section):
        data = value.plain()
        only_named = list(data) == ["name"] and not value.swept and len(value.path) == 1
        return data["name"] if only_named else data
    if isinstance(value, UserFunction):
        return str(value)
    if hasattr(value, "plain"):
        return plain(value.plain())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value
