"""Finding spec files, and the Python files that they name."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from qmcx import limits
from qmcx.errors import InputError, SpecError, suggest
from qmcx.spec import values
from qmcx.spec.keys import SPEC
from qmcx.spec.tree import Node, parse
from qmcx.text import decode, read_bytes
from qmcx.usercode import UserFunction, read_sources, split_reference


def bundled() -> dict[str, Path]:
    """A wheel has the configs inside the package; a checkout has them beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """A file's path, or the name of a bundled config, bare or as configs/NAME.yaml."""
    path = Path(source).expanduser()
    if os.path.exists(path) and not path.is_dir():
        return path
    for suffix in (".yaml", ".yml"):
        if os.path.isfile(f"{path}{suffix}"):
            return Path(f"{path}{suffix}")
    name = path.name.removesuffix(".yaml")
    if str(path.parent) in (".", "configs") and name in bundled():
        return bundled()[name]
    if os.path.isfile(path / "run.json"):
        raise SpecError(f"{path} is a folder of results; rerun them with `qmcx check`")
    if os.path.isdir(path):
        raise SpecError(f"{path} is a folder; name a spec file in it")
    nearby = (
        [str(file) for file in path.parent.glob("*.y*ml")] if os.path.isdir(path.parent) else []
    )
    remedy = suggest(
        str(source), [*nearby, *bundled()], "check the path, or see `qmcx list configs`"
    )
    raise SpecError(f"{path}: no such file or bundled config; {remedy}")


def read_tree(path: Path) -> Node:
    data = read_bytes(path, limits.SPEC_BYTES + 1)
    if len(data) > limits.SPEC_BYTES:
        raise SpecError(f"{path}: past the limit of {limits.SPEC_BYTES:,} bytes; is it a spec?")
    return parse(decode(data), str(path))


class Functions:
    """Resolves `python:` values, and remembers every source that they brought in.

    `saved` sources, by path from the spec's folder, stand in for files that are gone.
    """

    def __init__(self, folder: Path, saved: Mapping[str, str]) -> None:
        self.folder, self.saved = folder, saved
        self.sources: dict[str, str] = {}
        self.warnings: list[str] = []
        self.live = False

    def __call__(self, target: Any) -> UserFunction:
        if callable(target):
            self.live = True
            return UserFunction(target)
        file, name = split_reference(values.text(target, SPEC["name"], 1000))
        path = self.folder / os.path.expanduser(file.replace("\\", "/"))
        relative = PurePosixPath(Path(os.path.relpath(path, self.folder)).as_posix())
        if not os.path.exists(path) and str(relative) in self.saved:
            self.warnings.append(f"{relative} is not there now; using the copy in run.json")
            sources = {
                str(PurePosixPath(key).relative_to(relative.parent)): source
                for key, source in self.saved.items()
                if PurePosixPath(key).is_relative_to(relative.parent)
            }
        elif not os.path.exists(path):
            raise InputError(f"{path} does not exist; give the path from the spec's folder")
        else:
            sources = read_sources(path)
        self.sources |= {str(relative.parent / key): source for key, source in sources.items()}
        return UserFunction(f"{relative}:{name}", path, sources)
