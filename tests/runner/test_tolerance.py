import numpy as np
import pytest

import qmcx
from tests.support import CALL, assert_near, assert_same_row, refusal, row


def half_width(result):
    return (result["ci_high"] - result["ci_low"]) / 2


@pytest.mark.parametrize("sampler", ["sobol", "halton", "mc", "bfs", "lattice"])
@pytest.mark.parametrize("estimator", ["mean", "antithetic", "control", "stratified", "adaptive"])
def test_it_stops_at_the_first_n_that_is_enough_and_equals_a_run_at_that_n(sampler, estimator):
    spec = {"option": CALL | {"steps": 2}, "sampler": sampler, "estimator": estimator}
    wanted = half_width(row(**spec, N=64)) / 4
    grown = row(**spec, N=64, tolerance={"abs": wanted})
    assert half_width(grown) <= wanted < half_width(row(**spec, N=grown["N"] // 2))
    assert_same_row(grown, row(**spec, N=grown["N"]), 1e-7)


def test_either_tolerance_is_enough():
    result = row(integrand="keister", dimension=9, tolerance={"abs": 1e-12, "rel": 1e-4})
    assert 1e-12 < half_width(result) <= 1e-4 * abs(result["estimate"])
    assert_near(result, result["exact"])


@pytest.mark.parametrize(("sampler", "repeats"), [("sobol", False), ("lhs", True)])
def test_an_extensible_sampler_evaluates_no_point_twice(sampler, repeats):
    counts = []

    def f(x):
        counts.append(len(x))
        return np.sin(9 * x.prod(axis=1))

    result = qmcx.integrate(f, 4, sampler=sampler, N=16, abs_tol=3e-3)
    assert result.converged and result.N > 16
    probes = 5  # that test whether a value depends on the other points of its batch
    assert sum(counts) == probes + 32 * (2 * result.N - 16 if repeats else result.N)


def test_at_max_n_the_result_is_kept_and_the_status_is_1(cli):
    reply = cli(
        "run", "european_call", "--set", "tolerance={abs: 1e-9, max_N: 30000}", "--set", "m=4"
    )
    assert reply.status == 1 and "tolerance not met" in reply.err
    assert all(r["N"] == 30_000 and r["estimate"] for r in qmcx.load("results/european_call").rows)


def test_a_rare_payoff_that_is_zero_so_far_has_not_converged():
    unseen = qmcx.integrate("x1 < 1e-12", abs_tol=1e-3, max_N=2**12)
    assert unseen.estimate == 0 and not unseen.converged and "too few" in unseen.note
    seen = qmcx.integrate("x1 < 1e-5", abs_tol=1e-3)
    assert seen.converged and seen.estimate * seen.N * seen.m >= 30


def test_a_step_whose_replicates_agree_is_not_taken_as_exact():
    result = qmcx.integrate("x1 < 0.5 + 1e-6", abs_tol=5e-7)
    assert result.converged and result.estimate == pytest.approx(0.5 + 1e-6, abs=5e-7)


def test_a_known_constant_converges_at_once():
    assert qmcx.integrate("pi", abs_tol=1e-9).N == 1024


def test_a_samplers_limit_ends_the_growth(monkeypatch):
    monkeypatch.setattr("qmcx.samplers.cbc.MOST_POINTS", 3000)
    result = qmcx.integrate("x1 * x2", sampler="lattice", abs_tol=1e-12)
    assert result.N == 2048 and "cannot grow" in result.note


@pytest.mark.parametrize(
    "change",
    [
        {"sampler": "sobol:none"},
        {"sampler": "grid"},
        {"sampler": "lhs:centre"},
        {"sampler": "hybrid:plain"},
        {"m": 1},
    ],
)
def test_no_valid_error_bar_is_refused(change):
    assert "error bar" in refusal(integrand="exp", tolerance={"abs": 1e-3}, **change)


def test_nor_is_a_staircase():
    law = {"dist": "binom", "n": 2, "p": 0.49999}
    assert not qmcx.integrate("x1", inputs=law, abs_tol=1e-7, max_N=4096).converged


def test_a_rule_that_is_exact_converges_at_once():
    geometric = CALL | {"type": "asian", "average": "geometric", "steps": 3}
    assert row(option=geometric, estimator="control", tolerance={"abs": 1e-10})["N"] == 1024
    assert qmcx.integrate("x1 + x2", estimator="antithetic", abs_tol=1e-12).N == 1024


def test_a_tolerance_is_at_the_confidence_asked_for():
    spec = {"integrand": "exp", "sampler": "mc", "tolerance": {"abs": 2e-3}}
    loose, strict = (row(**spec, confidence=level) for level in (0.5, 0.9999))
    assert loose["N"] < row(**spec)["N"] < strict["N"] and half_width(strict) <= 2e-3


def test_a_relative_tolerance_serves_a_negative_integral():
    negative, positive = (qmcx.integrate(f"{sign}x1 * x2", rel_tol=1e-5) for sign in "-+")
    assert negative.converged and negative.N == positive.N
