"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest
from distributed import Client

from qmcx.runner.execution import cluster as cluster_module
from tests.support import ROOT, csv_bytes, journal_size, process, start, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
MODEL = """
import os, time
from helper import POWER

def f(x):
    if os.path.exists("hold"):  # only a worker's own folder has this
        open("held", "w").close()
        time.sleep(600)
    return (x**POWER).sum(axis=1)
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, port = folder, [], free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "scheduler", "--port", str(port))
        self.client = Client(self.address, timeout=90, set_as_default=False)

    def _start(self, home, *words):
        (self.folder / home).mkdir(exist_ok=True)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder / home, **quiet))
        return self.processes[-1]

    def worker(self, home):
        count = len(self.client.nthreads())
        started = self._start(home, "worker", self.address, "--no-nanny", "--nthreads", "1")
        wait_for(lambda: len(self.client.nthreads()) > count)
        return started


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = Cluster(tmp_path)
    yield made
    made.client.close(timeout=5)
    for each in made.processes:
        each.kill()
        each.wait()


def test_results_equal_local_ones_though_a_worker_is_killed_and_none_sees_the_files(
    cluster, tmp_path
):
    own = tmp_path / "own"
    own.mkdir()
    (own / "model.py").write_text(MODEL)
    (own / "helper.py").write_text("POWER = 3")
    spec = {
        "integrand": [{"python": "model.py:f"}, "keister"],
        "dimension": 3,
        "sampler": ["sobol", "bfs"],
    }
    (own / "s.yaml").write_text(json.dumps(spec))
    assert process("run", own / "s.yaml", "--out", "local").returncode == 0
    doomed = cluster.worker("first")
    (tmp_path / "first/hold").touch()
    run = start("run", own / "s.yaml", "--out", "remote", "--scheduler", cluster.address)
    wait_for((tmp_path / "first/held").exists)
    shutil.rmtree(own)
    waiting = cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    assert waiting <= 5  # of some hundreds in all
    cluster.worker("second")
    doomed.kill()
    _, errors = run.communicate(timeout=120)
    assert run.returncode == 0, errors
    assert csv_bytes("remote") == csv_bytes("local")


def test_a_worker_with_another_version_is_named(cluster, tmp_path):
    package = tmp_path / "old/qmcx"  # `python -m` looks in the worker's folder first
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "version.py").write_text("VERSION = '0.0.1'")
    cluster.worker("old")
    reply = process("run", "european_call", "--scheduler", cluster.address)
    assert (
        reply.returncode == 2
        and "has qmcx 0.0.1" in reply.stderr
        and "Traceback" not in reply.stderr
    )


def test_a_lost_scheduler_is_an_error_and_the_work_is_kept(cluster):
    cluster.worker("only")
    run = start(
        "run", "european_call", "--set", "N=1e9", "--out", "out", "--scheduler", cluster.address
    )
    wait_for(lambda: journal_size("out"))
    cluster.scheduler.kill()
    _, errors = run.communicate(timeout=120)
    assert run.returncode == 2 and "lost the scheduler" in errors and "Traceback" not in errors
    assert journal_size("out")


def test_a_cluster_with_no_workers(cluster, cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.3)
    reply = cli("run", "european_call", "--scheduler", cluster.address)
    assert reply.status == 2 and "dask worker" in reply.err


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    reply = cli("run", "european_call", "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert reply.status == 2 and "cannot use the scheduler" in reply.err and not os.listdir()


def test_a_local_cluster():
    flags = "table", ROOT / "configs/european_call.yaml", "--format", "csv"
    remote = process(*flags, "--scheduler", "local", "--workers", 2)
    assert remote.stdout == process(*flags).stdout != "" and remote.stderr == ""
