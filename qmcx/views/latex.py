"""Tables as LaTeX that needs no package. A user's text stays text."""

import re

from qmcx.views.table import Cell, Heading, Mark, Table, marked, note_in_bold_type

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi . pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_COMMANDS = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}", '"': r"\texttt{\char34}"}
    | {"²": "$^2$", "±": r"$\pm$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$"}
    | {chr(ord("α") + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "."}
)


def escaped(text: str) -> str:
    return text.translate(_COMMANDS)


def _cell(cell: Cell, heading: Heading) -> str:
    text, mark = marked(cell)
    if not heading.numeric or not text:
        return escaped(text)
    number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace(",", "{,}")
    if mark is Mark.BEST:
        return rf"{{\boldmath${number}$}}"
    return f"!\\,${number}$" if mark is Mark.UNRELIABLE else f"${number}$"


def latex(table: Table) -> str:
    """A tabular. The title and notes are comments, ready for a caption."""
    alignments = "".join("r" if heading.numeric else "l" for heading in table.headings)
    remarks = [note_in_bold_type(note) for note in table.notes]
    remarks += [f"{heading}: {line}" for heading, lines in table.verdicts for line in lines]
    opening = filter(None, [table.title, *table.settings, *table.headlines])
    lines = [f"% {escaped(text)}" for text in opening]
    lines += [
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\hline",
        " & ".join(escaped(heading.name) for heading in table.headings) + r" \\",
        r"\hline",
        *(" & ".join(map(_cell, row, table.headings)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        *(f"% {escaped(remark)}" for remark in remarks),
    ]
    return "\n".join(lines) + "\n"
