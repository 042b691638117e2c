"""Where tasks run. The kernels release the GIL, so threads serve all but the user's own Python."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from qmcx.runner.tasks import Done, Job, Task, perform

Ticket = Callable[[], Done]  # waits for the result


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Executor:
    """Runs each bundle in the calling thread. Subclasses run several at once."""

    window = 1  # bundles that may be out at a time
    bundle_seconds = 0.03  # the work to put in each

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        return lambda: perform(job, tasks)

    def close(self) -> None:
        pass


class Threads(Executor):
    """Daemon threads, so that an interrupt never waits for one."""

    def __init__(self, workers: int) -> None:
        self.window, self._workers, self._started = 3 * workers, workers, 0
        self._waiting: SimpleQueue[Any] = SimpleQueue()
        self._closed = False

    def _perform(self, worker: int, job: Job, tasks: list[Task]) -> Done:
        return perform(job, tasks)

    def _serve(self, worker: int) -> None:
        while (item := self._waiting.get()) and not self._closed:
            job, tasks, reply = item
            try:
                reply.put(self._perform(worker, job, tasks))
            except BaseException as error:
                reply.put(error)

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        if self._started < self._workers:
            threading.Thread(target=self._serve, args=(self._started,), daemon=True).start()
            self._started += 1
        reply: SimpleQueue[Done | BaseException] = SimpleQueue()
        self._waiting.put((job, tasks, reply))

        def wait() -> Done:
            if isinstance(answer := reply.get(), BaseException):
                raise answer
            return answer

        return wait

    def close(self) -> None:
        self._closed = True
        for _ in range(self._started):
            self._waiting.put(None)
