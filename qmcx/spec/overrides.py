"""`--set KEY=VALUE` and the flags that stand for it, applied to a spec's tree before it is read."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from qmcx import limits
from qmcx.errors import InputError, SpecError, shown
from qmcx.spec.tree import OVERRIDDEN, WRITTEN, Node, Pair, Pairs, parse
from qmcx.spec.values import singular

_OPENING_MARKS = tuple("[{\"'“‘„")


class Override(NamedTuple):
    key: str  # dotted
    node: Node

    def __str__(self) -> str:
        """Return the KEY=VALUE with which `--set` makes this change."""
        return f"{self.key}={_flow_yaml(self.node)}"


def _flow_yaml(node: Node) -> str:
    if isinstance(node.value, Pairs):
        return "{" + ", ".join(f"{p.key}: {_flow_yaml(p.node)}" for p in node.value) + "}"
    if isinstance(node.value, list):
        return "[" + ", ".join(map(_flow_yaml, node.value)) + "]"
    return json.dumps(node.value, ensure_ascii=False) if node.quoted else str(node.value)


def parse_flag_value(text: str, flag: str) -> Node:
    """Parse the `text` given to `flag`.

    It is YAML if it opens with a bracket or quote, and otherwise one scalar.
    """
    text = text.strip()
    if text.startswith(_OPENING_MARKS):
        return parse(text, flag, numbered=False)
    return Node(text, flag)


def assignment(text: str) -> Override:
    key, equals, value = text.partition("=")
    parts = key.strip().split(".")
    if not equals or not all(parts) or len(parts) > limits.NESTING:
        raise InputError(f"--set {shown(text)}: write KEY=VALUE, as in --set option.strike=55")
    return Override(key.strip(), parse_flag_value(value, "--set"))


def _set(node: Node, path: list[str], value: Node, rank: int) -> Node:
    """Return a copy of `node` with `value` at `path`.

    `node` is not changed, because a YAML alias may refer to it. Of two values for one key, the one
    with the higher `rank` wins.
    """
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(node.value, list):
        items = list(node.value)
        if not key.isdecimal():
            items = [_set(item, path, value, rank) for item in items]
        elif key in map(str, range(len(items))):
            items[int(key)] = _set(items[int(key)], rest, value, rank)
        else:
            raise SpecError(f"{value.where}: there is no item {key}; items are numbered from 0")
        return Node(items, node.where, fault=node.fault)
    if isinstance(node.value, Pairs):
        pairs = list(node.value)
    else:  # `sampler: sobol` is short for `sampler: {name: sobol}`
        pairs = [] if node.null else [Pair("name", node.where, node)]
    same = [pair for pair in pairs if singular(pair.key) == singular(key)]
    # If several written keys differ only in spelling, as `a` and `A` do, match the exact one.
    if len({pair.key for pair in same if pair.rank == WRITTEN}) > 1:
        same = [pair for pair in same if pair.key == key]
    old = max(same, key=lambda pair: pair.rank).node if same else Node(None, value.where)
    return Node(
        Pairs([*pairs, Pair(key, value.where, _set(old, rest, value, rank), rank)]), node.where
    )


def apply(root: Node, overrides: Sequence[Override]) -> Node:
    for rank, (key, value) in enumerate(overrides, OVERRIDDEN):
        root = _set(root, key.split("."), value, rank)
    return root
