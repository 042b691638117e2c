"""`qmcx.engine`, through SciPy's own users of engines."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import qmcx
from qmcx.stats import discrepancy
from tests.support import BUILT_IN


def product(x):
    return x[0] * np.exp(x[1])


@pytest.mark.parametrize("sampler", BUILT_IN)
def test_the_points_are_those_of_qmcx_points(sampler):
    engine, expected = qmcx.engine(sampler, 3, seed=-7), qmcx.points(sampler, 1024, 3, seed=-7)
    assert isinstance(engine, qmc.QMCEngine)
    assert np.array_equal(engine.random(len(expected)), expected)
    assert np.array_equal(engine.reset().random(len(expected)), expected)
    engine.reset()
    if engine.sampler.extensible:
        pieces = [engine.random(n) for n in (1, 0, 2, 300, 721)]
        assert np.array_equal(np.concatenate(pieces), expected)
        assert np.array_equal(engine.reset().fast_forward(999).random(25), expected[999:])
    else:
        with pytest.raises(qmcx.InputError, match="depend on N"):
            engine.fast_forward(1)
        engine.random(len(expected))
        with pytest.raises(qmcx.InputError, match="depend on N"):
            engine.random(1)


def test_unrandomised_engines_are_scipys():
    theirs = qmc.Sobol(4, scramble=False).fast_forward(64).random(64)
    assert np.array_equal(qmcx.engine("sobol:none", 4).fast_forward(64).random(64), theirs)


def test_skipping_costs_nothing_and_stops_at_the_limit():
    engine = qmcx.engine("sobol", 2).fast_forward(2**39)
    assert np.array_equal(engine.random(4), qmcx.points({"name": "sobol", "skip": 2**39}, 4, 2))
    with pytest.raises(qmcx.InputError, match="limit"):
        engine.fast_forward(2**39)
    assert engine.num_generated == 2**39 + 4


@pytest.mark.parametrize(
    "sampler", ["sobol:owen", "lhs", "lattice:tent", lambda n, d, rng: rng.random((n, d))]
)
def test_qmc_quad_gets_independent_estimates_and_repeats(sampler):
    seen = []

    def watched(x):
        seen.append(x)
        return product(x)

    def integral():
        qrng = qmcx.engine(sampler, 2, seed=3)
        return qmc_quad(watched, [0, 0], [2, 1], n_estimates=64, n_points=64, qrng=qrng)

    result = integral()
    assert abs(result.integral - 2 * (np.e - 1)) < 4 * result.standard_error
    assert stats.kstest([x[1, 0] for x in seen[-64:]], "uniform").pvalue > 1e-4
    assert integral() == result


def test_qmc_quad_is_warned_off_an_error_bar_of_zero():
    with pytest.warns(qmcx.QmcxWarning, match="no error bar"):
        qmc_quad(product, [0, 0], [1, 1], qrng=qmcx.engine("sobol:none", 2))


def test_a_grid_never_gives_fewer_points_than_scipy_divides_by():
    with pytest.raises(qmcx.InputError, match="ask for 1,012"):
        qmc_quad(product, [0, 0], [1, 1], qrng=qmcx.engine("uwan", 2))


def test_multivariate_normal():
    covariance, n = np.array([[1, 0.6], [0.6, 2]]), 4096
    x = qmc.MultivariateNormalQMC([1, -2], covariance, engine=qmcx.engine("sobol", 2)).random(n)
    monte_carlo_se = 1 / n**0.5  # the least among these moments
    assert np.abs(x.mean(axis=0) - [1, -2]).max() < monte_carlo_se / 4
    assert np.abs(np.cov(x.T) - covariance).max() < monte_carlo_se / 2


def test_scipys_discrepancy():
    x = qmcx.engine("lattice:embedded", 3).random(1024)
    assert qmc.discrepancy(x, method="WD") < discrepancy.expected("wrap_around", 1024, 3) ** 2 / 20


def test_scipys_distributions_draw_independent_columns():
    x = stats.Uniform(a=0, b=1).sample((64, 2), rng=qmcx.engine("lhs", 1))
    assert (np.sort(np.floor(64 * x), axis=0) == np.arange(64)[:, None]).all()
    assert not np.array_equal(x[:, 0], x[:, 1])


def test_a_pickled_engine_goes_on_from_where_it_was():
    engine = qmcx.engine({"name": "halton", "skip": 3}, 2, seed=5).fast_forward(10)
    assert np.array_equal(pickle.loads(pickle.dumps(engine)).random(7), engine.random(7))


def test_bad_arguments_are_refused_and_a_poor_size_is_pointed_out():
    with pytest.raises(qmcx.InputError, match="sobol"):
        qmcx.engine("sobel", 2)
    with pytest.raises(qmcx.InputError, match="21,201"):
        qmcx.engine("sobol", 30_000)
    for n in (-1, 2.5):
        with pytest.raises(qmcx.InputError, match="n: "):
            qmcx.engine("sobol", 2).random(n)
    with pytest.warns(qmcx.QmcxWarning, match="powers of 2") as caught:
        qmcx.engine("sobol", 2).random(100)
    assert caught[0].filename == __file__
