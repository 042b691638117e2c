import csv
import json
import math
import os
import shutil
from pathlib import Path

import pytest
import scipy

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
        ("ci_high", 1e-10),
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
        ("replicates.csv", lambda rows: rows[-1].update(rows[-2]), "0 to 7"),
        ("replicates.csv", lambda rows: rows.append(rows[-1] | {"N": 5}), "present"),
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
        {"option": CALL | {"type": "asian", "steps": 4, "greeks": ["vega"]}, "N": 512, "m": 8},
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


def test_a_flipped_verdict_is_named(cli, folder):
    flip = {"true": "false", "false": "true"}
    rewrite(
        folder / "summary.csv", lambda rows: rows[0].update(a2_reject=flip[rows[0]["a2_reject"]])
    )
    reply = cli("check", "deep", "--format", "json")
    assert reply.status == 1 and [d["column"] for d in json.loads(reply.out)] == ["a2_reject"]


@pytest.mark.parametrize(("share", "status"), [(5e-13, 0), (2e-12, 1)])
@pytest.mark.parametrize("name", ["summary.csv", "replicates.csv"])
def test_an_estimate_may_drift_by_1e_12_and_no_more(cli, folder, name, share, status):
    def drift(rows):
        rows[0]["estimate"] = float(rows[0]["estimate"]) * (1 + share)

    rewrite(folder / name, drift)
    assert cli("check", "deep").status == status


def project(cli):
    os.makedirs("models")
    Path("models/model.py").write_text("def f(x): return x[:, 0]\n")
    Path("models/s.yaml").write_text("integrand: {python: 'model.py:f'}\nsampler: mc\nN: 256\nm: 8")
    assert cli("run", "models/s.yaml", "--out", "results/s", "--workers", 1).status == 0


def test_update_never_saves_a_failed_cell(cli):
    project(cli)
    whole = csv_bytes("results/s")
    Path("models/model.py").write_text("def f(x): return x[:, 0] * float('nan')\n")
    reply = cli("check", "results", "--update")
    assert reply.status == 1 and "1 failure" in reply.out and csv_bytes("results/s") == whole


def test_a_changed_python_file_is_said_though_the_numbers_agree(cli):
    project(cli)
    Path("models/model.py").write_text("def f(x): return x[:, 0] + 0\n")
    assert cli("check", "results")[:2] == (0, "ok: results/s (1 cell; model.py has changed)\n")
    strict = cli("check", "results", "--strict")
    assert strict.status == 1 and strict.out.startswith("failed:") and "--update" in strict.err
    assert cli("check", "results", "--update", "--strict").status == 0
    assert cli("check", "results", "--strict") == (0, "ok: results/s (1 cell)\n", "")


def test_an_edited_spec_is_said_until_it_is_run_again(cli):
    Path("s.yaml").write_text("integrand: exp\nN: 64")
    cli("run", "s.yaml", "--seed", 3)
    Path("s.yaml").write_text("# only a comment\r\nintegrand:   exp\nN: 64")
    assert cli("check", "results", "--strict").status == 0
    Path("s.yaml").write_text("integrand: exp\nN: 128")
    reply = cli("check", "results")
    assert reply.status == 0 and "s.yaml has changed" in reply.out
    assert "`qmcx run s.yaml --out results/s --seed 3`" in reply.err
    rewrite(Path("results/s/summary.csv"), lambda rows: rows[0].update(sd=1))
    for flags in (["--update"], []):
        assert cli("check", "results", "--strict", *flags).status == 1
    os.remove("s.yaml")
    assert "s.yaml was not found" in cli("check", "results").out


def test_a_bundled_config_is_found_from_anywhere(cli):
    cli("run", "faure_call")
    assert json.loads(Path("results/faure_call/run.json").read_text())["spec_folder"] is None
    shutil.move("results", "a/b")
    assert cli("check", "a", "--strict").status == 0


def test_a_moved_baseline_finds_its_model_by_its_spec_or_says_that_it_cannot(cli):
    project(cli)
    shutil.move("results", "tests/baselines")
    Path("models/model.py").write_text("def f(x): return 2 * x[:, 0]\n")
    reply = cli("check", "tests")
    assert reply.status == 1 and reply.out.startswith("differs")
    os.remove("models/s.yaml")  # now nothing shows that this model.py is the same project's
    reply = cli("check", "tests")
    assert reply.status == 0 and "model.py may have changed" in reply.out
    assert "differs from models/model.py" in reply.err
    assert cli("check", "tests", "--strict").status == 1


def test_an_unmet_tolerance_is_said(cli):
    qmcx.run({"integrand": "exp", "sampler": "mc", "tolerance": {"abs": 1e-9, "max_N": 64}}).save(
        "o"
    )
    assert cli("check", "o")[:2] == (0, "ok: o (1 cell; 1 unmet tolerance)\n")
    assert cli("check", "o", "--strict").status == 1


def test_update_keeps_the_users_column_and_redraws_the_report(cli, folder):
    header, bfs, halton = (folder / "summary.csv").read_text().splitlines()
    bfs = bfs.replace(",10000,1.", ",10000,2.")
    edited = [f'{header},"by, whom"', f"{halton},desk", f"{bfs},audit"]
    (folder / "summary.csv").write_text("\n".join(edited))
    cli("report", folder)
    stale = (folder / "report.html").read_text()
    assert cli("check", folder, "--update").status == cli("check", folder).status == 0
    saved = csv_records((folder / "summary.csv").read_text())
    assert {row["sampler"]: row["by, whom"] for row in saved} == {"bfs": "audit", "halton": "desk"}
    assert (folder / "previous-001/summary.csv").read_text().splitlines() == edited
    assert (folder / "previous-001/report.html").read_text() == stale
    assert (folder / "report.html").read_text() != stale


def test_rounded_numbers_get_a_hint(cli, folder):
    def round_estimates(rows):
        for row in rows:
            row["estimate"] = round(float(row["estimate"]), 4)

    rewrite(folder / "summary.csv", round_estimates)
    assert "the numbers in estimate seem to have been rounded" in cli("check", folder).err


def test_short_numbers_that_really_changed_get_no_such_hint(cli):
    model = "def f(x):\n    return x[:, 0] // 0.1 * {}\n"
    Path("s.yaml").write_text("integrand: {python: model.py:f}\nN: 64\nm: 4\nsampler: mc")
    Path("model.py").write_text(model.format("3"))
    assert cli("run", "s.yaml").status == 0
    Path("model.py").write_text(model.format("2**0.5"))
    reply = cli("check", "results")
    assert reply.status == 1 and "differs" in reply.out and "rounded" not in reply.err


def test_another_scipy_is_named_only_if_there_are_differences(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(scipy, "__version__", "1.12.0")
        qmcx.run({"integrand": {"expr": "x1", "inputs": {"dist": "t", "df": 9}}, "N": 64}).save("o")
    assert "SciPy" not in cli("check", "o").err
    rewrite(Path("o/replicates.csv"), lambda rows: rows[0].update(estimate=math.pi))
    reply = cli("check", "o")
    assert f"SciPy was 1.12.0 and is now {scipy.__version__}" in reply.err
    assert "rounded" not in reply.err


def test_a_changed_data_file_is_said_and_is_what_the_rerun_reads(cli):
    Path("d.csv").write_text("loss,remark\n" + "".join(f"{k},a\n" for k in range(50)))
    Path("s.yaml").write_text(
        "integrand: {expr: x1, inputs: {dist: empirical, file: d.csv, column: loss}}\nN: 256"
    )
    assert cli("run", "s.yaml").status == 0
    Path("d.csv").write_text(Path("d.csv").read_text().replace(",a", ",b"))
    reply = cli("check", "results", "--strict")
    assert reply.status == 1 and "d.csv has changed" in reply.out and "differ" not in reply.out
    Path("d.csv").write_text(Path("d.csv").read_text().replace("49,", "50,"))
    assert cli("check", "results").out.startswith("differs")


def test_a_row_of_an_earlier_release_that_is_now_unreliable_passes_but_is_said(cli):
    folder = qmcx.run({"integrand": {"expr": "1/x1"}, "N": 1024}).save("o")
    rewrite(folder / "summary.csv", lambda rows: rows[0].update(note=""))
    record = json.loads((folder / "run.json").read_text())
    record["versions"]["qmcx"] = "0.1.0"
    (folder / "run.json").write_text(json.dumps(record))
    assert cli("check", "o")[:2] == (0, "ok: o (1 cell; 1 unreliable row)\n")
    assert cli("check", "o", "--strict").status == 1


def test_under_a_tolerance_n_is_a_result(cli):
    folder = qmcx.run({"integrand": "exp", "tolerance": {"abs": 1e-3}}).save("o")
    for name in ("summary.csv", "replicates.csv"):
        (folder / name).write_text((folder / name).read_text().replace(",1024,32,", ",512,32,"))
    assert "N" in [d["column"] for d in json.loads(cli("check", "o", "--format", "json").out)]


def test_a_spec_that_now_gives_other_columns_differs(cli, folder):
    record = json.loads((folder / "run.json").read_text())
    record["spec"]["seed"] = [0, 1]
    (folder / "run.json").write_text(json.dumps(record))
    reply = cli("check", folder, "--format", "json")
    assert reply.status == 1 and [d["column"] for d in json.loads(reply.out)] == ["columns"]


def test_the_worst_folder_sets_the_status(cli, folder):
    shutil.copytree(folder, "damaged")
    Path("damaged/replicates.csv").unlink()
    rewrite(folder / "summary.csv", lambda rows: rows[0].update(sd=1))
    reply = cli("check", "damaged", folder)
    assert reply.status == 2 and "differs" in reply.out


@pytest.mark.parametrize(("row", "share", "status"), [(0, 1e-9, 1), (1, 1e-9, 0), (1, 1e-6, 1)])
def test_only_a_greek_may_drift_further(cli, row, share, status):
    def drift(rows):
        rows[row]["estimate"] = float(rows[row]["estimate"]) * (1 + share)

    folder = qmcx.run({"option": CALL | {"greeks": ["vega"]}, "N": 256, "m": 8}).save("o")
    rewrite(folder / "summary.csv", drift)
    assert cli("check", folder).status == status
