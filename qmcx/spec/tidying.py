"""Converts YAML as editors save it into what libyaml accepts. Every line keeps its number."""

import json
import re
from typing import NamedTuple

import yaml

from qmcx.errors import SpecError
from qmcx.text import without_fence

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_STARTS_AS_JSON = re.compile(r"\s*+(//.*+\s*+)*+\{")
_SLASHED_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)  # as editors allow in JSON
# JSON escapes a character beyond U+FFFF as two halves. An escaped backslash is matched in order
# to be passed over.
_SURROGATE_PAIR = re.compile(r"\\\\|(?P<pair>\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.I)
_ANCHOR = re.compile(r"[&*](?P<name>[^\s\[\]{},]+)")
_ESCAPED_IN_ANCHOR = re.compile(r"-u([0-9a-f]{6})-")


class Line(NamedTuple):
    file: str
    number: int  # from 1

    def __str__(self) -> str:
        return f"{self.file}:{self.number}"


class YamlOrigin(NamedTuple):
    """Where some YAML came from: a file, or a flag whose value is too short for line numbers."""

    name: str
    numbered: bool

    def at(self, index: int) -> Line | str:
        """Return the place to name in a message for line `index`, counted from 0."""
        return Line(self.name, index + 1) if self.numbered else self.name


def _one_escape(match: re.Match[str]) -> str:
    if not match["pair"]:
        return match[0]
    character = json.loads(f'"{match["pair"]}"')
    return f"\\U{ord(character):08x}"


def tidy_lines(text: str, source: YamlOrigin) -> list[str]:
    text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", without_fence(text)))
    if _STARTS_AS_JSON.match(text):  # between braces, indentation means nothing
        text = _SLASHED_COMMENT.sub("", text)
        text = _SURROGATE_PAIR.sub(_one_escape, text).replace("\t", " ")
    lines = text.split("\n")
    for index, line in enumerate(lines):
        body = line.lstrip(" \t")
        if body.startswith("#") or not body:
            lines[index] = line if line.isascii() and line.isprintable() else ""
            continue
        if "\t" in line.removesuffix(body):
            cause = "this line is indented with a tab; indent with spaces"
            raise SpecError(f"{source.at(index)}: {cause}")
        if _UNPRINTABLE.search(line):
            cause = "there is a control character; save it as plain text"
            raise SpecError(f"{source.at(index)}: {cause}")
        lines[index] = line.replace("\t", " ")
    return lines


def text_from(lines: list[str], mark: yaml.Mark | None) -> str:
    """Return the rest of the line that the parser's `mark` points into."""
    return lines[mark.line][mark.column :] if mark and mark.line < len(lines) else ""


def escape_anchor(lines: list[str], error: yaml.MarkedYAMLError) -> bool:
    """If `error` is at an anchor's name, respell the name in `lines` and return True.

    YAML allows almost any name, such as `base.v2` or `défaut`, but libyaml only [A-Za-z0-9_-].
    """
    mark = error.context_mark
    anchor = _ANCHOR.match(text_from(lines, mark))
    if not (mark and anchor and isinstance(error, yaml.scanner.ScannerError)):
        return False
    name = re.sub(r"[^\w-]", lambda odd: f"-u{ord(odd[0]):06x}-", anchor["name"], flags=re.ASCII)
    line, start = lines[mark.line], mark.column + 1
    lines[mark.line] = line[:start] + name + line[start + len(anchor["name"]) :]
    return name != anchor["name"]


def anchor_as_written(name: str) -> str:
    return _ESCAPED_IN_ANCHOR.sub(lambda code: chr(min(int(code[1], 16), 0x10FFFF)), name)
