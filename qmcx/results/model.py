"""Results in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qmcx import limits
from qmcx.fields import STATISTICS, Column
from qmcx.kernels.arrays import Floats

Row = dict[str, Any]


@dataclass
class Entry:
    """One cell: its row of summary.csv, its replicates, and what run.json adds."""

    row: Row
    estimates: Floats
    status: str  # done, unmet or failed
    spread: float  # the sd of one evaluation
    seconds: float
    significance: float  # this and the next are 0 if unknown
    confidence: float
    unbiased: bool

    @property
    def evaluations(self) -> int:
        """In all replicates together."""
        return (self.row["n_used"] or 0) * self.row["m"]


@dataclass
class Run:
    name: str
    identity: dict[str, Column]  # the columns that say which cell a row is
    entries: list[Entry]
    spec: dict[str, Any]
    versions: dict[str, str]
    sources: dict[str, str]  # the user's files
    spec_folder: Path
    rerunnable: bool

    @property
    def columns(self) -> dict[str, Column]:
        return self.identity | STATISTICS

    @property
    def rows(self) -> list[Row]:
        return [entry.row for entry in self.entries]


def is_whole(row: Row) -> bool:
    """Whether a row read from a file has what every view relies on."""
    note = row["note"] or ""
    if not (row["sampler"] and row["N"] and 0 < (row["m"] or 0) <= limits.REPLICATES):
        return False
    if note.startswith("failed"):
        return all(row[column] is None for column in ("estimate", "sd"))
    needed = ("estimate", *("sd", "se", "ci_low", "ci_high") * (row["m"] > 1))
    missing = any(row[c] is None and f"{c} is too large" not in note for c in needed)
    return bool(row["n_used"]) and not missing and (row["sd"] or 0) >= 0


def plain(value: Any) -> str:
    """A setting as a person would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def brief(value: Any) -> str:
    """The same, for reading rather than storing."""
    return f"{value:.10g}" if isinstance(value, float) else plain(value)


def describe(row: Mapping[str, Any], columns: Iterable[str]) -> str:
    """Some of a row's settings in words."""
    words = []
    for column in columns:
        if (value := row[column]) is not None:
            text = brief(value)
            bare = column in ("problem", "sampler", "normal", "construction", "estimator")
            words.append(text if bare else f"{'d' if column == 'dimension' else column}={text}")
    return ", ".join(words)
