"""A table as text in cells, ready for any format."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qmcx.views.verdicts import Verdict


class Heading(NamedTuple):
    name: str
    numeric: bool = False  # right-aligned, and never folded
    spare: int = 0  # on a narrow terminal, the highest goes first; 0 stays
    shared: bool = False  # on a terminal, shown once above each run of rows that agree on it


@dataclass
class Table:
    title: str
    headings: list[Heading]
    rows: list[list[str]]
    records: list[dict[str, Any]]  # the same in full, for CSV and JSON
    banners: list[str] = field(default_factory=list)  # each row's shared cells, in words
    notes: list[str] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # of the records, needed if there are none
