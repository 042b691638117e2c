"""Imports a user's files under a private package, so that two specs' `helper.py` never clash."""

import builtins
import importlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from qmcx.usercode.sources import digest, module_files, with_imports

PRIVATE = "_qmcx_user_"  # each package's name starts so

_SNAPSHOTS: dict[str, "Snapshot"] = {}  # by package


class Snapshot:
    """A finder and loader, in `importlib`'s sense, for one folder's sources."""

    def __init__(self, package: str, folder: str, sources: Mapping[str, str]) -> None:
        self.package, self.folder, self.sources = package, folder, dict(sources)

    @staticmethod
    def package_of(folder: str, sources: Mapping[str, str]) -> str:
        return PRIVATE + digest(repr((folder, sources)))[:16]

    @classmethod
    def installed(cls, package: str, folder: str, sources: Mapping[str, str]) -> "Snapshot":
        if package not in _SNAPSHOTS:
            _SNAPSHOTS[package] = cls(package, folder, sources)
            sys.meta_path.append(_SNAPSHOTS[package])
            importlib.import_module(package)
        return _SNAPSHOTS[package]

    def _is_package(self, stem: str) -> bool:
        return not stem or any(file.startswith(stem + "/") for file in self.sources)

    def has(self, name: str) -> bool:
        stem = name.replace(".", "/")
        return self._is_package(stem) or stem + ".py" in self.sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != self.package or not self.has(rest):
            return None
        stem = rest.replace(".", "/")
        file = stem + ".py" if stem + ".py" in self.sources else stem + "/__init__.py"
        return ModuleSpec(name, self, origin=file, is_package=self._is_package(stem))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        self.run(module, str(module.__spec__ and module.__spec__.origin))

    def run(self, module: ModuleType, file: str) -> None:
        module.__file__ = os.path.join(self.folder, file)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        exec(compile(self.sources.get(file, ""), module.__file__, "exec"), vars(module))

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        """Stand in for `__import__` in the user's files, preferring the modules beside them."""
        top = name.partition(".")[0]
        # C code, such as pickle's, passes [], and then looks in sys.modules under the name itself.
        from_c = fromlist == []
        if level or from_c or not top or not self.has(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    @contextmanager
    def visible(self) -> Iterator[None]:
        """Let `importlib` and `pickle` find the folder's modules by name within this block."""
        finder = _ByOwnName(self)
        sys.meta_path.append(finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            for name in finder.lent:
                sys.modules.pop(name, None)


class _ByOwnName:
    """A finder that offers a snapshot's modules under their own names, if none is installed."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.lent: list[str] = []

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        snapshot, folder = self.snapshot, Path(self.snapshot.folder)
        if not snapshot.has(name):  # no import names it; a pickle may
            beside = with_imports(folder, module_files(folder, name.split(".")))
            snapshot.sources = beside | snapshot.sources
        return ModuleSpec(name, self) if snapshot.has(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        del sys.modules[name]  # the import gives whatever is there at the end
        sys.modules[name] = importlib.import_module(f"{self.snapshot.package}.{name}")
        self.lent.append(name)
