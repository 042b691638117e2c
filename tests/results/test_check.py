import csv
import json
import os
import shutil
from pathlib import Path

import pytest

import qmcx
from qmcx import kernels
from qmcx.samplers.halton import Halton
from qmcx.spec import load_spec
from tests.support import CALL, ROOT, csv_bytes, csv_records, process

SPEC = {"integrand": "exp", "sampler": ["bfs", "halton"], "N": 10_000, "m": 8}


@pytest.fixture
def folder(cli):
    return qmcx.run(SPEC).save("deep/down/out")


def rewrite(path, change):
    rows = csv_records(path.read_text())
    columns = list(rows[0])
    change(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)


def test_unchanged_results_pass_and_no_results_is_an_error(cli, folder):
    assert cli("check", "deep").status == 0
    os.mkdir("empty")
    for wrong in ("empty", "absent"):
        assert cli("check", "deep", wrong).status == 2


@pytest.mark.parametrize(
    ("column", "share"),
    [
        ("estimate", 1e-11),
        ("exact", 1e-11),
        ("ci_low", 1e-10),
        ("n_used", 1),
        ("sd", 1e-4),
        ("se", 1e-4),
        ("vrf", 1e-4),
        ("rmse", 1e-4),
        ("pct_error", 1e-2),
        ("a2", 1e-2),
        ("a2_pvalue", 0.1),
    ],
)
def test_an_edited_value_is_named(cli, folder, column, share):
    rewrite(
        folder / "summary.csv",
        lambda rows: rows[0].update({column: float(rows[0][column]) * (1 + share)}),
    )
    reply = cli("check", "deep", "--format", "json")
    (difference,) = json.loads(reply.out)
    assert reply.status == 1 and difference["column"] == column and "bfs" in difference["cell"]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("summary.csv", lambda rows: rows.pop(), "missing"),
        ("summary.csv", lambda rows: rows.append(rows[1]), "present"),
        ("summary.csv", lambda rows: rows[1].update(sd=""), "empty"),
        ("summary.csv", lambda rows: rows[1].update(note="fine"), "note"),
        ("replicates.csv", lambda rows: rows.pop(), "7 rows"),
        ("replicates.csv", lambda rows: rows[-1].update(estimate=1.7), "replicate 7"),
    ],
)
def test_other_edits_are_named_and_update_accepts_the_new(cli, folder, name, change, words):
    whole = csv_bytes(folder)
    rewrite(folder / name, change)
    reply = cli("check", "deep")
    assert (
        reply.status == 1
        and words in reply.out
        and "halton" in reply.out
        and "bfs" not in reply.out
    )
    assert cli("check", "deep", "--update").status == 0 and csv_bytes(folder) == whole
    assert len(os.listdir(folder)) == 3


def test_a_changed_sampler_fails(cli, folder, monkeypatch):
    monkeypatch.setattr(Halton, "__str__", lambda self: "another stream")
    reply = cli("check", "deep", "--format", "csv")
    assert reply.status == 1 and {"estimate", "sd", "a2"} < {
        row["column"] for row in csv_records(reply.out)
    }


def test_it_passes_with_other_kernels_even_where_only_rounding_is_left(tmp_path):
    geometric = CALL | {"type": "asian", "average": "geometric", "steps": 4}
    specs = [
        {
            "option": geometric,
            "estimator": ["control", "adaptive"],
            "normal": ["inverse", "moro", "box_muller"],
            "N": 512,
        },
        {
            "integrand": {"expr": "x1", "inputs": "norm", "exact": 0},
            "estimator": ["mean", "antithetic"],
            "N": 512,
        },
        {"option": CALL, "tolerance": {"rel": 1e-4}},
    ]
    for k, spec in enumerate(specs):
        qmcx.run(spec).save(tmp_path / str(k))
    for name in ("numpy", *kernels.compiled()):
        reply = process(
            "check",
            tmp_path,
            ROOT / "results/reference/european_call",
            env=os.environ | {"QMCX_KERNELS": name},
        )
        assert reply.returncode == 0, reply.stdout


def test_check_runs_the_users_present_file_and_reading_never_runs_it(cli):
    os.mkdir("project")
    Path("project/model.py").write_text("open('ran', 'w').close()\ndef f(x): return x[:, 0]\n")
    Path("project/s.yaml").write_text("integrand: {python: 'model.py:f'}\nsampler: mc\nN: 64")
    cli("run", "project/s.yaml", "--out", "project/results/s")
    os.remove("ran")
    shutil.move("project", "moved")
    assert (
        process("table", "moved/results/s").returncode
        == cli("report", "moved/results/s").status
        == 0
    )
    assert qmcx.load("moved/results/s").rows and not os.path.exists("ran")
    assert cli("check", "moved")[::2] == (0, "")
    Path("moved/model.py").write_text("def f(x): return 2 * x[:, 0]\n")
    reply = cli("check", "moved")
    assert reply.status == 1 and "model.py has changed" in reply.err


def test_a_failed_cell_or_a_callable_never_passes(cli):
    qmcx.run({"integrand": {"expr": "log(-x1)"}}).save("failed")
    assert cli("check", "failed").status == 1
    qmcx.run({"integrand": lambda x: x[:, 0]}).save("live")
    assert cli("check", "live").status == 2


def test_every_config_has_a_baseline_of_its_present_spec():
    for config in (ROOT / "configs").glob("*.yaml"):
        record = json.loads((ROOT / "results/reference" / config.stem / "run.json").read_text())
        assert record["spec"] == load_spec(config).resolved
