"""The same tasks on a Dask cluster. They travel as bytes, so only the workers need qmcx."""

import logging
import pickle
import signal
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from qmcx import kernels
from qmcx.errors import ClusterError, EvaluationError, InputError, shown
from qmcx.jobs import Job
from qmcx.runner.execution.executors import Executor, Ticket
from qmcx.runner.execution.processes import pack, unpack_reply
from qmcx.runner.execution.tasks import Done, Task
from qmcx.version import VERSION

CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # how long a cluster may have no workers


def _remote() -> Callable[..., Any]:
    """A closure is pickled whole, so it can report on a worker whose qmcx differs or is missing."""
    wanted = VERSION

    def qmcx_tasks(*order: bytes) -> Any:
        try:
            import qmcx.version
        except ImportError:
            return "no qmcx"
        if wanted != qmcx.version.VERSION:
            return f"qmcx {qmcx.version.VERSION}"
        import qmcx.runner.execution.processes

        return (
            qmcx.runner.execution.processes.perform_packed(*order) if order else [qmcx.kernels.NAME]
        )

    return qmcx_tasks


def _checked(answer: Any, worker: str) -> Any:
    if isinstance(answer, str):
        raise ClusterError(
            f"{worker} has {answer}, but this is qmcx {VERSION}; install the same version on "
            "every worker"
        )
    return answer


class Cluster(Executor):
    bundle_seconds = 0.25

    def __init__(self, address: str, workers: int, warn: Callable[[str], None]) -> None:
        if address != "local" and not address.rpartition(":")[2].isdecimal():
            raise InputError(f"the scheduler {shown(address)} must be local or tcp://HOST:PORT")
        try:
            import distributed
        except ImportError:
            raise ClusterError("a scheduler needs Dask; pip install 'qmcx[dask]'") from None
        self._distributed, self._address, self._remote = distributed, address, _remote()
        self._open = ExitStack()
        # Dask logs a traceback for each lost connection; our errors say it once.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            self._open.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._connect(workers, warn)
        except BaseException as error:
            self.close()
            if isinstance(error, ClusterError) or not isinstance(error, Exception):
                raise
            raise ClusterError(
                f"cannot use the scheduler {address} ({error}); check that it runs at that "
                "address, with the same versions of Python and Dask"
            ) from None

    def _connect(self, workers: int, warn: Callable[[str], None]) -> None:
        target: Any = self._address
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # versions are checked below
            if target == "local":
                target = self._distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    worker_dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL + 1,
                )
                self._open.callback(target.close)
            self._client = self._distributed.Client(
                target, timeout=CONNECT_SECONDS, set_as_default=False
            )
        self._open.callback(self._client.close, timeout=1)
        if self._address == "local":  # Ctrl-C is for this process to act on
            self._client.run(lambda: bool(signal.signal(signal.SIGINT, signal.SIG_IGN)))
        self._staffed = time.monotonic()
        if not self._count_threads():
            warn(f"{self._address} has no workers yet; waiting up to {WORKER_SECONDS} s")
            while not self._count_threads():
                time.sleep(0.2)
        for worker, answer in self._client.run(self._remote).items():
            if (theirs := _checked(answer, f"the worker {worker}")[0]) != kernels.NAME:
                warn(f"{worker} uses {theirs} kernels, so last digits may differ from a local run")

    def _count_threads(self) -> int:
        threads: int = sum(self._client.nthreads().values())
        self.window = 2 + 3 * threads
        if threads:
            self._staffed = time.monotonic()
        elif time.monotonic() > self._staffed + WORKER_SECONDS:
            raise ClusterError(
                f"{self._address} has had no workers for {WORKER_SECONDS} s; start some with "
                "`dask worker`, then run this again"
            )
        return threads

    def _lost(self, error: BaseException) -> ClusterError:
        return ClusterError(
            f"lost the scheduler {self._address} ({type(error).__name__}); restart it, then run "
            "this again"
        )

    def submit(self, job: Job, tasks: list[Task]) -> Ticket:
        order = pack(job), pickle.dumps(tasks)
        try:
            future = self._client.submit(self._remote, *order, pure=False)
        except Exception as error:
            raise self._lost(error) from None
        return lambda: self._wait(future)

    def _wait(self, future: Any) -> Done:
        from asyncio import CancelledError

        try:
            while True:
                if time.monotonic() > self._staffed + 1:
                    self._count_threads()  # workers come and go
                with suppress(TimeoutError):
                    answer = future.result(timeout=1)
                    break
        except self._distributed.KilledWorker:
            raise EvaluationError("its tasks killed several workers; look at their logs") from None
        except ClusterError:
            raise
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        return unpack_reply(_checked(answer, "a worker"))

    def close(self) -> None:
        with suppress(Exception):
            self._open.close()
