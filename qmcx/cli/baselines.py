"""Finds what has changed since a baseline was saved: its spec, its files or the software."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.results.model import Run, Status, describe
from qmcx.spec import Spec, files, tree
from qmcx.text import counted
from qmcx.usercode import read_source

# A change in one of these can move results by more than rounding.
_LIBRARIES = {"qmcx": "qmcx", "numpy": "NumPy", "scipy": "SciPy"}


class Caution(NamedTuple):
    """Something that `check` says even if the numbers agree, and that `--strict` fails."""

    brief: str  # for the verdict's line
    detail: str
    cured_by_update: bool = False


def _spec_digest(path: Path) -> str | None:
    with suppress(InputError):
        return tree.digest(files.read_tree(path))
    return None


def _likely_folders(folder: Path, saved: Run) -> Iterator[Path]:
    """Yield places in the working directory where the spec may be, if the results were moved.

    The recorded path climbs to some ancestor and then descends. A move changes only the climb.
    """
    results, here = folder.resolve(), Path.cwd().resolve()
    way = Path(os.path.relpath(saved.spec_folder, results))
    descent = list(dropwhile(os.pardir.__eq__, way.parts))
    ancestors = [path for path in (results, *results.parents) if path.is_relative_to(here)]
    for ancestor in ancestors or [here]:
        yield ancestor.joinpath(*descent)
    yield here


def spec_folder(folder: Path, saved: Run) -> Path:
    """Return the spec's recorded folder, or a nearby one if the unchanged spec is now there."""
    file = saved.spec_file
    if not file or file.bundled or (saved.spec_folder / file.name).exists():
        return saved.spec_folder
    same = (p for p in _likely_folders(folder, saved) if _spec_digest(p / file.name) == file.sha256)
    return next(same, saved.spec_folder)


def _namesake(name: str, folder: Path, saved: Run) -> Path | None:
    """Return a nearby file that may be the missing file `name`. It is compared, but never run."""
    paths = (place / name for place in _likely_folders(folder, saved))
    return next((Path(os.path.relpath(path)) for path in paths if path.is_file()), None)


def _spec_cautions(folder: Path, saved: Run, home: Path) -> Iterator[Caution]:
    if not (file := saved.spec_file):
        return
    path: Path | None = home / file.name
    if file.bundled:
        path = files.bundled().get(Path(file.name).stem)
    elif not (home / file.name).exists():
        path = _namesake(file.name, folder, saved)
    if path is None:
        yield Caution(
            f"{file.name} was not found",
            f"{file.name} is not where it was, so a change in it would not show; to link the two "
            f"again, run it with --out {folder}",
        )
    elif _spec_digest(path) != file.sha256:
        name = path.stem if file.bundled else os.path.relpath(path)
        yield Caution(
            f"{file.name} has changed",
            f"{file.name} has changed since it was saved, and the saved spec was checked; for the "
            f"new one, use `qmcx run {name} --out {folder}`",
        )


def _changed(name: str) -> Caution:
    return Caution(f"{name} has changed", f"{name} has changed since it was saved", True)


def _source_cautions(folder: Path, saved: Run, spec: Spec) -> Iterator[Caution]:
    for name, source in spec.sources.items():
        if (spec.folder / name).exists():
            if source != saved.sources.get(name):
                yield _changed(name)
            continue
        brief = f"{name} was not found"
        detail = f"{name} is not there now; using the copy in run.json"
        if (other := _namesake(name, folder, saved)) and read_source(other) != source:
            brief = f"{name} may have changed"
            detail += f", which differs from {other}"
        yield Caution(brief, f"{detail}; to check your own, run the spec with --out {folder}")


def file_cautions(folder: Path, saved: Run, spec: Spec) -> list[Caution]:
    """Return a caution for each changed file. `spec` is the saved spec, read with today's files."""
    cautions = [*_spec_cautions(folder, saved, spec.folder), *_source_cautions(folder, saved, spec)]
    data = spec.data_files.items()
    return cautions + [_changed(name) for name, sha in data if sha != saved.data_files.get(name)]


def row_cautions(now: Run) -> list[Caution]:
    unreliable = [entry for entry in now.entries if not entry.reliable]
    unmet = [entry for entry in now.entries if entry.status is Status.UNMET]
    cautions = []
    for entries, noun in ((unreliable, "unreliable row"), (unmet, "unmet tolerance")):
        if entries:
            brief, first = counted(len(entries), noun), entries[0]
            example = f"{describe(first.row, now.identity)}: {first.trouble}"
            cautions.append(Caution(brief, f"{brief}, as in {example}" if entries[1:] else example))
    return cautions


def version_changes(saved: Run, now: Run) -> list[str]:
    """Describe each change of a library's version that may explain a difference."""
    changes = []
    for key, name in _LIBRARIES.items():
        before, after = saved.versions.get(key), now.versions.get(key)
        if before and after and before != after:
            changes.append(f"{name} was {before} and is now {after}")
        elif after and not before and saved.format_version == 1:  # which did not record SciPy's
            changes.append(f"{name} is now {after}, and its version was not saved")
    return changes
