"""The notes that any row can carry. A subject with notes of its own keeps them in `notes.py`."""

from qmcx.notes.base import Note, Severity, Wording

__all__ = ["Note", "Severity", "Wording"]
