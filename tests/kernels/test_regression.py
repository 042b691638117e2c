"""The regression kernels against their twins, and the twins against plain least squares."""

import numpy as np
import pytest

from qmcx import kernels
from qmcx.kernels import twins

TABLES = {**kernels.compiled(), "numpy": twins.table()}
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
each_compiled = pytest.mark.parametrize("name", kernels.compiled())
each_size = pytest.mark.parametrize("n", [1, 63, 64, 700])

BINS = 3
FRAME = np.array([[-1.0, 0.5], [1.5, 0.4]])
TERMS = np.array([(0, 0, 0), (0, 0, 1), (0, 1, 2), (2, 2, 2), (0, 0, 3), (0, 1, 3), (1, 2, 3)])


def by_hand(point, group):
    """The cell and the terms of one point with two variables and one other input."""
    place = min(max((point[0] + 1) * 1.5, 0), BINS)
    own = min(int(place), BINS - 1)
    factors = [1, 2 * (place - own) - 1, min(max((point[1] - 0.5) * 0.4, -1), 1), point[2]]
    return own + BINS * int(group), np.array([np.prod([factors[k] for k in t]) for t in TERMS])


@each_table
@each_size
def test_sums_and_fitted_values_are_those_of_the_design(table, n):
    rng = np.random.default_rng(n)
    inputs, targets = 2 * rng.standard_normal((3, n)), rng.standard_normal((2, n))
    groups, coefficients = rng.integers(2, size=n).astype(float), rng.random((len(TERMS), 6))
    sums, fitted = np.full((6, 16, 16), np.nan), np.empty((1, 2, n))
    table["regression_sums"](sums, inputs, groups, FRAME, TERMS, targets, BINS)
    arrays = inputs[None], groups[None], FRAME[None], TERMS, coefficients[None]
    table["fitted_values"](fitted, *arrays, BINS, 4)

    expected = np.zeros_like(sums)
    for i in range(n):
        cell, terms = by_hand(inputs[:, i], groups[i])
        row = np.append(terms, targets[:, i])
        expected[cell, :9, :9] += np.outer(row, row)
        parts = terms * coefficients[:, cell]
        assert fitted[0, :, i] == pytest.approx([parts[:4].sum(), parts[4:].sum()], abs=1e-12)
    assert sums == pytest.approx(expected, abs=1e-10)


@each_table
def test_a_variable_that_is_not_finite_stays_inside_the_cells(table):
    inputs = np.array([[np.nan, np.inf, -np.inf], [0.0, 0, 0], [0, 0, 0]])
    sums = np.empty((BINS, 8, 8))
    table["regression_sums"](sums, inputs, None, FRAME, TERMS, np.zeros((1, 3)), BINS)
    assert sums[:, 0, 0].tolist() == [2, 0, 1]


@each_compiled
@each_size
@pytest.mark.parametrize(("rows", "places"), [(2, 2), (5, 5), (9, 3)])
def test_ranks_match_the_twin_even_in_ties(name, n, rows, places):
    rng = np.random.default_rng(n)
    keys, loads = rng.integers(4, size=(2, rows, n)).astype(float), rng.random((2, rows, n))
    results = []
    for table in (TABLES[name], TABLES["numpy"]):
        results.append([np.empty((2, places, n)), np.empty((2, places, n)), np.empty((2, n))])
        table["rank_rows"](*results[-1], keys, loads)
    assert all(map(np.array_equal, *results))


@each_compiled
@each_size
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lognormal_policy_matches_the_twin(name, n, sign):
    rng, moves = np.random.default_rng(n), 6
    returns = np.cumsum(0.1 * rng.standard_normal((moves, n)), axis=0)
    table = np.tile([0.98, 0.99, 0.001, 10, -0.1, 20, 1], (moves, 1))
    table[::3, -1] = 0
    coefficients = rng.standard_normal((moves, 8, 4))
    constants = np.array([50, 49, sign, 0.9, 51, 40, 1e-9, 2.5])
    compiled, twin = np.empty((2, 2, n))
    TABLES[name]["follow_lognormal"](compiled, returns, table, coefficients, constants)
    TABLES["numpy"]["follow_lognormal"](twin, returns, table, coefficients, constants)
    assert compiled == pytest.approx(twin, abs=1e-11)
