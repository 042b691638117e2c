"""Worker processes, each of which calls the functions that are sent to it.

They are plain subprocesses: `multiprocessing` would import the user's script again, and its
workers outlive a killed parent.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from qmcx.errors import EvaluationError, QmcxError, WorkerDied
from qmcx.usercode import shipping
from qmcx.usercode.functions import UserFunction

_GREETING = b"qmcx worker\n"

# A worker exits when its pipe closes, but cannot while compiled code holds the GIL. This second
# process waits for a pipe of its own to close, then ends the worker and all that it started.
_GUARD = """
import os, signal, sys
sys.stdin.buffer.read()
if sys.platform == "win32":
    os.kill(int(sys.argv[1]), signal.SIGTERM)
else:
    os.killpg(int(sys.argv[1]), signal.SIGKILL)
"""

Result = TypeVar("Result")


def _answer(order: bytes) -> bytes:
    """Make the pickled call `order`, and return its pickled result or error."""
    try:
        function, arguments = pickle.loads(order)
        return pickle.dumps(function(*arguments))
    except QmcxError as error:
        return pickle.dumps(error)
    except Exception as error:
        return pickle.dumps(EvaluationError(f"a worker raised {type(error).__name__}: {error}"))


def serve() -> None:
    """Answer calls from the parent process until it closes the pipe. This is a worker's main."""
    UserFunction.in_a_worker = True
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the user's code prints must not enter the pipe
    orders: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                orders.put(pickle.load(inbox))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        outbox.write(_GREETING)
        outbox.flush()
        while True:
            pickle.dump(_answer(orders.get()), outbox)
            outbox.flush()
    os._exit(0)


def _start(arguments: list[str], **options: Any) -> "subprocess.Popen[bytes] | None":
    """Start Python with `arguments`, shielded from Ctrl-C, which the parent handles."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    try:
        return subprocess.Popen([sys.executable, *arguments], stdin=subprocess.PIPE, **options)
    except (OSError, TypeError):  # an embedded Python may have no executable
        return None


def _how_it_ended(status: int) -> str:
    if status >= 0:
        return f"(status {status}); look for a call to exit, in Python or in compiled code"
    names = {number.value: number.name for number in signal.Signals}
    name = names.get(-status, f"signal {-status}")
    if name == "SIGKILL":
        return "(SIGKILL); if memory ran out, use fewer workers"
    return f"({name}); look for a crash in compiled code"


class Child:
    """One worker process, used by one thread. It starts in the background."""

    def __init__(self, preload: str = __name__) -> None:
        """Start the process, which imports the module `preload` before it counts as ready."""
        self.ready = self.stopped = False
        self._stopping = threading.Lock()
        self._guard: subprocess.Popen[bytes] | None = None
        self._process = _start(
            ["-Puc", f"import {preload}; from {__name__} import serve; serve()"],
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        self._greeting = threading.Thread(target=self._greet, daemon=True)
        self._greeting.start()

    def _greet(self) -> None:
        if self._process and self._process.stdout:
            with suppress(OSError, ValueError):
                # Whatever Python prints as it starts comes before the greeting.
                self.ready = any(_GREETING in line for line in self._process.stdout)

    def started(self) -> bool:
        """Wait until the process is ready or has failed to start, and return whether it started."""
        self._greeting.join()
        return self.ready

    def guard(self) -> None:
        """Make sure that the worker ends when this process does, whatever it is running."""
        with self._stopping:
            if self._process and not (self._guard or self.stopped):
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                self._guard = _start(["-ISc", _GUARD, str(self._process.pid)], **quiet)

    def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Return `function(*arguments)` from the worker, or raise what the call raised there.

        The worker must be able to import `function`.
        """
        process = self._process
        if not (self.started() and process and process.stdin and process.stdout):
            self.stop()
            raise WorkerDied("a worker process could not start; use one worker")
        try:
            pickle.dump(pickle.dumps((function, arguments)), process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=1)  # its pipe closes just before it has a status
            self.stop()
            raise WorkerDied(f"a worker process died {_how_it_ended(process.returncode)}") from None
        if isinstance(answer := pickle.loads(reply), Exception):
            raise answer
        return answer

    def stop(self) -> None:
        with self._stopping:
            if self._process and not self.stopped and sys.platform != "win32":
                with suppress(OSError):  # and whatever the user's code has started
                    os.killpg(self._process.pid, signal.SIGKILL)
            self.stopped = True
            for process in filter(None, [self._process, self._guard]):
                process.kill()
                process.wait()
                for pipe in filter(None, [process.stdin, process.stdout]):
                    with suppress(OSError):
                        pipe.close()


def _run_packed(packed: bytes) -> Any:
    return shipping.unpack(packed)()


def _inherited_state() -> tuple[object, ...]:
    """Return the state that a new process would inherit from this one."""
    environment = dict(os.environ)
    environment.pop("KMP_DUPLICATE_LIB_OK", None)  # threadpoolctl sets it, in a worker as well
    return os.getpid(), os.getcwd(), environment, list(sys.path)


# The process of the last `run_apart`, with the state that it inherited. It has loaded the user's
# file, which may take long, so the run that follows reuses it as a worker.
_spares: list[tuple[Child, tuple[object, ...]]] = []


def take_spare() -> Child | None:
    """Return the process that `run_apart` left idle, unless its inherited state is out of date."""
    try:
        child, inherited = _spares.pop()
    except IndexError:
        return None
    if inherited == _inherited_state():
        return child
    if inherited[0] == os.getpid():  # a fork leaves its parent's process alone
        child.stop()
    return None


@atexit.register
def _stop_spare() -> None:
    if child := take_spare():
        child.stop()


def run_apart(action: Callable[[], Result]) -> Result:
    """Run `action` in a process of its own, where a crash only raises `WorkerDied` here.

    It runs in this process if this is a worker already, if it cannot be pickled, or if no process
    can start.
    """
    if UserFunction.in_a_worker:
        return action()
    try:
        packed = shipping.pack(action)
    except EvaluationError:
        return action()
    child = take_spare() or Child()
    try:
        child.guard()
        if not child.started():
            child.stop()
            return action()
        result: Result = child.call(_run_packed, packed)
    except BaseException:
        child.stop()
        raise
    _spares.append((child, _inherited_state()))
    return result
