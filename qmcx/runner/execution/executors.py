"""Where tasks run on this machine: the calling thread, or a pool of workers."""

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from qmcx.jobs import Job
from qmcx.runner.execution.tasks import Done, Task, perform

if TYPE_CHECKING:
    from qmcx.runner.execution.processes import Child

Ticket = Callable[[], Done]  # waits for the result

PROCESSES_AFTER = 0.5  # seconds
_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def cores() -> int:
    """A container may see every core of its host, yet be allowed the time of only a few."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, _QUOTA.read_text().split())
    except (OSError, ValueError):
        return count or 1
    return min(count or 1, -(-quota // period))


class Executor:
    """Runs each bundle in the calling thread. Subclasses run several at once."""

    window = 1  # bundles that may be out at a time
    bundle_seconds = 0.03  # the work to put in each

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        return lambda: perform(job, tasks)

    def close(self) -> None:
        pass


class Pool(Executor):
    """Daemon threads, each of which may pass its tasks to a process of its own.

    The user's Python holds the GIL, so it always goes to the processes. Our kernels release it, so
    threads serve a short run with no start-up cost; but they queue for it between kernels, so a
    run that lasts moves all but the first worker to processes as well.
    """

    def __init__(self, workers: int) -> None:
        self.window, self._workers, self._threads = 6 * workers, workers, 0
        self._waiting: SimpleQueue[Any] = SimpleQueue()
        self._children: dict[int, Child] = {}
        self._lock, self._closed = threading.Lock(), False
        self._cores = cores()
        self._lasting = time.monotonic() + PROCESSES_AFTER

    def _child(self, worker: int) -> "Child":
        from qmcx.runner.execution.processes import Child

        with self._lock:
            if self._closed:
                raise RuntimeError("the run has ended")
            if worker not in self._children or self._children[worker].died:
                self._children[worker] = Child()
            return self._children[worker]

    def _perform(self, worker: int, job: Job, tasks: list[Task]) -> Done:
        if job.runs_user_code:
            return self._child(worker).perform(job, tasks)
        worthwhile = 0 < worker < self._cores and not job.sampler.searches
        if worthwhile and time.monotonic() > self._lasting and (child := self._child(worker)).ready:
            return child.perform(job, tasks)
        return perform(job, tasks)

    def _serve(self, worker: int) -> None:
        while (item := self._waiting.get()) and not self._closed:
            job, tasks, reply = item
            try:
                reply.put(self._perform(worker, job, tasks))
            except BaseException as error:
                reply.put(error)

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        if self._threads < self._workers:
            threading.Thread(target=self._serve, args=(self._threads,), daemon=True).start()
            self._threads += 1
        reply: SimpleQueue[Done | BaseException] = SimpleQueue()
        self._waiting.put((job, tasks, reply))

        def wait() -> Done:
            if isinstance(answer := reply.get(), BaseException):
                raise answer
            return answer

        return wait

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for _ in range(self._threads):
            self._waiting.put(None)
        for child in self._children.values():
            child.stop()
