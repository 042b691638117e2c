"""Worker processes for the user's Python, which holds the GIL.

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
from qmcx.runner.executors import Threads
from qmcx.runner.tasks import Done, Job, Task, perform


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
        while True:
            pickle.dump(perform_packed(*orders.get()), outbox)
            outbox.flush()
    os._exit(0)


class Processes(Threads):
    """Each thread passes the user's tasks to a process of its own."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()

    def _child(self, worker: int) -> Any:
        with self._starting:
            if worker not in self._children and not self._closed:
                self._children[worker] = subprocess.Popen(
                    [sys.executable, "-Puc", f"from {__name__} import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    start_new_session=True,  # Ctrl-C is for the parent to act on
                )
            return self._children[worker]

    def _perform(self, worker: int, job: Job, tasks: list[Task]) -> Done:
        if not job.sampler.own and not job.problem.call_points:
            return perform(job, tasks)
        order, child = (pack(job), pickle.dumps(tasks)), self._child(worker)
        try:
            pickle.dump(order, child.stdin)
            child.stdin.flush()
            return unpack_reply(pickle.load(child.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            status = _stop(self._children.pop(worker, child))
            raise EvaluationError(
                f"a worker died in your function (status {status}); look for a crash in compiled "
                "code, or for memory running out"
            ) from None

    def close(self) -> None:
        with self._starting:
            super().close()
        while self._children:
            _stop(self._children.popitem()[1])


def _stop(child: Any) -> int:
    child.kill()
    status: int = child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            pipe.close()
    return status
