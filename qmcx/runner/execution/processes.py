"""Runs tasks in a worker process, for this machine's pool or for a cluster's worker."""

import pickle
import threading
from collections import OrderedDict
from functools import lru_cache

from threadpoolctl import threadpool_limits

from qmcx.errors import EvaluationError, QmcxError, WorkerDied
from qmcx.jobs import Job
from qmcx.runner.execution.tasks import Done, Task, perform
from qmcx.usercode import shipping
from qmcx.usercode.processes import Child, take_spare

ATTEMPTS = 3  # at one bundle, each in a new process, before its cell fails
JOBS_KEPT = 8  # packed or unpacked, since few cells are under way at a time


class Packer:
    """Packs each job once, as the data that a function reads may be large."""

    def __init__(self) -> None:
        self._packed: OrderedDict[int, tuple[Job, bytes]] = OrderedDict()  # by the job's id
        self._lock = threading.Lock()

    def __call__(self, job: Job) -> bytes:
        with self._lock:
            if id(job) not in self._packed:
                self._packed[id(job)] = job, shipping.pack(job)
            self._packed.move_to_end(id(job))
            if len(self._packed) > JOBS_KEPT:
                self._packed.popitem(last=False)
            return self._packed[id(job)][1]


@lru_cache(maxsize=JOBS_KEPT)
def _unpack(packed: bytes) -> Job:
    job: Job = shipping.unpack(packed)
    threadpool_limits(1)
    return job


_last_job = b""  # in a worker process


def _perform(packed: bytes | None, tasks: list[Task]) -> Done:
    """Perform `tasks` in a worker process. If `packed` is None, the last job is used again."""
    global _last_job
    _last_job = packed or _last_job
    return perform(_unpack(_last_job), tasks)


class Worker:
    """A process that is replaced when it dies. One thread uses it, and any may stop it."""

    def __init__(self) -> None:
        self._child, self._last_job = take_spare() or Child(preload=__name__), b""
        self._lock, self._stopped = threading.Lock(), False

    @property
    def ready(self) -> bool:
        return self._child.ready and not self._child.stopped

    def can_start(self) -> bool:
        return self._child.started()

    def _attempt(self, packed: bytes, tasks: list[Task], guarded: bool) -> Done:
        with self._lock:
            if self._stopped:
                raise EvaluationError("the run has ended")
            if self._child.stopped:
                self._child, self._last_job = Child(preload=__name__), b""
        if guarded:
            self._child.guard()
        is_new, self._last_job = packed != self._last_job, packed
        return self._child.call(_perform, packed if is_new else None, tasks)

    def perform(self, packed: bytes, tasks: list[Task], runs_user_code: bool) -> Done:
        for _ in range(ATTEMPTS):
            try:
                return self._attempt(packed, tasks, guarded=runs_user_code)
            except WorkerDied as error:
                last = error
        raise WorkerDied(f"in each of {ATTEMPTS} attempts, {last}")

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        self._child.stop()


# A cluster's worker runs the user's code in these processes, so that a crash cannot kill it.
_idle: list[Worker] = []


def _perform_apart(packed: bytes, tasks: list[Task]) -> Done:
    try:
        worker = _idle.pop()
    except IndexError:
        worker = Worker()
    try:
        return worker.perform(packed, tasks, runs_user_code=True)
    finally:
        _idle.append(worker)


def perform_on_cluster(packed: bytes, tasks: bytes, runs_user_code: bool) -> bytes:
    """Perform `tasks` on a cluster's worker, and return a pickled `Done` or a pickled error."""
    try:
        if runs_user_code:
            return pickle.dumps(_perform_apart(packed, pickle.loads(tasks)))
        return pickle.dumps(perform(_unpack(packed), pickle.loads(tasks)))
    except QmcxError as error:
        return pickle.dumps(error)
    except Exception as error:
        return pickle.dumps(EvaluationError(f"a worker raised {type(error).__name__}: {error}"))


def stop_idle_workers() -> None:
    while _idle:
        _idle.pop().stop()
