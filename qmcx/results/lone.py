"""A summary.csv that has been parted from its folder: enough for a table, with no times."""

from pathlib import Path

import numpy as np

from qmcx.errors import ResultsError
from qmcx.estimators import ESTIMATORS
from qmcx.fields import IDENTITY, STATISTICS, Column
from qmcx.results.csvfiles import read_header, read_table
from qmcx.results.model import Entry, Row, Run, is_whole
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
    note = row["note"] or ""
    status = "failed" if row["estimate"] is None else "unmet" if "not met" in note else "done"
    spread = 0.0 if "were equal" in note else row["sd"] or abs(row["estimate"] or 0)
    unbiased = "biased" not in note and "deterministic" not in note
    return Entry(row, np.zeros(row["m"]), status, spread, 0.0, 0.0, 0.0, unbiased)


def load_summary(path: Path) -> Run:
    known = {name.lower() for name in (*IDENTITY, *STATISTICS, "best", "")}
    swept = [name for name in read_header(path) if name.lower() not in known]
    identity = IDENTITY | {name: _swept(path, name) for name in swept}
    rows = list(read_table(path, identity | STATISTICS))
    broken = [number for number, row in enumerate(rows, 1) if not is_whole(row)]
    if broken or not rows:
        fault = f"row {broken[0]} lacks values" if broken else "it has no rows"
        raise ResultsError(f"{path}: {fault}; give a summary.csv as it was saved")
    return Run(path.stem, identity, list(map(_entry, rows)), {}, {}, {}, path.parent, False)
