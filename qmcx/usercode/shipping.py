"""Pickles work for another process, with the module state that a user's callable depends on.

`pickle` sends a module's function by name, and the worker imports the module afresh. It would miss
`model.K = 10`, and solve another problem. So the variables of the user's modules go along, and the
worker takes each one that differs from its own.
"""

import importlib
import io
import os
import pickle
import random
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, reduce
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from qmcx.errors import EvaluationError
from qmcx.usercode.functions import UserFunction
from qmcx.usercode.snapshots import PRIVATE

# Under `multiprocessing`'s spawn, the script has this name. No other process can import it.
_SPAWNED_SCRIPT = "__mp_main__"
_NEVER_SENT = {"qmcx", "numpy", "scipy", "__main__", _SPAWNED_SCRIPT, *sys.stdlib_module_names}
# Workers that all took one generator's state would all draw the same numbers.
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_PACKING = threading.Lock()

Variables = dict[tuple[str, ...], bytes]  # by the module's name and the attributes that follow it


@cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths["stdlib"], paths["purelib"], paths["platlib"], site.getusersitepackages()]
    return tuple(os.path.join(folder, "") for folder in (*folders, *site.getsitepackages()))


def _source_file(name: object) -> str | None:
    """Return the file of the module `name` if its variables may be sent, and otherwise None."""
    if not isinstance(name, str) or name.partition(".")[0] in _NEVER_SENT:
        return None
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return file if file.endswith(".py") and not name.startswith(PRIVATE) else None


def _is_users(name: object) -> bool:
    file = _source_file(name)
    return file is not None and not file.startswith(_library_folders())


class _Pickler(cloudpickle.Pickler):
    """A pickler that adds to `modules` each module of the user's that the pickled code may read."""

    def __init__(self, file: io.BytesIO, modules: set[str]) -> None:
        super().__init__(file)
        self.modules = modules

    def reducer_override(self, item: Any) -> Any:
        names = []
        if isinstance(item, ModuleType):
            names = [item.__name__]
        elif isinstance(item, FunctionType):
            names = list(item.__code__.co_names)  # for any import in its body
            if "<" not in item.__qualname__:  # a lambda or a closure takes its globals along itself
                names.append(item.__module__)
        elif isinstance(item, UserFunction) and item.is_live:
            home = getattr(item.live, "__module__", "")
            if _source_file(home) and "<" not in getattr(item.live, "__qualname__", ""):
                self.modules.add(home)  # even if it is installed, as the user's package may be
        elif callable(item):  # a class, or a function under a decorator such as `lru_cache`
            code = getattr(getattr(item, "__wrapped__", None), "__code__", None)
            names = [getattr(item, "__module__", ""), *getattr(code, "co_names", ())]
        self.modules.update(filter(_is_users, names))
        return super().reducer_override(item)


def _dumps(item: object, modules: set[str]) -> bytes:
    file = io.BytesIO()
    _Pickler(file, modules).dump(item)
    return file.getvalue()


def _variables(owner: object, path: tuple[str, ...], modules: set[str]) -> Variables:
    """Return the pickled variables of the module `owner`, leaving out any that cannot be pickled.

    The attributes of its own classes and unpicklable objects are included too.
    """
    variables: Variables = {}
    for name, value in list(getattr(owner, "__dict__", {}).items()):
        if name.startswith("__") or isinstance(value, _GENERATORS):
            continue
        try:
            variables[*path, name] = _dumps(value, modules)
            has_more = isinstance(value, type) and value.__module__ == path[0]
        except Exception:  # a lock, a file or a library's handle: the worker has its own
            has_more = _is_users(type(value).__module__)
        if has_more and isinstance(owner, ModuleType):
            variables |= _variables(value, (*path, name), modules)
    return variables


@contextmanager
def _spawned_script_by_value() -> Iterator[None]:
    script = sys.modules.get(_SPAWNED_SCRIPT)
    if script is None or script.__name__ != _SPAWNED_SCRIPT:
        yield
        return
    cloudpickle.register_pickle_by_value(script)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(script)


def pack(work: object) -> bytes:
    modules: set[str] = set()
    variables: Variables = {}
    with _PACKING, _spawned_script_by_value():
        try:
            packed = _dumps(work, modules)
        except Exception as error:
            raise EvaluationError(
                f"the function cannot be sent to a worker ({error}); use workers=1, or put it in "
                "a file"
            ) from None
        read: set[str] = set()
        while unread := modules - read:
            read.add(name := min(unread))
            variables |= _variables(sys.modules[name], (name,), modules)
    return pickle.dumps((variables, packed))


def _adopt(variables: Variables) -> None:
    """Set each of the sender's `variables` that differs from its value in this process."""
    for (module, *owners, name), theirs in variables.items():
        try:
            owner = reduce(getattr, owners, importlib.import_module(module))
        except (ImportError, AttributeError):
            continue  # if the work needs it, that fails by itself
        ours = None
        with suppress(Exception):
            ours = _dumps(vars(owner)[name], set())
        if ours != theirs:
            # Some cannot be set, such as an enum's members; nor can the user have set those.
            with suppress(AttributeError, TypeError):
                setattr(owner, name, pickle.loads(theirs))


def unpack(packed: bytes) -> Any:
    variables, work = pickle.loads(packed)
    _adopt(variables)
    return pickle.loads(work)
