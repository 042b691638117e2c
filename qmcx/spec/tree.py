"""YAML text, or Python data, as a tree whose nodes know where they were written.

Scalars stay text. Only the key that they belong to says what they mean, so YAML's own guesses
(010 as octal, `no` as false, 1e5 as text) never apply, and no tag can construct anything.
"""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import yaml

from qmcx import limits
from qmcx.errors import InputError, SpecError, shown
from qmcx.text import literal

MERGED, WRITTEN, OVERRIDDEN = range(3)  # of two pairs with one key, the higher rank wins

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")
}
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_CURLY = re.compile("[“”„](.*)[“”]|[‘’](.*)[‘’]")
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(slots=True)
class Node:
    value: Any  # text, a list of nodes, Pairs, or whatever object Python gave
    where: str
    quoted: bool = False
    size: int = 1  # values in it, with aliases expanded
    depth: int = 0
    fault: str | None = None  # reported by whoever reads it, who knows the key
    span: tuple[Any, Any] | None = None

    @property
    def null(self) -> bool:
        if isinstance(self.value, str):
            return not self.quoted and self.value in ("", "~", "null", "Null", "NULL")
        return self.value is None

    @property
    def blank(self) -> bool:
        """Nothing at all follows the colon."""
        return self.null and self.value == ""

    @property
    def from_flag(self) -> bool:
        return self.where.startswith("-")


class Pair(NamedTuple):
    key: str
    where: str
    node: Node
    rank: int = WRITTEN


class Pairs(tuple[Pair, ...]):
    """A mapping as written, repeated keys included."""


def _refuse_large(size: int, depth: int, where: str) -> None:
    if size > limits.SPEC_VALUES:
        raise SpecError(
            f"{where}: with its aliases expanded, the spec is past the limit of "
            f"{limits.SPEC_VALUES:,} values; split it"
        )
    if depth > limits.NESTING:
        raise SpecError(
            f"{where}: past the limit of {limits.NESTING} levels of nesting; flatten it"
        )


def _cut_at_comma(before: Node, after: Node) -> bool:
    """Whether only a comma, with no space, stands between the digits of two plain scalars."""
    if not (before.span and after.span and re.search(r"\d,\d", f"{before.value},{after.value}")):
        return False
    end, start = before.span[1], after.span[0]
    return bool(end.line == start.line and end.column + 1 == start.column)


def _unclosed(node: Node) -> bool:
    return bool(node.span) and node.value.count("(") > node.value.count(")")


def _joined(before: Node, after: Node, comma: str) -> Node:
    assert before.span and after.span
    span = before.span[0], after.span[1]
    return Node(before.value + comma + after.value, before.where, span=span)


def _split_number(items: list[Node]) -> str | None:
    """The fault in a list such as [1,000, 10,000] or [0,5, 1,5], which YAML cuts at each comma."""
    runs = [[item] for item in items[:1]]
    for before, after in pairwise(items):
        if _cut_at_comma(before, after):
            runs[-1].append(after)
        else:
            runs.append([after])
    for run in (run for run in runs if len(run) > 1):
        text = ",".join(item.value for item in run)
        try:
            whole = len(runs) > 1 and literal(text, whole=True) is not None
        except InputError:
            whole = True
        if whole or any(re.match(r"0\d", item.value) for item in run[1:]):
            return (
                f"in a list, {shown(text)} is {len(run)} values; write numbers without thousands "
                "separators or decimal commas (1000, 0.5), and put a space after each comma"
            )
    return None


def _sequence(items: list[Node], where: str) -> Node:
    whole: list[Node] = []
    for item in items:
        if whole and item.span and _unclosed(whole[-1]):
            whole[-1] = _joined(whole[-1], item, ", ")
        else:
            whole.append(item)
    return Node(whole, where, fault=_split_number(whole))


def _mapping(items: list[Node], where: str) -> Node:
    pairs: list[Pair] = []
    merged: list[Pair] = []
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise SpecError(f"{key.where}: a key must be a word; remove the brackets around it")
        last = pairs[-1].node if pairs else None
        if (
            last
            and key.span
            and value.value == ""
            and (_unclosed(last) or _cut_at_comma(last, key))
        ):
            # {rate: 0,05} and {expr: max(x1, x2)} can mean only one thing.
            pairs[-1] = pairs[-1]._replace(
                node=_joined(last, key, ", " if _unclosed(last) else ",")
            )
        elif key.value == "<<" and not key.quoted:
            for source in value.value if isinstance(value.value, list) else [value]:
                if not isinstance(source.value, Pairs):
                    raise SpecError(f"{key.where}: << merges mappings; point it at one")
                ordered = sorted(source.value, key=lambda pair: -pair.rank)
                merged += (pair._replace(rank=MERGED) for pair in ordered)
        else:
            pairs.append(Pair(key.value, key.where, value))
    return Node(Pairs(pairs + merged), where)


def _scalar(event: Any, where: str, in_flow: bool) -> Node:
    if not event.style and (curly := _CURLY.fullmatch(event.value)):
        return Node(curly[1] or curly[2] or "", where, quoted=True)
    quoted = bool(event.style) or event.tag == "tag:yaml.org,2002:str"
    span = (event.start_mark, event.end_mark) if in_flow and not quoted else None
    return Node(event.value, where, quoted, span=span)


def _documents(text: str, place: str) -> Iterator[Node]:
    anchors: dict[str, Node] = {}
    unfinished: list[tuple[Any, str, list[Node]]] = []
    total = 0
    for event in yaml.parse(text, _LOADER):
        where = place.replace("\0", str(event.start_mark.line + 1 if event.start_mark else 1))
        if getattr(event, "tag", None) not in (None, *_PLAIN_TAGS):
            tag = shown(getattr(event, "tag", "").replace("tag:yaml.org,2002:", "!!"))
            raise SpecError(f"{where}: the tag {tag} is not allowed; remove it, or quote the text")
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event, where, []))
            _refuse_large(total, len(unfinished), where)
            continue
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise SpecError(
                    f"{where}: *{event.anchor} names no finished anchor; define it first"
                )
            node = anchors[event.anchor]
            total += node.size - 1
        elif isinstance(event, yaml.ScalarEvent):
            node = _scalar(event, where, bool(unfinished and unfinished[-1][0].flow_style))
        elif isinstance(event, yaml.CollectionEndEvent):
            event, start, items = unfinished.pop()
            node = (_mapping if isinstance(event, yaml.MappingStartEvent) else _sequence)(
                items, start
            )
            node.size += sum(item.size for item in items)
            node.depth = 1 + max((item.depth for item in items), default=0)
        else:
            continue
        total += 1
        _refuse_large(total, node.depth, where)
        if event.anchor:
            anchors[event.anchor] = node
        if unfinished:
            unfinished[-1][2].append(node)
        elif not node.null:
            yield node


def parse(text: str, name: str, numbered: bool = True) -> Node:
    """One YAML document. `name` and the line number make each node's `where`."""
    place = name.replace("\0", "") + ":\0" * numbered

    def at(line: int) -> str:
        return place.replace("\0", str(line + 1))

    lines = _ODD_SPACE.sub(" ", text).replace("\u200b", "").replace("\ufeff", "").split("\n")
    for number, line in enumerate(lines):
        body = line.lstrip(" \t")
        if body.startswith("#") or not body:
            lines[number] = line if line.isascii() and line.isprintable() else ""
            continue
        if "\t" in line[: len(line) - len(body)]:
            raise SpecError(f"{at(number)}: this line is indented with a tab; indent with spaces")
        if _UNPRINTABLE.search(line):
            raise SpecError(f"{at(number)}: there is a control character; save it as plain text")
        lines[number] = line.replace("\t", " ")
    try:
        documents = list(_documents("\n".join(lines), place))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if "nesting" in str(error.problem):  # the parser's own, higher limit
            _refuse_large(0, limits.NESTING + 1, at(mark.line if mark else 0))
        if error.context_mark and "block" not in str(error.context):
            mark = error.context_mark
        raise SpecError(
            f"{at(mark.line if mark else 0)}: not valid YAML ({error.problem}); check the "
            'indentation, brackets and the space after each colon, and put formulas in "quotes"'
        ) from None
    if len(documents) > 1:
        raise SpecError(f"{documents[1].where}: a second document starts; give each spec a file")
    return documents[0] if documents else Node(None, at(0))


def from_data(data: Any, where: str) -> Node:
    """Python's dicts, lists, arrays and scalars. Text is as if quoted.

    Any other object is left as it is, for the reader of its key.
    """
    count = 0

    def convert(value: Any, depth: int) -> Node:
        nonlocal count
        count += 1
        if hasattr(value, "tolist"):
            _refuse_large(getattr(value, "size", 0), depth, where)
            value = value.tolist()
        _refuse_large(count, depth, where)
        if isinstance(value, Mapping):
            pairs = (Pair(str(key), where, convert(item, depth + 1)) for key, item in value.items())
            return Node(Pairs(pairs), where)
        if isinstance(value, list | tuple | range):
            return Node([convert(item, depth + 1) for item in value], where)
        return Node(os.fspath(value) if isinstance(value, os.PathLike) else value, where, True)

    return convert(data, 0)
