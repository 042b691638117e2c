"""The classes that hold results in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from qmcx import limits
from qmcx.fields import ROW_ROLES, STATISTICS, Column, SpecFile, key_of, study_columns
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, Severity, Wording
from qmcx.notes.base import in_words
from qmcx.notes.sampling import NO_EXACT, TOO_LARGE

FORMAT = 2  # the version of the stored format

Row = dict[str, Any]


class Status(StrEnum):
    DONE = "done"
    UNMET = "unmet"  # the tolerance was not met
    FAILED = "failed"


@dataclass
class Entry:
    """One row of summary.csv, its replicates, and what run.json adds."""

    row: Row
    estimates: Floats
    status: Status
    spread: float  # the sd of one evaluation
    seconds: float  # the time of the whole cell, which its rows share
    significance: float  # this and the next are 0 if unknown
    confidence: float
    unbiased: bool  # whether the sampler is unbiased
    notes: tuple[Note, ...] = ()  # as codes for programs; the row has them as text
    bias: float = 0.0  # the estimated size of an error that the interval leaves out
    choice: dict[str, Any] = field(default_factory=dict)  # what `method: auto` chose
    series: dict[str, list[float]] = field(default_factory=dict)  # for the report to draw

    @property
    def evaluations(self) -> int:
        """The number of evaluations in all replicates together."""
        return (self.row["n_used"] or 0) * self.row["m"]

    @property
    def reliable(self) -> bool:
        """Whether the error bar can be trusted, which it can unless a note says otherwise."""
        return all(note.severity is not Severity.UNRELIABLE for note in self.notes)

    @property
    def trouble(self) -> str | None:
        """The row's notes as the text of a warning, except that no exact value is known."""
        return in_words(note for note in self.notes if note.code != NO_EXACT.code)

    def has(self, wording: Wording) -> bool:
        return any(note.code == wording.code for note in self.notes)

    @property
    def is_whole(self) -> bool:
        """Whether a row that was read from a file has every value that tables and figures need."""
        row = self.row
        if not (row["sampler"] and row["N"] and 0 < (row["m"] or 0) <= limits.REPLICATES):
            return False
        if self.status is Status.FAILED:
            return row["estimate"] is None and row["sd"] is None
        needed = {"estimate", "sd", "se", "ci_low", "ci_high"} if row["m"] > 1 else {"estimate"}
        needed -= {note.figures["column"] for note in self.notes if note.code == TOO_LARGE.code}
        if any(row[column] is None for column in needed):
            return False
        return bool(row["n_used"]) and (row["sd"] or 0) >= 0


@dataclass
class Run:
    name: str
    identity: dict[str, Column]  # the columns that say which row is which
    entries: list[Entry]
    spec: dict[str, Any]
    versions: dict[str, str]
    sources: dict[str, str]  # the text of the user's Python files, by path
    spec_folder: Path
    rerunnable: bool
    format_version: int = FORMAT  # the format of the files that it was read from
    spec_file: SpecFile | None = None
    data_files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each, by path

    @property
    def columns(self) -> dict[str, Column]:
        return self.identity | STATISTICS | dict.fromkeys(self.study.values(), Column("number"))

    @property
    def study(self) -> dict[str, str]:
        """The name of each column that `repeat` adds, if the spec has that key."""
        return study_columns(self.identity) if "repeat" in self.spec else {}

    @property
    def rows(self) -> list[Row]:
        return [entry.row for entry in self.entries]

    @property
    def cells(self) -> list[list[Entry]]:
        """The entries grouped by cell, that is, by the evaluations that they come from."""
        naming = [name for name, column in self.identity.items() if column.role not in ROW_ROLES]
        cells: dict[tuple[Any, ...], list[Entry]] = {}
        for entry in self.entries:
            cells.setdefault(key_of(entry.row, naming), []).append(entry)
        return list(cells.values())


def plain(value: object) -> str:
    """Return `value` as a person would write it in a spec, without losing digits."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def brief(value: object) -> str:
    """Return `value` as `plain` does, but with at most ten significant digits."""
    return f"{value:.10g}" if isinstance(value, float) else plain(value)


# The values of these columns say what they are without the column's name.
_SELF_EVIDENT = ("problem", "sampler", "normal", "construction", "estimator")


def describe(row: Mapping[str, Any], columns: Iterable[str]) -> str:
    """Return the row's values in `columns` as a short phrase that names the row."""
    words = []
    for column in columns:
        if row.get(column) is None:
            continue
        text = brief(row[column])
        if column in _SELF_EVIDENT:
            words.append(text)
        else:
            words.append(f"{'d' if column == 'dimension' else column}={text}")
    return ", ".join(words)
