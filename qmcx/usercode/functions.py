"""Loads and calls a user's function, so that any error names the line at fault."""

import faulthandler
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NoReturn, TypeVar

from qmcx.errors import EvaluationError, InputError, suggest
from qmcx.usercode.snapshots import Snapshot
from qmcx.usercode.sources import split_reference

# A user's function need not be thread-safe: a process makes one call at a time.
_ONE_AT_A_TIME = threading.RLock()
_LONGEST_DETAIL = 500  # characters of an exception's message

Result = TypeVar("Result")


@contextmanager
def _no_silent_exit() -> Iterator[None]:
    """Make `os._exit` raise as `sys.exit` does, in the process that holds the results."""
    real_exit, caller = os._exit, (os.getpid(), threading.get_ident())

    def exit_by_raising(status: int) -> NoReturn:
        if (os.getpid(), threading.get_ident()) == caller:  # and not a fork of it
            raise SystemExit(status)
        real_exit(status)

    if not UserFunction.in_a_worker:
        os._exit = exit_by_raising
    try:
        yield
    finally:
        os._exit = real_exit


@contextmanager
def _crashes_traced() -> Iterator[None]:
    """Print the Python line at which compiled code crashes, since a crash cannot be caught."""
    if faulthandler.is_enabled():
        yield
        return
    with suppress(OSError, ValueError):
        faulthandler.enable(2)
    try:
        yield
    finally:
        faulthandler.disable()


class UserFunction:
    """A function named as `file.py:name`, or a *live* one: a callable given to the Python API."""

    in_a_worker: ClassVar[bool] = False  # true in a worker process, whose death the run survives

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
        self._package = Snapshot.package_of(self._folder, self.sources)

    def __str__(self) -> str:
        return self.reference

    @property
    def is_live(self) -> bool:
        return self.live is not None

    def _snapshot(self) -> Snapshot:
        return Snapshot.installed(self._package, self._folder, self.sources)

    def _neighbours_visible(self) -> AbstractContextManager[None]:
        return nullcontext() if self.is_live else self._snapshot().visible()

    def load(self) -> Callable[..., Any]:
        if self.live is not None:
            return self.live
        assert self.path is not None
        name = f"{self._package}.{self.path.stem.replace('.', '_')}"
        with _ONE_AT_A_TIME:
            if name not in sys.modules:
                self._run_file(name, self.path.name)
            members = vars(sys.modules[name])
        if callable(function := members.get(self.name)):
            return function
        known = [key for key, value in members.items() if callable(value)]
        remedy = suggest(self.name, known) if known else "define it"
        raise InputError(f"{self.path.name} has no function '{self.name}'; {remedy}", "python")

    def _run_file(self, name: str, file: str) -> None:
        sys.modules[name] = ModuleType(name)
        try:
            with self._neighbours_visible(), _no_silent_exit(), _crashes_traced():
                self._snapshot().run(sys.modules[name], file)
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, KeyboardInterrupt):
                raise
            raise InputError(f"loading {file} {self._describe_failure(error)}", "python") from None

    def __call__(self, *args: Any, **params: Any) -> Any:
        return self.guarded(lambda function: function(*args, **params))

    def guarded(self, use: Callable[[Callable[..., Any]], Result]) -> Result:
        """Call `use(function)`, turning whatever it raises into an error that names the line."""
        function = self.load()
        with _ONE_AT_A_TIME, self._neighbours_visible(), _no_silent_exit():
            try:
                return use(function)
            except (Exception, SystemExit) as error:
                raise EvaluationError(f"{self} {self._describe_failure(error)}") from error

    def _describe_failure(self, error: BaseException) -> str:
        places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        detail = " ".join(str(error).split())
        if isinstance(error, SyntaxError):
            places.append((error.filename or "", error.lineno))
            detail = error.msg
        own = {os.path.join(self._folder, file): file for file in self.sources}
        if code := getattr(self.live, "__code__", None):
            own[code.co_filename] = os.path.basename(code.co_filename)
        message = f"raised {type(error).__name__}"
        if own_places := [f"{own[file]}:{line}" for file, line in places if file in own]:
            message += f" at {own_places[-1]}"
        return f"{message}: {detail[:_LONGEST_DETAIL]}" if detail else message
