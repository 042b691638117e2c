import math

import numpy as np
import pytest

from qmcx import kernels
from qmcx.kernels import twins

TABLES = {**kernels.compiled(), "numpy": twins.table()}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("n", [1, 15, 16, 257, 5000])
@pytest.mark.parametrize("cuts", [(-2, 1), (-99, 99), (99, -99)])
def test_outer_values_are_kept_in_order_and_ties_counted(name, n, cuts):
    values = np.random.default_rng(n).normal(size=n).round(1)
    counts, low, high = np.empty(4), np.empty(n), np.empty(n)
    TABLES[name]["outer_values"](counts, low, high, values, np.array(cuts, dtype=float))
    under, over = [v for v in values if v < cuts[0]], [v for v in values if v > cuts[1]]
    assert counts.tolist() == [len(under), len(over), *map(values.tolist().count, cuts)]
    assert low[: len(under)].tolist() == under and high[: len(over)].tolist() == over


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("n", [1, 15, 16, 257, 5000])
def test_centring_keeps_the_digits_of_a_large_mean(name, n):
    values = 1e9 + np.random.default_rng(n).normal(size=(3, n))
    left, out = values.copy(), np.empty((3, 3))
    TABLES[name]["centre_rows"](out, left)
    for row, deviations, (centre, carry, squares) in zip(values, left, out.T, strict=True):
        assert np.array_equal(deviations, row - centre)
        assert centre - 1e9 + carry == pytest.approx(math.fsum(row - 1e9) / n, abs=1e-14)
        assert squares == pytest.approx(math.fsum(deviations**2), rel=1e-13)
