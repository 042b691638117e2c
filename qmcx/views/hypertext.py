"""A table as HTML, for a notebook and for the report. Users' text is always escaped."""

import html
from collections.abc import Sequence

from qmcx.views.table import Cell, Heading, Mark, Table, marked, signed

# A notebook has no style sheet of ours, so these are inline. They can be read on dark or light.
_STYLES = {
    Mark.BEST: "font-weight:bold",
    Mark.UNRELIABLE: "color:#d1242f;font-weight:bold",
    Mark.TROUBLE: "color:#9a6700;font-weight:bold",
}


def text_as_html(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # or a notebook would set it as maths


def _row(tag: str, cells: Sequence[Cell], headings: list[Heading]) -> str:
    parts = []
    for cell, heading in zip(cells, headings, strict=True):
        side = "text-align:right" if heading.numeric else "text-align:left"
        style = ";".join(filter(None, [side, _STYLES.get(marked(cell).mark)]))
        kind = "number" if heading.numeric else "text"
        content = text_as_html(signed(cell, heading))
        if kind == "text" and tag == "td":
            content = f"<span>{content}</span>"  # which the report's style sheet keeps narrow
        parts.append(f'<{tag} class="{kind}" style="{style}">{content}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"


def _note(note: Cell) -> str:
    text, mark = marked(note)
    if mark is Mark.BEST:
        return f'<p class="note">* {text_as_html(text)}</p>'
    if mark is Mark.NONE:
        return f'<p class="note">{text_as_html(text)}</p>'
    return f'<p class="grave" style="{_STYLES[mark]};font-weight:normal">{text_as_html(text)}</p>'


def rows_as_html(table: Table) -> str:
    """Return the rows and notes of `table` as HTML, without its title or conclusions."""
    names = _row("th", [heading.name for heading in table.headings], table.headings)
    parts = [
        f'<div class="wide"><table><thead>{names}</thead><tbody>',
        *(_row("td", cells, table.headings) for cells in table.rows),
        "</tbody></table></div>",
        *map(_note, table.notes),
    ]
    return "\n".join(parts)


def as_html(table: Table) -> str:
    parts = [
        f"<p><strong>{text_as_html(table.title)}</strong></p>",
        *(f"<p>{text_as_html(line)}</p>" for line in (*table.settings, *table.headlines)),
        rows_as_html(table),
    ]
    for heading, lines in table.verdicts:
        items = "".join(f"<li>{text_as_html(line)}</li>" for line in lines)
        parts.append(f"<p><strong>{text_as_html(heading)}</strong></p><ul>{items}</ul>")
    return "\n".join(parts)
