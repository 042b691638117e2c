import math

import numpy as np
import pytest
from scipy import special, stats

import qmcx
from qmcx.stats.comparison import fit_rate, is_clearly_less, sample_sd
from qmcx.stats.distributions import log_normal_cdf, student_t
from tests.support import row


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 31, 39, 1000, 999_999])
@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.95, 0.99, 0.999999])
def test_student_t_equals_scipy(df, confidence):
    assert student_t(confidence, df) == pytest.approx(
        stats.t.ppf((1 + confidence) / 2, df), rel=1e-7
    )


def test_log_cdf_equals_scipy():
    z = np.concatenate([-np.geomspace(1e-3, 1000, 500), np.linspace(0, 40, 100)])
    np.testing.assert_allclose(
        list(map(log_normal_cdf, z)), special.log_ndtr(z), rtol=1e-13, atol=1e-15
    )


def test_anderson_darling_known_answer():
    result = qmcx.anderson_darling(range(8), 2)
    assert result.statistic == pytest.approx(1.3293255, abs=5e-8)
    assert result.critical_values == (1.760, 2.323, 2.904, 3.690)


@pytest.mark.parametrize("m", [3, 7, 10, 40, 150])
@pytest.mark.parametrize("shift", [0, 1, 2.5])
def test_anderson_darling_equals_scipys_goodness_of_fit(m, shift):
    x = np.random.default_rng(m).normal(5 + shift / m**0.5, 1, m)
    oracle = stats.goodness_of_fit(
        stats.norm, x, known_params={"loc": 5}, n_mc_samples=19_999, rng=0
    )
    ours = qmcx.anderson_darling(x, 5)
    assert ours.statistic == pytest.approx(oracle.statistic, rel=1e-9)
    assert ours.pvalue == pytest.approx(oracle.pvalue, abs=0.02)


def test_anderson_darling_rejects_at_its_level():
    samples = np.random.default_rng(0).normal(size=(6000, 40))
    share = np.mean([qmcx.anderson_darling(x, 0).statistic > 2.323 for x in samples])
    assert abs(share - 0.049) < 4 * (0.049 * 0.951 / 6000) ** 0.5


def test_anderson_darling_survives_an_outlier_and_extreme_scales():
    x = np.append(np.random.default_rng(0).normal(size=5000), 1e9)
    statistic = qmcx.anderson_darling(x, 0).statistic
    assert 1000 < statistic < math.inf
    for scale in (1e-290, 1e290):
        assert qmcx.anderson_darling(x * scale, 0).statistic == pytest.approx(statistic)


@pytest.mark.parametrize("values", [[1], [2, 2], [1, math.nan], ["a", "b"], [[1, 2], [3, 4]]])
def test_anderson_darling_refuses_what_it_cannot_test(values):
    with pytest.raises(qmcx.InputError):
        qmcx.anderson_darling(values, 2)


def test_a_row_equals_the_textbook_formulas():
    spec = {
        "integrand": "exp",
        "sampler": "mc",
        "N": 50,
        "m": 12,
        "confidence": 0.9,
        "significance": 0.1,
    }
    results = qmcx.run(spec)
    values = np.exp([qmcx.points("mc", 50, 1, replicate=r)[:, 0] for r in range(12)])
    x, exact = values.mean(axis=1), math.e - 1
    low, high = stats.t.interval(0.9, 11, x.mean(), stats.sem(x))
    a2 = qmcx.anderson_darling(x, exact)
    expected = {
        "estimate": x.mean(),
        "sd": x.std(ddof=1),
        "se": stats.sem(x),
        "ci_low": low,
        "ci_high": high,
        "pct_error": 100 * abs(x.mean() / exact - 1),
        "rmse": np.mean((x - exact) ** 2) ** 0.5,
        "vrf": values.var(ddof=1) / 50 / x.var(ddof=1),
        "a2": a2.statistic,
        "a2_pvalue": a2.pvalue,
        "a2_reject": a2.statistic > 1.760,
    }
    assert {key: results.rows[0][key] for key in expected} == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(results.replicates[0], x, rtol=1e-15)


@pytest.mark.parametrize(
    ("spec", "empty", "words"),
    [
        ({"integrand": "exp", "m": 1}, "sd se ci_low ci_high vrf a2 a2_pvalue a2_reject", "m is 1"),
        ({"integrand": {"expr": "0.1", "exact": 0.1}}, "vrf a2 a2_pvalue a2_reject", "constant"),
        (
            {"integrand": {"expr": "x1 - x2", "exact": 0}, "sampler": "mc"},
            "pct_error",
            "exact is 0",
        ),
        (
            {"integrand": {"expr": "x1^2"}},
            "exact pct_error rmse a2 a2_pvalue a2_reject",
            "no exact",
        ),
        ({"integrand": "exp", "sampler": "lhs:centre"}, "vrf a2 a2_pvalue a2_reject", "biased"),
    ],
)
def test_what_is_undefined_is_empty_with_a_reason(spec, empty, words):
    result = row(**spec, N=100)
    assert [key for key, value in list(result.items())[8:] if value is None] == empty.split()
    assert words in result["note"]


def sd_of(replicates):
    return sample_sd(replicates.std(ddof=1), replicates)


def sds_differ(a, b):
    return is_clearly_less(*sorted([sd_of(a), sd_of(b)]), significance=0.05)


@pytest.mark.parametrize("distribution", ["normal", "laplace", "uniform"])
def test_equal_sds_are_seldom_told_apart(distribution):
    pairs = getattr(np.random.default_rng(1), distribution)(size=(2000, 2, 32))
    assert np.mean([sds_differ(a, b) for a, b in pairs]) < 0.05 + 4 * (0.05 * 0.95 / 2000) ** 0.5
    assert np.mean([sds_differ(a, 3 * b) for a, b in pairs]) > 0.9


def test_the_rates_margin_covers_the_true_slope():
    rng, sizes, covered = np.random.default_rng(2), [100, 1000, 10_000], 0
    for _ in range(1000):
        samples = [rng.normal(0, n**-0.75, 32) for n in sizes]
        slope, margin = fit_rate(sizes, [x.std(ddof=1) for x in samples], [*map(sd_of, samples)])
        covered += abs(slope + 0.75) < margin < 0.3
    assert covered > 950 - 4 * (1000 * 0.05 * 0.95) ** 0.5


def test_the_a2_verdict_is_at_the_significance_asked_for():
    critical = {0.1: 1.760, 0.05: 2.323, 0.025: 2.904, 0.01: 3.690}  # Stephens' Case 2
    spec = {"integrand": "exp", "sampler": "mc", "N": 8, "seed": list(range(200))}
    results = qmcx.run(spec | {"significance": list(critical)}, workers=1).rows
    assert all(r["a2_reject"] == (r["a2"] > critical[r["significance"]]) for r in results)
    counts = [sum(r["a2_reject"] for r in results[k::4]) for k in range(4)]
    assert counts[0] > counts[1] > counts[3]


@pytest.mark.parametrize(("share", "noted"), [(0.99, False), (1.01, True)])
@pytest.mark.parametrize("side", [-1, 1])
def test_exact_is_far_off_past_one_chance_in_a_million(share, noted, side):
    spec = {"sampler": "mc", "N": 100}
    plain = row(integrand="exp", **spec)
    exact = plain["estimate"] + side * share * stats.t.isf(0.5e-6, 31) * plain["se"]
    note = row(integrand={"name": "exp", "exact": exact}, **spec)["note"]
    assert ("far outside" in (note or "")) == noted
