"""Connects to a Dask cluster, however the user names it."""

import json
import logging
import os
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from qmcx.errors import ClusterError, InputError, QmcxError, shown
from qmcx.usercode.processes import Child

CONNECT_SECONDS = 5
POLL_SECONDS = 0.2
INSTALL = 'pip install "distributed>=2024.8"'

_SILENT = logging.CRITICAL + 1
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise ClusterError(f"a scheduler needs Dask; {INSTALL}") from None
    return distributed


def _is_address(text: str) -> bool:
    return text.rstrip("/").rpartition(":")[2].isdecimal()


def _address_in(file: Path) -> str | None:
    """Return the address in a scheduler's `file`, or None if it is not yet fully written."""
    try:
        return str(json.loads(file.read_bytes())["address"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime < 1:
                return None
        raise InputError(
            f"{file} is not a scheduler file; name what `dask scheduler --scheduler-file` wrote"
        ) from None


def _serve_locally(address: str) -> None:
    """Run a worker of the local cluster at `address`, until its process is stopped."""
    import asyncio

    distributed = import_distributed()
    logging.disable(logging.CRITICAL)

    async def serve() -> None:
        async with distributed.Worker(address, nthreads=1, memory_limit=0, **_LOOPBACK) as worker:
            await worker.finished()

    asyncio.run(serve())


class Connection:
    """A Dask client and anything started for it. Closing it leaves the user's own cluster up."""

    def __init__(self, target: object, wait: float, workers: int, warn: Callable[[str], None]):
        self._open = ExitStack()
        self._local_workers: list[Child] = []
        self.is_local = isinstance(target, str) and target == "local"
        self.is_managed = False  # by a cluster object, which may add workers when tasks wait
        self.name = str(target) if isinstance(target, str | os.PathLike) else type(target).__name__
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # versions are compared later, in our own words
                self.client = self._connect(target, wait, workers, warn)
        except BaseException as error:
            self.close()
            if isinstance(error, QmcxError) or not isinstance(error, Exception):
                raise
            raise ClusterError(
                f"cannot use the scheduler {self.name} ({error}); check that it runs at that "
                "address, with the same versions of Python and Dask"
            ) from None

    def _connect(self, target: Any, wait: float, workers: int, warn: Callable[[str], None]) -> Any:
        if self.is_local:
            return self._client(self._start_local(workers))
        if isinstance(target, str) and _is_address(target):
            return self._client(target)
        if isinstance(target, str | os.PathLike):
            return self._client(self._await_file(Path(target).expanduser(), wait, warn))
        is_client = isinstance(target, import_distributed().Client)
        if not (is_client or hasattr(target, "scheduler_address")):
            raise InputError(f"the scheduler {shown(target)} is not a Dask Client or cluster")
        if getattr(target, "asynchronous", False):
            raise InputError("the scheduler is asynchronous; make it without asynchronous=True")
        if getattr(target.status, "name", target.status) in ("closing", "closed"):
            raise ClusterError("the scheduler's Client or cluster is closed; start it again")
        self.is_managed = not is_client or target.cluster is not None
        return target if is_client else self._client(target)

    def _quieten(self) -> None:
        """Silence Dask's traceback for each lost connection, since our own error reports it."""
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            self._open.callback(log.setLevel, log.level)
            log.setLevel(_SILENT)

    def _client(self, target: object) -> Any:
        distributed = import_distributed()
        self._quieten()
        client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        self._open.callback(client.close, timeout=1)
        return client

    def _await_file(self, file: Path, wait: float, warn: Callable[[str], None]) -> str:
        """Wait up to `wait` seconds for the scheduler's `file`, and return the address in it.

        A batch script starts the scheduler just before qmcx, so the file may not exist yet.
        """
        if not file.is_file() and file.suffix != ".json":
            raise InputError(
                f"the scheduler {shown(file)} must be local, tcp://HOST:PORT or a FILE.json"
            )
        import_distributed()
        if not file.exists():
            warn(f"{file} does not exist yet; waiting up to {wait:g} s for its scheduler")
        deadline = time.monotonic() + wait
        while not (address := _address_in(file)):
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"{file} did not appear in {wait:g} s; start `dask scheduler --scheduler-file "
                    f"{file}`, or raise --wait"
                )
            time.sleep(POLL_SECONDS)
        return address

    def _start_local(self, workers: int) -> str:
        """Start a local cluster with this many `workers`, and return its address.

        The workers are our own processes, because Dask's would import the user's script again.
        """
        distributed = import_distributed()
        self._quieten()
        cluster = distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, silence_logs=_SILENT, **_LOOPBACK
        )
        self._open.callback(cluster.close)
        self._local_address: str = cluster.scheduler_address
        self._local_workers = [self._local_worker() for _ in range(workers)]
        return self._local_address

    def _local_worker(self) -> Child:
        child = Child()

        def serve() -> None:
            with suppress(QmcxError):
                child.call(_serve_locally, self._local_address)
            child.stop()

        threading.Thread(target=serve, daemon=True).start()
        return child

    def replace_dead_workers(self) -> None:
        """Restart any dead workers of the local cluster. Other clusters restart their own."""
        self._local_workers = [
            self._local_worker() if child.stopped else child for child in self._local_workers
        ]

    def close(self) -> None:
        with suppress(Exception):
            self._open.close()
        for child in self._local_workers:
            child.stop()
