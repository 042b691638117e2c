"""Print a table on a terminal of any width.

To make it fit, the least important columns are left out first. Then text is wrapped, then the
columns that name a method are merged, and last the table is split into panels, one below another. A
number is never cut.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from typing import TextIO, TypeVar

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from qmcx.text import for_stream
from qmcx.views.table import Cell, Heading, Mark, Marked, Omit, Table, marked, signed

GAP = 2  # between columns
FOLD = 24  # text columns may be folded down to this width
_STYLES = {
    Mark.NONE: "",
    Mark.BEST: "bold green",
    Mark.PASS: "green",
    Mark.UNRELIABLE: "red",
    Mark.TROUBLE: "yellow",
}

Panel = list[int]  # the numbers of the columns that are printed side by side
_Part = TypeVar("_Part")


class _Layout:
    """Which columns are printed, how wide, and in which panels."""

    def __init__(self, headings: list[Heading], widths: list[int], room: int) -> None:
        self.headings, self.widths, self.room = headings, list(widths), room
        self.kept = [k for k, heading in enumerate(headings) if not heading.shared]
        self._omit_columns()
        self._fold_text()

    def width(self, panel: Panel) -> int:
        return sum(self.widths[k] + GAP for k in panel) - GAP

    def _excess(self, panel: Panel) -> int:
        return self.width(panel) - self.room

    def _omit_columns(self) -> None:
        for omit in reversed(Omit):
            if omit is not Omit.NEVER and self._excess(self.kept) > 0:
                self.kept = [k for k in self.kept if self.headings[k].omit is not omit]

    def _fold_text(self) -> None:
        for k in sorted(self.kept, key=self.widths.__getitem__, reverse=True):
            excess = self._excess(self.kept)
            if excess > 0 and self.widths[k] > FOLD and not self.headings[k].numeric:
                self.widths[k] = max(self.widths[k] - excess, FOLD)

    def panels(self) -> list[Panel]:
        measured = (place for place, k in enumerate(self.kept) if self.headings[k].measured)
        naming = self.kept[: next(measured, 1)]
        panels = [list(naming)]
        for k in self.kept[len(naming) :]:
            if self._excess([*panels[-1], k]) > 0 and panels[-1] != naming:
                panels.append(list(naming))
            panels[-1].append(k)
        return panels


class _Printer:
    def __init__(self, table: Table, stream: TextIO) -> None:
        self.table, self.stream = table, stream
        self.console = Console(file=stream, highlight=False, markup=False, emoji=False)
        self.names = [Marked(for_stream(heading.name, stream)) for heading in table.headings]
        self.rows = [list(map(self._shown, row, table.headings)) for row in table.rows]
        columns = zip(self.names, *self.rows, strict=True)
        widths = [max(cell_len(cell.text) for cell in column) for column in columns]
        self.layout = _Layout(table.headings, widths, self.console.width)

    def _shown(self, cell: Cell, heading: Heading) -> Marked:
        return Marked(for_stream(signed(cell, heading), self.stream), marked(cell).mark)

    def _paragraph(self, text: str, style: str = "", indent: int = 0) -> list[Text]:
        """Wrap `text` between words, indenting the lines after the first."""
        lines = [""]
        for word in for_stream(text, self.stream).split(" "):
            if not lines[-1]:
                lines[-1] = word
            elif cell_len(f"{lines[-1]} {word}") > self.console.width - indent:
                lines.append(f"  {word}")
            else:
                lines[-1] += f" {word}"
        return [Text(" " * indent + line, style) for line in lines]

    def _paragraphs(self, texts: list[str], style: str = "", indent: int = 0) -> list[Text]:
        return [line for text in texts for line in self._paragraph(text, style, indent)]

    def _folded(self, text: str, width: int) -> list[str]:
        if cell_len(text) <= width:
            return [text]
        return [line.plain.rstrip() for line in Text(text).wrap(self.console, width)]

    def _row(self, cells: list[Marked], panel: Panel, style: str = "") -> Iterator[Text]:
        widths = self.layout.widths
        folded = [self._folded(cells[k].text, widths[k]) for k in panel]
        for parts in zip_longest(*folded, fillvalue=""):
            line = Text(style=style)
            for k, part in zip(panel, parts, strict=True):
                padding = " " * (widths[k] - cell_len(part))
                padded = padding + part if self.table.headings[k].numeric else part + padding
                line.append(padded + " " * GAP, _STYLES[cells[k].mark])
            line.rstrip()
            yield line

    def _panel(self, panel: Panel) -> Iterator[Text]:
        yield from self._row(self.names, panel, "bold")
        yield Text(for_stream("─", self.stream) * self.layout.width(panel), "dim")
        bannered = zip_longest(self.table.banners, self.rows, fillvalue=None)
        for banner, group in groupby(bannered, key=lambda banner_and_row: banner_and_row[0]):
            if banner:
                yield from self._paragraph(banner, "cyan")
            for _, row in group:
                yield from self._row(row or [], panel)

    def _notes(self) -> Iterator[Text]:
        kept = {self.table.headings[k].name for k in self.layout.kept}
        for note in map(marked, self.table.notes):
            if (
                note.text in self.table.column_notes
                and self.table.column_notes[note.text] not in kept
            ):
                continue
            if note.mark is Mark.BEST:
                yield from self._paragraph(f"* {note.text}", "dim")
            else:
                yield from self._paragraph(note.text, _STYLES[note.mark] or "dim")

    def blocks(self) -> Iterator[list[Text]]:
        """Yield the parts of the output, which blank lines will separate."""
        if self.table.headlines and self.rows:
            yield self._paragraphs(self.table.headlines, "bold")
        elif self.table.headlines:  # a lone answer stays on one line, for grep and head
            yield [Text(for_stream(line, self.stream), "bold") for line in self.table.headlines]
        if self.table.title:
            settings = self._paragraphs(self.table.settings)
            yield [*self._paragraph(self.table.title, "bold"), *settings]
        if self.rows:
            yield from (list(self._panel(panel)) for panel in self.layout.panels())
        if notes := list(self._notes()):
            yield notes
        for heading, sentences in self.table.verdicts:
            yield [*self._paragraph(heading, "bold"), *self._paragraphs(sentences, indent=2)]


def _with_one_method_column(table: Table) -> Table:
    """Return `table` with the columns that name a method merged into one."""
    parts = [k for k, heading in enumerate(table.headings) if heading.of_method]

    def merged(cells: Sequence[_Part], whole: _Part) -> list[_Part]:
        rest = [cell for k, cell in enumerate(cells) if k not in parts]
        return [*rest[: parts[0]], whole, *rest[parts[0] :]]

    if len(parts) < 2:
        return table
    rows = [merged(row, method) for row, method in zip(table.rows, table.methods, strict=True)]
    return replace(table, headings=merged(table.headings, Heading("method")), rows=rows)


def show(table: Table, stream: TextIO) -> None:
    printer = _Printer(table, stream)
    if len(printer.layout.panels()) > 1:
        narrower = _Printer(_with_one_method_column(table), stream)
        printer = min(printer, narrower, key=lambda each: len(each.layout.panels()))
    lines: list[Text] = []
    for block in printer.blocks():
        if lines and printer.rows:
            lines.append(Text())
        lines += block
    if printer.console.is_terminal:
        printer.console.print(Text("\n").join(lines), soft_wrap=True)
    else:
        stream.writelines(line.plain + "\n" for line in lines)
