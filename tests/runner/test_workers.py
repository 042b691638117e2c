import json
import os

import numpy as np
import pytest

import qmcx
from qmcx.runner.execution import executors, processes, tasks
from tests.support import CALL, csv_bytes, csv_records, process, rows

MIXED = {
    "option": CALL | {"type": "asian", "assets": 2, "steps": 3},
    "sampler": ["mc", "bfs", "sobol"],
    "estimator": ["control", "antithetic", {"name": "adaptive", "strata": 3}],
    "N": [50, 300_000],
    "m": 3,
}
MODEL = """
import os
import numpy as np
from helper import SCALE

print("loaded")

def f(x, k):
    print("called")
    return SCALE * np.exp(k * x).sum(axis=1)

def make(n, d, rng):
    return rng.random((n, d))

def raises(x, k):
    return {}["missing"]

def dies(x, k):
    os._exit(3)
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "helper.py").write_text("SCALE = 2")
    integrand = {"python": "model.py:f", "params": {"k": [1, 2]}}
    spec = {"integrand": integrand, "sampler": ["sobol", {"python": "model.py:make"}], "m": 4}
    (tmp_path / "s.yaml").write_text(json.dumps(spec))
    return tmp_path / "s.yaml"


def test_csvs_are_the_same_bytes_for_1_2_and_3_workers(cli, tmp_path):
    (tmp_path / "mixed.yaml").write_text(json.dumps(MIXED))
    for spec in ("european_call", "mixed.yaml"):
        for workers in (1, 2, 3):
            assert cli("run", spec, "--workers", workers, "--out", workers).status == 0
        assert csv_bytes("1") == csv_bytes("2") == csv_bytes("3")


def test_moving_to_processes_mid_run_changes_nothing(monkeypatch):
    class Waited(processes.Worker):
        used = 0

        def __init__(self):
            super().__init__()
            self.can_start()

        def perform(self, *order, **more):
            Waited.used += 1
            return super().perform(*order, **more)

    monkeypatch.setattr(processes, "Worker", Waited)
    monkeypatch.setattr(executors, "PROCESSES_AFTER", 0)
    monkeypatch.setattr(executors, "cores", lambda: 2)
    assert qmcx.run(MIXED, workers=2).rows == rows(**MIXED) and Waited.used


def test_a_row_does_not_change_when_others_are_added_or_reordered():
    alone = rows(option=CALL, sampler="bfs", N=1000)
    crowd = rows(integrand="exp", option=CALL, sampler=["mc", "bfs", "halton"], N=[10, 1000])
    assert alone[0] in crowd


def test_splitting_a_replicate_into_tasks_changes_only_rounding(monkeypatch):
    spec = {"integrand": "exp", "sampler": ["lhs", "halton"], "N": 200_001, "m": 2}
    whole = qmcx.run(spec).replicates
    monkeypatch.setattr(tasks, "TASK_POINTS", 1 << 16)
    np.testing.assert_allclose(qmcx.run(spec, workers=1).replicates, whole, rtol=4e-16)


def test_user_code_runs_in_workers_and_its_prints_stay_off_stdout(model):
    one, two = (process("table", model, "--format", "csv", "--workers", k) for k in (1, 2))
    assert one.stdout == two.stdout and "called" in two.stderr
    assert float(csv_records(two.stdout)[0]["estimate"]) == pytest.approx(2 * (np.e - 1))


def test_a_callable_can_be_sent_to_workers():
    result = qmcx.integrate(lambda x: np.full(len(x), os.getpid()), m=2, N=8, workers=2)
    assert result.estimate != os.getpid()


def test_failing_cells_are_reported_and_the_others_kept(model, tmp_path):
    names = "[model.py:raises, model.py:dies, model.py:f]"
    done = process("run", model, "--set", f"integrand.python={names}", "--workers", 2, cwd=tmp_path)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "KeyError at model.py:16" in done.stderr and "died (status 3)" in done.stderr
    saved = qmcx.load(tmp_path / "results/s").rows
    assert [row["estimate"] is None for row in saved] == [True] * 8 + [False] * 4


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda n, d, rng: rng.random((d, n)), "shape"),
        (lambda n, d, rng: rng.normal(size=(n, d)), "from 0 to 1"),
    ],
)
def test_a_users_sampler_is_checked(make, words):
    assert words in rows(integrand="exp", sampler=make, N=100)[0]["note"]


@pytest.mark.parametrize("estimator", ["mean", "antithetic"])
def test_an_integrand_may_itself_call_qmcx(estimator):
    def nested(x):
        one = qmcx.integrate(lambda y: 2 * y[:, 0], N=1024, m=8, estimator=estimator).estimate
        return np.exp(x[:, 0]) * one

    result = qmcx.integrate(nested, 10, m=4, estimator=estimator)
    assert result.estimate == pytest.approx(np.e - 1, rel=1e-5)


def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(executors, "_QUOTA", tmp_path / "cpu.max")
    for quota, count in (("250000 100000", 3), ("max 100000", 64)):
        (tmp_path / "cpu.max").write_text(quota)
        assert executors.cores() == count
