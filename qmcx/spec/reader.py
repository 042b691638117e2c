"""A tree to sections, by the declared fields. Every fault is collected, so all are told at once."""

import math
import re
from collections.abc import Callable
from typing import Any

from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Field, Fields
from qmcx.spec import values
from qmcx.spec.keys import SPEC
from qmcx.spec.sections import KeyPath, Section
from qmcx.spec.tree import MERGED, Node, Pair, Pairs
from qmcx.usercode import UserFunction

_NUMBER, _TEXT = Field("number", ""), Field("text", "")
_PARAMETER = Field("parameter", "")


def _spellings(fields: Fields) -> dict[str, str]:
    return {values.squash(word): key for key, f in fields.items() for word in (key, *f.aliases)}


def _unknown(word: str, fields: Fields) -> str:
    remedy = suggest(word, fields)
    if re.search(r"\w[:=]\S", word):
        remedy = "write a colon and a space after the key"
    for parent, field in SPEC.items():
        if key := _spellings(field.fields).get(values.squash(word)):
            remedy = f"it belongs under `{parent}`, as {parent}.{key}"
            break
    if fields is not SPEC and values.squash(word) in _spellings(SPEC):
        remedy = "it belongs at the top level, unindented"
    if "assets" in fields and values.squash(word) in ("weight", "weights", "spots", "vols"):
        remedy = "give each asset its own, as in `assets: [{spot: 90, weight: 0.4}, ...]`"
    return f"unknown key {shown(word)}; {remedy}"


def _items(node: Node, what: str) -> list[Node]:
    if node.fault:
        raise InputError(node.fault)
    if not isinstance(node.value, list) or not node.value:
        raise InputError(f"expected {what}")
    return node.value


def _scalar(node: Node) -> Any:
    if isinstance(node.value, list | Pairs):
        raise InputError(
            "expected one value, as this cannot sweep; text needs quotes if it has brackets"
        )
    return node.value


def _vector(node: Node, field: Field, read: Callable[[Any, Field], Any]) -> list[Any]:
    items = _items(node, "a list of numbers in square brackets")
    return [read(_scalar(item), field) for item in items]


def _is_numbers(node: Node) -> bool:
    return not node.quoted and bool(re.fullmatch(r"[-\d.,e ]+", str(node.value)))


def _is_matrix(node: Node) -> bool:
    return isinstance(node.value, list) and any(isinstance(n.value, list) for n in node.value)


class Reader:
    def __init__(self, function: Callable[[Any], UserFunction]) -> None:
        self.function = function
        self.faults: list[str] = []
        self.warnings: list[str] = []

    def section(self, node: Node, fields: Fields | None, path: KeyPath) -> Section:
        """With no fields, any name is a key."""
        section, before = Section(path, node.where), len(self.faults)
        for key, pair in self._winners(node.value, fields, section).items():
            field = fields[key] if fields else _PARAMETER
            if pair.node.null and pair.node.value != "" and field.default is None and fields:
                continue
            section.places[key], so_far = pair.where, len(self.faults)
            try:
                self._read(section, key, pair.node, field)
            except InputError as error:
                self.faults.append(section.fault(str(error), key))
            if len(self.faults) > so_far:
                section.faulty.add(key)
        for key, field in (fields or {}).items():
            if field.required and key not in section.places:
                self.faults.append(section.fault(f"`{key}` is missing; add it ({field.help})"))
        section.broken = len(self.faults) > before
        return section

    def _winners(self, pairs: Pairs, fields: Fields | None, section: Section) -> dict[str, Pair]:
        spellings = _spellings(fields or {})
        winners: dict[str, Pair] = {}
        for pair in pairs:
            key = spellings.get(values.squash(pair.key)) if fields else pair.key
            here = Section(section.path, pair.where)
            if not key or not key.isidentifier():
                cause = _unknown(pair.key, fields) if fields else f"rename {shown(key)} to one word"
                self.faults.append(here.fault(cause))
            elif key not in winners or pair.rank > winners[key].rank:
                winners[key] = pair
            elif pair.rank == winners[key].rank != MERGED:
                first = re.sub(r".*:(\d+)$", r"line \1", winners[key].where) or winners[key].key
                twice = f"`{key}` is given twice, here and at {first}; keep one, or use a list"
                self.faults.append(here.fault(twice))
        return winners

    def _read(self, section: Section, key: str, node: Node, field: Field) -> None:
        nodes = self._sweep(node, field)
        read: dict[str, Any] = {}
        for item in nodes or [node]:
            try:
                if item.null and (field is not _PARAMETER or item.value == ""):
                    raise InputError("it has no value; give it one, or remove it")
                value = self._value(item, field, (*section.path, key))
                if isinstance(value, Section) and not nodes:
                    value.where = section.places[key]
                mark = repr(value.plain() if isinstance(value, Section) else value)
                if isinstance(value, UserFunction):
                    mark = str(value)
                if mark in read and not callable(item.value) and "<lambda>" not in mark:
                    raise InputError(f"{mark[:60]} is listed twice; remove one")
                read[mark + "'" * len(read) * (mark in read)] = value
            except InputError as error:
                place = Section(section.path, "", places={key: item.where})
                self.faults.append((place if nodes else section).fault(str(error), key))
        if read:
            section.values[key] = list(read.values())
        if nodes:
            section.swept.add(key)

    def _sweep(self, node: Node, field: Field) -> list[Node] | None:
        if not field.sweeps or (field.kind == "correlation" and _is_matrix(node)):
            return None
        if isinstance(node.value, list):
            return _items(node, "at least one value in the list")
        short = field.fields.get("name", field) if field.kind == "section" else field
        short = _NUMBER if field.kind == "correlation" else short
        short = _NUMBER if field is _PARAMETER and _is_numbers(node) else short
        if words := values.sweep_in(node.value, short):
            return [Node(word, node.where) for word in words]
        if short.kind in ("integer", "number"):
            flagged = node.where.startswith("-")
            self.warnings += filter(None, [values.comma_doubt(node.value, short, flagged)])
        return None

    def _value(self, node: Node, field: Field, path: KeyPath) -> Any:
        match field.kind:
            case "section":
                return self.section(self._longhand(node, field), field.fields, path)
            case "params":
                if not isinstance(node.value, Pairs):
                    raise InputError("expected names with values, as in {k: 2}")
                return self.section(node, None, path)
            case "parameter":
                return self._parameter(node)
            case "python":
                return self.function(_scalar(node))
            case "integers":
                return _vector(node, field, values.integer)
            case "numbers" if not isinstance(node.value, list):
                raise InputError("expected a list of times; for a count of them, use `steps`")
            case "numbers":
                return _vector(node, field, values.number)
            case "bounds":
                rows = _items(node, "[low, high] pairs") if _is_matrix(node) else [node]
                bounds = [_vector(row, field, values.number) for row in rows]
                if any(len(pair) != 2 for pair in bounds):
                    raise InputError("give each axis two ends, as in [[0, 1], [0, pi]]")
                return bounds
            case "inputs":
                laws = _items(node, "a law") if isinstance(node.value, list) else [node]
                return [self._law(law) for law in laws]
            case "correlation" if _is_matrix(node):
                return [_vector(row, field, values.number) for row in node.value]
            case "correlation":
                return values.number(_scalar(node), field)
            case "assets" if isinstance(node.value, list):
                values.within(len(node.value), field)
                return [self._asset(item, field, path) for item in node.value]
            case "assets":
                return values.integer(_scalar(node), field)
        return values.SCALARS[field.kind](_scalar(node), field)

    def _longhand(self, node: Node, field: Field) -> Node:
        if isinstance(node.value, Pairs):
            return node
        key = "python" if callable(node.value) else "name"
        if key not in field.fields or isinstance(node.value, list):
            raise InputError(f"expected keys with values, from: {', '.join(field.fields)}")
        if "expr" in field.fields and key == "name":
            word = shown(node.value)[1:-1]
            if re.search(r"\.py:|[(*^+]|^x\d*$", word):
                raise InputError(
                    f'write it as {{{"python" if ".py:" in word else "expr"}: "{word}"}}'
                )
        if key == "name":
            values.SCALARS[field.fields[key].kind](node.value, field.fields[key])
        return Node(Pairs([Pair(key, node.where, node)]), node.where)

    def _parameter(self, node: Node) -> Any:
        if isinstance(node.value, list):
            return _vector(node, _NUMBER, values.number)
        if node.null:
            return None
        if isinstance(value := _scalar(node), str):
            return values.text(value, _TEXT) if node.quoted else values.parameter(value)
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        return values.number(value, _NUMBER)

    def _law(self, node: Node) -> dict[str, Any]:
        pairs = node.value if isinstance(node.value, Pairs) else [Pair("dist", "", node)]
        law: dict[str, Any] = {}
        ranks: dict[str, int] = {}
        for word, _, value, rank in sorted(pairs, key=lambda pair: -pair.rank):
            key = word.lower() if word.lower() in ("dist", "loc", "scale") else word
            if key not in law:
                read = values.text if key == "dist" else values.number
                law[key], ranks[key] = read(_scalar(value), _NUMBER), rank
            elif rank == ranks[key] != MERGED:
                raise InputError(f"`{key}` is given twice in one input; keep one")
        if "dist" not in law:
            raise InputError("an input has no `dist`; name one, as in {dist: norm, scale: 2}")
        return law

    def _asset(self, node: Node, field: Field, path: KeyPath) -> dict[str, Any]:
        if not isinstance(node.value, Pairs):
            raise InputError("give one count, or a list such as [{spot: 100, volatility: 0.2}]")
        fields = {key: each._replace(sweeps=False) for key, each in field.fields.items()}
        return self.section(node, fields, path).plain()
