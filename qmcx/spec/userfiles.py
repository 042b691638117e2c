"""The user's own files and objects that a spec brings in: Python functions and data."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.spec import values
from qmcx.usercode import UserFunction, read_sources, split_reference
from qmcx.usercode.files import file_digest, relative_path

_PATH = Field("text", "")
_PATH_LENGTH = 1000


class DataFile(NamedTuple):
    """A file of data that a spec names."""

    name: str  # its path from the spec's folder
    path: Path  # absolute
    digest: str | None  # its SHA-256; None while it does not exist

    def __str__(self) -> str:
        return self.name

    def plain(self) -> str:
        return self.name


class UserFiles:
    """Resolves a spec's paths from its `folder`, and records every file that the spec uses.

    `saved` holds the text of Python files by relative path. It stands in for files that are gone.
    """

    def __init__(self, folder: Path, saved: Mapping[str, str]) -> None:
        self.folder, self.saved = folder, saved
        self.sources: dict[str, str] = {}
        self.data_files: dict[str, DataFile] = {}
        self.live_objects: list[object] = []

    @property
    def live(self) -> bool:
        return bool(self.live_objects)

    def hold(self, live_object: object) -> None:
        """Note a Python object that no file describes, so that the run cannot be repeated."""
        self.live_objects.append(live_object)

    def data_file(self, written: object) -> DataFile:
        path, relative = self._locate(values.text(written, _PATH, _PATH_LENGTH))
        name = str(relative)
        if name not in self.data_files:
            self.data_files[name] = DataFile(name, Path(os.path.abspath(path)), file_digest(path))
        return self.data_files[name]

    def function(self, target: object) -> UserFunction:
        if callable(target):
            self.hold(target)
            return UserFunction(target)
        file, name = split_reference(values.text(target, _PATH, _PATH_LENGTH))
        path, relative = self._locate(file)
        if os.path.exists(path):
            sources = read_sources(path)
        elif str(relative) in self.saved:
            sources = {
                str(PurePosixPath(key).relative_to(relative.parent)): source
                for key, source in self.saved.items()
                if PurePosixPath(key).is_relative_to(relative.parent)
            }
        else:
            raise InputError(f"{path} does not exist; give the path from the spec's folder")
        self.sources |= {str(relative.parent / key): source for key, source in sources.items()}
        return UserFunction(f"{relative}:{name}", path, sources)

    def _locate(self, written: str) -> tuple[Path, PurePosixPath]:
        """Return the path to open, and a portable path to the same file from the spec's folder."""
        path = self.folder / os.path.expanduser(written.replace("\\", "/"))
        return path, PurePosixPath(relative_path(path, self.folder).as_posix())
