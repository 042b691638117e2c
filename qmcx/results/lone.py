"""A summary.csv that has been parted from its folder: enough for a table, with no times."""

from pathlib import Path

import numpy as np

from qmcx import limits
from qmcx.errors import ResultsError
from qmcx.estimators import ESTIMATORS
from qmcx.fields import IDENTITY, STATISTICS, Column
from qmcx.notes import Severity
from qmcx.notes.reading import notes_in
from qmcx.notes.sampling import ALL_EQUAL, BIASED_SAMPLER, DETERMINISTIC
from qmcx.results.csvfiles import read_header, read_table
from qmcx.results.model import Entry, Row, Run, Status
from qmcx.samplers import SAMPLERS

_ROLES = {
    **{key: "sampler" for family in SAMPLERS.values() for key in (*family.fields, "variant")},
    **{key: "method" for kind in ESTIMATORS.values() for key in kind.fields},
}


def _swept(path: Path, name: str) -> Column:
    role = _ROLES.get(name, "problem")
    for kind in ("number", "flag"):
        try:
            list(read_table(path, {name: Column(kind)}))
            return Column(kind, role)
        except ResultsError:
            continue
    return Column("text", role)


def _entry(row: Row) -> Entry:
    """What run.json would say is read from the note. The replicates are taken to be normal."""
    notes = notes_in(row["note"])
    severities = {note.severity for note in notes}
    entry = Entry(
        row,
        estimates=np.zeros(min(max(row["m"] or 0, 0), limits.REPLICATES)),
        status=Status.DONE,
        spread=row["sd"] or abs(row["estimate"] or 0),
        seconds=0.0,
        significance=0.0,
        confidence=0.0,
        unbiased=True,
        notes=notes,
    )
    if Severity.FAILED in severities:
        entry.status = Status.FAILED
    elif Severity.UNMET in severities:
        entry.status = Status.UNMET
    if entry.has(ALL_EQUAL):
        entry.spread = 0.0
    if entry.has(BIASED_SAMPLER) or entry.has(DETERMINISTIC):
        entry.unbiased = False
    return entry


def load_summary(path: Path) -> Run:
    known = {name.lower() for name in (*IDENTITY, *STATISTICS, "best", "")}
    swept = [name for name in read_header(path) if name.lower() not in known]
    identity = IDENTITY | {name: _swept(path, name) for name in swept}
    entries = list(map(_entry, read_table(path, identity | STATISTICS)))
    broken = [number for number, entry in enumerate(entries, 1) if not entry.is_whole]
    if broken or not entries:
        fault = f"row {broken[0]} lacks values" if broken else "it has no rows"
        raise ResultsError(f"{path}: {fault}; give a summary.csv as it was saved")
    return Run(path.stem, identity, entries, {}, {}, {}, path.parent, False)
