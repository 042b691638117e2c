"""Every note that a row can carry, worded here and nowhere else. One module a subject."""

from qmcx.notes.base import Note, Severity, Wording

__all__ = ["Note", "Severity", "Wording"]


def __getattr__(name: str) -> object:
    if name != "WORDINGS":
        raise AttributeError(name)
    from qmcx.notes.base import all_wordings

    return all_wordings()
