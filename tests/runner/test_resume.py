"""Real processes, interrupted and killed."""

import json
import random
import signal
import time

import pytest

import qmcx
from qmcx.results.folder import Folder
from qmcx.runner import Listener, execute
from qmcx.runner.execution.journal import Journal
from qmcx.spec import load_spec
from tests.support import CALL, csv_bytes, journal_size, process, start, wait_for

# It stalls after LIMIT calls if that is set, so that a test never races the end of a run.
MODEL = """
import os, time
calls = 0

def f(x):
    global calls
    if len(x) < 8192:  # a trial of its outputs, and not a task
        return (x * x).sum(axis=1)
    calls += 1
    stalled = calls > int(os.environ.get("LIMIT", 10**9))
    time.sleep(600 if stalled else float(os.environ.get("PAUSE", 0)))
    with open("calls", "a") as log:
        log.write(".")
    return (x * x).sum(axis=1)
"""
SPEC = {
    "integrand": {"python": "model.py:f"},
    "dimension": 2,
    "sampler": ["sobol", "bfs"],
    "N": 2**18,
    "m": 6,
}
CALLS = 2 * 6 * 32


@pytest.fixture
def unbroken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "s.yaml").write_text(json.dumps(SPEC))
    qmcx.run("s.yaml", workers=1).save("unbroken")
    (tmp_path / "calls").unlink()
    return csv_bytes("unbroken")


@pytest.fixture
def stalled(unbroken, tmp_path, monkeypatch):
    """Starts a run and returns once it has journalled part of its first replicates."""
    started = []

    def begin(workers):
        with monkeypatch.context() as patch:
            patch.setenv("LIMIT", "40")
            started.append(start("run", "s.yaml", "--out", "out", "--workers", workers))
        wait_for(lambda: journal_size("out") > 0)
        return started[-1]

    yield begin
    for run in started:
        run.kill()
        run.communicate()


def calls_made(tmp_path):
    count = len((tmp_path / "calls").read_text())
    (tmp_path / "calls").unlink()
    return count


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_same_command_resumes(unbroken, stalled, tmp_path, sent, workers):
    run = stalled(workers)
    run.send_signal(sent)
    _, errors = run.communicate(timeout=60)  # the pipes close only when every worker has gone
    assert run.returncode == (-9 if sent == signal.SIGKILL else 130) and "Traceback" not in errors
    calls_made(tmp_path)
    again = process("run", "s.yaml", "--out", "out", "--workers", 3 - workers)
    assert again.returncode == 0 and "resuming" in again.stderr
    assert csv_bytes("out") == unbroken and calls_made(tmp_path) < CALLS
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == [
        "replicates.csv",
        "run.json",
        "summary.csv",
    ]


@pytest.mark.parametrize("change", ["file", "spec", "fresh"])
def test_stale_work_is_never_reused(stalled, tmp_path, change):
    run = stalled(1)
    run.kill()
    run.wait()
    calls_made(tmp_path)
    if change == "file":
        (tmp_path / "model.py").write_text(MODEL.replace("x * x", "x + x"))
    flags = {"file": [], "spec": ["--seed", 1], "fresh": ["--fresh"]}[change]
    again = process("run", "s.yaml", "--out", "out", *flags)
    assert (
        again.returncode == 0 and "resuming" not in again.stderr and calls_made(tmp_path) == CALLS
    )


def test_a_busy_folder_is_refused(stalled):
    stalled(1)
    second = process("run", "european_call", "--out", "out")
    assert second.returncode == 2 and "busy" in second.stderr


def test_kills_at_20_random_moments_lose_nothing(unbroken, tmp_path, monkeypatch):
    qmcx.run({"integrand": "exp"}).save("out")
    earlier, rng, size = csv_bytes("out"), random.Random(0), 0
    with monkeypatch.context() as patch:
        patch.setenv("PAUSE", "0.004")
        patch.setenv("LIMIT", "9")
        for _ in range(20):
            run = start("run", "s.yaml", "--out", "out", "--workers", rng.choice([1, 2]))
            if rng.random() < 0.75:
                wait_for(lambda before=size: journal_size("out") > before)
            time.sleep(
                rng.expovariate(1 / 0.02) if journal_size("out") > size else rng.uniform(0, 0.5)
            )
            run.kill()
            run.communicate()
            assert csv_bytes("out") == earlier and journal_size("out") >= size
            size = journal_size("out")
    calls_made(tmp_path)
    assert process("run", "s.yaml", "--out", "out").returncode == 0
    assert csv_bytes("out") == unbroken and csv_bytes("out/previous-001") == earlier
    assert calls_made(tmp_path) < CALLS - 10


@pytest.mark.parametrize(
    "extra", [{"estimator": ["adaptive", "control"]}, {"tolerance": {"abs": 0.03}}]
)
def test_a_journal_torn_or_spoilt_anywhere_gives_the_same_rows(tmp_path, extra):
    spec, rng = (
        load_spec({"option": CALL, "sampler": ["mc", "lhs"], "N": 500, "m": 8, **extra}),
        random.Random(1),
    )

    def run():
        journal = Journal(path, fresh=False)
        try:
            return execute(spec, Listener(), 1, journal=journal).rows
        finally:
            journal.close(keep=True)

    with Folder(tmp_path) as folder:
        path = folder.work / "journal"
        expected, whole = run(), path.read_bytes()
        for at in (len(whole), *rng.sample(range(len(whole)), 10)):
            for data in (whole[:at], whole[:at] + bytes(99), whole[:at] + b"?" + whole[at + 1 :]):
                path.write_bytes(data)
                assert run() == expected
