"""A table as text in cells, ready for any format."""

from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from qmcx.results.model import Row


class Spare(IntEnum):
    """On a narrow terminal columns are left out, from the last of these to the first."""

    NEVER = auto()
    ERROR_BAR = auto()
    POINTS_USED = auto()
    PERCENT_ERROR = auto()
    RMSE = auto()
    SD = auto()
    CONTEXT = auto()
    VRF = auto()
    INTERVAL = auto()


class Heading(NamedTuple):
    name: str
    numeric: bool = False  # right-aligned, and never folded
    spare: Spare = Spare.NEVER
    shared: bool = False  # on a terminal, shown once above each run of rows that agree on it
    measured: bool = False  # the columns before the first such name a row, and open every panel


class Mark(Enum):
    NONE = auto()
    BEST = auto()
    PASS = auto()
    REJECT = auto()


class Marked(NamedTuple):
    """A cell that each format sets off in its own way."""

    text: str
    mark: Mark = Mark.NONE

    def __str__(self) -> str:
        """For plain text, which has no bold."""
        return f"*{self.text}" if self.mark is Mark.BEST else self.text


Cell = str | Marked


def marked(cell: Cell) -> Marked:
    return cell if isinstance(cell, Marked) else Marked(cell)


def note_in_bold_type(note: Cell) -> str:
    """A note for the formats that set the best cell in bold, where plain text has a star."""
    text, mark = marked(note)
    return f"Bold: {text}" if mark is Mark.BEST else text


class Verdict(NamedTuple):
    heading: str
    lines: list[str]


@dataclass
class Table:
    title: str
    headings: list[Heading]
    rows: list[list[str]] | list[list[Cell]]
    records: list[Row]  # the same in full, for CSV and JSON
    banners: list[str] = field(default_factory=list)  # each row's shared cells, in words
    notes: list[Cell] | list[str] = field(default_factory=list)  # a marked one explains its mark
    verdicts: list[Verdict] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # of the records, needed if there are none
