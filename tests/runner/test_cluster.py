"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import qmcx
from qmcx.runner.execution import connections
from tests.support import csv_bytes, is_gone, journal_size, process, start, wait_for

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
        self.scheduler = self._start(
            "scheduler", "scheduler", "--port", str(port), "--scheduler-file", folder / "s.json"
        )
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


def test_a_worker_killed_during_training_changes_nothing(cluster, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "helper.py").write_text("POWER = 8")
    integrand = {"python": "model.py:f", "dimension": 2}
    spec = {"integrand": integrand, "importance": "adaptive", "N": 1024, "m": 4}
    (tmp_path / "s.yaml").write_text(json.dumps(spec))
    qmcx.run("s.yaml", workers=1).save("local")
    doomed = cluster.worker("first")
    (tmp_path / "first/hold").touch()  # it stalls in the first task of all, which is a pilot's
    run = start("run", "s.yaml", "--out", "remote", "--scheduler", cluster.address)
    wait_for((tmp_path / "first/held").exists)
    stalled = psutil.Process(doomed.pid).children()
    cluster.worker("second")
    doomed.kill()
    _, errors = run.communicate(timeout=120)
    assert run.returncode == 0, errors
    assert csv_bytes("remote") == csv_bytes("local")
    assert stalled and all(map(is_gone, stalled))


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


def test_a_cluster_with_no_workers(cluster, cli):
    reply = cli("run", "european_call", "--scheduler", cluster.address, "--wait", 0.3)
    assert reply.status == 2 and "dask worker" in reply.err


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(connections, "CONNECT_SECONDS", 0.5)
    reply = cli("run", "european_call", "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert reply.status == 2 and "cannot use the scheduler" in reply.err and not os.listdir()


def test_a_local_cluster_in_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import qmcx\nprint(qmcx.run('european_call', scheduler='local', workers=2).rows)"
    )
    reply = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (reply.stdout, reply.stderr) == (f"{qmcx.run('european_call').rows}\n", "")


CRASHES = """
import ctypes

def f(x, bad):
    if bad and len(x) > 16:
        ctypes.string_at(0)
    return x[:, 0]
"""


def test_a_scheduler_file_and_a_crashing_cell_that_spares_the_worker(cluster, cli, tmp_path):
    (tmp_path / "m.py").write_text(CRASHES)
    spec = {"integrand": {"python": "m.py:f", "params": {"bad": [1, 0]}}, "N": 64, "m": 2}
    (tmp_path / "c.yaml").write_text(json.dumps(spec))
    only = cluster.worker("only")
    reply = cli("run", "c.yaml", "--scheduler", "s.json")
    assert reply.status == 1 and "SIGSEGV" in reply.err and only.poll() is None
    assert [row["estimate"] is None for row in qmcx.load("results/c").rows] == [True, False]
    assert not psutil.Process(only.pid).children()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--scheduler", "late.json", "--wait", 0.1], "late.json did not appear"),
        (["--scheduler", "other.json"], "not a scheduler file"),
        (["--scheduler", "node7"], "must be local, tcp://HOST:PORT or"),
        (["--scheduler", "local", "--wait", "-1"], "at least 0"),
        (["--wait", 5], "name a scheduler"),
    ],
)
def test_a_wrong_scheduler_or_wait_is_refused(cli, tmp_path, flags, words):
    (tmp_path / "other.json").write_text("{}")
    os.utime("other.json", (0, 0))
    reply = cli("run", "european_call", *flags)
    assert reply.status == 2 and words in reply.err


def in_threads(workers):
    """A cluster in this process, whose workers start at once."""
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        scheduler_kwargs={"dashboard": False},
        **loopback,
    )


def test_an_adaptive_cluster_starts_from_no_workers_and_is_left_running():
    expected = qmcx.run("european_call").rows
    with in_threads(0) as adaptive:
        adaptive.adapt(minimum=0, maximum=2, interval="100ms")
        assert qmcx.run("european_call", scheduler=adaptive, wait=60).rows == expected
        with Client(adaptive, set_as_default=False) as client:
            assert qmcx.run("european_call", scheduler=client).rows == expected
            assert client.submit(abs, -1).result() == 1
        with pytest.raises(qmcx.ClusterError, match="closed"):
            qmcx.run("european_call", scheduler=client)
    with pytest.raises(qmcx.InputError, match="not a Dask Client or cluster"):
        qmcx.run("european_call", scheduler=8786)


def test_a_function_with_large_data_runs_on_a_client():
    weights = np.linspace(0, 1, 50_000)
    spec = {"integrand": lambda x: np.interp(x[:, 0], weights, weights**2), "m": 4}
    with in_threads(1) as fixed, Client(fixed, set_as_default=False) as client:
        assert qmcx.run(spec, scheduler=client).rows == qmcx.run(spec).rows


def test_a_worker_on_another_python_is_sent_no_code(cluster, cli, monkeypatch):
    def pretend():
        sys.version_info = (3, 99, 0, "final", 0)

    only = cluster.worker("only")
    cluster.client.run(pretend)
    for vetted in (True, False):  # as if it had joined between two counts of the workers
        if not vetted:
            monkeypatch.setattr("qmcx.runner.execution.cluster.Cluster._vet", lambda *_: None)
        reply = cli("run", "european_call", "--scheduler", cluster.address)
        assert reply.status == 2 and "has Python 3.99" in reply.err and only.poll() is None


@pytest.mark.parametrize(("name", "status"), [("SciPy", 0), ("NumPy", 2)])
def test_another_scipy_is_named_and_another_numpy_is_refused(cluster, cli, tmp_path, name, status):
    record = tmp_path / f"odd/{name.lower()}-1.0.0.dist-info"  # where Dask reads a version
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Name: {name}\nVersion: 1.0.0\n")
    cluster.worker("odd")
    reply = cli("run", "european_call", "--scheduler", cluster.address)
    assert reply.status == status and f"has {name} 1.0.0" in reply.err
