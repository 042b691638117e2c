"""A table on a terminal of any width. Spare columns go first, then the table is split in panels;
a number is never cut."""

from itertools import groupby
from typing import TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from qmcx.text import for_stream
from qmcx.views.table import Heading, Table

GAP = 2
FOLD = 24  # text columns may be folded down to this width
_STYLES = {"reject": "yellow", "pass": "green"}


def _fit(headings: list[Heading], widths: list[int], room: int) -> list[list[int]]:
    """The columns of each panel. Narrows text columns in `widths` as need be."""

    def excess(columns: list[int]) -> int:
        return sum(widths[k] + GAP for k in columns) - GAP - room

    kept = [k for k, heading in enumerate(headings) if not heading.shared]
    for spare in sorted({heading.spare for heading in headings} - {0}, reverse=True):
        if excess(kept) > 0:
            kept = [k for k in kept if headings[k].spare != spare]
    for k in sorted(kept, key=lambda k: -widths[k]):
        if not headings[k].numeric and widths[k] > FOLD and excess(kept) > 0:
            widths[k] = max(widths[k] - excess(kept), FOLD)
    names = [headings[k].name for k in kept]
    leading = kept[: names.index("estimate") if "estimate" in names else 1]
    panels = [list(leading)]
    for k in kept[len(leading) :]:
        if excess([*panels[-1], k]) > 0 and len(panels[-1]) > len(leading):
            panels.append(list(leading))
        panels[-1].append(k)
    return panels


def show(table: Table, stream: TextIO) -> None:
    console = Console(file=stream, highlight=False, markup=False, emoji=False)

    def safe(text: str) -> str:
        return for_stream(text, stream)

    def paragraph(text: str, style: str = "", indent: int = 0) -> list[Text]:
        """Folded between words only."""
        lines = [""]
        for word in safe(text).split(" "):
            if lines[-1] and cell_len(f"{lines[-1]} {word}") > console.width - indent:
                lines.append(" ")
            lines[-1] += " " * bool(lines[-1]) + word
        return [Text(" " * indent + line, style) for line in lines]

    def row_lines(cells: list[str], panel: list[int], style: str = "") -> list[Text]:
        folded = [
            [cells[k]]
            if cell_len(cells[k]) <= widths[k]
            else [line.plain.rstrip() for line in Text(cells[k]).wrap(console, widths[k])]
            for k in panel
        ]
        lines = [Text(style=style) for _ in range(max(map(len, folded)))]
        for k, parts in zip(panel, folded, strict=True):
            numeric, name = table.headings[k].numeric, table.headings[k].name
            for line, part in zip(lines, parts + [""] * len(lines), strict=False):
                pad = " " * (widths[k] - cell_len(part))
                colour = _STYLES.get(part, "") if name == "verdict" else ""
                colour = "bold green" if numeric and part.startswith("*") else colour
                line.append((pad + part if numeric else part + pad) + " " * GAP, colour)
        for line in lines:
            line.rstrip()
        return lines

    names = [safe(heading.name) for heading in table.headings]
    rows = [[safe(cell) for cell in row] for row in table.rows]
    widths = [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]
    out = paragraph(table.title, "bold") if table.title else []
    for number, panel in enumerate(_fit(table.headings, widths, console.width) if rows else ()):
        rule = safe("─") * (sum(widths[k] + GAP for k in panel) - GAP)
        out += [Text()] * bool(number or table.title)
        out += [*row_lines(names, panel, "bold"), Text(rule, "dim")]
        pairs = zip(table.banners or [""] * len(rows), rows, strict=True)
        for banner, group in groupby(pairs, key=lambda pair: pair[0]):
            out += paragraph(banner, "cyan") if banner else []
            out += (line for _, row in group for line in row_lines(row, panel))
    out += [Text()] * bool(table.notes and rows)
    out += (line for note in table.notes for line in paragraph(note, "dim"))
    for heading, lines in table.verdicts:
        out += [Text(), *paragraph(heading, "bold")]
        out += (line for text in lines for line in paragraph(text, indent=2))
    if console.is_terminal:
        console.print(Text("\n").join(out), soft_wrap=True)
    else:
        stream.writelines(line.plain + "\n" for line in out)
