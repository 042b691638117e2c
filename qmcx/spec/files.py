"""Finding and opening spec files."""

import os
from pathlib import Path

from qmcx import limits
from qmcx.errors import SpecError, shown, suggest
from qmcx.fields import SpecFile
from qmcx.spec.tree import Node, digest, parse
from qmcx.text import decoded, read_bytes


def bundled() -> dict[str, Path]:
    """Return the bundled configs by name. They are in a wheel's package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """Return the file for `source`: a path, or a bundled config as NAME or configs/NAME.yaml."""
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


def describe(path: Path, root: Node) -> SpecFile:
    config = bundled().get(path.stem)
    return SpecFile(path.name, digest(root), bool(config and config.samefile(path)))


def read_tree(path: Path) -> Node:
    data = read_bytes(path, limits.SPEC_BYTES + 1)
    if len(data) > limits.SPEC_BYTES:
        raise SpecError(f"{path}: past the limit of {limits.SPEC_BYTES:,} bytes; is it a spec?")
    text, doubt = decoded(data)
    try:
        root = parse(text, str(path))
    except SpecError as error:
        if not doubt:
            raise
        raise SpecError(*error.problems, f"{path}: {doubt}") from None
    if doubt and (node := next((n for n in root.scalars() if not str(n.value).isascii()), None)):
        node.doubt = f"{node.where}: read as {shown(node.value)}: {doubt}"
    return root
