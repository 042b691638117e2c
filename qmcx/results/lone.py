"""A summary.csv that has been parted from its folder: enough for a table, with no times."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from qmcx import limits
from qmcx.errors import ResultsError
from qmcx.estimators import ESTIMATORS
from qmcx.fields import IDENTITY, ROW_ROLES, STATISTICS, Column, key_of
from qmcx.notes import Severity
from qmcx.notes.reading import notes_in
from qmcx.notes.sampling import ALL_EQUAL, BIASED_SAMPLER, DETERMINISTIC
from qmcx.results.csvfiles import encoding_doubt, read_header, read_table
from qmcx.results.model import Entry, Row, Run, Status
from qmcx.samplers import SAMPLERS
from qmcx.stages import STAGES

_ROLES = {
    **{key: "sampler" for family in SAMPLERS.values() for key in (*family.fields, "variant")},
    **{key: "method" for kind in ESTIMATORS.values() for key in kind.fields},
    **{key: "method" for stage in STAGES for key in stage.fields},
    **dict.fromkeys(("seed", "confidence", "significance", "abs", "rel", "max_N"), "run"),
}


def _type(path: Path, name: str) -> str:
    for column_type in ("integer", "number", "flag"):
        with suppress(ResultsError):
            list(read_table(path, {name: Column(column_type)}))
            return column_type
    return "text"


def _setting(path: Path, name: str, header: list[str]) -> Column:
    """Its role is told by its name, and its type by its values."""
    column_type = _type(path, name)
    for role in ROW_ROLES:
        if name == (f"row.{role}" if f"row.{role}" in header else role) and column_type == "text":
            return Column("text", role)
    return Column(column_type, _ROLES.get(name.removeprefix("spec."), "problem"))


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


def _settings(path: Path) -> dict[str, Column]:
    """The columns that are not the standard ones. A parameter may be `n`, beside `N`."""
    header = read_header(path)
    standard = {name.lower(): name for name in (*IDENTITY, *STATISTICS, "best")}
    settings = {}
    for name in filter(None, header):
        namesake = standard.get(name.lower())
        if namesake is None or (namesake != name and namesake in header):
            settings[name] = _setting(path, name, header)
    return settings


def _chose_n(entries: list[Entry], identity: dict[str, Column]) -> bool:
    """Whether N varies as a tolerance would vary it. In a sweep, each other setting has every N."""
    others = [column for column in identity if column != "N"]
    settings = {key_of(entry.row, others) for entry in entries}
    return len(settings) == len(entries) and len({entry.row["N"] for entry in entries}) > 1


def load_summary(path: Path, warn: Callable[[str], None]) -> Run:
    if doubt := encoding_doubt(path):
        warn(doubt)
    identity = IDENTITY | _settings(path)
    entries = list(map(_entry, read_table(path, identity | STATISTICS)))
    broken = [number for number, entry in enumerate(entries, 1) if not entry.is_whole]
    if broken or not entries:
        fault = f"row {broken[0]} lacks values" if broken else "it has no rows"
        raise ResultsError(f"{path}: {fault}; give a summary.csv as it was saved")
    tolerance = any(entry.status is Status.UNMET for entry in entries)
    if not tolerance and (tolerance := _chose_n(entries, identity)):
        warn(f"{path}: N varies but is not swept, so the rows are taken to have met a tolerance")
    spec: dict[str, object] = {"tolerance": {}} if tolerance else {}
    return Run(path.stem, identity, entries, spec, {}, {}, path.parent, False)
