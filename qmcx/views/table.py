"""A table as text in cells, ready for any format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from qmcx.results.model import Row


class Spare(IntEnum):
    """On a narrow terminal columns are left out, from the last of these to the first.

    The estimate, its error bar and its bias are never left out.
    """

    NEVER = auto()
    INTERVAL = auto()
    EXACT = auto()
    NORMALITY = auto()
    POINTS_USED = auto()
    PERCENT_ERROR = auto()
    RMSE = auto()
    SD = auto()
    CONTEXT = auto()
    VRF = auto()
    INTERVAL_AMONG_RIVALS = auto()  # there the sd is the point, and se gives the error bar


class Heading(NamedTuple):
    name: str
    numeric: bool = False  # right-aligned, and never folded
    spare: Spare = Spare.NEVER
    shared: bool = False  # on a terminal, shown once above each run of rows that agree on it
    measured: bool = False  # the columns before the first such name a row, and open every panel
    of_method: bool = False  # a narrow terminal may show `Table.methods` in place of all these


class Mark(Enum):
    NONE = auto()
    BEST = auto()
    PASS = auto()
    REJECT = auto()
    UNRELIABLE = auto()
    TROUBLE = auto()  # a failure, or a tolerance that was not met


class Marked(NamedTuple):
    """A cell that each format sets off in its own way."""

    text: str
    mark: Mark = Mark.NONE


Cell = str | Marked
_SIGNS = {Mark.BEST: "*", Mark.UNRELIABLE: "!"}


def marked(cell: Cell) -> Marked:
    return cell if isinstance(cell, Marked) else Marked(cell)


def signed(cell: Cell, heading: Heading) -> str:
    """A marked number has a sign before it, so that the mark outlives colour and bold type."""
    text, mark = marked(cell)
    return _SIGNS.get(mark, "") + text if heading.numeric else text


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
    rows: Sequence[Sequence[Cell]]
    records: list[Row]  # the same in full, for CSV and JSON
    banners: list[str] = field(default_factory=list)  # each row's shared cells, in words
    notes: Sequence[Cell] = ()  # one that is marked BEST explains that mark
    verdicts: list[Verdict] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # of the records, needed if there are none
    methods: list[str] = field(default_factory=list)  # each row's whole method, in words
    glosses: dict[str, str] = field(default_factory=dict)  # the heading that a note explains
    settings: list[str] = field(default_factory=list)  # lines under the title
    headlines: list[str] = field(default_factory=list)  # what to conclude, before the rows
    warnings: list[str] = field(default_factory=list)  # for stderr, if a program reads the table
