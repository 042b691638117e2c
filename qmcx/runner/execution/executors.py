"""Runs tasks on this machine, in the calling thread or in a pool of workers."""

import math
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

from qmcx.errors import EvaluationError, WorkerDied
from qmcx.jobs import Job
from qmcx.runner.execution.tasks import Done, Task, perform

if TYPE_CHECKING:
    from qmcx.runner.execution.processes import Worker

Ticket = Callable[[], Done]  # calling it waits for a submitted bundle's result

PROCESSES_AFTER = 0.5  # seconds
BUNDLES_PER_WORKER = 6  # in flight at a time, so that none idles while an earlier bundle is awaited
_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Scheduler(NamedTuple):
    """A Dask cluster, as a user names it."""

    target: object  # "local", an address, a scheduler file, a Client or a cluster object
    wait: float | None = None  # seconds for which it may have no workers


def cores() -> int:
    """Return the number of usable cores. A container's CPU quota may allow fewer than it sees."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, _QUOTA.read_text().split())
    except (OSError, ValueError):
        return count or 1
    return min(count or 1, math.ceil(quota / period))


class Executor:
    """Runs each bundle in the calling thread. Subclasses run several at once."""

    window = 1  # bundles that may be in flight at a time
    bundle_seconds = 0.03  # how much work to put in each bundle

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        return lambda: perform(job, tasks)

    def close(self) -> None:
        pass


class _Order(NamedTuple):
    job: Job
    tasks: list[Task]
    reply: SimpleQueue[Done | BaseException]


class Pool(Executor):
    """Daemon threads, each of which may pass its tasks to a process of its own.

    The user's Python holds the GIL and may crash, so it always goes to the processes. Our kernels
    release it, so threads serve a short run with no start-up cost; but they queue for it between
    kernels, so a run that lasts moves all but the first worker to processes as well.
    """

    def __init__(self, workers: int) -> None:
        self.window = BUNDLES_PER_WORKER * workers
        self._size, self._threads = workers, 0
        self._orders: SimpleQueue[_Order | None] = SimpleQueue()
        self._processes: dict[int, Worker] = {}  # by thread
        self._pack: Callable[[Job], bytes] | None = None
        self._failed: dict[int, tuple[Job, WorkerDied]] = {}  # by the job's id
        self._lock, self._closed = threading.Lock(), False
        self._cores = cores()
        self._use_processes_from = time.monotonic() + PROCESSES_AFTER

    def _process(self, thread: int) -> "tuple[Worker, Callable[[Job], bytes]]":
        """Return the thread's worker process and the function that packs jobs for it."""
        from qmcx.runner.execution.processes import Packer, Worker

        with self._lock:
            if self._closed:
                raise EvaluationError("the run has ended")
            self._pack = self._pack or Packer()
            if thread not in self._processes:
                self._processes[thread] = Worker()
            return self._processes[thread], self._pack

    def _perform(self, thread: int, job: Job, tasks: list[Task]) -> Done:
        if job.runs_user_code:
            process, pack = self._process(thread)
            if self._size == 1 and not process.can_start():
                return perform(job, tasks)
            return process.perform(pack(job), tasks, runs_user_code=True)
        worthwhile = 0 < thread < self._cores and not job.sampler.searches
        if worthwhile and time.monotonic() > self._use_processes_from:
            process, pack = self._process(thread)
            if process.ready:
                return process.perform(pack(job), tasks, runs_user_code=False)
        return perform(job, tasks)

    def _answer(self, thread: int, order: _Order) -> Done | BaseException:
        if id(order.job) in self._failed:  # its other bundles would only kill more processes
            return self._failed[id(order.job)][1]
        try:
            return self._perform(thread, order.job, order.tasks)
        except WorkerDied as error:
            self._failed[id(order.job)] = order.job, error
            return error
        except BaseException as error:
            return error

    def _serve(self, thread: int) -> None:
        while (order := self._orders.get()) and not self._closed:
            order.reply.put(self._answer(thread, order))

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        if self._threads < self._size:
            threading.Thread(target=self._serve, args=(self._threads,), daemon=True).start()
            self._threads += 1
        order = _Order(job, tasks, SimpleQueue())
        self._orders.put(order)

        def wait() -> Done:
            if isinstance(answer := order.reply.get(), BaseException):
                raise answer
            return answer

        return wait

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for _ in range(self._threads):
            self._orders.put(None)
        for process in self._processes.values():
            process.stop()
