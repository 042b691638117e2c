"""A user's Python function, carried with its source so that any worker can run it.

The file and the modules beside it that it imports are read once. Workers run that snapshot, and
its hashes say whether journalled work is still valid.
"""

import ast
import builtins
import hashlib
import importlib
import importlib.util
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from qmcx.errors import EvaluationError, InputError, shown, suggest
from qmcx.text import decode, read_bytes

# A user's function need not be thread-safe: a process makes one call at a time.
_ONE_AT_A_TIME = threading.RLock()


def split_reference(reference: str) -> tuple[str, str]:
    file, _, name = reference.rpartition(":")
    if not file.strip().endswith(".py") or not name.strip().isidentifier():
        raise InputError(f"{shown(reference)} must name a file and a function, as in model.py:loss")
    return file.strip(), name.strip()


def digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


def _imported(source: str, file: str) -> Iterator[list[str]]:
    """Every dotted name that the source's import statements could load."""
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


def read_source(path: Path) -> str:
    """In the encoding that its first lines declare, as Python would read it."""
    data = read_bytes(path)
    try:
        return decode(importlib.util.decode_source(data).encode())
    except (SyntaxError, UnicodeError, LookupError):
        return decode(data)


def read_sources(path: Path) -> dict[str, str]:
    """The file, and the modules in its folder that it imports, by path from that folder."""
    sources: dict[str, str] = {}
    waiting = [path.name]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = read_source(path.parent / file)
            for parts in _imported(sources[file], file):
                stems = ("/".join(parts[:k]) for k in range(1, len(parts) + 1))
                files = (stem + end for stem in stems for end in (".py", "/__init__.py"))
                waiting += (name for name in files if (path.parent / name).is_file())
    return dict(sorted(sources.items()))


class _Snapshot:
    """Imports sources under a private package, so that two specs' `helper.py` never meet."""

    def __init__(self, package: str, folder: str, sources: Mapping[str, str]) -> None:
        self.package, self.folder, self.sources = package, folder, sources

    def _is_package(self, stem: str) -> bool:
        return not stem or any(file.startswith(stem + "/") for file in self.sources)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        stem = rest.replace(".", "/")
        if package != self.package or not (self._is_package(stem) or stem + ".py" in self.sources):
            return None
        file = stem + ".py" if stem + ".py" in self.sources else stem + "/__init__.py"
        loader: Any = self
        return ModuleSpec(name, loader, origin=file, is_package=self._is_package(stem))

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        self.run(module, str(module.__spec__ and module.__spec__.origin))

    def run(self, module: ModuleType, file: str) -> None:
        module.__file__ = os.path.join(self.folder, file)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        exec(compile(self.sources.get(file, ""), module.__file__, "exec"), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not top or not self.find_spec(f"{self.package}.{top}"):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]


class UserFunction:
    """A function named as `file.py:name`, or a callable handed to the Python API."""

    def __init__(
        self,
        target: str | Callable[..., Any],
        path: Path | None = None,
        sources: Mapping[str, str] | None = None,
    ) -> None:
        self.path, self.sources = path, dict(sources or {})
        if isinstance(target, str):
            self.reference, self.name = target, split_reference(target)[1]
            self.live = None
        else:
            self.reference = self.name = getattr(target, "__name__", type(target).__name__)
            self.live = target
        self._folder = os.path.abspath(path.parent) if path else ""
        self._package = "_qmcx_user_" + digest(repr((self._folder, self.sources)))[:16]

    def __str__(self) -> str:
        return self.reference

    def load(self) -> Callable[..., Any]:
        if self.live is not None:
            return self.live
        assert self.path is not None
        name = f"{self._package}.{self.path.stem.replace('.', '_')}"
        with _ONE_AT_A_TIME:
            if name not in sys.modules:
                self._run_file(name, self.path.name)
            members = vars(sys.modules[name])
        if not callable(members.get(self.name)):
            known = (key for key, value in members.items() if callable(value))
            remedy = suggest(self.name, known).replace("remove it", "define it")
            raise InputError(f"{self.path.name} has no function '{self.name}'; {remedy}", "python")
        return members[self.name]  # type: ignore[no-any-return, unused-ignore]

    def _run_file(self, name: str, file: str) -> None:
        snapshot = _Snapshot(self._package, self._folder, self.sources)
        if self._package not in sys.modules:
            sys.meta_path.append(snapshot)
            importlib.import_module(self._package)
        sys.modules[name] = ModuleType(name)
        try:
            snapshot.run(sys.modules[name], file)
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, KeyboardInterrupt):
                raise
            raise InputError(f"loading {file} {self._blame(error)}", "python") from None

    def __call__(self, *args: Any, **params: Any) -> Any:
        return self.guarded(lambda function: function(*args, **params))

    def guarded(self, use: Callable[[Callable[..., Any]], Any]) -> Any:
        """Call `use(function)`, turning whatever it raises into an error that names the line."""
        function = self.load()
        with _ONE_AT_A_TIME:
            try:
                return use(function)
            except (Exception, SystemExit) as error:
                raise EvaluationError(f"{self} {self._blame(error)}") from error

    def _blame(self, error: BaseException) -> str:
        places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            places.append((error.filename or "", error.lineno))
        own = {os.path.join(self._folder, file): file for file in self.sources}
        if code := getattr(self.live, "__code__", None):
            own[code.co_filename] = os.path.basename(code.co_filename)
        where = [f" at {own[file]}:{line}" for file, line in places if file in own]
        detail = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
        return f"raised {type(error).__name__}{''.join(where[-1:])}: {detail[:500]}".rstrip(": ")
