"""Every note that a row can carry, worded here and nowhere else. One module a subject."""

from qmcx.notes.base import Note, Severity, Wording

__all__ = ["Note", "Severity", "Wording"]
