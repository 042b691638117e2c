"""A results folder, which has one writer at a time and is saved atomically.

New files are written under `.qmcx/staging`. Renaming that to `.qmcx/ready` commits the save: from
then on readers prefer its files, and the next writer finishes moving them. Files that qmcx did not
write are never touched.
"""

import errno
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qmcx.errors import ResultsError
from qmcx.text import decode

SUMMARY, REPLICATES, RECORD = FILES = ("summary.csv", "replicates.csv", "run.json")
WORK = ".qmcx"
SET_ASIDE = ".qmcx-previous"  # marks a folder of earlier results
REPORT_LIST = ".qmcx-report"  # names the files that `report` wrote

_OPENING_BYTES = 4096  # they hold a CSV's header, or the versions in run.json
_HEADER = re.compile(r"problem\W+dimension\W+sampler\W+normal\W+construction", re.IGNORECASE)


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn an OSError into an error that says why `place` cannot be written."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "free some space and run it again" if full else "choose another place"
        raise ResultsError(f"cannot write to {place}: {error.strerror}; {remedy}") from None


def current(folder: Path, name: str) -> Path:
    """Return the path of the newest committed version of the file `name`."""
    ready = folder / WORK / "ready" / name
    return ready if os.path.exists(ready) else folder / name


def _has_our_header(path: Path) -> bool:
    """Return whether the file starts as one that qmcx wrote does."""
    try:
        with path.open("rb") as file:
            opening = decode(file.read(_OPENING_BYTES))
    except OSError:
        return False
    return bool(_HEADER.search(opening)) if path.suffix == ".csv" else '"qmcx":' in opening


def is_ours(path: Path) -> bool:
    """Return whether qmcx wrote the file. A damaged file counts if the other two are qmcx's."""
    others = (path.with_name(name) for name in FILES if name != path.name)
    return _has_our_header(path) or (path.is_file() and all(map(_has_our_header, others)))


def holds_results(folder: Path) -> bool:
    """Return whether `folder` itself holds any of qmcx's result files, even damaged ones."""
    return any(is_ours(current(folder, name)) for name in FILES)


def find(root: Path) -> list[Path]:
    """Return the results folders at or under `root`, except hidden ones and those set aside."""
    found = []
    for folder, inner, _ in os.walk(root):
        here = Path(folder)
        if holds_results(here):
            found.append(here)
        inner[:] = sorted(n for n in inner if n[0] != "." and not (here / n / SET_ASIDE).exists())
    return found


def _try_lock(file: BinaryIO) -> bool:
    """Lock `file` without waiting, and return whether that worked.

    The system releases the lock when its process ends, so a dead run never blocks another.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # no locks here at all
    return True


def write_file(path: Path, pieces: Iterable[str] | bytes) -> None:
    with path.open("wb") as file:
        file.writelines([pieces] if isinstance(pieces, bytes) else map(str.encode, pieces))
        file.flush()
        os.fsync(file.fileno())


def _missing_folders(folder: Path) -> list[Path]:
    """Return `folder` and those of its parents that do not exist yet, innermost first."""
    return [path for path in (folder, *folder.parents) if not os.path.lexists(path)]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """Write one file outside a results folder. If that fails, nothing is left or changed."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing(path):
        created = _missing_folders(path.parent)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.writelines(pieces)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
            _remove_if_empty(created)


class Folder:
    """A context manager that locks a results folder for as long as a command may write to it."""

    def __init__(self, path: Path) -> None:
        self.path, self.work = path, path / WORK

    def __enter__(self) -> "Folder":
        with writing(self.path):
            self._created = _missing_folders(self.path)
            if os.path.lexists(self.path) and not self.path.is_dir():
                raise ResultsError(f"{self.path} is a file; choose a folder for the results")
            while not self._acquire():
                pass
            try:
                self._move_ready()
                self._clear_staging()
                for name in FILES:
                    if os.path.lexists(self.path / name) and not is_ours(self.path / name):
                        raise ResultsError(
                            f"{self.path / name} was not written by qmcx and would be "
                            "overwritten; move it, or choose another folder"
                        )
            except BaseException:
                self.__exit__()
                raise
        return self

    def _acquire(self) -> bool:
        """Take the lock. Return False if its last holder removed the lock file meanwhile."""
        self.work.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            self._lock = (self.work / "lock").open("ab")
            if not _try_lock(self._lock):
                self._lock.close()
                raise ResultsError(
                    f"{self.path} is busy: another qmcx run is writing there; wait for it, or "
                    "choose another folder"
                )
            if os.path.samestat(os.fstat(self._lock.fileno()), os.stat(self.work / "lock")):
                return True
            self._lock.close()
        return False

    def __exit__(self, *_: object) -> None:
        self._clear_staging()
        # The file is removed while it is still locked, so that it is never taken from under the
        # next writer. Windows refuses to remove an open file, which makes closing it first safe.
        try:
            (self.work / "lock").unlink()
        except OSError:
            self._lock.close()
            with suppress(OSError):
                (self.work / "lock").unlink()
        self._lock.close()
        _remove_if_empty([self.work, *self._created])

    def _clear_staging(self) -> None:
        for name in ("staging", "aside"):
            shutil.rmtree(self.work / name, ignore_errors=True)

    def _move_ready(self) -> None:
        if (ready := self.work / "ready").is_dir():
            for file in sorted(ready.iterdir()):
                file.replace(self.path / file.name)
            ready.rmdir()

    def require_space(self, size: int) -> None:
        if (free := shutil.disk_usage(self.path).free) < size:
            raise ResultsError(
                f"the disk of {self.path} has {free:,} bytes free, and the results need about "
                f"{size:,}; free some space, or choose another folder"
            )

    def stage(self, files: Mapping[str, Iterable[str] | bytes], into: str = "staging") -> Path:
        staging = self.work / into
        with writing(self.path):
            for name, pieces in files.items():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                write_file(staging / name, pieces)
        return staging

    def report_files(self) -> list[str]:
        listed = self.path / REPORT_LIST
        names = decode(listed.read_bytes()).split() if listed.is_file() else []
        ours = (n for n in names if re.fullmatch(r"report\.html|figures/[\w-]+\.(png|svg|pdf)", n))
        return [name for name in ours if (self.path / name).is_file()]

    def remove_report(self) -> None:
        for name in (*self.report_files(), REPORT_LIST):
            (self.path / name).unlink(missing_ok=True)
            if "/" in name:
                with suppress(OSError):
                    (self.path / name).parent.rmdir()

    def set_aside(self) -> Path | None:
        """Copy the present results to a new subfolder, which appears whole or not at all."""
        names = [name for name in FILES if (self.path / name).exists()]
        if not names:
            return None
        taken = (re.fullmatch(r"previous-(\d+)", name) for name in os.listdir(self.path))
        number = 1 + max((int(match[1]) for match in taken if match), default=0)
        with writing(self.path):
            files = {n: (self.path / n).read_bytes() for n in (*names, *self.report_files())}
            files[SET_ASIDE] = b"Earlier results. `qmcx check` passes over them.\n"
            aside = self.stage(files, into="aside")
            return aside.rename(self.path / f"previous-{number:03}")

    def commit(self) -> None:
        """Replace the folder's results with the staged files, atomically."""
        with writing(self.path):
            (self.work / "staging").rename(self.work / "ready")
            self._move_ready()

    def replace_report(self, files: Mapping[str, bytes]) -> None:
        ours = self.report_files()
        for name in files:
            if name not in ours and os.path.lexists(self.path / name):
                raise ResultsError(f"{self.path / name} was not written by qmcx; move it away")
        listed = {REPORT_LIST: "\n".join([*files, ""]).encode()}
        staging = self.stage({**listed, **files})
        with writing(self.path):
            for name in set(ours) - set(files):
                (self.path / name).unlink()
            for name in (*listed, *files):
                (self.path / name).parent.mkdir(exist_ok=True)
                (staging / name).replace(self.path / name)
