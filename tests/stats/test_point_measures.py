import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import qmcx
from qmcx.stats import diagnosis, discrepancy, independence, nets, star

SCIPY_NAMES = {"l2_star": "L2-star", "centred": "CD", "wrap_around": "WD", "mixture": "MD"}
RNG = np.random.default_rng(0)


@pytest.mark.parametrize("name", SCIPY_NAMES)
@pytest.mark.parametrize("shape", [(1, 1), (50, 2), (333, 7), (40, 200)])
def test_l2_discrepancies_equal_scipy(name, shape):
    x = np.random.default_rng(1).random(shape)
    theirs = stats.qmc.discrepancy(x, method=SCIPY_NAMES[name]) ** (1 if name == "l2_star" else 0.5)
    assert discrepancy.discrepancy(name, x) == pytest.approx(theirs, rel=1e-9, abs=0)


@pytest.mark.parametrize(("d", "value"), [(2, 1.26e-3), (5, 1.93e-3), (10, 1.23e-3)])
def test_halton_has_its_known_l2_star(d, value):
    x = qmcx.points("halton:none", 1024, d)[1:]
    assert discrepancy.discrepancy("l2_star", x) == pytest.approx(value, abs=5e-6)


@pytest.mark.parametrize("name", SCIPY_NAMES)
def test_the_expected_value_is_that_of_random_points(name):
    squares = [
        discrepancy.discrepancy(name, x) ** 2 for x in np.random.default_rng(2).random((500, 8, 3))
    ]
    assert abs(np.mean(squares) - discrepancy.expected(name, 8, 3) ** 2) < 4 * stats.sem(squares)


def slow_star(x):
    corners = np.array(list(itertools.product(*(np.append(column, 1) for column in x.T))))
    volumes = corners.prod(axis=1)
    closed, open_ = (
        (test(x[:, None], corners)).all(axis=2).mean(axis=0) for test in (np.less_equal, np.less)
    )
    return max((closed - volumes).max(), (volumes - open_).max())


SETS = [RNG.random((20, 1)), RNG.random((30, 2)), RNG.random((12, 3)), RNG.random((6, 5))]
SETS += [np.floor(4 * RNG.random((20, 2))) / 4, qmcx.points("sobol:none", 16, 3)]


@pytest.mark.parametrize("x", SETS)
def test_star_is_exact_for_small_sets_and_bracketed_otherwise(x, monkeypatch):
    truth = slow_star(x)
    assert star.star(x).exact and star.star(x).low == pytest.approx(truth)
    for slab in (1, 4, 16):
        monkeypatch.setattr(star, "SLAB", slab)
        low, high = star.star(x)
        assert low - 1e-12 <= truth <= high + 1e-12


def test_extreme_is_exact_in_one_dimension():
    x = np.sort(SETS[0][:, 0])
    ends = np.concatenate([[0], x, [1]])
    pairs = list(itertools.combinations_with_replacement(ends, 2))
    crowded = max(((x >= a) & (x <= b)).mean() - (b - a) for a, b in pairs)
    empty = max(b - a - ((x > a) & (x < b)).mean() for a, b in pairs)
    assert star.extreme(SETS[0], star.star(SETS[0])) == pytest.approx([max(crowded, empty)] * 2)


def test_t_values(monkeypatch):
    assert nets.t_value(qmcx.points("sobol", 1024, 2), 2) == (0, True)
    assert nets.t_value(qmcx.points("sobol:none", 1024, 3), 2) == (1, True)
    assert nets.t_value(qmcx.points("faure:none", 243, 3), 3) == (0, True)
    assert nets.t_value(qmcx.points("grid", 16, 2), 2) == (2, True)
    assert nets.t_value(np.zeros((8, 2)), 2) == (3, True)
    monkeypatch.setattr(nets, "BUDGET", 20_000)
    assert nets.t_value(qmcx.points("sobol", 1024, 2), 2) == (8, False)


def test_the_runs_test_gives_the_hybrid_papers_value():
    z, p = independence.runs(qmcx.points("halton:none", 51, 1)[1:, 0])
    assert z == pytest.approx(6.595, abs=5e-4) and p == pytest.approx(4.25e-11, rel=2e-3)


def test_correlogram_ljung_box_and_serial_equal_the_libraries():
    x = np.random.default_rng(3).random(200)
    correlations = independence.correlogram(x, 10)
    np.testing.assert_allclose(correlations, acf(x, nlags=10)[1:])
    np.testing.assert_allclose(
        independence.ljung_box(correlations, 200), acorr_ljungbox(x, [10]).values[0]
    )
    counts = np.histogram2d(x[0::2], x[1::2], 4, [(0, 1)] * 2)[0]
    np.testing.assert_allclose(independence.serial(x), stats.chisquare(counts.ravel()))


def test_bds_finds_a_dependence_that_has_no_correlation():
    x = [0.123]
    for _ in range(400):
        x.append(4 * x[-1] * (1 - x[-1]))
    assert (
        independence.bds(np.array(x))[1]
        < 1e-6
        < independence.bds(np.random.default_rng(4).random(400))[1]
    )


def test_the_bootstraps_statistic_is_the_numerator_of_statsmodels_z_score():
    """The denominator is the same for every order of the values, so the ratio must be too."""
    rng = np.random.default_rng(1)
    values = rng.random(60)
    orders = [rng.permutation(values) for _ in range(4)]
    ratios = [independence.bds(x)[0] / independence.bds_bootstrap(x)[0] for x in orders]
    assert ratios[0] > 0 and ratios == pytest.approx([ratios[0]] * 4, rel=1e-9)


def test_the_bds_bootstrap_holds_its_level_on_short_series_and_the_normal_one_does_not():
    paths = np.random.default_rng(2).random((200, 30))
    bootstrap = np.array([independence.bds_bootstrap(x).pvalue for x in paths])
    for level in (0.05, 0.5):
        low, high = stats.binom.interval(0.999, len(paths), level)
        assert low <= np.count_nonzero(bootstrap <= level) <= high
    normal = sum(independence.bds(x).pvalue <= 0.05 for x in paths)
    assert normal > stats.binom.ppf(0.9995, len(paths), 0.05)


def test_diagnose_rejects_a_chaotic_series_by_the_bootstrap():
    x = [0.123]
    for _ in range(600):
        x.append(4 * x[-1] * (1 - x[-1]))
    *_, row = diagnosis.independence_measures(np.array(x), "x1")
    assert (row.measure, row.pvalue) == ("bds_bootstrap", 0.002) and "500 values" in row.note


def test_the_bds_bootstrap_finds_nothing_where_its_values_are_all_equal():
    assert independence.bds_bootstrap(np.r_[np.full(500, 0.5), 0.1]) == (0, 1)


def test_sizes_that_would_take_hours_are_refused():
    with pytest.raises(qmcx.InputError, match="quadratic"):
        diagnosis.pair_seconds(10**6, 4)
