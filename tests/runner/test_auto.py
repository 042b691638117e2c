"""`method: auto` and `qmcx tune`."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import qmcx
from qmcx.runner import Listener, execute
from qmcx.runner.choosing import race
from qmcx.runner.execution.journal import Journal
from qmcx.spec import load_spec
from tests.support import CALL, assert_near, csv_bytes, entries, figures, refusal, row, rows

KEYS = ("sampler", "construction", "estimator", "smoothing", "importance", "interval")
LOOKBACK = CALL | {"type": "lookback", "steps": 8}
SMOOTH = {"integrand": "genz_gaussian", "dimension": 2}
PEAK = {"integrand": {"expr": "exp(-sum(x^2))", "bounds": [-1000, 1000], "dimension": 2}}


def picked(result):
    return {key: result[key] for key in KEYS if result.get(key) is not None}


@pytest.mark.parametrize(
    "problem", [SMOOTH, PEAK, {"option": CALL | {"type": "asian", "steps": 8}}]
)
def test_the_row_names_a_method_that_gives_the_same_numbers_by_hand(problem):
    default, auto = rows(**problem, method=["none", "auto"])
    by_hand = row(**problem, **picked(auto))
    assert (auto["estimate"], auto["ci_low"]) == (by_hand["estimate"], by_hand["ci_low"])
    assert auto["sd"] < default["sd"] / 5 and default["estimate"] == row(**problem)["estimate"]
    assert auto["interval"] == "robust" and "auto chose this method on" in auto["note"]


@pytest.mark.parametrize(
    ("expr", "keys", "value"),
    [
        ("exp(-sum(x^2))", {"dimension": 10, "bounds": [-10, 10]}, math.pi**5),
        ("x1^-0.9", {}, 10),
        ("sum(x) / 2 > 6", {"dimension": 4, "inputs": "norm"}, stats.norm.sf(6)),
    ],
)
def test_hard_problems_become_right(expr, keys, value):
    result = qmcx.integrate(expr, **keys, method="auto")
    assert result.reliable and result.se < 0.02 * value
    assert_near(result.row, value, 1e-9 * value)


def test_no_remedy_makes_a_divergent_integral_reliable():
    result = qmcx.integrate("1 / x1", method="auto", N=4096)
    assert not result.reliable and "--auto" not in result.note


@pytest.mark.parametrize(
    "given",
    [
        {"sampler": "halton"},
        {"estimator": "antithetic"},
        {"construction": "sequential"},
        {"importance": "none", "smoothing": "none", "interval": "student"},
    ],
)
def test_keys_that_the_user_set_are_kept(given):
    result = row(option=CALL | {"type": "asian", "steps": 4}, method="auto", N=2048, **given)
    assert {key: result[key] for key in given} == given


@pytest.mark.parametrize(("n", "m"), [(16, 4), (256, 8), (16_384, 32)])
def test_the_pilots_are_counted_and_in_proportion_to_the_run(n, m):
    sizes = []

    def f(x):
        sizes.append(len(x))
        return np.exp(x.sum(axis=1))

    qmcx.integrate(f, 3, N=n, m=m)
    plain, sizes[:] = sum(sizes), []
    (result,) = entries(integrand={"python": f}, dimension=3, N=n, m=m, method="auto")
    assert result.row["n_used"] == n and sum(sizes) - plain <= 0.6 * n * m
    if n == 16:
        assert "not_raced" in [note.code for note in result.notes]
    else:
        stated = figures(result, "chosen")["evaluations"]
        assert stated == pytest.approx(sum(sizes) - plain, rel=0.1)


def test_a_tolerance_is_met_with_fewer_evaluations():
    spec = SMOOTH | {"tolerance": {"abs": 1e-9}}
    default, auto = rows(**spec, method=["none", "auto"])
    assert auto["N"] < default["N"] and auto["ci_high"] - auto["estimate"] <= 1e-9
    assert_near(auto, auto["exact"])


def test_a_smoothed_favourite_that_meets_the_tolerance_at_once_runs_no_pilot(cli):
    spec = {"option": CALL | {"type": "asian", "steps": 8}, "tolerance": {"abs": 1e-3}}
    qmcx.run(spec | {"method": "auto"}).save("o")
    (auto,) = qmcx.load("o").rows
    assert "no pilot was run" in auto["note"] and cli("check", "o", "--strict").status == 0
    assert auto["estimate"] == row(**spec, **picked(auto))["estimate"]
    tight = row(**spec | {"tolerance": {"abs": 1e-6}}, method="auto")
    assert "auto chose" in tight["note"] and tight["ci_high"] - tight["estimate"] <= 1e-6
    assert auto["estimate"] == pytest.approx(tight["estimate"], abs=1e-3)


def test_a_method_whose_pilot_fails_is_only_left_out():
    def f(x):  # importance sampling looks further out than plain points do
        return np.where(x[:, 0] < 5.5, np.exp(x[:, 0]), np.nan)

    result = qmcx.integrate(f, inputs="norm", method="auto")
    assert result.row["importance"] == "none"
    assert_near(result.row, math.exp(0.5))


def test_the_choice_is_the_same_for_any_workers_and_check_repeats_it(cli, monkeypatch):
    Path("s.yaml").write_text(json.dumps(PEAK | {"option": LOOKBACK, "N": 4096}))
    for workers in (1, 2):
        assert cli("run", "s.yaml", "--auto", "--workers", workers, "--out", workers).status == 0
    assert csv_bytes("1") == csv_bytes("2")
    record = json.loads(Path("1/run.json").read_text())
    assert "sampler" not in record["spec"] and record["cells"][0]["choice"]["importance"] != "none"
    monkeypatch.setattr(race.Race, "run", None)
    assert cli("check", "1", "--strict").status == 0
    record["cells"][0]["choice"]["sampler"] = "nothing"
    Path("1/run.json").write_text(json.dumps(record))
    assert "names a choice that cannot run" in cli("check", "1").err


def test_a_resumed_run_makes_the_same_choice(tmp_path):
    spec, path = load_spec(PEAK | {"method": "auto", "N": 4096}), tmp_path / "journal"

    def run():
        journal = Journal(path, fresh=False)
        try:
            return execute(spec, Listener(), 1, journal=journal).rows
        finally:
            journal.close(keep=True)

    expected, whole = run(), path.read_bytes()
    for share in (0.3, 0.9):
        path.write_bytes(whole[: int(share * len(whole))])
        assert run() == expected


def test_statistics_beyond_the_mean_rule_weights_out():
    integrand = {"expr": "exp(x1)", "inputs": "norm"}
    mean, quantile = rows(integrand=integrand, statistics=["mean", "quantile:0.9"], method="auto")
    assert mean["importance"] == "none"
    assert_near(quantile, math.exp(stats.norm.ppf(0.9)))


@pytest.mark.parametrize("change", [{"sampler": "grid"}, {"m": 1}])
def test_no_replicates_no_choice(change):
    assert "compared by their replicates" in refusal(integrand="exp", method="auto", **change)


def test_tune_ranks_and_prints_lines_that_beat_the_default(cli):
    Path("s.yaml").write_text(json.dumps(SMOOTH))
    ranking = json.loads(cli("tune", "s.yaml", "--format", "json").out)
    assert ranking[0]["cost"] == 1 and len(ranking) > 3
    assert min(entry["cost"] for entry in ranking if entry["sampler"] == "sobol") > 5
    lines = yaml.safe_load(cli("tune", "s.yaml").out.partition("to paste into the spec:")[2])
    assert lines["interval"] == "robust"
    assert row(**SMOOTH, **lines)["sd"] < row(**SMOOTH)["sd"] / 5
    assert not Path("results").exists()


def test_tune_leaves_no_short_pilot_that_promises_more_than_the_winner(cli, monkeypatch):
    long, try_method = race.FINAL.points(2**14), race.try_method

    def pilot_sizes():
        ranking = json.loads(cli("tune", "s.yaml", "--format", "json").out)
        return [entry["pilot_N"] for entry in ranking]

    def flattering(setup, n, replicates):
        pilot = yield from try_method(setup, n, replicates)
        return pilot._replace(sds=pilot.sds / 1e6) if n < long else pilot

    Path("s.yaml").write_text(json.dumps({"integrand": {"expr": "log(norm(x))", "dimension": 3}}))
    assert min(pilot_sizes()) < long  # a method that honestly promises less keeps its short pilot
    monkeypatch.setattr(race, "try_method", flattering)
    sizes = pilot_sizes()
    assert len(sizes) > race.FINALISTS + 1 and min(sizes) >= long


def test_tune_says_when_the_function_fails(cli):
    Path("s.yaml").write_text("integrand: {expr: log(-x1)}")
    reply = cli("tune", "s.yaml")
    assert reply.status == 1 and "nan" in reply.err


def test_a_remedy_that_never_meets_the_trouble_does_not_clear_the_flag(monkeypatch):
    """The remedies use `sobol`, so they have other points than this winner."""
    monkeypatch.setattr(race.Race, "favourite", lambda self: self.default._replace(sampler="mc"))
    spec = {
        "integrand": {"expr": "x1 + 1e4 * (x2 > 0.999)"},
        "N": 64,
        "m": 16,
    }  # too small for a race
    spec["seed"] = list(range(32))
    plain, auto = rows(**spec, sampler="mc"), rows(**spec, method="auto")
    seen = [k for k, result in enumerate(plain) if result["estimate"] > 1]
    assert len(seen) > 10  # each run meets the jump with a chance of 64%
    for k in seen:
        assert auto[k]["note"].startswith("unreliable") or auto[k]["estimate"] > 1


def test_weights_are_not_trained_at_many_times_the_cost_of_the_run():
    model = {"name": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.05, "xi": 0.6, "rho": -0.7}
    option = {"spot": 100, "strike": 125, "rate": 0.03, "maturity": 0.5, "model": model}
    (found,) = entries(option=option, N=512, method="auto")
    assert found.reliable and found.choice["pilot_evaluations"] <= 512 * 32
