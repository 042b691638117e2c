"""Turn command-line flags into overrides of a spec's keys."""

import re
from collections.abc import Iterable, Mapping

from qmcx.spec.overrides import Override, assignment, parse_flag_value
from qmcx.spec.tree import Node, Pair, Pairs


def changes(sets: Iterable[str], flags: Mapping[str, tuple[str, str | None]]) -> list[Override]:
    """Return the overrides for the named `flags`, and then for each `--set KEY=VALUE` in `sets`.

    `flags` maps a dotted spec key to the flag's name and its value, which is None if not given.
    """
    given = (
        Override(key, parse_flag_value(text, flag))
        for key, (flag, text) in flags.items()
        if text is not None
    )
    return [*given, *map(assignment, sets)]


def sampler_words(texts: Iterable[str]) -> list[str]:
    """Split `texts` into samplers. Each text is a list with commas, or one sampler in braces."""
    lists = ([text] if "{" in text else text.strip("[] ").split(",") for text in texts)
    return [word.strip() for words in lists for word in words if word.strip()]


def sampler_node(word: str, flag: str) -> Node:
    """Parse one sampler typed after `flag`: a name, a YAML mapping or FILE.py:FUNCTION."""
    if re.fullmatch(r"[^{]*\.py:\w+", word):
        return Node(Pairs([Pair("python", flag, Node(word, flag))]), flag)
    return parse_flag_value(word, flag)


def samplers(texts: Iterable[str], flag: str) -> Override:
    return Override("sampler", Node([sampler_node(w, flag) for w in sampler_words(texts)], flag))
