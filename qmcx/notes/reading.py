"""Notes from their words, for results that stored nothing else: format 1, and a lone CSV."""

import re
from functools import cache

from qmcx.notes.base import Note, Severity, Wording, all_wordings

# These stand for a note of their severity in whatever words, such as those of another version.
UNRELIABLE = Wording("unreliable", "{cause}", Severity.UNRELIABLE)
UNMET = Wording("unmet", "{cause}", Severity.UNMET)


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {
        code: re.compile(f"(?:^|; ){wording.pattern()}(?=; |$)")
        for code, wording in all_wordings().items()
    }


def notes_in(text: str | None) -> tuple[Note, ...]:
    """The notes in a row's `note` column. Their figures are text, as it was printed."""
    found = [
        (match.start(), Note(code, match.groupdict()))
        for code, pattern in _patterns().items()
        for match in pattern.finditer(text or "")
    ]
    notes = [note for _, note in sorted(found, key=lambda place_and_note: place_and_note[0])]
    # A failure's reason is free text, which might quote any note.
    failures = [note for note in notes[:1] if note.severity is Severity.FAILED]
    return tuple(failures or notes)
