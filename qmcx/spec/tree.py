"""Parses YAML text or Python data into a tree whose nodes know where they were written.

Scalars stay text. Only the key that they belong to says what they mean, so YAML's own guesses
(010 as octal, `no` as false, 1e5 as text) never apply, and no tag can construct anything.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import yaml

from qmcx import limits
from qmcx.errors import InputError, SpecError, shown
from qmcx.spec import tidying
from qmcx.spec.tidying import Line, YamlOrigin
from qmcx.text import literal

MERGED, WRITTEN, OVERRIDDEN = range(3)  # of two pairs with one key, the higher rank wins

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD_TAG + name for name in ("str", "int", "float", "bool", "seq", "map")}
_CURLY_QUOTED = re.compile("[“”„](.*)[“”]|[‘’](.*)[‘’]")
_MOST_ODD_ANCHORS = 200  # each costs a parse of the text before it

Where = Line | str  # a line of a file, else a flag's name or a file's; empty for Python data


class Span(NamedTuple):
    start: yaml.Mark
    end: yaml.Mark


@dataclass(slots=True)
class Node:
    value: Any  # text, a list of nodes, Pairs, or whatever object Python gave
    where: Where
    quoted: bool = False
    size: int = 1  # values in it, with aliases expanded
    depth: int = 0
    fault: str | None = None  # an error for the reader to report, since it knows the key
    doubt: str | None = None  # a warning about the file's encoding
    span: Span | None = None  # of unquoted text in brackets, which a comma may have cut short

    @property
    def null(self) -> bool:
        if isinstance(self.value, str):
            return not self.quoted and self.value in ("", "~", "null", "Null", "NULL")
        return self.value is None

    @property
    def blank(self) -> bool:
        """Whether nothing at all follows the colon."""
        return self.null and self.value == ""

    @property
    def from_flag(self) -> bool:
        return isinstance(self.where, str) and self.where.startswith("-")

    def scalars(self) -> Iterator["Node"]:
        """Yield every scalar under this node, in the order written."""
        if isinstance(self.value, Pairs):
            for pair in self.value:
                yield from pair.node.scalars()
        elif isinstance(self.value, list):
            for item in self.value:
                yield from item.scalars()
        else:
            yield self


class Pair(NamedTuple):
    key: str
    where: Where
    node: Node
    rank: int = WRITTEN


class Pairs(tuple[Pair, ...]):
    """A mapping as written, repeated keys included."""


def digest(root: Node) -> str:
    """Return the SHA-256 of the content of `root`, which ignores comments, layout and encoding."""

    def said(node: Node) -> object:
        if isinstance(node.value, Pairs):
            return {"pairs": [[pair.key, pair.rank, said(pair.node)] for pair in node.value]}
        return [said(item) for item in node.value] if isinstance(node.value, list) else node.value

    return hashlib.sha256(json.dumps(said(root)).encode()).hexdigest()


def _refuse_large(size: int, depth: int, where: Where) -> None:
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
    """Return whether only a comma, with no space, separates the digits of two unquoted scalars."""
    if not (before.span and after.span and re.search(r"\d,\d", f"{before.value},{after.value}")):
        return False
    end, start = before.span.end, after.span.start
    return end.line == start.line and end.column + 1 == start.column


def _unclosed(node: Node) -> bool:
    """Return whether YAML has cut the formula in `node` at a comma inside parentheses."""
    return bool(node.span) and node.value.count("(") > node.value.count(")")


def _joined(before: Node, after: Node, comma: str) -> Node:
    assert before.span and after.span
    span = Span(before.span.start, after.span.end)
    return Node(before.value + comma + after.value, before.where, span=span)


def _reads_as_one_number(text: str) -> bool:
    try:
        return literal(text, whole=True) is not None
    except InputError:  # it is ambiguous, but a number either way
        return True


def _split_number(items: list[Node]) -> str | None:
    """Return an error if `items` look like numbers cut at their commas, as in [1,000, 10,000]."""
    runs = [[item] for item in items[:1]]  # of items with no space between them
    for before, after in pairwise(items):
        if _cut_at_comma(before, after):
            runs[-1].append(after)
        else:
            runs.append([after])
    spaced_elsewhere = len(runs) > 1
    for run in (run for run in runs if len(run) > 1):
        text = ",".join(item.value for item in run)
        leading_zero = any(re.match(r"0\d", item.value) for item in run[1:])
        if leading_zero or (spaced_elsewhere and _reads_as_one_number(text)):
            return (
                f"in a list, {shown(text)} is {len(run)} values; write numbers without thousands "
                "separators or decimal commas (1000, 0.5), and put a space after each comma"
            )
    return None


def _sequence(items: list[Node], where: Where) -> Node:
    whole: list[Node] = []
    for item in items:
        if whole and item.span and _unclosed(whole[-1]):
            whole[-1] = _joined(whole[-1], item, ", ")
        else:
            whole.append(item)
    return Node(whole, where, fault=_split_number(whole))


def _rejoined(before: Node, key: Node, value: Node) -> Node | None:
    """Return the value `before` joined to `key` if YAML wrongly split them, and otherwise None.

    YAML sees a second key in {rate: 0,05} and {expr: max(x1, x2)}, where none can be meant.
    """
    if key.span and value.value == "":
        if _unclosed(before):
            return _joined(before, key, ", ")
        if _cut_at_comma(before, key):
            return _joined(before, key, ",")
    return None


def _merged(sources: Node, where: Where) -> Iterator[Pair]:
    for source in sources.value if isinstance(sources.value, list) else [sources]:
        if not isinstance(source.value, Pairs):
            raise SpecError(f"{where}: << merges mappings; point it at one")
        for pair in sorted(source.value, key=lambda pair: -pair.rank):
            yield pair._replace(rank=MERGED)


def _mapping(items: list[Node], where: Where) -> Node:
    pairs: list[Pair] = []
    merged: list[Pair] = []
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise SpecError(f"{key.where}: a key must be a word; remove the brackets around it")
        if pairs and (whole := _rejoined(pairs[-1].node, key, value)):
            pairs[-1] = pairs[-1]._replace(node=whole)
        elif key.value == "<<" and not key.quoted:
            merged += _merged(value, key.where)
        else:
            pairs.append(Pair(key.value, key.where, value))
    return Node(Pairs(pairs + merged), where)


def _scalar(event: yaml.ScalarEvent, where: Where, in_brackets: bool) -> Node:
    text, span = event.value, Span(event.start_mark, event.end_mark)  # type: ignore[arg-type]
    if not event.style and (curly := _CURLY_QUOTED.fullmatch(text)):
        return Node(curly[1] or curly[2] or "", where, quoted=True)
    # In a formula, a comment runs to the next line break. Only `|` keeps every one of those.
    if "#" in text and event.style == "|":
        text += "\n"
    elif "#" in text and span.start.line != span.end.line:
        text = text.replace("\n", " ")
    quoted = bool(event.style) or event.tag == _STANDARD_TAG + "str"
    return Node(text, where, quoted, span=span if in_brackets and not quoted else None)


class _OpenCollection(NamedTuple):
    """A list or mapping whose end has not come yet."""

    event: yaml.CollectionStartEvent
    where: Where
    items: list[Node]

    def closed(self) -> Node:
        build = _mapping if isinstance(self.event, yaml.MappingStartEvent) else _sequence
        node = build(self.items, self.where)
        node.size += sum(item.size for item in self.items)
        node.depth = 1 + max((item.depth for item in self.items), default=0)
        return node


def _documents(text: str, source: YamlOrigin) -> Iterator[Node]:
    anchors: dict[str, Node] = {}
    unfinished: list[_OpenCollection] = []
    total = 0  # values so far, with aliases expanded
    for event in yaml.parse(text, _LOADER):
        where = source.at(event.start_mark.line if event.start_mark else 0)
        if (tag := getattr(event, "tag", None)) and tag not in _PLAIN_TAGS:
            tag = shown(tag.replace(_STANDARD_TAG, "!!"))
            raise SpecError(f"{where}: the tag {tag} is not allowed; remove it, or quote the text")
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append(_OpenCollection(event, where, []))
            _refuse_large(total, len(unfinished), where)
            continue
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                name = tidying.anchor_as_written(event.anchor or "")
                raise SpecError(f"{where}: *{name} names no finished anchor; define it first")
            node = anchors[event.anchor]
            total += node.size - 1
        elif isinstance(event, yaml.ScalarEvent):
            node = _scalar(event, where, bool(unfinished and unfinished[-1].event.flow_style))
        elif isinstance(event, yaml.CollectionEndEvent):
            collection = unfinished.pop()
            event, node = collection.event, collection.closed()
        else:
            continue
        total += 1
        _refuse_large(total, node.depth, where)
        if event.anchor:
            anchors[event.anchor] = node
        if unfinished:
            unfinished[-1].items.append(node)
        elif not node.null:
            yield node


def _invalid(error: yaml.MarkedYAMLError, lines: list[str], source: YamlOrigin) -> SpecError:
    """Convert a YAML `error` to ours. An unclosed quote or bracket is blamed where it opens."""
    mark = error.problem_mark
    in_a_token = isinstance(error, yaml.scanner.ScannerError)
    if in_a_token or tidying.text_from(lines, error.context_mark).startswith(("[", "{")):
        mark = error.context_mark or mark
    index = mark.line if mark else 0
    before = "".join(lines[: index + 1])
    open_brackets = sum(map(before.count, "[{")) - sum(map(before.count, "]}"))
    _refuse_large(0, open_brackets, source.at(index))  # the parser has a higher limit of its own
    return SpecError(
        f"{source.at(index)}: not valid YAML ({error.problem}); check the indentation, brackets "
        'and the space after each colon, and put formulas in "quotes"'
    )


def parse(text: str, name: str, numbered: bool = True) -> Node:
    """Parse the one YAML document in `text`. Each node's place is `name` and its line number."""
    source = YamlOrigin(name, numbered)
    lines, escaped = tidying.tidy_lines(text, source), 0
    while True:
        try:
            documents = list(_documents("\n".join(lines), source))
            break
        except yaml.MarkedYAMLError as error:
            if escaped == _MOST_ODD_ANCHORS or not tidying.escape_anchor(lines, error):
                raise _invalid(error, lines, source) from None
            escaped += 1
    if len(documents) > 1:
        raise SpecError(f"{documents[1].where}: a second document starts; give each spec a file")
    return documents[0] if documents else Node(None, source.at(0))


def from_data(data: object, where: Where) -> Node:
    """Convert the dicts, lists, arrays and scalars in `data` to a tree. Text counts as quoted.

    Any other object is left as it is, for the reader of its key.
    """
    count = 0

    def convert(value: Any, depth: int) -> Node:
        nonlocal count
        count += 1
        if hasattr(value, "columns") and hasattr(value, "to_numpy"):
            raise SpecError(
                "a data frame's labels are not read; put its rows and columns in the order of the "
                "inputs, and give `.to_numpy()`"
            )
        if hasattr(value, "tolist"):
            if getattr(value, "size", 0) > limits.SPEC_VALUES:
                raise SpecError(
                    f"an array is past the limit of {limits.SPEC_VALUES:,} values; to draw from "
                    "a larger sample, save it as CSV and write {dist: empirical, file: ...}"
                )
            value = value.tolist()
        _refuse_large(count, depth, where)
        if isinstance(value, Mapping):
            pairs = (Pair(str(key), where, convert(item, depth + 1)) for key, item in value.items())
            return Node(Pairs(pairs), where)
        if isinstance(value, list | tuple | range):
            return Node([convert(item, depth + 1) for item in value], where)
        return Node(os.fspath(value) if isinstance(value, os.PathLike) else value, where, True)

    return convert(data, 0)
