import math

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.stats import medians
from tests.support import CALL, row

SMOOTH = {"integrand": {"expr": "prod(x * exp(x))", "exact": 1}, "dimension": 2}


def batches(count, m=32, **spec):
    """The exact value, and the median's estimate from each of `count` independent runs."""
    results = qmcx.run({**spec, "m": count * m}, workers=1)
    runs = results.replicates[0].reshape(count, m)
    return results.rows[0]["exact"], runs, [medians.median(run, 0.95) for run in runs]


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("m", [2, 5, 6, 11, 32, 33, 1000, 10**6])
def test_the_rank_is_the_largest_that_the_binomial_law_allows(m, confidence):
    k = medians.rank(m, confidence)
    assert 2 * stats.binom.cdf(k - 1, m, 0.5) <= 1 - confidence + 1e-12
    assert 2 * stats.binom.cdf(k, m, 0.5) > 1 - confidence


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.999])
def test_with_outliers_on_both_sides_the_interval_is_scipys(confidence):
    x = np.append(np.random.default_rng(0).normal(size=31), [-400, 300])
    ours, theirs = medians.median(x, confidence), stats.quantile_test(x)
    assert ours.value == np.median(x)
    ends = ours.value - ours.below, ours.value + ours.above
    assert ends == pytest.approx(tuple(theirs.confidence_interval(confidence)), rel=1e-14)


def test_se_is_the_medians_own():
    """For a Cauchy law it is pi / (2 sqrt(m)). The ends span 124 gaps, so it is known to 9%."""
    m = 4000
    estimate = medians.median(np.random.default_rng(1).standard_cauchy(m), 0.95)
    assert estimate.se == pytest.approx(math.pi / 2 / m**0.5, rel=3 * 0.09)
    assert estimate.sd == pytest.approx(estimate.se * m**0.5)


def test_one_sided_outliers_are_not_ignored():
    x = np.append(np.random.default_rng(2).normal(size=29), [1000] * 3)
    estimate = medians.median(x, 0.95)
    assert estimate.value + estimate.above > x.mean()


def test_tied_replicates_do_not_collapse_the_interval():
    estimate = medians.median(np.array([-1.0] * 2 + [0.0] * 27 + [1.0] * 3), 0.95)
    assert (estimate.value, estimate.below, estimate.above) == (0, 1, 1)
    assert medians.median(np.full(32, 0.1), 0.95) == (0.1, 0, 0, 0, 0)


def test_two_replicates_get_students_interval():
    estimate = medians.median(np.array([1.0, 3.0]), 0.95)
    assert estimate.above == pytest.approx(stats.t.ppf(0.975, 1)) and estimate.se == pytest.approx(
        1
    )


@pytest.mark.parametrize(
    "spec",
    [
        SMOOTH,
        {"option": CALL},
        {"integrand": {"expr": "log(x1)", "exact": -1}},
        {"integrand": {"expr": "x1 < 0.3", "exact": 0.3}},
        {"integrand": {"expr": "x1 + (x2 < 3e-4)", "exact": 0.5003}},
        {"integrand": "exp", "sampler": "mc"},
    ],
)
def test_the_interval_covers_whether_or_not_the_replicates_are_skewed(spec):
    exact, _, estimates = batches(200, **spec, N=1024)
    covered = sum(e.value - e.below <= exact <= e.value + e.above for e in estimates)
    assert covered >= stats.binom.ppf(1e-3, 200, 0.95)


def test_it_beats_the_mean_tenfold_on_a_smooth_integrand():
    """Pan and Owen (2023): the mean's error falls as N^-1.5, and the median's faster than that."""
    exact, runs, estimates = batches(100, **SMOOTH, N=2**13)
    errors = np.array([estimate.value for estimate in estimates]) - exact
    assert 10 * np.linalg.norm(errors) < np.linalg.norm(runs.mean(axis=1) - exact)


def test_the_row(tmp_path):
    results = qmcx.run({**SMOOTH, "estimator": ["mean", "median"], "N": 4096}, workers=1)
    (_, median), (plain, replicates) = results.rows, results.replicates
    assert np.array_equal(plain, replicates) and median["estimate"] == np.median(replicates)
    assert median["ci_low"] in replicates and median["ci_high"] in replicates
    assert "not unbiased" in median["note"]
    assert f"{replicates.mean() - median['estimate']:.2g} ±" in median["note"]
    assert qmcx.load(results.save(tmp_path)).rows == results.rows


def test_skewed_replicates_are_pointed_out():
    assert "skewed" in row(option=CALL, estimator="median", N=256, m=1000)["note"]


def test_a_tolerance_needs_fewer_points_than_with_the_mean():
    spec = {**SMOOTH, "tolerance": {"abs": 1e-9}}
    mean, median = (row(**spec, estimator=name) for name in ("mean", "median"))
    assert median["N"] < mean["N"] and abs(median["estimate"] - 1) < 1e-9
    assert max(median["ci_high"] - median["estimate"], median["estimate"] - median["ci_low"]) < 1e-9


def test_each_output_has_its_own_median():
    formulas = {"a": "exp(x1 * x2)", "b": "sin(x1 + x2)"}
    spec = {"dimension": 2, "estimator": "median", "tolerance": {"abs": 1e-7}}
    results = qmcx.run({"integrand": {"expr": formulas}, **spec}, workers=1)
    exact = [sum(1 / (k * math.factorial(k)) for k in range(1, 20)), 2 * math.sin(1) - math.sin(2)]
    for found, replicates, truth in zip(results.rows, results.replicates, exact, strict=True):
        assert found["estimate"] == np.median(replicates) == pytest.approx(truth, abs=1e-7)
        assert "not unbiased" in found["note"]
        assert f"the mean of {found['output']}'s replicates" in found["note"]


def test_a_robust_interval_widens_only_one_that_must_hold_the_means():
    smooth = {"integrand": "exp", "N": 1024, "estimator": "median"}
    plain, robust = row(**smooth), row(**smooth, interval="robust")
    assert (robust["ci_low"], robust["ci_high"]) == (plain["ci_low"], plain["ci_high"])

    skewed = {"integrand": {"expr": "exp(x1)", "inputs": "normal"}, "N": 1024, "interval": "robust"}
    mean, median = row(**skewed), row(**skewed, estimator="median")
    assert median["ci_low"] <= mean["ci_low"] and median["ci_high"] >= mean["ci_high"] - 1e-15
