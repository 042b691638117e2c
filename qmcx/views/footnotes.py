"""The rows' notes as footnotes to a table. Each is given once, the most serious first."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qmcx.notes import Severity
from qmcx.notes.base import all_wordings
from qmcx.notes.sampling import EXACT_IS_ZERO, NO_EXACT
from qmcx.results.model import Entry, Status
from qmcx.views.columns import Detail
from qmcx.views.table import Mark, Marked

MOST_ALIKE = 2  # if more notes than this differ only in their figures, only the first is printed
_FIGURE = re.compile(r"-?\b\d[\d,]*(\.\d+)?(e[-+]?\d+)?")

# Stored notes explain the empty columns of a CSV file, which a concise table does not have.
_ONLY_ABOUT_COLUMNS = NO_EXACT.code, EXACT_IS_ZERO.code
_CONCISE_WORDS = {", so no vrf or a2": "", "no sd, interval or a2": "no error bar"}


class NoteText(NamedTuple):
    """One of a row's notes, with the text that was stored for it."""

    text: str
    code: str
    severity: Severity


class Footnotes(NamedTuple):
    references: dict[int, str]  # such as "(1,3)", by the id of each entry that has any
    notes: list[Marked]


def remarks(entry: Entry) -> list[NoteText]:
    """Split the column `note` of `entry` into its separate notes.

    The stored text is used, and not worded afresh, because a lone CSV file or the results of
    another version may have nothing else.
    """
    text = entry.row["note"]
    if not text:
        return []
    starts = {0: NoteText("", "", Severity.REMARK)}
    if entry.notes:
        starts[0] = NoteText("", entry.notes[0].code, entry.notes[0].severity)
    for note in entry.notes[1:]:
        if wording := all_wordings().get(note.code):
            for found in re.finditer(f"(?<=; )(?={wording.pattern()})", text):
                starts.setdefault(found.start(), NoteText("", note.code, note.severity))
    places = sorted(starts)
    return [
        starts[start]._replace(text=text[start:end].removesuffix("; "))
        for start, end in zip(places, [*places[1:], None], strict=True)
    ]


def without_figures(text: str) -> str:
    """Return `text` without its numbers, so that notes of one kind compare as equal."""
    return _FIGURE.sub("", text)


def warning_text(entry: Entry) -> str:
    """Return the notes of `entry` that are more than remarks, as one message."""
    return "; ".join(note.text for note in remarks(entry) if note.severity is not Severity.REMARK)


def shown_notes(entry: Entry, detail: Detail) -> Iterator[NoteText]:
    """Yield the notes of `entry` that a table with this much `detail` shows."""
    was_told = detail.errors_told and entry.status is not Status.DONE
    for note in remarks(entry):
        if was_told and note.severity is not Severity.REMARK:
            continue
        if not detail.concise:
            yield note
        elif note.code not in _ONLY_ABOUT_COLUMNS:
            text = note.text
            for stored, concise in _CONCISE_WORDS.items():
                text = text.replace(stored, concise)
            yield note._replace(text=text)


def _said_by_all(entries: list[Entry], said: dict[int, list[NoteText]]) -> list[NoteText]:
    """Return the notes that all `entries` share. A failed row counts only if it is alone."""
    ran = [said[id(e)] for e in entries if e.status is not Status.FAILED or len(entries) == 1]
    return [remark for remark in ran[0] if all(remark in own for own in ran)] if ran else []


def _marked(text: str, severity: Severity) -> Marked:
    marks = {Severity.UNRELIABLE: Mark.UNRELIABLE, Severity.REMARK: Mark.NONE}
    return Marked(text, marks.get(severity, Mark.TROUBLE))


def _numbered(distinct: list[NoteText]) -> tuple[dict[NoteText, int], list[Marked]]:
    """Number the `distinct` notes, and return each one's number and the footnotes' texts."""
    kinds: dict[str, list[NoteText]] = {}
    for remark in sorted(distinct, key=lambda remark: remark.severity.value):
        shape = remark.text if remark.severity is Severity.FAILED else without_figures(remark.text)
        kinds.setdefault(shape, []).append(remark)
    numbers: dict[NoteText, int] = {}
    notes: list[Marked] = []
    for alike in kinds.values():
        for group in [alike] if len(alike) > MOST_ALIKE else [[remark] for remark in alike]:
            number, text = len(notes) + 1, group[0].text
            if len(group) > 1:
                text += " (figures of the first such row; the CSV has each one's)"
            numbers |= dict.fromkeys(group, number)
            notes.append(_marked(f"({number}) {text}", group[0].severity))
    return numbers, notes


def footnotes(entries: list[Entry], detail: Detail) -> Footnotes:
    """Return the footnotes of `entries`, in as much `detail` as is asked for.

    A note that every row has is printed without a number.
    """
    said = {id(e): list(shown_notes(e, detail)) for e in entries}
    common = _said_by_all(entries, said)
    distinct = dict.fromkeys(remark for own in said.values() for remark in own)
    numbers, numbered = _numbered([remark for remark in distinct if remark not in common])
    references = {
        key: f"({','.join(map(str, found))})"
        for key, its_remarks in said.items()
        if (found := sorted({numbers[remark] for remark in its_remarks if remark in numbers}))
    }
    grave = [_marked(r.text, r.severity) for r in common if r.severity is not Severity.REMARK]
    mild = "; ".join(remark.text for remark in common if remark.severity is Severity.REMARK)
    return Footnotes(references, [*grave, *numbered, *([Marked(f"Note: {mild}")] if mild else [])])
