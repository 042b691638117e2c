"""Point kernels against their twins, in the corners that a first block never reaches."""

import numpy as np
import pytest

from qmcx import kernels, samplers
from qmcx.kernels import twins
from qmcx.samplers.base import replicate_keys

each_set = pytest.mark.parametrize("name", kernels.compiled())
LATE = [
    ("bfs:exact", 2**34, 2),
    ("bfs:exact", 2**34 - 12_345, 2),
    ("bfs:exact", 10**10 + 1, 7),
    ("bfs:exact", 99_991, 40),
    ("hybrid", 2**40, 2),
    ("uwan", 2**40, 3),
    ("mc:mt19937", 2**40, 7),
    ("mc:mt19937", 1000, 3001),
    ("supercube", 2**40, 5),
    ("supercube", 2**24 + 1, 5),
    ("kronecker:tent", 2**40, 3),
    ("lattice:embedded", 2**32, 3),
    ("sobol:order3", 2**40, 2),
]


def both(name, monkeypatch, settings, n, d, count):
    made = samplers.create(settings)
    for table in (kernels.compiled()[name], twins.table()):
        for kernel, function in table.items():
            monkeypatch.setattr(kernels, kernel, function)
        out = np.empty((d, 2, count))
        made.bind(n, d)(replicate_keys(made, 0, d, range(2)))(out, made.size(n, d) - count, None)
        yield out


@each_set
@pytest.mark.parametrize(("sampler", "n", "d"), LATE)
def test_the_last_points_of_a_large_set(name, monkeypatch, sampler, n, d):
    family, _, variant = sampler.partition(":")
    settings = {"name": family, "variant": variant}
    assert np.array_equal(*both(name, monkeypatch, settings, n, d, min(3001, 10**5 // d)))


@each_set
@pytest.mark.parametrize(
    "base", ["kronecker", "lattice:embedded_tent", "sobol:order2", "sobol:owen"]
)
def test_points_in_a_given_order(name, monkeypatch, base):
    settings = {"name": "supercube", "base": base, "group": 2}
    assert np.array_equal(*both(name, monkeypatch, settings, 70_000, 3, 700))


@each_set
@pytest.mark.parametrize(("d", "rows", "columns"), [(1, 1, 1), (3, 7, 32), (9, 40, 101)])
def test_pair_sums(name, d, rows, columns):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, d, rows)), rng.random((2, d, columns))
    compiled, twin = np.empty((2, columns))
    kernels.compiled()[name]["pair_sums"](compiled, *x, *y, np.array([0.3, 0.5]))
    twins.table()["pair_sums"](twin, *x, *y, np.array([0.3, 0.5]))
    np.testing.assert_allclose(compiled, twin, rtol=1e-13)
