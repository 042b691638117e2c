"""A note is a code with its figures. Programs read the code, and only people read the words."""

import math
import re
import string
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from importlib import import_module
from typing import Any


class Severity(Enum):
    """What a note means for its row. A row's notes are printed in this order."""

    FAILED = auto()  # there is no estimate
    UNRELIABLE = auto()  # the error bar cannot be trusted
    UNMET = auto()  # a tolerance was not met
    REMARK = auto()


# Users' scripts look for these openings.
OPENINGS = {
    Severity.FAILED: "failed: ",
    Severity.UNRELIABLE: "unreliable: ",
    Severity.UNMET: "tolerance not met: ",
    Severity.REMARK: "",
}

_WORDINGS: dict[str, "Wording"] = {}  # by code; each one enters itself


@cache
def all_wordings() -> Mapping[str, "Wording"]:
    """Return the wording of every note, by its code.

    A run imports only the notes that it needs, but stored results may hold any of them. Wordings
    stand in this package, and in the file `notes.py` of the folder whose subject they belong to.
    """
    from pathlib import Path

    package = Path(__file__).parents[1]
    for file in sorted([*package.glob("notes/[!_]*.py"), *package.glob("*/**/notes.py")]):
        import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
    return _WORDINGS


@cache
def _released_templates() -> Mapping[str, str]:
    """Return the words that release 0.2.0 wrote for each code, which stored results still hold."""
    import json
    from pathlib import Path

    return json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))


def _pattern(opening: str, template: str, capture: bool) -> str:
    """Return a regular expression for a note, which may `capture` each figure by its name."""
    pieces, named = [re.escape(opening)], set()
    for words, figure, _, _ in string.Formatter().parse(template):
        pieces.append(re.escape(words))
        if figure:
            group = f"?P<{figure}>" if capture and figure not in named else "?:"
            pieces.append(f"({group}(?:(?!; ).)+?)")
            named.add(figure)
    return "".join(pieces)


@dataclass(frozen=True)
class Wording:
    """One kind of note. Calling it with the figures that its template names makes a `Note`.

    The code is stored in run.json, so it is permanent. The words may be improved.
    """

    code: str
    template: str
    severity: Severity = Severity.REMARK

    def __post_init__(self) -> None:
        if _WORDINGS.setdefault(self.code, self) != self:
            raise ValueError(f"two notes have the code {self.code}")

    def __call__(self, **figures: "float | str | Note") -> "Note":
        return Note(self.code, figures)

    def patterns(self, capture: bool = True) -> list[str]:
        """Return a regular expression for today's words, and one for the released words."""
        templates = dict.fromkeys([self.template, _released_templates().get(self.code)])
        return [_pattern(OPENINGS[self.severity], each, capture) for each in templates if each]

    def pattern(self) -> str:
        """Return one regular expression that matches the note in either form."""
        return f"(?:{'|'.join(self.patterns(capture=False))})"


@dataclass(frozen=True)
class Note:
    """Something that a reader of a row must know. A figure is a number, text or another note."""

    code: str
    figures: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def severity(self) -> Severity:
        """The note's severity. A code that this version does not know counts as a remark."""
        wording = _WORDINGS.get(self.code) or all_wordings().get(self.code)
        return wording.severity if wording else Severity.REMARK

    def __str__(self) -> str:
        wording = _WORDINGS.get(self.code) or all_wordings()[self.code]
        return OPENINGS[wording.severity] + wording.template.format(**self.figures)

    def as_json(self) -> dict[str, Any]:
        return {"code": self.code, "figures": {k: _as_json(v) for k, v in self.figures.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Note":
        figures = {
            name: cls.from_json(value) if isinstance(value, dict) else value
            for name, value in data["figures"].items()
        }
        return cls(str(data["code"]), figures)


def _as_json(figure: Any) -> Any:
    if isinstance(figure, Note):
        return figure.as_json()
    if isinstance(figure, float) and not math.isfinite(figure):
        return None  # JSON has no infinity
    return figure


def ordered(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Return `notes` without repeats, the most serious first and otherwise in the order given."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: note.severity.value))


def in_words(notes: Iterable[Note]) -> str | None:
    """Return the text of a row's `note` column, or None if there are no notes."""
    return "; ".join(map(str, notes)) or None
