"""Tables as CSV, JSON, Markdown, LaTeX and HTML. A user's text stays text in each."""

import html
import json
import re
from collections.abc import Callable, Sequence

from qmcx.results.csvfiles import table_lines
from qmcx.views.table import Table

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}", '"': r"\texttt{\char34}"}
    | {"²": "$^2$", "±": r"$\pm$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$"}
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi . pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX |= {0x3B1 + k: f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "."}


def _markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])|^[#+-](?!\d)", r"\\\g<0>", text)
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", html.escape(escaped, quote=False))


def markdown(table: Table) -> str:
    def cell(text: str, numeric: bool) -> str:
        return f"**{text[1:]}**" if numeric and text[:1] == "*" else _markdown_text(text)

    numeric = [heading.numeric for heading in table.headings]
    grid = [[heading.name for heading in table.headings], *table.rows]
    grid = [list(map(cell, row, numeric)) for row in grid]
    widths = [max(3, *map(len, column)) for column in zip(*grid, strict=True)]
    grid.insert(1, ["-" * (w - 1) + "-:"[right] for w, right in zip(widths, numeric, strict=True)])
    lines = (
        (
            c.rjust(w) if right else c.ljust(w)
            for c, w, right in zip(row, widths, numeric, strict=True)
        )
        for row in grid
    )
    parts = [_markdown_text(table.title), "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    parts += (_markdown_text(re.sub(r"^\* ", "Bold: ", note)) for note in table.notes)
    for heading, found in table.verdicts:
        parts += [f"{heading}:", "\n".join(f"- {_markdown_text(line)}" for line in found)]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(table: Table) -> str:
    """A tabular that needs no package. The title and notes are comments, ready for a caption."""

    def cell(text: str, numeric: bool) -> str:
        if not numeric or not text:
            return text.translate(_LATEX)
        number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text.lstrip("*"))
        number = number.replace(",", "{,}")
        return rf"{{\boldmath${number}$}}" if text[0] == "*" else f"${number}$"

    numeric = [heading.numeric for heading in table.headings]
    notes = [re.sub(r"^\* ", "Bold: ", note) for note in table.notes]
    notes += (f"{heading}: {line}" for heading, found in table.verdicts for line in found)
    lines = [
        *[f"% {table.title.translate(_LATEX)}"] * bool(table.title),
        rf"\begin{{tabular}}{{{''.join('lr'[right] for right in numeric)}}}",
        r"\hline",
        " & ".join(heading.name.translate(_LATEX) for heading in table.headings) + r" \\",
        r"\hline",
        *(" & ".join(map(cell, row, numeric)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        *(f"% {note.translate(_LATEX)}" for note in notes),
    ]
    return "\n".join(lines) + "\n"


def as_html(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        parts = []
        for text, heading in zip(cells, table.headings, strict=True):
            best = heading.numeric and text.startswith("*")
            content = f"<strong>{text}</strong>" if best else html.escape(text)
            side = "right" if heading.numeric else "left"
            parts.append(f'<{tag} style="text-align:{side}">{content}</{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    parts = [
        f"<p><strong>{html.escape(table.title)}</strong></p>",
        f'<div class="wide"><table><thead>{row("th", [h.name for h in table.headings])}</thead>',
        "<tbody>",
        *(row("td", cells) for cells in table.rows),
        "</tbody></table></div>",
        *(f'<p class="note">{html.escape(note)}</p>' for note in table.notes),
    ]
    for heading, found in table.verdicts:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in found)
        parts.append(f"<h3>{html.escape(heading)}</h3><ul>{items}</ul>")
    return "\n".join(parts).replace("$", "<span>$</span>")  # or a notebook would set it as maths


def _csv(tables: Sequence[Table]) -> str:
    """One header for all: a later table's own columns go before those that follow them."""
    columns: list[str] = []
    for table in tables:
        at = len(columns)
        for name in reversed(table.columns or list(table.records[0])):
            if name not in columns:
                columns.insert(at, name)
            at = columns.index(name)
    return "".join(table_lines(columns, (row for table in tables for row in table.records)))


FORMATS: dict[str, Callable[[Sequence[Table]], str]] = {
    "csv": _csv,
    "json": lambda tables: json.dumps([r for t in tables for r in t.records], indent=2) + "\n",
    "markdown": lambda tables: "\n".join(map(markdown, tables)),
    "latex": lambda tables: "\n".join(map(latex, tables)),
}
