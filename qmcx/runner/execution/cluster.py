"""Runs tasks on a Dask cluster.

Bytecode from one version of Python can crash another, and a worker may join at any time. So the
scheduler and the workers unpickle only text and bytes, and a worker compares versions before it
unpickles those bytes. Only the workers need qmcx.
"""

import pickle
import sys
import time
import uuid
from asyncio import CancelledError
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from qmcx import kernels
from qmcx.errors import ClusterError, WorkerDied
from qmcx.jobs import Job
from qmcx.runner.execution import processes
from qmcx.runner.execution.connections import Connection, import_distributed
from qmcx.runner.execution.executors import Executor, Scheduler, Ticket
from qmcx.runner.execution.tasks import Done, Task
from qmcx.version import VERSION

WORKER_SECONDS = 600  # how long a cluster may have no workers, unless the user says
COUNT_SECONDS = 1.0  # between counts of the workers
LARGE_JOB = 100_000  # bytes; a larger one is sent once, and not with each bundle

# Bundles in flight for each thread. An adaptive cluster asks for one worker for every 5 s of
# waiting work (distributed.adaptive.target-duration), which is 20 bundles; with 40 it can double.
BUNDLES_PER_THREAD, BUNDLES_TO_GROW = 3, 40

_PACKAGES = {  # those that are compared with a worker's, and what a difference may do
    "NumPy": "last digits may differ",
    "SciPy": "last digits may differ",
    "distributed": "Dask may fail",
}
_PYTHON = "{}.{}".format(*sys.version_info)
_CALL_IF_VERSIONS_MATCH = f"""(
    f"Python {{python}}"
    if (python := "{{}}.{{}}".format(*__import__("sys").version_info)) != "{_PYTHON}"
    else "no qmcx"
    if not __import__("importlib.util").util.find_spec("qmcx")
    else f"qmcx {{version}}"
    if (version := __import__("qmcx.version").version.VERSION) != "{VERSION}"
    else [__import__("pkgutil").resolve_name(name)(*arguments)]
)"""


def _remote(function: Callable[..., object], *arguments: object) -> tuple[Any, dict[str, object]]:
    """Return a callable and its argument that run `function(*arguments)` on a worker.

    The call returns a list that holds the result, or text that names a mismatched version.
    """
    name = f"{function.__module__}:{function.__name__}"
    return partial(eval, _CALL_IF_VERSIONS_MATCH), {"name": name, "arguments": list(arguments)}


def _version_mismatch(worker: str, theirs: str) -> ClusterError:
    return ClusterError(
        f"{worker} has {theirs}, but this is qmcx {VERSION} on Python {_PYTHON}; install the same "
        "versions on every worker"
    )


def _result(answer: str | list[Any], worker: str) -> Any:
    if isinstance(answer, str):
        raise _version_mismatch(worker, answer)
    return answer[0]


def _kernels_in_use() -> str:
    return kernels.NAME


class Cluster(Executor):
    bundle_seconds = 0.25

    def __init__(self, scheduler: Scheduler, workers: int, warn: Callable[[str], None]) -> None:
        self._patience = WORKER_SECONDS if scheduler.wait is None else scheduler.wait
        self._connection = Connection(scheduler.target, self._patience, workers, warn)
        self._client, self._name, self._warn = self._connection.client, self._connection.name, warn
        self._pack = processes.Packer()
        self._large_job: tuple[bytes, Any] = b"", None  # the last large job, and its future
        self._unfinished: dict[Any, Job] = {}  # by future
        self._cancelled: dict[Any, WorkerDied] = {}  # by future
        self._vetted: set[str] = set()  # the workers' addresses
        self._ran_user_code = False
        self._may_grow = self._connection.is_managed
        self._last_had_workers = self._counted = time.monotonic()
        try:
            # Tasks go out even to no workers, since an adaptive cluster waits for tasks.
            if not self._count_threads(at_start=True) and not self._connection.is_local:
                warn(f"{self._name} has no workers yet; waiting up to {self._patience:g} s")
                self._may_grow, self.window = True, BUNDLES_TO_GROW
        except BaseException as error:
            self.close()
            if isinstance(error, ClusterError) or not isinstance(error, Exception):
                raise
            raise self._lost(error) from None

    def _vet(self, workers: list[str]) -> None:
        """Raise an error that names any of the new `workers` that cannot do the work.

        A worker that has already left is skipped.
        """
        found = self._client.get_versions(packages=["scipy"])
        for worker, versions in found["workers"].items():
            python = ".".join(versions["host"]["python"].split(".")[:2])
            if python != _PYTHON:
                raise _version_mismatch(f"the worker {worker}", f"Python {python}")
            if worker in workers:
                self._compare_packages(worker, versions["packages"], found["client"]["packages"])
        answers = self._client.run(*_remote(_kernels_in_use), workers=workers, on_error="ignore")
        for worker, answer in answers.items():
            if (theirs := _result(answer, f"the worker {worker}")) != kernels.NAME:
                self._warn(f"{worker} uses {theirs} kernels, so last digits may differ from here")

    def _compare_packages(self, worker: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
        """Refuse a worker whose NumPy cannot read our arrays, and warn of other differences."""
        for name, risk in _PACKAGES.items():
            there, here = (str(each.get(name.lower())) for each in (theirs, ours))
            if there == here:
                continue
            cause = f"the worker {worker} has {name} {there}, and this machine {here}"
            if name == "NumPy" and there.partition(".")[0] != here.partition(".")[0]:
                raise ClusterError(f"{cause}; install the same version on both")
            self._warn(f"{cause}, so {risk}")

    def _count_threads(self, at_start: bool = False) -> int:
        self._connection.replace_dead_workers()
        workers: dict[str, int] = self._client.nthreads()
        if new := sorted(workers.keys() - self._vetted):
            with suppress(OSError):  # a worker has just left; each task checks the versions anyway
                self._vet(new)
            self._vetted.update(new)
        threads, self._counted = sum(workers.values()), time.monotonic()
        if self._may_grow:
            self.window = BUNDLES_TO_GROW * max(threads, 1)
        else:
            self.window = 2 + BUNDLES_PER_THREAD * threads
        if threads:
            self._last_had_workers = self._counted
        elif self._counted > self._last_had_workers + self._patience and not at_start:
            raise ClusterError(
                f"{self._name} has had no workers for {self._patience:g} s; start some with "
                "`dask worker`, or raise --wait, then run this again"
            )
        return threads

    def _lost(self, error: BaseException) -> ClusterError:
        return ClusterError(
            f"lost the scheduler {self._name} ({type(error).__name__}); restart it, then run "
            "this again"
        )

    def _sent(self, packed: bytes) -> object:
        """Return the packed job, or a future of it if it is large, so that it is sent only once.

        Dask can recompute the future if the worker that holds it dies.
        """
        if len(packed) < LARGE_JOB:
            return packed
        if self._large_job[0] is not packed:
            self._large_job = packed, self._client.submit(bytes, packed, pure=False)
        return self._large_job[1]

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        packed = self._pack(job)
        self._ran_user_code |= job.runs_user_code
        # Dask learns how long tasks take by the start of their keys.
        key = f"qmcx-{uuid.uuid4().hex}"
        try:
            order = self._sent(packed), pickle.dumps(tasks), job.runs_user_code
            future = self._client.submit(*_remote(processes.perform_on_cluster, *order), key=key)
        except Exception as error:
            raise self._lost(error) from None
        self._unfinished[future] = job
        return lambda: self._collect(future, job)

    def _collect(self, future: Any, job: Job) -> Done:
        if future in self._cancelled:
            raise self._cancelled.pop(future)
        try:
            return self._wait(future)
        except WorkerDied as error:  # the job's other bundles would only kill more processes
            doomed = [other for other, its_job in self._unfinished.items() if its_job is job]
            self._cancelled |= dict.fromkeys(doomed, error)
            with suppress(OSError):
                self._client.cancel(doomed)
            raise
        finally:
            if future.done():
                del self._unfinished[future]

    def _wait(self, future: Any) -> Done:
        try:
            while True:
                if time.monotonic() > self._counted + COUNT_SECONDS:
                    self._count_threads()  # workers come and go
                with suppress(TimeoutError):
                    answer = future.result(timeout=COUNT_SECONDS)
                    break
        except import_distributed().KilledWorker:
            raise WorkerDied("its tasks killed several workers; look at their logs") from None
        except ClusterError:
            raise
        except (Exception, CancelledError) as error:
            if future.status == "error":
                raise ClusterError(
                    f"a worker cannot run qmcx ({type(error).__name__}: {error}); install it again "
                    "there"
                ) from None
            raise self._lost(error) from None
        if isinstance(done := pickle.loads(_result(answer, "a worker")), Exception):
            raise done
        return done

    def close(self) -> None:
        """Disconnect, leaving none of our tasks or idle processes on a cluster that stays up."""
        if self._client.status == "running" and not self._connection.is_local:
            with suppress(Exception):
                self._client.cancel(list(self._unfinished))
                if self._ran_user_code:
                    self._client.run(*_remote(processes.stop_idle_workers), on_error="ignore")
        self._unfinished, self._cancelled, self._large_job = {}, {}, (b"", None)
        self._connection.close()
