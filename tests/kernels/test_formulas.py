"""The kernels behind expressions and quantile tables, against their twins."""

import numpy as np
import pytest

from qmcx import kernels
from qmcx.kernels.twins import formulas, piecewise
from qmcx.kernels.twins.formulas import CODES, INPUTS, OPERATIONS

RNG = np.random.default_rng(0)
SPECIAL = [0.0, -0.0, 1, -1, 2, 0.5, -3, np.inf, -np.inf, np.nan, 1e-310, 1e300, -1e-20, 3e6, np.pi]
ROUNDED = {"^": 2e-13, "normpdf": 1e-13, "normcdf": 1e-13}  # of the twin's exp(-x^2 / 2) too


def operands():
    """Every triple of special values, and numbers of all sizes."""
    grid = np.array(np.meshgrid(SPECIAL, SPECIAL, SPECIAL)).reshape(3, -1)
    sizes = 10 ** RNG.uniform(-3, 1.3, (3, 3001))
    turns = np.arange(-900, 900.0).reshape(3, -1) ** 2 * np.pi / 2
    return np.hstack([grid, sizes * RNG.choice([-1, 1], sizes.shape), turns])


def run(kernel, name, arrays):
    arity, n = OPERATIONS[name][0], max(array.shape[2] for array in arrays)
    code = [(CODES["load"], k, k, 0, 0) for k in range(arity)]
    code += [(CODES[name], 3, 0, 1 % arity, 2 % arity), (CODES["store"], 3, 0, 0, 0)]
    out = np.empty((1, 1, n))
    with np.errstate(all="ignore"):
        kernel(out, None, None, np.array(code, np.uint64), *arrays, *[None] * (INPUTS - 3))
    return out


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", kernels.compiled())
def test_each_operation_agrees_with_its_twin(name, operation):
    whole = list(operands()[:, None, None])
    for single in (None, 0, 1, 2):
        arrays = [np.full((1, 1, 1), 1.5) if k == single else whole[k] for k in range(3)]
        np.testing.assert_allclose(
            run(kernels.compiled()[name]["formula"], operation, arrays),
            run(formulas.formula, operation, arrays),
            rtol=ROUNDED.get(operation, 7e-16),
            atol=1e-305,
        )


@pytest.mark.parametrize("name", kernels.compiled())
def test_piecewise_polynomials_agree_with_their_twin(name):
    coefficients = RNG.random((8, 12))
    coefficients[5] = np.nan
    x = np.concatenate([RNG.uniform(-3, 3, 999), np.arange(-3, 3, 0.5), SPECIAL]).reshape(2, -1)
    compiled, twin = np.empty((2, *x.shape))
    kernels.compiled()[name]["piecewise"](compiled, x, coefficients, 2)
    piecewise.piecewise(twin, x, coefficients, 2)
    np.testing.assert_allclose(compiled, twin, rtol=0, atol=1e-14)
    assert np.array_equal(np.isfinite(twin), (x >= -2) & (x < 2) & (np.floor(2 * x) != 1))
