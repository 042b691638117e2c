"""Reads a user's Python file, and the modules beside it that it imports."""

import ast
import hashlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from qmcx.errors import InputError, shown
from qmcx.text import decode, read_bytes


def split_reference(reference: str) -> tuple[str, str]:
    file, _, name = reference.rpartition(":")
    if not file.strip().endswith(".py") or not name.strip().isidentifier():
        raise InputError(f"{shown(reference)} must name a file and a function, as in model.py:loss")
    return file.strip(), name.strip()


def digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


def _imported_by_call(call: ast.Call) -> str | None:
    """Return the name in a call of `import_module("name")` or `__import__("name")`, or None."""
    function = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    name = getattr(call.args[0], "value", None) if call.args else None
    if function in ("import_module", "__import__") and isinstance(name, str):
        return name if all(part.isidentifier() for part in name.split(".")) else None
    return None


def _imported(source: str, file: str) -> Iterator[list[str]]:
    """Yield the parts of every dotted name that the imports in `source` could load."""
    try:
        tree = ast.parse(source, file)
    except (SyntaxError, ValueError):
        return  # reported with its line when the module is run
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = list(PurePosixPath(file).parts[: -node.level]) if node.level else []
            package += node.module.split(".") if node.module else []
            yield from ([*package, alias.name] for alias in node.names)
        elif isinstance(node, ast.Call) and (name := _imported_by_call(node)):
            yield name.split(".")


def read_source(path: Path) -> str:
    """Return the file's text, decoded as Python would by the encoding that it declares."""
    data = read_bytes(path)
    try:
        return decode(importlib.util.decode_source(data).encode())
    except (SyntaxError, UnicodeError, LookupError):
        return decode(data)


def module_files(folder: Path, dotted: list[str]) -> list[str]:
    """Return the files in `folder` that importing the name `dotted` would run."""
    stems = ("/".join(dotted[:length]) for length in range(1, len(dotted) + 1))
    files = (stem + ending for stem in stems for ending in (".py", "/__init__.py"))
    return [file for file in files if (folder / file).is_file()]


def with_imports(folder: Path, files: list[str]) -> dict[str, str]:
    """Return the text of `files` and of what they import from `folder`, by relative path."""
    sources: dict[str, str] = {}
    waiting = list(files)
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = read_source(folder / file)
            for dotted in _imported(sources[file], file):
                waiting += module_files(folder, dotted)
    return dict(sorted(sources.items()))


def read_sources(path: Path) -> dict[str, str]:
    """Return the text of the file and of the modules beside it that it imports, by their paths."""
    return with_imports(path.parent, [path.name])
