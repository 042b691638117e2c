"""A table as text in cells, ready for any format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from qmcx.results.model import Row


class Omit(IntEnum):
    """How readily a column is left out of a narrow terminal: the last of these goes first.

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
    INTERVAL_AMONG_RIVALS = auto()  # in a comparison the sd matters more, and se is still shown


class Heading(NamedTuple):
    name: str
    numeric: bool = False  # right-aligned, and never folded
    omit: Omit = Omit.NEVER
    shared: bool = False  # a terminal shows it once, above each group of rows that agree on it
    measured: bool = False  # the columns before the first measured one are repeated in each panel
    of_method: bool = False  # a narrow terminal may show `Table.methods` in place of all these


class Mark(Enum):
    NONE = auto()
    BEST = auto()
    PASS = auto()
    UNRELIABLE = auto()
    TROUBLE = auto()  # a failure, or a tolerance that was not met


class Marked(NamedTuple):
    """A cell with a mark, which each format highlights in its own way."""

    text: str
    mark: Mark = Mark.NONE


Cell = str | Marked
_SIGNS = {Mark.BEST: "*", Mark.UNRELIABLE: "!"}


def marked(cell: Cell) -> Marked:
    return cell if isinstance(cell, Marked) else Marked(cell)


def signed(cell: Cell, heading: Heading) -> str:
    """Return the text of `cell`, with * or ! before a marked number, for plain text."""
    text, mark = marked(cell)
    return _SIGNS.get(mark, "") + text if heading.numeric else text


def note_in_bold_type(note: Cell) -> str:
    """Return the text of `note` for formats that show the best cell in bold, without a star."""
    text, mark = marked(note)
    return f"Bold: {text}" if mark is Mark.BEST else text


class Findings(NamedTuple):
    """A list of conclusions printed under a table, such as the rates of convergence."""

    heading: str
    lines: list[str]


@dataclass
class Table:
    title: str
    headings: list[Heading]
    rows: Sequence[Sequence[Cell]]
    records: list[Row]  # the rows with all their columns and digits, for CSV and JSON
    banners: list[str] = field(default_factory=list)  # each row's shared cells, in words
    notes: Sequence[Cell] = ()  # one that is marked BEST explains that mark
    verdicts: list[Findings] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # of the records, needed if there are none
    methods: list[str] = field(default_factory=list)  # each row's whole method, in words
    column_notes: dict[str, str] = field(default_factory=dict)  # each note's column
    settings: list[str] = field(default_factory=list)  # lines under the title
    headlines: list[str] = field(default_factory=list)  # what to conclude, before the rows


def filled_table(columns: Mapping[Heading, Sequence[Cell]]) -> Table:
    """Return an untitled table of those `columns` that have any text."""
    filled = {h: cells for h, cells in columns.items() if any(marked(c).text for c in cells)}
    return Table("", list(filled), list(zip(*filled.values(), strict=True)), [])
