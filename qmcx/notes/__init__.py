"""Every note that a row can carry, worded here and nowhere else. One module a subject."""

from qmcx.notes import (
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
