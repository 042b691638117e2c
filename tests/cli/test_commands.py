import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import qmcx
from qmcx import kernels
from qmcx.finance.contracts import CONTRACTS
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.registry import ESTIMATORS
from tests.support import BUILT_IN, ROOT, csv_records, process


def test_run_prints_and_saves(cli):
    reply = cli("run", ROOT / "configs/european_call.yaml", "--format", "csv")
    assert reply.status == 0 and reply.out == Path("results/european_call/summary.csv").read_text()
    assert (
        json.loads(cli("run", "european_call", "--format", "json").out)
        == qmcx.load("results/european_call").rows
    )


def test_several_specs_make_one_document_and_a_folder_each(cli):
    reply = cli(
        "run",
        "faure_call",
        "adaptive_call",
        "--set",
        "N=100",
        "--set",
        "m=2",
        "--out",
        "o",
        "--format",
        "csv",
    )
    assert len(csv_records(reply.out)) == 9 and ",m,beta,n_used," in reply.out
    assert sorted(os.listdir("o")) == ["adaptive_call", "faure_call"]


def test_one_bad_spec_stops_all_before_any_work(cli):
    reply = cli("run", "faure_call", "nowhere.yaml")
    assert reply.status == 2 and not reply.out and not os.listdir()
    assert "named 'faure_call'" in cli("run", "faure_call", "faure_call").err


def test_table_needs_no_source_and_saves_nothing(cli):
    rows = json.loads(cli("table", "--compare", "bfs,halton,mc", "--format", "json").out)
    assert [row["problem"] for row in rows[::3]] == [
        "exp",
        "circle",
        "nested_root",
        "trig",
        "european_call",
    ]
    assert [row["sampler"] for row in rows if row["best"]] == ["bfs"] * 4 + [
        "halton"
    ] and not os.listdir()


def test_table_reads_saved_results_without_running(cli, monkeypatch):
    monkeypatch.setattr("qmcx.runner.execute", None)
    source = ROOT / "results/reference/european_call"
    rows = json.loads(
        cli("table", source / "summary.csv", "--compare", "BFS:rect", "--format", "json").out
    )
    assert [row["sampler"] for row in rows] == ["bfs", "bfs"]
    assert "choose from mc, halton, bfs" in cli("table", source, "--compare", "sobol").err


def test_compare_keeps_a_specs_own_sampler_settings(cli):
    Path("s.yaml").write_text(
        "integrand: exp\nN: 64\nsampler: [{name: halton, skip: 9, label: late}]"
    )
    late, plain = json.loads(
        cli("table", "s.yaml", "--compare", "late,halton", "--format", "json").out
    )
    assert late["estimate"] == qmcx.run("s.yaml").rows[0]["estimate"] != plain["estimate"]


def test_integrate(cli):
    reply = cli("integrate", "exp(-sum(x^2))", "-d", 5, "--abs-tol", "1e-7", "--format", "json")
    (row,) = json.loads(reply.out)
    assert row["ci_high"] - row["ci_low"] <= 2e-7 and row["estimate"] == pytest.approx(
        0.7468241328124271**5, abs=2e-7
    )
    (row,) = json.loads(cli("integrate", "-x1^2", "--bounds", "0,3", "--format", "json").out)
    assert row["estimate"] == pytest.approx(-9)
    failed = cli("integrate", "1/x1", "--sampler", "sobol:none")
    assert failed.status == 1 and "inf at x = (0)" in failed.err


def test_dry_run_counts_and_writes_nothing(cli):
    reply = cli("run", "european_call", "--dry-run", "--set", "N=1e10")
    assert (
        "6 cells, 2,400,000,000,000 evaluations; estimated time" in reply.out and not os.listdir()
    )


def test_init_writes_a_spec_that_runs_and_never_overwrites(cli):
    assert cli("init").status == cli("run", "spec.yaml").status == 0
    assert cli("init").status == 2 and cli("init", "-").out == Path("spec.yaml").read_text()


def test_list_and_schema_come_from_the_registries(cli):
    names = {item["name"] for item in json.loads(cli("list", "--format", "json").out)}
    assert names >= {
        *BUILT_IN,
        *CATALOGUE,
        *CONTRACTS,
        *ESTIMATORS,
        "european_call",
        "option.knock",
    }
    assert max(map(len, cli("list").out.splitlines())) <= 80
    assert "bfs:exact" in cli("schema").out


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("qmcx ru", "run"),
        ("qmcx run europ", "european_call"),
        ("qmcx table --compare mc,hal", "mc,halton"),
    ],
)
def test_completion(typed, offered):
    asking = {
        "_QMCX_COMPLETE": "bash_complete",
        "COMP_WORDS": typed,
        "COMP_CWORD": str(typed.count(" ")),
    }
    assert process(env=os.environ | asking).stdout == f"plain,{offered}\n"


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "rich"}),
        (["table", "european_call"], {"scipy", "matplotlib", "distributed"}),
    ],
)
def test_slow_imports_wait_until_they_are_needed(words, unwanted):
    imports = process(*words, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    fallback = {"scipy"} if kernels.NAME == "NumPy" else set()
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "click" in loaded and not loaded & unwanted - fallback


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    code = "from qmcx.cli import main, watching; watching.BAR_AFTER = 0; main()"
    environment = os.environ | {"TERM": "xterm"}
    run = subprocess.Popen(
        [sys.executable, "-c", code, "table", "european_call"],
        stderr=theirs,
        stdout=subprocess.PIPE,
        env=environment,
    )
    os.close(theirs)
    seen = b""
    with suppress(OSError):
        while piece := os.read(ours, 4096):
            seen += piece
    assert b"6/6 cells" in seen and b"cells" not in run.communicate()[0]


def test_the_public_functions_warn_and_refuse():
    with pytest.warns(qmcx.QmcxWarning, match="512"):
        qmcx.points("sobol", 1000, 2)
    for call in (
        lambda: qmcx.run(3),
        lambda: qmcx.run("faure_call", workers=0),
        lambda: qmcx.integrate("x1", N=[1, 2]),
        lambda: qmcx.points("mc", 4, 2, replicate=-1),
    ):
        with pytest.raises(qmcx.InputError):
            call()


def test_integrate_takes_derived_formulas(cli):
    reply = cli("integrate", "{a: x1, b: x1^2}", "--derived", "{r: a / b}", "--format", "csv")
    assert float(csv_records(reply.out)[-1]["estimate"]) == pytest.approx(1.5, abs=1e-6)
