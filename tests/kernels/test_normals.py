import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from qmcx import kernels
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.kernels import twins

SETS = {"numpy": twins.table(), **kernels.compiled()}
each_set = pytest.mark.parametrize("kernel", SETS.values(), ids=SETS)


def apply(function, u):
    u = np.atleast_2d(np.array(u, dtype=float))
    out = np.empty_like(u)
    function(out, u)
    return out


@each_set
def test_the_inverse_normal_is_within_1e_14_of_scipy(kernel):
    tails = np.geomspace(1e-300, 0.4, 20_001)
    u = np.concatenate([np.random.default_rng(0).random(100_000), tails, 1 - tails[tails > 2e-16]])
    assert np.abs(apply(kernel["inverse_normal"], u) / ndtri(u) - 1).max() < 1e-14


@each_set
def test_moro_has_its_published_worst_error(kernel):
    u = ndtr(np.linspace(-7, 0, 700_001))
    assert np.abs(apply(kernel["moro"], u) - ndtri(u)).max() == pytest.approx(3.008e-9, rel=2e-3)


@each_set
def test_box_muller_pairs_coordinates_of_one_point(kernel):
    u = np.random.default_rng(1).random((4, 1003))
    z = apply(kernel["box_muller"], u)
    for first in (0, 2):
        expected = np.sqrt(-2 * np.log1p(-u[first])) * np.exp(2j * np.pi * u[first + 1])
        np.testing.assert_allclose(z[first] + 1j * z[first + 1], expected, atol=1e-14)


@each_set
@pytest.mark.parametrize("name", ["inverse_normal", "moro", "box_muller"])
def test_zero_and_one_give_zero_and_working_in_place_changes_nothing(kernel, name):
    assert not apply(kernel[name], [[0, 1], [0, 1]]).any()
    u = np.random.default_rng(2).random((2, 777))
    expected = apply(kernel[name], u)
    kernel[name](u, u)
    assert np.array_equal(u, expected)


@each_set
def test_the_recurrence_is_a_cumulative_sum_for_sequential_steps(kernel):
    times = (0.1, 0.15, 0.7, 1.0)
    z, out = np.random.default_rng(3).normal(size=(2, 4, 37))
    kernel["recurrence"](out, z, CONSTRUCTIONS["sequential"].recurrence(times))
    gaps = np.diff(times, prepend=0)[:, None]
    np.testing.assert_allclose(out, np.cumsum(gaps + gaps**0.5 * z, axis=0), atol=1e-14)


@pytest.mark.parametrize("name", kernels.compiled())
def test_compiled_kernels_refuse_arrays_that_do_not_fit(name):
    function, out = SETS[name]["inverse_normal"], np.empty((2, 8))
    for wrong in (np.empty((2, 7)), np.empty((2, 16))[:, ::2], np.empty((2, 8), np.float32)):
        with pytest.raises(ValueError, match="takes arrays"):
            function(out, wrong)
