"""Recovers notes from their text, for results that stored no codes: format 1, and a lone CSV."""

import re
from functools import cache

from qmcx.notes.base import Note, Severity, Wording, all_wordings

# These match any note of their severity, even one in the words of another version.
UNRELIABLE = Wording("unreliable", "{cause}", Severity.UNRELIABLE)
UNMET = Wording("unmet", "{cause}", Severity.UNMET)


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    return [
        (code, re.compile(f"(?:^|; ){pattern}(?=; |$)"))
        for code, wording in all_wordings().items()
        for pattern in wording.patterns()
    ]


def notes_in(text: str | None) -> tuple[Note, ...]:
    """Return the notes found in the `text` of a `note` column. Their figures stay text."""
    found = {
        (match.start(), code): Note(code, match.groupdict())
        for code, pattern in _patterns()
        for match in pattern.finditer(text or "")
    }
    notes = [found[key] for key in sorted(found, key=lambda place_and_code: place_and_code[0])]
    # A failure's reason is free text, which might quote any note.
    failures = [note for note in notes[:1] if note.severity is Severity.FAILED]
    return tuple(failures or notes)
