"""Finds the spec, Python and data files of a baseline, and says which have changed."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

from qmcx.errors import InputError
from qmcx.results.cautions import Caution
from qmcx.results.model import Run
from qmcx.results.store import changed_data_files
from qmcx.spec import Spec, files, tree
from qmcx.usercode import read_source
from qmcx.usercode.files import relative_path


def _quoted(word: object) -> str:
    """Return `word` as the user's shell takes it."""
    return (
        subprocess.list2cmdline([str(word)]) if sys.platform == "win32" else shlex.quote(str(word))
    )


def as_flags(sets: Iterable[str]) -> str:
    """Return the flags that repeat the changes `sets`, each with a space before it."""
    seeds = ((text, re.fullmatch(r"seed=(\d+)", text)) for text in sets)
    return "".join(
        f" --seed {seed[1]}" if seed else f" --set {_quoted(text)}" for text, seed in seeds
    )


def _spec_digest(path: Path) -> str | None:
    with suppress(InputError):
        return tree.digest(files.read_tree(path))
    return None


def _likely_folders(folder: Path, saved: Run) -> Iterator[Path]:
    """Yield places in the working directory where the spec may be, if the results were moved.

    The recorded path climbs to some ancestor and then descends. A move changes only the climb.
    """
    results, here = folder.resolve(), Path.cwd().resolve()
    way = relative_path(saved.spec_folder, results)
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
    return next((relative_path(path) for path in paths if path.is_file()), None)


def _spec_path(folder: Path, saved: Run, home: Path) -> Path | None:
    """Return where the baseline's spec file is now, if that is known."""
    if not (file := saved.spec_file):
        return None
    if file.bundled:
        return files.bundled().get(Path(file.name).stem)
    path = home / file.name
    return path if path.exists() else _namesake(file.name, folder, saved)


def _remedy(folder: Path, saved: Run, path: Path | None) -> str:
    """Say how to check, and how to save, the present spec at `path` in place of the saved copy."""
    file, spec = saved.spec_file, "SPEC"
    if file and path:
        spec = _quoted(path.stem if file.bundled else relative_path(path))
    sets = file.sets if file else None
    flags, baselines = as_flags(sets or ()), folder.parent if folder.name == saved.name else folder
    unknown = ", with any --set or --seed that it was first run with" if sets is None else ""
    return (
        f"to check the present files, use `qmcx check {spec} --against {_quoted(baselines)}{flags}`"
        f", or save them with `qmcx run {spec} --out {_quoted(folder)}{flags}`{unknown}"
    )


def _spec_cautions(saved: Run, home: Path, path: Path | None, remedy: str) -> Iterator[Caution]:
    if not (file := saved.spec_file):
        return
    if path is None:
        place = "among the configs" if file.bundled else f"at {relative_path(home / file.name)}"
        yield Caution(
            f"{file.name} was not found",
            f"the baseline expects {file.name} {place}, so one of the two has moved or gone, and "
            f"the saved spec was run; {remedy}",
        )
    elif _spec_digest(path) != file.sha256:
        yield Caution(
            f"{file.name} has changed",
            f"{file.name} has changed since it was saved, and the saved spec was run; {remedy}",
        )


def _changed(name: str) -> Caution:
    return Caution(f"{name} has changed", f"{name} has changed since it was saved", True)


def _source_cautions(folder: Path, saved: Run, spec: Spec, remedy: str) -> Iterator[Caution]:
    for name, source in spec.sources.items():
        if (spec.folder / name).exists():
            if source != saved.sources.get(name):
                yield _changed(name)
            continue
        brief = f"{name} was not found"
        detail = (
            f"the baseline expects {name} at {relative_path(spec.folder / name)}, so one of the "
            "two has moved or gone, and the copy in run.json was run"
        )
        if other := _namesake(name, folder, saved):
            is_same = read_source(other) == source
            brief = brief if is_same else f"{name} may have changed"
            detail += f", which {'is the same as' if is_same else 'differs from'} {other}"
        yield Caution(brief, f"{detail}; {remedy}")


def file_cautions(folder: Path, saved: Run, spec: Spec) -> list[Caution]:
    """Return a caution for each changed file. `spec` is the saved spec, read with today's files."""
    path = _spec_path(folder, saved, spec.folder)
    remedy = _remedy(folder, saved, path)
    return [
        *_spec_cautions(saved, spec.folder, path, remedy),
        *_source_cautions(folder, saved, spec, remedy),
        *map(_changed, changed_data_files(saved, spec.data_files, spec.folder)),
    ]
