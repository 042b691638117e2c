"""Flags as changes to a spec."""

import re
from collections.abc import Iterable, Mapping

from qmcx.spec.overrides import Override, assignment, typed
from qmcx.spec.tree import Node, Pair, Pairs


def changes(sets: Iterable[str], flags: Mapping[str, tuple[str, str | None]]) -> list[Override]:
    """`flags` maps a dotted key to its flag and the flag's value, if it was given."""
    given = (
        Override(key, typed(text, flag)) for key, (flag, text) in flags.items() if text is not None
    )
    return [*given, *map(assignment, sets)]


def sampler_words(texts: Iterable[str]) -> list[str]:
    """Each text is a list with commas, or one sampler in YAML's braces."""
    lists = ([text] if "{" in text else text.strip("[] ").split(",") for text in texts)
    return [word.strip() for words in lists for word in words if word.strip()]


def sampler_node(word: str, flag: str) -> Node:
    if re.fullmatch(r"[^{]*\.py:\w+", word):
        return Node(Pairs([Pair("python", flag, Node(word, flag))]), flag)
    return typed(word, flag)


def samplers(texts: Iterable[str], flag: str) -> Override:
    return Override("sampler", Node([sampler_node(w, flag) for w in sampler_words(texts)], flag))
