import math

import numpy as np
import pytest

import qmcx
from qmcx.estimators.adaptive import allocate
from qmcx.registry import ESTIMATORS
from tests.support import (
    BUILT_IN,
    CALL,
    CALL_PRICE,
    assert_near,
    assert_sd_matches,
    refusal,
    row,
    rows,
)

AWALEE = CALL | {"rate": 0.05, "volatility": 0.1}
CONTROLLED = {"expr": "exp(x1)", "exact": "e - 1", "control": {"expr": "x1", "mean": 0.5}}


@pytest.mark.parametrize("estimator", [name for name in ESTIMATORS if name != "multilevel"])
@pytest.mark.parametrize("sampler", BUILT_IN)
def test_every_estimator_works_with_every_sampler(estimator, sampler):
    settings = {"name": estimator} | (
        {"strata": 3} if "strata" in ESTIMATORS[estimator].fields else {}
    )
    if estimator == "python":
        settings = {"python": lambda f, points, rng: f(points).mean()}
    result = row(option=CALL | {"steps": 2}, sampler=sampler, estimator=settings, N=600, m=64)
    if "biased though" in (result["note"] or "") or result["m"] == 1:
        assert result["pct_error"] < 6  # the grid's bias, at 10 points an axis
    else:
        assert_near(result, CALL_PRICE, max_se=0.15)  # Monte Carlo's median has 0.11


def test_antithetic_variance_and_cost():
    result = row(integrand="exp", sampler="mc", estimator="antithetic", N=100, m=2000)
    variance = (math.e**2 - 1) / 2 - (math.e - 1) ** 2
    pair = (variance + math.e - (math.e - 1) ** 2) / 2
    assert result["n_used"] == 200
    assert_sd_matches(result["sd"], 2000, (pair / 100) ** 0.5, digits=0)
    assert result["vrf"] * result["sd"] ** 2 == pytest.approx(variance / 200, rel=0.01)


@pytest.mark.parametrize("normal", ["inverse", "moro", "box_muller"])
def test_antithetic_normals_change_sign(normal):
    odd = {"expr": "sum(x^3)", "inputs": "norm"}
    result = row(
        integrand=odd, dimension=3, normal=normal, sampler="mc", estimator="antithetic", N=64
    )
    assert abs(result["estimate"]) < 1e-13


def test_the_control_reaches_the_optimal_variance():
    result = row(integrand=CONTROLLED, sampler="mc", estimator="control", N=100, m=2000)
    residual = (math.e**2 - 1) / 2 - (math.e - 1) ** 2 - 12 * ((3 - math.e) / 2) ** 2
    assert_sd_matches(result["sd"], 2000, (residual / 100) ** 0.5, digits=0)


def test_the_control_is_unbiased_where_a_coefficient_from_the_same_points_is_not():
    assert_near(
        row(integrand=CONTROLLED, sampler="mc", estimator="control", N=4, m=20_000), math.e - 1
    )
    singles = rows(
        integrand=CONTROLLED, sampler="mc", estimator="control", N=4, m=1, seed=list(range(1000))
    )
    estimates = np.array([result["estimate"] for result in singles])
    assert abs(estimates.mean() - (math.e - 1)) < 4 * estimates.std() / 1000**0.5


@pytest.mark.parametrize("option", [{"type": "asian", "steps": 8}, {"type": "basket", "assets": 3}])
def test_the_geometric_control_removes_most_of_the_variance(option):
    plain, controlled = rows(
        option=CALL | option, sampler="mc", estimator=["mean", "control"], N=1000
    )
    assert controlled["sd"] < plain["sd"] / 4
    assert_near(plain, controlled["estimate"])


def test_a_missing_or_wrong_control_is_caught():
    assert "has no control" in refusal(integrand="exp", estimator="control")

    def with_mean(mean):
        return row(
            integrand=CONTROLLED | {"control": {"expr": "x1", "mean": mean}}, estimator="control"
        )

    assert "failed: the control averages 0.5," in with_mean(0.6)["note"]
    assert "check `mean`" in with_mean(0.5001)["note"]


def test_the_adaptive_config_shows_the_known_variances():
    plain, proportional, *adaptive = results = qmcx.run("adaptive_call").rows
    for result in results:
        assert_near(result, 3.402478854411072)
        assert result["n_used"] == 100_000
    assert_sd_matches(plain["sd"], 1000, (14.953 / 100_000) ** 0.5, digits=0)
    assert_sd_matches(proportional["sd"], 1000, (0.7564 / 100_000) ** 0.5, digits=0)
    assert 0.2643 * 0.8 < min(100_000 * result["sd"] ** 2 for result in adaptive) < 0.30
    assert adaptive[0]["beta"] == 0.25
    for result in results:
        assert result["vrf"] * 100_000 * result["sd"] ** 2 == pytest.approx(14.953, rel=0.005)


def test_a_tiny_pilot_leaves_the_estimate_unbiased():
    estimator = {"name": "adaptive", "beta": 0.25}
    assert_near(
        row(option=AWALEE, sampler="mc", estimator=estimator, N=200, m=1500), 3.402478854411072
    )


def test_allocation_adds_up_and_keeps_a_floor():
    counts = allocate(np.array([[0, 0], [1, 0], [3, 0], [0, 0]], dtype=float), 1001)
    assert counts.sum(axis=0).tolist() == [1001, 1001] and counts.min() == 12
    assert abs((counts[2, 0] - 12) / (counts[1, 0] - 12) - 3) < 0.02 and np.ptp(counts[:, 1]) == 1


def test_uneven_strata_keep_equal_weights():
    step = {"expr": "floor(3 * x1)"}
    result = row(integrand=step, sampler="mc", estimator={"name": "stratified", "strata": 3}, N=4)
    assert result["estimate"] == pytest.approx(1) and result["n_used"] == 4


def test_too_few_points_for_the_strata():
    assert "at least 10" in refusal(integrand="exp", estimator="stratified", N=5)


@pytest.mark.parametrize(("assets", "rho"), [(2, -1), (3, -0.5), (5, -0.25)])
@pytest.mark.parametrize("strike", [50, 50 * math.exp(0.1 - 0.045)])
def test_a_control_that_is_flat_but_for_rounding_is_not_used(assets, rho, strike):
    basket = CALL | {"type": "basket", "assets": assets, "correlation": rho, "strike": strike}
    result = row(option=basket, estimator="control", sampler="mc", N=1000)
    assert_near(result, 50 - strike * math.exp(-0.1))  # it never ends below its geometric mean
    assert "not used" in result["note"]
