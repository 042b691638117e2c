"""`check --against`, `diff` and `compare`, through a week of changes in a real Git repository."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import qmcx
from experiments.checking import SOUND, failing_share
from experiments.verdicts import by_seed
from qmcx.results.folder import Folder
from tests.support import ROOT

CALL = """option: {spot: 100, strike: [95, 105], rate: 5%, volatility: 20%, maturity: 1, steps: 4}
N: 256
"""
MODEL = """integrand:
  python: model.py:cost
  inputs: {a: normal, b: {dist: empirical, file: obs.csv}}
N: 256
"""
CODE = "def cost(a, b):\n    return (a + b) ** 2\n"


def git(*words):
    identity = "-c", "user.name=Test", "-c", "user.email=test@example.invalid"
    return subprocess.run(
        ["git", *identity, *words], check=True, capture_output=True, text=True
    ).stdout


def edit(name, old, new):
    path = Path("specs", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def check(cli):
    """A repository with two specs and their baselines, and the command that checks it."""
    Path("specs").mkdir()
    files = {"call.yaml": CALL, "model.yaml": MODEL, "model.py": CODE, "obs.csv": "b\n1\n2\n4\n"}
    for name, text in files.items():
        Path("specs", name).write_text(text)

    def run(*flags):
        return cli("check", "specs", "--against", "baselines", *flags)

    assert "no baseline: call" in run().out
    assert run("--update").status == 0
    git("init", "-q")
    git("add", "-A")
    git("commit", "-qm", "Add baselines")
    return run


def test_an_unchanged_rerun_changes_no_byte(check, cli):
    assert check("--strict").status == check("--update").status == 0
    assert cli("run", "specs/call.yaml", "specs/model.yaml", "--out", "baselines").status == 0
    assert git("status", "--porcelain") == ""


def test_an_edit_that_moves_no_number_passes_under_strict(check):
    edit("call.yaml", "20%", "0.2")
    edit("call.yaml", "N: 256", "N: 2^8  # enough for the desk")
    edit("model.py", "def", "# the cost\ndef")
    assert check("--strict").status == check("--update").status == 0
    assert git("status", "--porcelain", "baselines") == ""


def test_an_edited_volatility_fails_in_a_line_a_row_until_it_is_accepted(check):
    edit("call.yaml", "20%", "21%")
    reply = check()
    assert reply.status == 1 and "volatility was 0.2 and is now 0.21" in reply.out
    assert [line.count("%") for line in reply.out.splitlines() if "strike=" in line] == [1, 1]
    assert check("--within", 4).status == 1
    assert check("--update").status == check("--strict").status == 0
    changed = git("status", "--porcelain", "baselines").splitlines()
    assert len(changed) == 3 and all(line.startswith(" M baselines/call/") for line in changed)


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (lambda: edit("call.yaml", "spot", "spots"), 2, "unknown key"),
        (lambda: os.remove("specs/model.py"), 2, "does not exist"),
        (lambda: os.remove("specs/obs.csv"), 2, "obs.csv"),
        (lambda: edit("obs.csv", "4", "5"), 1, "obs.csv has changed"),
        (lambda: edit("call.yaml", "105]", "105, 110]"), 1, "added"),
        (lambda: shutil.copy("specs/call.yaml", "specs/put.yaml"), 1, "no baseline: put"),
        (lambda: os.remove("specs/call.yaml"), 1, "no spec: call"),
    ],
)
def test_what_must_fail(check, change, status, words):
    change()
    reply = check("--within", 4)
    assert reply.status == status and words in reply.out + reply.err


def test_update_deletes_nothing_and_saves_no_failed_cell(check):
    os.remove("specs/call.yaml")
    edit("model.py", "** 2", "** 0.5")
    assert check("--update").status == 1
    assert git("status", "--porcelain", "baselines") == ""


@pytest.mark.parametrize("step", ["stage", "_move_ready"])
def test_an_interrupted_update_loses_no_baseline(check, monkeypatch, step):
    edit("call.yaml", "20%", "21%")
    original = getattr(Folder, step)

    def interrupted(folder, *given):
        if step == "stage" or (folder.work / "ready").exists():
            raise KeyboardInterrupt
        return original(folder, *given)

    with monkeypatch.context() as patch:
        patch.setattr(Folder, step, interrupted)
        with pytest.raises(KeyboardInterrupt):
            check("--update")
    assert len(qmcx.load("baselines/call").rows) == 2
    assert check("--update").status == check().status == 0


def test_a_rewrite_that_moves_only_the_last_digits_passes_with_rtol(check):
    edit("model.py", "(a + b) ** 2", "(a + b) ** 2 * (1 + 1e-9)")
    assert [check(*flags).status for flags in ([], ["--rtol", 1e-10], ["--rtol", 1e-8])] == [
        1,
        1,
        0,
    ]


def test_a_new_seed_or_method_passes_within_its_error_and_a_worse_one_is_seen(check):
    assert check("--seed", 5).status == 1
    assert check("--seed", 5, "--within", 4, "--sd-ratio", 2).status == 0
    assert check("--set", "N=1024", "--within", 4, "--sd-ratio", 1).status == 0
    assert check("--set", "sampler=mc", "--within", 4).status == 0
    reply = check("--set", "sampler=mc", "--within", 4, "--sd-ratio", 2)
    assert reply.status == 1 and "noisier" in reply.out


def test_an_unreliable_row_cannot_pass_within_its_error():
    spec = {"integrand": {"expr": "1 / x1"}, "N": 256}
    comparison = qmcx.compare(qmcx.run(spec), qmcx.run(spec | {"seed": 1}), within=100)
    assert not comparison and comparison.rows[0]["verdict"] == "untestable"


def test_a_clone_with_crlf_passes_from_any_folder(check, cli, monkeypatch, tmp_path):
    git("clone", "-q", "-c", "core.autocrlf=true", ".", "windows")
    assert b"\r\n" in Path("windows/specs/obs.csv").read_bytes()
    monkeypatch.chdir("windows/specs")
    assert cli("check", "../baselines", "--strict").status == 0
    assert cli("check", ".", "--against", "../baselines", "--strict", "--update").status == 0
    assert git("status", "--porcelain") == ""


@pytest.mark.parametrize("flags", [("--workers", 2), ("--scheduler", "local")])
def test_any_executor_repeats_the_baselines(check, flags):
    assert check(*flags).status == 0


def test_reports_for_programs_and_pull_requests(check):
    edit("call.yaml", "20%", "21%")
    cases = ElementTree.fromstring(check("--format", "junit").out).findall(".//testcase")
    assert [(case.get("name"), len(case.findall("failure"))) for case in cases] == [
        ("call", 1),
        ("model", 0),
    ]
    assert "1 passed, 1 failed" in check("--format", "markdown").out
    call, model = json.loads(check("--format", "json").out)
    assert (call["verdict"], model["verdict"], len(call["rows"])) == ("differs", "ok", 2)


def test_plain_check_points_to_against_and_says_why_it_fails(check, cli):
    edit("call.yaml", "20%", "21%")
    reply = cli("check", "baselines")
    assert reply.status == 0 and "--against baselines" in reply.err
    reply = cli("check", "baselines", "--strict", "--format", "json")
    assert reply.status == 1 and "call.yaml has changed" in reply.out


def test_auto_repeats_its_baselines_choice(check, monkeypatch):
    assert check("--auto", "--update").status == 0
    monkeypatch.setattr("qmcx.runner.choosing.race.Race.run", None)
    assert check("--auto").status == 0


@pytest.mark.parametrize("name", ["european_call", "asian_call", "greeks"])
def test_released_folders_of_both_formats_serve_as_baselines(cli, name):
    baselines = ROOT / "results" / "reference"
    assert cli("check", ROOT / "configs" / f"{name}.yaml", "--against", baselines).status == 0


def test_diff_and_compare_read_two_folders(cli):
    spec = {"integrand": "keister", "dimension": 3, "N": 256}
    old, new = (qmcx.run(spec | {"seed": seed}).save(f"seed{seed}") for seed in (0, 1))
    assert [cli("diff", old, *more).status for more in ([old], [new], [new, "--within", 4])] == [
        0,
        1,
        0,
    ]
    (change,) = qmcx.compare(old, new).rows
    (before,), (after,) = qmcx.load(old).rows, qmcx.load(new).rows
    noise = (before["se"] ** 2 + after["se"] ** 2) ** 0.5
    assert change["standard_errors"] == pytest.approx(
        (after["estimate"] - before["estimate"]) / noise
    )


def test_within_passes_new_seeds_and_catches_a_shift():
    runs = by_seed(SOUND["Keister, d=5"], 128)
    assert failing_share(runs) <= 1 / 64
    assert failing_share(runs, shift=8) >= 62 / 64
