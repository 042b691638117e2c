"""A user's Python that is slow, dies, hangs, or leans on the modules around it."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import qmcx
from tests.support import csv_bytes, is_gone, journal_size, process, start, wait_for

# Each call leaves a dot in `calls` for each point. The file `trouble` is Python to run first.
MODEL = """
import ctypes, os, signal, subprocess, time

def f(x):
    done = os.path.getsize("calls") if os.path.exists("calls") else 0
    if os.path.exists("trouble"):
        exec(open("trouble").read())
    with open("calls", "a") as log:
        log.write(".")
    return x[0] * x[1]
"""
N, M = 32, 8


@pytest.fixture
def model(cli):
    Path("model.py").write_text(MODEL)
    integrand = {"python": "model.py:f", "vectorized": False, "dimension": 2}
    Path("s.yaml").write_text(json.dumps({"integrand": integrand, "N": N, "m": M}))


def calls():
    return Path("calls").stat().st_size if Path("calls").exists() else 0


def undisturbed():
    Path("trouble").unlink(missing_ok=True)
    live = {}
    exec("def f(x): return x[0] * x[1]", live)
    integrand = {"python": live["f"], "vectorized": False, "dimension": 2, "label": "f"}
    return qmcx.run({"integrand": integrand, "N": N, "m": M}).replicates[0].tolist()


def saved():
    return qmcx.load("results/s").replicates[0].tolist()


def test_few_but_costly_points_are_journalled_by_the_replicate(cli, model):
    Path("trouble").write_text(f"if done > 5.5 * {N}: open('stalled', 'w'); time.sleep(600)")
    run = start("run", "s.yaml", "--workers", 1)
    wait_for(lambda: Path("stalled").exists() and journal_size("results/s"))
    run.terminate()
    run.communicate()
    expected, before = undisturbed(), calls()
    assert process("run", "s.yaml", "--workers", 1).returncode == 0
    assert saved() == expected and calls() - before < M * N


def test_a_live_callable_keeps_its_large_batches():
    sizes = []
    qmcx.integrate(lambda x: sizes.append(len(x)) or x[:, 0], N=N, m=M)
    assert max(sizes) == N * M


@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_worker_is_retried(cli, model, workers):
    once = f"if done > 3 * {N}: os.remove('trouble'); os.kill(os.getpid(), signal.SIGKILL)"
    Path("trouble").write_text(f"try:\n {once}\nexcept FileNotFoundError: pass")
    Path("model.py").write_text(MODEL.replace('exec(open("trouble").read())', "exec(TROUBLE)"))
    with Path("model.py").open("a") as file:  # so that no worker reads it as another removes it
        file.write(f"TROUBLE = {Path('trouble').read_text()!r}")
    assert cli("run", "s.yaml", "--workers", workers).status == 0 and not Path("trouble").exists()
    assert saved() == undisturbed()


def test_a_function_that_exits_fails_its_cell_and_the_finished_work_is_kept(cli, model):
    Path("trouble").write_text(f"if done > 6.5 * {N}: os._exit(0)")
    reply = cli("run", "s.yaml", "--workers", 1)
    assert reply.status == 1 and "died (status 0)" in reply.err and "work is kept" in reply.err
    expected, before = undisturbed(), calls()
    assert "resuming" in cli("run", "s.yaml", "--workers", 1).err
    assert saved() == expected and calls() - before < M * N / 2
    whole = csv_bytes("results/s")
    Path("trouble").write_text(f"if done > {calls() + N}: ctypes.string_at(0)")
    reply = cli("check", "results", "--workers", 1, "--update")
    assert reply.status == 1 and "SIGSEGV" in reply.err and csv_bytes("results/s") == whole


def test_an_exit_in_this_process_is_an_error_too(cli):
    Path("m.py").write_text("import os\nos._exit(0)")
    assert "loading m.py raised SystemExit at m.py:2" in cli("integrate", "m.py:f").err
    with pytest.raises(qmcx.EvaluationError, match="SystemExit"):
        qmcx.integrate(lambda x: __import__("os")._exit(0))


def test_a_killed_run_leaves_nothing_though_a_worker_holds_the_gil(model):
    Path("trouble").write_text(
        f"if done > {N}: subprocess.Popen(['sleep', '90']); open('stalled', 'w');"
        "ctypes.PyDLL(None).sleep(90)"
    )
    run = start("run", "s.yaml", "--workers", 1)
    wait_for(Path("stalled").exists)
    family = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    wait_for(lambda: all(map(is_gone, family)), seconds=30)
    run.communicate()
    assert len(family) == 3  # the worker, its guard and the program that it started


SETTINGS = """
import functools, threading
import numpy as np

K, LOCK, MISSING = 1, threading.Lock(), object()

class Config:
    scale = 1

@functools.lru_cache
def factor():
    import constants_of_mine
    return K * Config.scale * constants_of_mine.table["c"]

def f(x, default=MISSING):
    with LOCK:
        return np.full(len(x), factor() * (default is MISSING))
"""
CHANGES = """
import multiprocessing, qmcx
import constants_of_mine, settings_of_mine as mine

def g(x):
    return mine.f(x)

def estimate(function):
    mine.K, mine.Config.scale, constants_of_mine.table["c"] = 2, 3, 5
    return qmcx.integrate(function, N=16, m=2, workers=2).estimate

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(estimate(mine.f), pool.apply(estimate, [g]))
"""


def test_workers_see_changed_globals_even_from_inside_a_spawned_pool(tmp_path):
    (tmp_path / "settings_of_mine.py").write_text(SETTINGS)
    (tmp_path / "constants_of_mine.py").write_text("table = {'c': 1}")
    (tmp_path / "script.py").write_text(CHANGES)
    reply = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert reply.stdout == "30.0 30.0\n", reply.stderr


BY_NAME = """
import importlib, os, pickle
import numpy as np

def f(x):
    with open(os.path.join(os.path.dirname(__file__), "fit.pkl"), "rb") as file:
        fit = pickle.load(file)
    return np.full(len(x), fit.value() * importlib.import_module("units").SCALE)
"""


def test_a_module_beside_the_file_is_found_by_name_and_by_pickle(tmp_path):
    specs = []
    for name, value in (("a", 2), ("b", 3)):
        (folder := tmp_path / name).mkdir()
        (folder / "model.py").write_text(BY_NAME)
        (folder / "units.py").write_text(f"SCALE = {value}")
        (folder / "fitted.py").write_text(f"class Fit:\n def value(self): return {10 * value}")
        (folder / "fit.pkl").write_bytes(b"cfitted\nFit\n)R" + pickle.STOP)
        specs.append({"python": f"{folder}/model.py:f"})
    results = qmcx.run({"integrand": specs, "N": 16, "m": 2}, workers=1)
    assert [row["estimate"] for row in results.rows] == [40, 90], results
    assert "units.py" in (results.save(tmp_path / "out") / "run.json").read_text()


def test_the_process_that_tried_a_function_goes_on_to_run_it(tmp_path):
    (tmp_path / "m.py").write_text("print('loaded')\ndef f(x): return x[:, 0]")
    reply = process("integrate", "m.py:f", "--workers", 1, cwd=tmp_path)
    assert reply.returncode == 0 and reply.stderr.count("loaded") == 2  # here, and in one worker
