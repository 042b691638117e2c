"""Integrals between limits, against closed forms."""

import json
import math
import os

import numpy as np
import pytest

import qmcx
from qmcx.integrands.domains.stretches import Stretch
from tests.support import assert_near, process, refusal, row, rows

INF, PI = math.inf, math.pi
LINE, HALF = [-INF, INF], [0, INF]


def integral(f, bounds, d=None, **options):
    return qmcx.integrate(f, d, bounds=bounds, **{"sampler": "sobol:owen", "N": 1024} | options)


@pytest.mark.parametrize(
    ("f", "bounds", "exact"),
    [
        ("x1^2", [1, 0], -1 / 3),
        ("x * y", {"x": [2, 0], "y": [3, 0]}, 9),
        ("x^2 * y", {"x": [1, 2], "y": ["x", "2*x"]}, 9.3),
        ("x1 * x2", [[0, 1], [0, "x1"]], 1 / 8),
        ("x * y", {"x": [0, 0.5], "y": [0, "1 - 2*x"]}, 1 / 96),
        ("x * y * z", {"x": [0, 1], "y": [0, "1 - x"], "z": [0, "1 - x - y"]}, 1 / 720),
        ("exp(-y^2)", {"x": [0, 1], "y": ["x", 1]}, (1 - 1 / math.e) / 2),
        ("1", {"x": [0, 3], "y": [1, "x"]}, 1.5),  # the inner limits cross
        (lambda y, x: x * y * y, {"x": [0, 1], "y": [0, "x"]}, 1 / 15),
    ],
)
def test_reversed_and_variable_limits(f, bounds, exact):
    assert_near(integral(f, bounds).row, exact)


@pytest.mark.parametrize(
    ("f", "bounds", "d", "exact"),
    [
        ("exp(-sum(x^2))", LINE, 5, PI**2.5),
        ("cos(norm(x)) * exp(-sum(x^2))", LINE, 3, PI**1.5 * math.exp(-1 / 4) / 2),
        ("1 / (1 + x1^2)", LINE, 1, PI),
        ("exp(-abs(x1))", [INF, -INF], 1, -2),
        ("exp(x1)", [0, -INF], 1, -1),
        ("exp(-x1)", [INF, 1], 1, -1 / math.e),
        ("exp(-x1^2)", [-INF, 38], 1, PI**0.5),
        ("normpdf((x1 - 116) / 3.81) / 3.81", HALF, 1, 1),
        ("x1^3 / (exp(x1) - 1)", HALF, 1, PI**4 / 15),
        ("exp(-x1) * log(x1)", HALF, 1, -np.euler_gamma),
        ("exp(-x1) / sqrt(x1 - 1)", [1, INF], 1, PI**0.5 / math.e),
        ("x1^-1.5", [1, INF], 1, 2),
        ("exp(-x1) + 1e-8 * exp(-x1 / 1e8)", HALF, 1, 2),
        ("exp(-x*y) / y^5", {"x": HALF, "y": [1, INF]}, 2, 1 / 5),
        ("exp(-y)", {"x": HALF, "y": ["x", INF]}, 2, 1),
        ("normpdf(x1 - 1e6)", LINE, 1, 1),
        ("normpdf(x1 * 1e12) * normpdf(x2 / 1e15 - 3)", LINE, 2, 1e3),
        ("normpdf(x1) + normpdf(x1 - 50)", LINE, 1, 2),
        ("normpdf(x1 - 20) * normpdf((x2 - x1) * 1e3)", LINE, 2, 1e-3),
    ],
)
def test_the_mass_of_an_infinite_range_is_found(f, bounds, d, exact):
    result = integral(f, bounds, d)
    assert_near(result.row, exact)
    assert result.reliable and result.se < 2e-3 * abs(exact)


def test_a_singular_point_does_not_draw_the_map_into_it():
    """Yukawa's potential. The lines through the origin alone gave nearly 0."""
    result = qmcx.integrate("exp(-norm(x)) / norm(x)", 3, bounds=LINE, workers=1)
    assert_near(result.row, 4 * PI)
    assert result.reliable and result.se < 2e-3 * 4 * PI


def test_a_posterior_mean_on_the_whole_space():
    """Logistic regression with a N(0, 10 I) prior. The values are by the trapezoid rule."""
    design = np.array([[0, 1, 1], [2, 3, 1], [-4, -5, -1], [-6, -7, -1]])

    def posterior(b):
        prior = np.exp(-(b * b).sum(axis=1) / 20) / (20 * PI) ** 1.5
        density = prior / (1 + np.exp(b @ design.T)).prod(axis=1)
        return {"evidence": density, "moment": b[:, 0] * density}

    evidence, moment = rows(integrand={"python": posterior, "bounds": LINE}, dimension=3, N=2048)
    assert_near(evidence, 0.02328706264166)
    assert_near(moment, 0.02328706264166 * 2.2663630440751)


@pytest.mark.parametrize(
    ("f", "bounds", "d", "words"),
    [
        ("1 / x1", [1, INF], 1, "diverges"),
        ("sin(x1) / x1", HALF, 1, "only by cancellation"),
        ("normpdf(x1 - 1e15)", LINE, 1, "was 0 or undefined wherever"),
        ("prod(normpdf(x)) + prod(normpdf(x - 50))", LINE, 2, "no one location and scale"),
        ("exp(-sum(x^2)) + exp(-sum((x - 3)^2))", LINE, 10, "no one location and scale"),
        ("exp(-sum(x^2)) + 1e-8 * exp(-sum(x^2) / 1e4)", LINE, 4, "no one location and scale"),
    ],
)
def test_a_search_that_fails_marks_the_row(f, bounds, d, words):
    result = integral(f, bounds, d)
    assert not result.reliable and words in result.note


def test_overflow_far_from_the_mass_is_no_failure_but_a_hole_in_it_is():
    logistic = integral(
        lambda x: math.exp(x) / (1 + math.exp(x)) ** 2, {"x": LINE}, vectorized=False
    )
    assert_near(logistic.row, 1)
    assert_near(integral("exp(-x1) * cosh(0.9 * x1)", HALF, N=2**14).row, 1 / (1 - 0.81))
    with pytest.raises(qmcx.EvaluationError, match="nan at"):
        integral("exp(-x1) * sqrt(5 - x1)", HALF)


def test_a_broken_function_fails_at_the_searchs_first_block():
    calls = []
    with pytest.raises(qmcx.EvaluationError, match="raised ValueError"):
        integral(lambda x: calls.append(1) or int("x"), LINE, N=512)
    assert len(calls) < 1000


@pytest.mark.parametrize("half", [False, True])
def test_a_stretch_has_the_slope_that_it_states(half):
    stretch = Stretch(half, location=2, scale=3, tail=0.5, squared=half)
    u = np.linspace(0.01, 0.99, 9)
    t, slope = stretch(u)
    np.testing.assert_allclose((stretch(u + 1e-6)[0] - stretch(u - 1e-6)[0]) / 2e-6, slope, 1e-6)
    np.testing.assert_allclose(np.exp(stretch.log_slope(t)), slope, 1e-12)


def test_limits_follow_swept_params_with_every_estimator():
    integrand = {
        "expr": "exp(-x) * y",
        "bounds": {"x": ["a", "inf"], "y": [0, "2 * a"]},
        "params": {"a": [1, 2]},
        "exact": "2 * a^2 * exp(-a)",
        "control": {"expr": "exp(-x)", "mean": "2 * a * exp(-a)"},
    }
    estimators = ["mean", "antithetic", "control", "stratified"]
    for result in rows(integrand=integrand, estimator=estimators, sampler="mc", N=500):
        assert_near(result, result["exact"])


def test_the_map_is_the_same_on_workers_and_without_the_kernels(tmp_path):
    integrands = [
        {"expr": "exp(-x1^2 - (x2 - x1)^2 * 9) * cos(x1)", "bounds": ["-inf", "inf"]},
        {"expr": "exp(-x1) * sin(x1)^2 * x2", "bounds": [[0, "inf"], [0, 1]]},
    ]
    (tmp_path / "spec.json").write_text(json.dumps({"integrand": integrands, "N": 256}))
    process("run", tmp_path / "spec.json", "--out", tmp_path / "saved", "--workers", 2)
    checked = process("check", tmp_path / "saved", env=os.environ | {"QMCX_KERNELS": "numpy"})
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_a_tolerance_is_met_on_an_infinite_range():
    result = row(integrand={"expr": "exp(-x1^2)", "bounds": LINE}, tolerance={"abs": 1e-5})
    assert result["ci_high"] - result["estimate"] <= 1e-5
    assert_near(result, PI**0.5)


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ({"x": [0, "y"], "y": [0, "x"]}, "of x uses y, a later variable"),
        ({"x": [0, 1], "y": [0, "y"]}, "that variable itself"),
        ([[0, "x2"], [0, 1]], "a later variable"),
        ([[0, 1], [0, "x"]], "or name them all"),
        ({"x": [0, "b"]}, "unknown name 'b'"),
        ({"pi": [0, 1]}, "has a meaning in expressions"),
        ({"k": [0, 1]}, "also the name of one of the params"),
        ({"two words": [0, 1]}, "to one word"),
        ({"x": [0, 1, 2]}, "two ends"),
        ([[0, 1], [0, lambda x: x]], "as an expression"),
        ([LINE] * 201, "past the limit of 200"),
    ],
)
def test_refusals(bounds, words):
    assert words in refusal(integrand={"expr": "k", "bounds": bounds, "params": {"k": 1}})
