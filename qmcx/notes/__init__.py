"""Every note that a row can carry, worded here and nowhere else. One module a subject."""

from qmcx.notes import (
    exercise,
    importance,
    integrands,
    median,
    pricing,
    reading,
    sampling,
    statistics,
    tolerance,
    trust,
)
from qmcx.notes.base import WORDINGS, Note, Severity, Wording

__all__ = [
    "WORDINGS",
    "Note",
    "Severity",
    "Wording",
    "exercise",
    "importance",
    "integrands",
    "median",
    "pricing",
    "reading",
    "sampling",
    "statistics",
    "tolerance",
    "trust",
]
