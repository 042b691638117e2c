import math

import numpy as np
import pytest

import qmcx
from qmcx.samplers.cbc import generating_vector


def p2(z, n):
    x = np.outer(np.arange(n), z) % n / n
    weights = 1 / np.arange(1, len(z) + 1) ** 2
    return (1 + weights * 2 * np.pi**2 * (x * x - x + 1 / 6)).prod(axis=1).mean() - 1


def units(n):
    return [k for k in range(1, n) if math.gcd(k, n) == 1]


@pytest.mark.parametrize("n", [101, 128, 243, 360, 385])
def test_each_component_is_the_best_by_brute_force(n):
    z = generating_vector(n, 5)
    for j in range(1, 5):
        unused = (k for k in units(n) if k not in z[:j] and n - k not in z[:j])
        assert p2(z[: j + 1], n) == pytest.approx(min(p2([*z[:j], k], n) for k in unused), rel=1e-9)


@pytest.mark.parametrize("n", [1021, 1024, 10_000])
def test_the_vector_beats_random_ones(n):
    rng = np.random.default_rng(0)
    assert p2(generating_vector(n, 8), n) < min(p2(rng.choice(units(n), 8), n) for _ in range(32))


def test_own_vector_shift_and_tent():
    def points(variant):
        return qmcx.points({"name": "lattice", "variant": variant, "z": [1, 8]}, 13, 2)

    plain = np.outer(np.arange(13), [1, 8]) % 13 / 13
    assert np.array_equal(points("none"), plain)
    shifted = points("shift")
    np.testing.assert_allclose((shifted - shifted[0]) % 1, plain, atol=1e-14)
    folded = points("tent")[:, 0]
    unfolded = [
        1 - np.abs(2 * ((plain[:, 0] + s) % 1) - 1) for s in (folded[0] / 2, 1 - folded[0] / 2)
    ]
    assert any(np.allclose(folded, each) for each in unfolded)
