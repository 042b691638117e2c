"""Reads and writes run.json. An incompatible change to it needs a new FORMAT and a migration."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from qmcx.errors import InputError, ResultsError
from qmcx.fields import IDENTITY, Column, SpecFile
from qmcx.notes import Note
from qmcx.results.model import FORMAT, Entry, Run, Status
from qmcx.text import decode, read_bytes
from qmcx.usercode import digest
from qmcx.usercode.files import relative_path

_FACTS = {
    "seconds": float,
    "spread": float,
    "significance": float,
    "confidence": float,
    "unbiased": bool,
}
_TYPES = {"text": str, "integer": int, "number": float, "flag": bool}


class NewerFormat(ResultsError):
    """The results are sound, but a later release wrote them, so they must not be overwritten."""


def has_own_files(run: Run) -> bool:
    """Return whether the run read any file of the user's, be it the spec, Python or data."""
    return bool((run.spec_file and not run.spec_file.bundled) or run.sources or run.data_files)


def _as_json(entry: Entry, identity: dict[str, Column]) -> dict[str, Any]:
    data = {
        "cell": [entry.row[column] for column in identity],
        "status": entry.status.value,
        **{fact: getattr(entry, fact) for fact in _FACTS},
    }
    notes = [note.as_json() for note in entry.notes]
    optional = {"notes": notes, "bias": entry.bias, "choice": entry.choice, "series": entry.series}
    return data | {key: value for key, value in optional.items() if value}


def record_text(run: Run, folder: Path) -> str:
    way_to_spec = relative_path(run.spec_folder.resolve(), folder.resolve()).as_posix()
    head = {
        "format_version": FORMAT,
        "name": run.name,
        "versions": run.versions,
        "spec": run.spec,
        "rerunnable": run.rerunnable,
        "spec_folder": way_to_spec if has_own_files(run) else None,
        "spec_file": run.spec_file._asdict() if run.spec_file else None,
        "files": {path: {"sha256": digest(s), "source": s} for path, s in run.sources.items()},
        "data_files": {path: {"sha256": sha256} for path, sha256 in run.data_files.items()},
        "columns": {name: column._asdict() for name, column in run.identity.items()},
    }
    cells = (_as_json(entry, run.identity) for entry in run.entries)
    lines = ",\n    ".join(json.dumps(cell) for cell in cells)  # one a line, for short diffs
    return f'{json.dumps(head, indent=2)[:-2]},\n  "cells": [\n    {lines}\n  ]\n}}\n'


def _typed(value: Any, kind: type) -> Any:
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is not kind:
        raise TypeError(f"{json.dumps(value)[:40]} is of the wrong type")
    return value


def _entry(cell: Any, identity: dict[str, Column]) -> Entry:
    pairs = zip(identity.items(), cell["cell"], strict=True)
    row = {name: v if v is None else _typed(v, _TYPES[column.type]) for (name, column), v in pairs}
    series = cell.get("series", {})
    return Entry(
        row,
        np.empty(0),
        Status(cell["status"]),
        **{fact: _typed(cell[fact], kind) for fact, kind in _FACTS.items()},
        notes=tuple(map(Note.from_json, cell.get("notes", ()))),
        bias=_typed(cell.get("bias", 0.0), float),
        choice=_typed(cell.get("choice", {}), dict),
        series={name: [_typed(x, float) for x in values] for name, values in series.items()},
    )


def _spec_file(data: Any) -> SpecFile:
    name, sha256 = _typed(data["name"], str), _typed(data["sha256"], str)
    sets = data.get("sets")
    if sets is not None:
        sets = tuple(_typed(text, str) for text in _typed(sets, list))
    return SpecFile(name, sha256, _typed(data["bundled"], bool), sets)


def read_record(path: Path, folder: Path) -> Run:
    """Read run.json at `path`. The rows hold only their identifying columns, and no statistics."""
    try:
        data = json.loads(decode(read_bytes(path)))
        if (version := _typed(data["format_version"], int)) > FORMAT:
            raise NewerFormat(
                f"{path} has format version {version}, newer than this qmcx reads ({FORMAT}); "
                "upgrade qmcx"
            )
        identity = {name: Column(c["type"], c["role"]) for name, c in data["columns"].items()}
        if version < 1 or any(identity[name] != column for name, column in IDENTITY.items()):
            raise ValueError("it is not as any version wrote it")
        if not data["cells"] or not {column.type for column in identity.values()} <= set(_TYPES):
            raise ValueError("its cells or columns are gone")
        return Run(
            _typed(data["name"], str),
            identity,
            [_entry(cell, identity) for cell in data["cells"]],
            _typed(data["spec"], dict),
            {name: _typed(text, str) for name, text in data["versions"].items()},
            {name: _typed(file["source"], str) for name, file in data["files"].items()},
            Path(os.path.normpath(folder.resolve() / (data["spec_folder"] or "."))),
            _typed(data["rerunnable"], bool),
            format_version=version,
            spec_file=_spec_file(data["spec_file"]) if data.get("spec_file") else None,
            data_files={
                name: _typed(file["sha256"], str)
                for name, file in data.get("data_files", {}).items()
            },
        )
    except InputError as error:
        raise ResultsError(f"{error}; restore it, or run the spec again") from None
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ResultsError(
            f"{path} is damaged ({cause}); restore it, or run the spec again"
        ) from None
