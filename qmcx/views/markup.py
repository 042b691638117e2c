"""Tables as CSV, JSON, Markdown and LaTeX. A user's text is escaped in each."""

import html
import json
import re
from collections.abc import Callable, Sequence

from qmcx.results.csvfiles import table_lines
from qmcx.views.latex import latex
from qmcx.views.table import Cell, Heading, Mark, Table, marked, note_in_bold_type, signed

_MARKDOWN_SIGNS = re.compile(
    r"""[\\`*\[\]|$~]
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore inside a word is harmless
    | ^[#+-](?!\d)                # it would open a heading or a list
    """,
    re.VERBOSE,
)
_LEAST_RULE = 3  # the dashes that a Markdown column needs under its heading


def _markdown_text(text: str) -> str:
    escaped = html.escape(_MARKDOWN_SIGNS.sub(r"\\\g<0>", text), quote=False)
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped)  # it would open a numbered list


def _markdown_cell(cell: Cell, heading: Heading) -> str:
    text, mark = marked(cell)
    return f"**{text}**" if mark is Mark.BEST else _markdown_text(signed(cell, heading))


def _markdown_column(heading: Heading, cells: list[Cell]) -> list[str]:
    name, *texts = (_markdown_cell(cell, heading) for cell in [heading.name, *cells])
    width = max(_LEAST_RULE, len(name), *map(len, texts))
    if heading.numeric:
        return [text.rjust(width) for text in (name, ":".rjust(width, "-"), *texts)]
    return [text.ljust(width) for text in (name, "-" * width, *texts)]


def markdown(table: Table) -> str:
    """Return `table` as Markdown, with its title before it and its notes after it."""
    columns = [
        _markdown_column(heading, [row[k] for row in table.rows])
        for k, heading in enumerate(table.headings)
    ]
    grid = "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))
    parts = [*map(_markdown_text, [table.title, *table.settings, *table.headlines]), grid]
    parts += [_markdown_text(note_in_bold_type(note)) for note in table.notes]
    for heading, lines in table.verdicts:
        parts += [f"{heading}:", "\n".join(f"- {_markdown_text(line)}" for line in lines)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _csv(tables: Sequence[Table]) -> str:
    """Return the records of all `tables` under one header.

    A column that only a later table has is placed before the columns that follow it there.
    """
    columns: list[str] = []
    for table in tables:
        place = len(columns)
        for name in reversed(table.columns or list(table.records[0])):
            if name not in columns:
                columns.insert(place, name)
            place = columns.index(name)
    return "".join(table_lines(columns, (row for table in tables for row in table.records)))


def _json(tables: Sequence[Table]) -> str:
    return json.dumps([record for table in tables for record in table.records], indent=2) + "\n"


FORMATS: dict[str, Callable[[Sequence[Table]], str]] = {
    "csv": _csv,
    "json": _json,
    "markdown": lambda tables: "\n".join(map(markdown, tables)),
    "latex": lambda tables: "\n".join(map(latex, tables)),
}
