"""JSON Schema patterns for the spellings that the reader takes: any case, hyphens and spaces."""

import re
from collections.abc import Iterable
from typing import Any

from qmcx.spec import values

_GAP = "[-_ ']?"


def _letter(character: str) -> str:
    """Return a pattern for `character` in either case. JSON Schema has no flag to ignore case."""
    if character == "u":
        return "[uUüÜ]"
    if character.isalpha():
        return f"[{character}{character.upper()}]"
    return ": *" if character == ":" else re.escape(character)


def any_spelling(words: Iterable[str]) -> str:
    """Return a pattern, without anchors, for each of `words` and its synonyms."""
    squashed = dict.fromkeys(map(values.squash, words))
    also = [synonym for synonym, word in values.SYNONYMS.items() if word in squashed]
    return "(?:" + "|".join(_GAP.join(map(_letter, word)) for word in (*squashed, *also)) + ")"


def words_schema(words: Iterable[str], several: bool) -> dict[str, Any]:
    """Return the schema of one of `words`, or if `several`, of a list typed without brackets.

    The `enum` gives an editor the usual spellings to offer.
    """
    words = list(words)
    one = any_spelling(words)
    pattern = f"^(?:{one} *(?:, *|$))+$" if several else f"^{one}$"
    return {"anyOf": [{"enum": words}, {"type": "string", "pattern": pattern}]}


def has_key(words: Iterable[str]) -> dict[str, Any]:
    """Return the schema of a mapping that has one of `words` as a key, however it is spelled."""
    words = list(words)
    respelled = {"not": {"propertyNames": {"not": {"pattern": f"^{any_spelling(words)}$"}}}}
    return {"anyOf": [{"required": words[:1]}, respelled]}
