"""Worker processes, and the bytes that tasks travel as.

They are plain subprocesses: `multiprocessing` would import the user's script again, and its
workers outlive a killed parent. These exit when their pipe closes.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import lru_cache
from queue import SimpleQueue
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from qmcx.errors import EvaluationError, QmcxError
from qmcx.jobs import Job
from qmcx.runner.execution.tasks import Done, Task, perform

GREETING = b"qmcx worker\n"


def pack(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise EvaluationError(
            f"the function cannot be sent to a worker ({error}); use workers=1, or put it in a file"
        ) from None


@lru_cache(maxsize=8)
def _unpack(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    threadpool_limits(1)
    return job


def perform_packed(packed: bytes, tasks: bytes) -> bytes:
    """What a worker in another process runs. Errors come back as values."""
    try:
        return pickle.dumps(perform(_unpack(packed), pickle.loads(tasks)))
    except QmcxError as error:
        return pickle.dumps(EvaluationError(str(error)))
    except Exception as error:
        return pickle.dumps(EvaluationError(f"a worker raised {type(error).__name__}: {error}"))


def unpack_reply(reply: bytes) -> Done:
    if isinstance(answer := pickle.loads(reply), Exception):
        raise answer
    return answer


def serve() -> None:
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the user's code prints must not enter the pipe
    orders: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                orders.put(pickle.load(inbox))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        outbox.write(GREETING)
        outbox.flush()
        while True:
            pickle.dump(perform_packed(*orders.get()), outbox)
            outbox.flush()
    os._exit(0)


class Child:
    """One worker process, used by one thread. It starts in the background."""

    def __init__(self) -> None:
        self.ready = self.died = False
        self._process: Any = None
        with suppress(OSError, TypeError):  # an embedded Python may have no executable
            self._process = subprocess.Popen(
                [sys.executable, "-Puc", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # Ctrl-C is for the parent to act on
            )
        self._greeting = threading.Thread(target=self._greet, daemon=True)
        self._greeting.start()

    def _greet(self) -> None:
        with suppress(OSError, ValueError):
            # Whatever Python prints as it starts comes before the greeting.
            self.ready = bool(self._process) and any(GREETING in x for x in self._process.stdout)

    def perform(self, job: Job, tasks: list[Task]) -> Done:
        order = pack(job), pickle.dumps(tasks)
        self._greeting.join()
        if not self.ready:
            raise EvaluationError("a worker process could not start; use one worker")
        try:
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()
            return unpack_reply(pickle.load(self._process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            raise EvaluationError(
                f"a worker process died (status {self._process.returncode}); look for a crash in "
                "compiled code, or for memory running out"
            ) from None

    def stop(self) -> None:
        self.died = True
        if self._process:
            self._process.kill()
            self._process.wait()
            with suppress(OSError):
                self._process.stdin.close()
            self._process.stdout.close()
