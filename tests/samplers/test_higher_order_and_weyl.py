"""Interlaced nets, the Kronecker sequence and embedded lattices, against their definitions."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.stats import qmc

import qmcx
from qmcx import samplers
from qmcx.samplers.base import replicate_keys, shipped_table
from qmcx.samplers.cbc import generating_vector
from qmcx.samplers.interlacing import interlace
from qmcx.samplers.lattice import EMBEDDED_DIMENSION
from qmcx.stats import nets
from tests.support import assert_near, row


def digits(x):
    return format(int(x * 2**52), "052b")


@pytest.mark.parametrize("order", [2, 3])
def test_interlacing_takes_digits_in_turn(order):
    words = np.random.default_rng(0).integers(2**52, size=(2 * order, 5), dtype=np.uint64)
    for (j, i), got in np.ndenumerate(interlace(words, order)):
        sources = [format(word, "052b") for word in words[order * j : order * (j + 1), i].tolist()]
        assert format(got, "052b") == "".join(map("".join, zip(*sources, strict=True)))[:52]


@pytest.mark.parametrize(("order", "d"), [(2, 1), (2, 3), (3, 2)])
def test_taken_apart_the_points_are_as_good_a_net_as_scipys_sobol(order, d):
    x = qmcx.points(f"sobol:order{order}", 256, d)
    apart = [
        [int(digits(c)[i::order][:16], 2) / 2**16 for c in point for i in range(order)]
        for point in x
    ]
    plain = qmc.Sobol(order * d, scramble=False).random(256)
    assert nets.t_value(np.array(apart), 2) == nets.t_value(plain, 2)


def test_kronecker_points_are_multiples_of_the_roots_of_distinct_primes():
    searched = shipped_table("kronecker_primes.npy").tolist()
    primes = searched + [p for p in (3, 5, 7, 11, 13, 17) if p not in searched]
    assert len(set(primes)) == len(primes)
    assert all(p % k for p in primes for k in range(2, p))
    x = qmcx.points({"name": "kronecker:none", "skip": 1000}, 20, len(primes))
    with mpmath.workdps(30):
        exact = [[float(i * mpmath.sqrt(p) % 1) for p in primes] for i in range(1000, 1020)]
    np.testing.assert_allclose(x, exact, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("sampler", "z"),
    [
        ("lattice:embedded", shipped_table("embedded_lattice.npy")[:5].tolist()),
        ({"name": "lattice:embedded", "z": [1, 182667, 469891, 3, 5]}, [1, 182667, 469891, 3, 5]),
    ],
)
def test_every_power_of_two_of_an_embedded_lattice_is_a_shifted_lattice(sampler, z):
    x = qmcx.points(sampler, 1024, 5)
    for n in (2, 16, 1024):
        steps = (x[:n] - x[0]) % 1 * n
        assert np.array_equal(steps[np.argsort(steps[:, 0])], np.outer(np.arange(n), z) % n)


@pytest.mark.parametrize(
    ("shifted", "folded"),
    [("kronecker", "kronecker:tent"), ("lattice:embedded", "lattice:embedded_tent")],
)
def test_the_tent_folds_the_shifted_points(shifted, folded):
    x, y = (qmcx.points(sampler, 300, 2)[:, 1] for sampler in (shifted, folded))
    unfolded = [(x - x[0] + first) % 1 for first in (y[0] / 2, 1 - y[0] / 2)]
    assert any(np.allclose(y, 1 - np.abs(2 * u - 1), rtol=0, atol=1e-14) for u in unfolded)


def p2(z, n):
    product = np.ones(n)
    for j, component in enumerate(z, 1):
        x = np.arange(n) * component % n / n
        product *= 1 + 2 * np.pi**2 * (x * x - x + 1 / 6) / j**2
    return product.mean() - 1


@pytest.mark.parametrize("d", [2, 8, 32])
@pytest.mark.parametrize("n", [2**k for k in range(6, 17)])
def test_the_embedded_vector_is_nearly_as_good_as_one_searched_for_the_size(n, d):
    """Cools, Kuo and Nuyens (2006) found worst-case errors within 1.6 times the best."""
    z = shipped_table("embedded_lattice.npy")[:d].tolist()
    assert p2(z, n) < 1.6**2 * p2(generating_vector(n, d), n)


def test_no_two_coordinates_of_an_embedded_lattice_coincide_while_there_is_room():
    z = shipped_table("embedded_lattice.npy").tolist()
    assert len(z) == EMBEDDED_DIMENSION and all(component % 2 for component in z)
    for n in (2**6, 2**10, 2**14):
        assert len({min(c % n, -c % n) for c in z[: n // 4]}) == n // 4


SEARCHED = range(6, 17)  # the vectors were chosen for N from 2^6 on


@pytest.mark.parametrize(
    ("sampler", "d", "powers", "rate"),
    [
        ("sobol:order2", 1, range(4, 12), 2.5),
        ("sobol:order3", 1, range(4, 12), 3.5),
        ("kronecker", 2, SEARCHED, 1),
        ("lattice:embedded", 2, SEARCHED, 1),
        ("lattice:embedded_tent", 2, SEARCHED, 2),
    ],
)
def test_the_error_falls_at_the_rate_of_the_theory(sampler, d, powers, rate):
    """The rates hold up to logarithms. A quarter of a power allows for those, and is at most half
    the way to the next slower method."""
    name, _, variant = sampler.partition(":")
    made, sizes = samplers.create({"name": name, "variant": variant}), 2 ** np.array(powers)
    m = max(32, 2**20 // int(sizes[-1]))  # a linear scramble's variance comes from rare replicates
    x = np.empty((d, m, sizes[-1]))
    made.bind(int(sizes[-1]), d)(replicate_keys(made, 0, d, range(m)))(x, 0, None)
    errors = (x * np.exp(x)).prod(axis=0) - 1
    rmse = [np.sqrt(np.mean(errors[:, :n].mean(axis=1) ** 2)) for n in sizes]
    assert -np.polyfit(np.log(sizes), np.log(rmse), 1)[0] > rate - 0.25


@pytest.mark.parametrize(
    "sampler", ["sobol:order2", "sobol:order3", "kronecker:tent", "lattice:embedded"]
)
def test_a_tolerance_is_met_by_adding_points(sampler):
    spec = {"integrand": "keister", "dimension": 3, "sampler": sampler}
    grown = row(**spec, tolerance={"abs": 2e-4})
    assert_near(grown, grown["exact"])
    assert grown["ci_high"] - grown["ci_low"] <= 4e-4
    assert grown["estimate"] == pytest.approx(row(**spec, N=grown["N"])["estimate"], rel=1e-12)


def test_the_last_index_of_an_embedded_lattice_is_exact():
    made = samplers.create({"name": "lattice", "variant": "embedded"})
    first, last = (samplers.all_points(made, i + 1, 3, 0, 0, i)[0] for i in (0, 2**32 - 1))
    z = shipped_table("embedded_lattice.npy")[:3].tolist()
    assert ((last - first) % 1).tolist() == [Fraction(-c, 2**32) % 1 for c in z]
