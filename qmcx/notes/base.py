"""What a note is: a code with its figures. Code reads the code; only people read the words."""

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

    def pattern(self) -> str:
        """A regular expression for these words, with a named group for each figure."""
        pieces, named = [re.escape(OPENINGS[self.severity])], set()
        for words, figure, _, _ in string.Formatter().parse(self.template):
            pieces.append(re.escape(words))
            if figure:
                pieces.append(".+?" if figure in named else f"(?P<{figure}>(?:(?!; ).)+?)")
                named.add(figure)
        return "".join(pieces)


@dataclass(frozen=True)
class Note:
    """Something that a reader of a row must know. A figure is a number, text or another note."""

    code: str
    figures: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def severity(self) -> Severity:
        """A code that this version does not know is taken as a remark."""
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
    """The notes without repeats, the gravest first and otherwise as given."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: note.severity.value))


def in_words(notes: Iterable[Note]) -> str | None:
    """The text of a row's `note` column."""
    return "; ".join(map(str, notes)) or None
