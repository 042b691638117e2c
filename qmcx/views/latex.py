"""Tables as LaTeX that needs no package. A user's text is escaped, so it never runs as LaTeX."""

import re
import unicodedata

from qmcx.views.table import Cell, Heading, Mark, Table, marked, note_in_bold_type


def _pairs(text: str) -> dict[str, str]:
    """Read a table of replacements in which each word is a character followed by its LaTeX."""
    return {word[0]: word[1:] for word in text.split()}


_IN_TEXT = {sign: "\\" + sign for sign in "&%$#_{}"} | _pairs(r"""
    \\textbackslash{} ~\textasciitilde{} ^\textasciicircum{} <\textless{} >\textgreater{}
    |\textbar{} `\`{} [{[} ]{]} *{*} --{} "\texttt{\char34} –--{} —---{} ‘{`} ’{'} “{``} ”{''}
    …\dots{} ß\ss{} æ\ae{} Æ\AE{} œ\oe{} Œ\OE{} ø\o{} Ø\O{} ł\l{} Ł\L{} ı\i{} §\S{} £\pounds{}
    €\texteuro{} ¥\textyen{} ©\copyright{} ‰\textperthousand{}
""")
_IN_MATHS = _pairs(r"""
    α\alpha β\beta γ\gamma δ\delta ε\epsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota
    κ\kappa λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho ς\varsigma σ\sigma τ\tau υ\upsilon φ\phi
    ϕ\phi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta ∆\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma
    Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot −- ≤\le ≥\ge ≠\ne
    ≈\approx ≡\equiv ∼\sim ∝\propto ≪\ll ≫\gg √\surd ∞\infty ∂\partial ∇\nabla ∫\int ∑\sum
    ∏\prod ∈\in ∉\notin ⊂\subset ∩\cap ∪\cup ∅\emptyset ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee
    →\to ←\gets ↔\leftrightarrow ⇒\Rightarrow ↑\uparrow ↓\downarrow ‖\| ⟨\langle ⟩\rangle
    ℓ\ell °^\circ ′' ″'' •\bullet
""")
# TeX has no commands for the Greek capitals that look like Latin ones.
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_ACCENTS = {  # by the name of Unicode's combining character
    "GRAVE ACCENT": "`",
    "ACUTE ACCENT": "'",
    "CIRCUMFLEX ACCENT": "^",
    "TILDE": "~",
    "MACRON": "=",
    "BREVE": "u",
    "DOT ABOVE": ".",
    "DIAERESIS": '"',
    "RING ABOVE": "r",
    "DOUBLE ACUTE ACCENT": "H",
    "CARON": "v",
    "DOT BELOW": "d",
    "CEDILLA": "c",
}
_RAISED_OR_LOWERED = {"<super>": "^", "<sub>": "_"}

# Any other character, such as Chinese or Cyrillic, is kept if the engine reads Unicode, or
# if the document has loaded an encoding that defines it. Otherwise its code point is printed.
_FALLBACK = r"\qmcxchar"
_FALLBACK_DEFINITION = (
    r"\providecommand{\qmcxchar}[2]{\ifdefined\Umathchar#1\else"
    r"\ifnum\pdfstrcmp{\encodingdefault}{OT1}=0 U+#2\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else U+#2\fi\fi\fi}"
)


def _accented(character: str) -> str | None:
    """Return an accented Latin letter as LaTeX, or None if `character` is anything else."""
    letter, *marks = list(unicodedata.normalize("NFD", character))
    accents = [_ACCENTS.get(unicodedata.name(m, "").removeprefix("COMBINING ")) for m in marks]
    if not (letter.isascii() and letter.isalpha()) or None in accents:
        return None
    for accent in accents:
        letter = f"\\{accent}{{{letter}}}"
    return letter


def _character(character: str) -> str:
    if character in _IN_TEXT:
        return _IN_TEXT[character]
    if character in _IN_MATHS:
        return f"${_IN_MATHS[character]}$"
    if character.isspace():
        return " "
    if not character.isprintable():
        return f"U+{ord(character):04X}"
    if character.isascii() or character in _LATIN_TWINS:
        return _LATIN_TWINS.get(character, character)
    form = unicodedata.decomposition(character).partition(" ")[0]
    plain = unicodedata.normalize("NFKC", character).replace("−", "-")
    if form in _RAISED_OR_LOWERED and plain.isascii():
        return f"${_RAISED_OR_LOWERED[form]}{{{plain}}}$"
    return _accented(character) or f"{_FALLBACK}{{{character}}}{{{ord(character):04X}}}"


def escaped(text: str) -> str:
    """Return LaTeX that prints `text` as it is."""
    pieces = list(map(_character, unicodedata.normalize("NFC", text)))
    for k in range(len(pieces) - 1):  # $$ would open a display
        if pieces[k].endswith("$") and pieces[k + 1].startswith("$"):
            pieces[k] += "{}"
    return "".join(pieces)


def _cell(cell: Cell, heading: Heading) -> str:
    text, mark = marked(cell)
    if not heading.numeric or not text:
        return escaped(text)
    number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace(",", "{,}")
    if mark is Mark.BEST:
        return rf"{{\boldmath${number}$}}"
    return f"!\\,${number}$" if mark is Mark.UNRELIABLE else f"${number}$"


def latex(table: Table) -> str:
    """Return `table` as a tabular, with its title and notes as comments to use in a caption."""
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
    if any(_FALLBACK in line for line in lines):
        lines.insert(0, _FALLBACK_DEFINITION + "%")
    return "\n".join(lines) + "\n"
