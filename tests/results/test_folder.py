"""Saving never loses or damages what is there."""

import errno
import itertools
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qmcx
from tests.support import csv_bytes, process

SMALL = {"integrand": "exp", "N": 64, "m": 4}

# Saves new results, and dies just before its k-th step that changes the disk.
DYING = """
import os, sys, qmcx
results, left = qmcx.run({"integrand": "trig", "N": 64, "m": 4}), int(sys.argv[1])

def audit(event, arguments):
    global left
    writes = event == "open" and arguments[1] == "w"
    if writes or event in ("os.rename", "os.mkdir", "os.rmdir", "os.remove"):
        left -= 1
        if not left:
            os._exit(9)

sys.addaudithook(audit)
results.save("out")
"""


def test_a_kill_at_every_step_of_saving_leaves_old_or_new_results_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new = qmcx.run(SMALL), qmcx.run(SMALL | {"integrand": "trig"})
    for step in itertools.count(1):
        shutil.rmtree("out", ignore_errors=True)
        old.save("out")
        status = subprocess.run([sys.executable, "-W", "ignore", "-c", DYING, str(step)]).returncode
        assert status in (0, 9) and qmcx.load("out").rows in (old.rows, new.rows)
        new.save("out")
        assert qmcx.load("out").rows == new.rows and qmcx.load("out/previous-001").rows == old.rows
        assert not Path("out/.qmcx").exists()
        if status == 0:
            break
    assert step > 12


def test_a_different_spec_sets_the_earlier_results_aside(cli):
    cli("run", "faure_call", "--out", "out")
    first = csv_bytes("out")
    Path("out/notes.txt").write_text("mine")
    assert "moved" not in cli("run", "faure_call", "--out", "out").err
    assert "out/previous-001" in cli("run", "faure_call", "--seed", 2, "--out", "out").err
    assert csv_bytes("out/previous-001") == first != csv_bytes("out")
    assert Path("out/notes.txt").read_text() == "mine"
    Path("out/previous-001/summary.csv").write_text("spoilt")
    assert cli("check", ".") == (0, "ok: out (2 cells)\n", "")


@pytest.mark.parametrize("name", ["summary.csv", "replicates.csv", "run.json"])
def test_a_file_that_qmcx_did_not_write_is_never_replaced(cli, name):
    Path(name).write_text("mine")
    reply = cli("run", "faure_call", "--out", ".")
    assert reply.status == 2 and "not written by qmcx" in reply.err and not reply.out
    assert os.listdir() == [name] and Path(name).read_text() == "mine"


def test_an_unwritable_place_is_refused_before_any_work(cli, monkeypatch):
    monkeypatch.setattr("qmcx.runner.execute", lambda *_: pytest.fail("it ran"))
    Path("file").touch()
    assert "is a file" in cli("run", "faure_call", "--out", "file").err
    assert "cannot write to file/x" in cli("run", "faure_call", "--out", "file/x").err
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(9, 0, 9))
        assert "9 bytes free" in cli("run", "faure_call").err

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", denied)
    assert cli("run", "faure_call")[::2] == (
        2,
        "error: cannot write to results/faure_call: Permission denied; choose another place\n",
    )


@pytest.mark.parametrize("room", [10_000, 55_000], ids=["in the journal", "in the results"])
def test_a_disk_that_fills_leaves_earlier_results_whole_and_the_run_resumable(tmp_path, room):
    qmcx.run(SMALL).save(tmp_path)
    spec = "european_call", "--set", "N=1000", "--set", "option.label=" + "x" * 200
    earlier, flags = csv_bytes(tmp_path), ("run", *spec, "--out", tmp_path)
    full = process(
        *flags,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (
        full.returncode == 2 and "free some space" in full.stderr and "Traceback" not in full.stderr
    )
    assert csv_bytes(tmp_path) == earlier
    assert "resuming" in process(*flags).stderr
    process("run", *spec, "--out", tmp_path / "unbroken")
    assert csv_bytes(tmp_path) == csv_bytes(tmp_path / "unbroken")


@pytest.mark.parametrize(
    "words",
    [
        ["init"],
        ["points", "sobol", "--out", "new/p.csv"],
        ["run", "faure_call"],
    ],
    ids=lambda words: words[0],
)
def test_a_full_disk_leaves_no_empty_files(tmp_path, words):
    full = process(
        *words,
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert full.returncode == 2 and "free some space" in full.stderr and not os.listdir(tmp_path)
