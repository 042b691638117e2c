"""Reads a tree into sections by the declared fields, collecting all faults to report together."""

import re
from dataclasses import dataclass, replace
from typing import Any

from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Field, Fields
from qmcx.spec import values
from qmcx.spec.keys import SPEC
from qmcx.spec.kinds import KINDS
from qmcx.spec.sections import Fault, KeyPath, Section, plain
from qmcx.spec.tidying import Line
from qmcx.spec.tree import MERGED, Node, Pair
from qmcx.spec.userfiles import UserFiles

SCHEMA_KEY = "$schema"  # tells an editor where a JSON file's schema is, and means nothing to qmcx
_PER_ASSET = ("weight", "weights", "spots", "vols")
_YIELDS = ("foreignrate", "yield", "dividendyield", "convenienceyield")


def _remedy(word: str, fields: Fields, path: KeyPath) -> str:
    """Return what to do about the key `word`, which is not among the `fields` at `path`."""
    squashed = values.squash(word)
    if "assets" in fields and squashed in _PER_ASSET:
        return "give each asset its own, as in `assets: [{spot: 90, weight: 0.4}, ...]`"
    if "dividend" in fields and squashed in _YIELDS:
        return "give it as `dividend`, the continuous yield"
    if fields is not SPEC and squashed in values.spellings(SPEC):
        return "it belongs at the top level, unindented"
    homes = [
        (parent, key)
        for parent, field in SPEC.items()
        if (key := values.spellings(field.fields).get(squashed))
    ]
    homes = [home for home in homes if home[0] in path[:1]] or homes
    if homes:
        parent, key = min(homes, key=lambda home: home[1] != word)  # a key before an alias
        if not path or path[0] == parent:
            return f"it belongs under `{parent}`, as {parent}.{key}"
        # Moved to another section, it would configure something else.
        return f"`{path[-1]}` has no such key, though `{parent}` has; {suggest(word, fields)}"
    for key, field in fields.items():
        for name, entry in field.fields.items():
            if field.kind == "named section" and squashed in values.spellings(entry.fields):
                return f"it belongs to a {key}, as in `{key}: {{name: {name}, {word}: ...}}`"
    if re.search(r"\w[:=]\S", word):
        return "write a colon and a space after the key"
    return suggest(word, fields)


class Reader:
    def __init__(self, files: UserFiles) -> None:
        self.files = files
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def section(self, node: Node, fields: Fields, path: KeyPath) -> Section:
        """Read the mapping `node`, whose keys are declared in `fields`."""
        section, before = Section(path, node.where), len(self.faults)
        spellings = values.spellings(fields)
        winners: dict[str, Pair] = {}
        for pair in node.value:
            if key := spellings.get(values.squash(pair.key)):
                self._enter(winners, key, pair, path)
            elif path or pair.key != SCHEMA_KEY:
                cause = f"unknown key {shown(pair.key)}; {_remedy(pair.key, fields, path)}"
                self.faults.append(Section(path, pair.where).fault(cause))
        for key, pair in winners.items():
            unset = pair.node.null and not pair.node.blank and fields[key].default is None
            if not unset:
                self._read_key(section, key, pair, fields[key])
        for key, field in fields.items():
            if field.required and key not in section.places:
                self.faults.append(section.fault(f"`{key}` is missing; add it ({field.help})"))
        section.broken = len(self.faults) > before
        return section

    def mapping(self, node: Node, field: Field, path: KeyPath) -> Section:
        """Read the mapping `node`, whose keys are the user's own and whose values suit `field`."""
        section, before = Section(path, node.where), len(self.faults)
        winners: dict[str, Pair] = {}
        for pair in node.value:
            if pair.key.isidentifier():
                self._enter(winners, pair.key, pair, path)
            else:
                cause = f"rename {shown(pair.key)} to one word"
                self.faults.append(Section(path, pair.where).fault(cause))
        for key, pair in winners.items():
            self._read_key(section, key, pair, field)
        section.broken = len(self.faults) > before
        return section

    def _enter(self, winners: dict[str, Pair], key: str, pair: Pair, path: KeyPath) -> None:
        if key not in winners or pair.rank > winners[key].rank:
            winners[key] = pair
        elif pair.rank == winners[key].rank != MERGED:
            where = winners[key].where
            first = f"line {where.number}" if isinstance(where, Line) else where or winners[key].key
            twice = f"`{key}` is given twice, here and at {first}; keep one, or use a list"
            self.faults.append(Section(path, pair.where).fault(twice))

    def _read_key(self, section: Section, key: str, pair: Pair, field: Field) -> None:
        section.places[key], before = pair.where, len(self.faults)
        if values.singular(pair.key) != values.singular(key):
            section.aliases[key] = pair.key
        if not section.path:
            self.warnings += (node.doubt for node in pair.node.scalars() if node.doubt)
        context, kind = _Context(self, (*section.path, key), self.files), KINDS[field.kind]
        try:
            may_sweep = field.sweeps and kind.sweeps
            sweep = kind.alternatives(pair.node, field, context) if may_sweep else None
            if sweep:
                section.swept.add(key)
                read = self._read_sweep(section, key, sweep, field, context)
            else:
                read = [context.value(pair.node, field)]
                if isinstance(read[0], Section):
                    read[0].where = pair.where
            if read:
                section.values[key] = read
        except InputError as error:
            self.faults.append(section.fault(str(error), key))
        if len(self.faults) > before:
            section.faulty.add(key)

    def _read_sweep(
        self, section: Section, key: str, sweep: list[Node], field: Field, context: "_Context"
    ) -> list[Any]:
        """Return the readable items of `sweep`, and record a fault at the line of each other."""
        read, seen = [], set()
        for item in sweep:
            held = len(self.files.live_objects)
            try:
                value = context.value(item, field)
                if len(self.files.live_objects) == held:  # two callables may share a name
                    written = repr(plain(value))
                    if written in seen:
                        raise InputError(_repeated(written, field))
                    seen.add(written)
                read.append(value)
            except InputError as error:
                place = replace(section, places={key: item.where})
                self.faults.append(place.fault(str(error), key))
        return read


def _repeated(written: str, field: Field) -> str:
    cause = f"{written[:60]} is listed twice, and a list sweeps, with a row for each value"
    if vector_form := KINDS[field.kind].vector_form:
        return f"{cause}; {vector_form}"
    return f"{cause}; remove one"


@dataclass
class _Context:
    """The reader's state at one key. It implements `qmcx.spec.kinds.base.Context`."""

    reader: Reader
    path: KeyPath
    files: UserFiles

    def value(self, node: Node, field: Field) -> Any:
        kind = KINDS[field.kind]
        if node.blank or (node.null and not kind.takes_null):
            raise InputError("it has no value; give it one, or remove it")
        return kind.read(node, field, self)

    def section(self, node: Node, fields: Fields) -> Section:
        return self.reader.section(node, fields, self.path)

    def mapping(self, node: Node, field: Field) -> Section:
        return self.reader.mapping(node, field, self.path)

    def warn(self, message: str) -> None:
        self.reader.warnings.append(message)
