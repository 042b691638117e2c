"""Reads a summary.csv without the rest of its folder. That gives a table, but no timings."""

import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from qmcx import limits
from qmcx.errors import ResultsError
from qmcx.fields import IDENTITY, ROW_ROLES, STATISTICS, Column, key_of
from qmcx.notes import Severity
from qmcx.notes.reading import notes_in
from qmcx.notes.sampling import ALL_EQUAL, BIASED_SAMPLER, DETERMINISTIC
from qmcx.registry import ESTIMATORS, STAGES
from qmcx.results.csvfiles import encoding_doubt, loosely, read_header, read_table
from qmcx.results.model import Entry, Row, Run, Status
from qmcx.samplers import SAMPLERS
from qmcx.text import plain_signs

_ROLES = {
    **{key: "sampler" for family in SAMPLERS.values() for key in (*family.fields, "variant")},
    **{key: "method" for kind in ESTIMATORS.values() for key in kind.fields},
    **{key: "method" for stage in STAGES for key in stage.fields},
    **dict.fromkeys(("seed", "confidence", "significance", "abs", "rel", "max_N"), "run"),
}


def _type(path: Path, name: str) -> str:
    for column_type in ("integer", "number", "flag"):
        with suppress(ResultsError):
            read_table(path, {name: Column(column_type)})
            return column_type
    return "text"


def _setting(path: Path, name: str, header: list[str]) -> Column:
    """Describe the column `name`, inferring its role from its name and its type from its values."""
    column_type = _type(path, name)
    for role in ROW_ROLES:
        if name == (f"row.{role}" if f"row.{role}" in header else role) and column_type == "text":
            return Column("text", role)
    return Column(column_type, _ROLES.get(name.removeprefix("spec."), "problem"))


def _entry(row: Row) -> Entry:
    """Make an entry from `row`, reading from its note what run.json would have said.

    The replicates are unknown, so they are assumed to be normally distributed.
    """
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
    """Return the columns of swept settings. A parameter named `n` may stand beside `N`."""
    header = read_header(path)
    standard = {loosely(name): name for name in (*IDENTITY, *STATISTICS, "best")}

    def is_standard(name: str) -> bool:
        namesake = standard.get(loosely(name))
        return namesake is not None and (namesake == name or namesake not in header)

    known = [loosely(name) for name in header if is_standard(name)]
    saved_order = [loosely(name) for name in (*IDENTITY, *STATISTICS)]
    settings = {
        name: _setting(path, name, header) for name in header if name and not is_standard(name)
    }
    if [name for name in known if name != "best"] != saved_order:
        return settings
    # Settings are saved before the statistics. What comes after is the user's own, and is a setting
    # only if it is needed to tell rows apart, as when two files were joined.
    last = max(k for k, name in enumerate(header) if is_standard(name))
    saved = {name: column for name, column in settings.items() if name in header[:last]}
    keys = [key_of(row, row) for row in read_table(path, IDENTITY | saved)]
    return saved if len(set(keys)) == len(keys) else settings


def _tidied(row: Row, identity: dict[str, Column]) -> Row:
    """Normalise the row's labels, since rows are grouped by equal text."""
    for name in identity:
        if isinstance(row[name], str):
            row[name] = unicodedata.normalize("NFC", row[name]).replace("\u00a0", " ")
            if name in ("normal", "construction", "estimator"):
                row[name] = plain_signs(row[name]).lower()
    return row


def _chose_n(entries: list[Entry], identity: dict[str, Column]) -> bool:
    """Return whether a tolerance seems to have chosen N. A sweep gives each setting every N."""
    others = [column for column in identity if column != "N"]
    settings = {key_of(entry.row, others) for entry in entries}
    return len(settings) == len(entries) and len({entry.row["N"] for entry in entries}) > 1


def load_summary(path: Path, warn: Callable[[str], None]) -> Run:
    if doubt := encoding_doubt(path):
        warn(doubt)
    identity = IDENTITY | _settings(path)
    entries = [_entry(_tidied(row, identity)) for row in read_table(path, identity | STATISTICS)]
    broken = [number for number, entry in enumerate(entries, 1) if not entry.is_whole]
    if broken or not entries:
        fault = f"row {broken[0]} lacks values" if broken else "it has no rows"
        raise ResultsError(f"{path}: {fault}; give a summary.csv as it was saved")
    tolerance = any(entry.status is Status.UNMET for entry in entries)
    if not tolerance and (tolerance := _chose_n(entries, identity)):
        warn(f"{path}: N varies but is not swept, so the rows are taken to have met a tolerance")
    spec: dict[str, object] = {"tolerance": {}} if tolerance else {}
    return Run(path.stem, identity, entries, spec, {}, {}, path.parent, False)
