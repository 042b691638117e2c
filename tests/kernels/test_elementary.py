"""The exponential and the normal law, against 40-digit arithmetic."""

import mpmath
import numpy as np
import pytest

from qmcx import kernels
from qmcx.kernels import twins

each_set = pytest.mark.parametrize("kernel", kernels.compiled().values(), ids=kernels.compiled())


def apply(function, x):
    x = np.array([x], dtype=float)
    function(x, x)
    return x[0]


def units_in_the_last_place(values, function, x):
    with mpmath.workdps(40):
        exact = [function(mpmath.mpf(point)) for point in x]
        pairs = zip(values.tolist(), exact, strict=True)
        return max(float(abs(value - true) / np.spacing(float(true))) for value, true in pairs)


@each_set
def test_the_exponential_is_within_an_ulp_from_underflow_to_overflow(kernel):
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-745, 709.78, 2000), rng.normal(size=2000), [709.78, -745.1]])
    assert units_in_the_last_place(apply(kernel["exponentials"], x), mpmath.exp, x) < 1.1


@each_set
@pytest.mark.parametrize(
    ("name", "exact"), [("normal_cdfs", mpmath.ncdf), ("normal_densities", mpmath.npdf)]
)
def test_the_normal_law_keeps_its_relative_accuracy_in_the_tail(kernel, name, exact):
    rng = np.random.default_rng(1)
    x = np.concatenate([rng.uniform(-38.5, 9, 1000), rng.normal(size=500)])
    assert units_in_the_last_place(apply(kernel[name], x), exact, x) < 9  # 2e-15


@each_set
@pytest.mark.parametrize("name", ["exponentials", "normal_cdfs", "normal_densities"])
def test_extremes_agree_with_the_twins(kernel, name):
    x = [0, -0.0, 1e-320, 709.79, -745.2, 1e4, -1e4, 1e300, -1e300, np.inf, -np.inf, np.nan]
    np.testing.assert_array_equal(apply(kernel[name], x), apply(twins.table()[name], x))
