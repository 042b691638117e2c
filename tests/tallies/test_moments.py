import math
from fractions import Fraction

import numpy as np
import pytest

from qmcx.tallies.moments import measure, merge


def in_pieces(values, cuts):
    return merge([measure(*piece.copy()) for piece in np.split(values, cuts, axis=2)])


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_merged_moments_equal_those_of_the_whole(scale):
    values = np.random.default_rng(0).normal(3, 1, (2, 2, 1000)).round(1)
    values[1] += values[0]
    with np.errstate(all="ignore"):
        merged = in_pieces(values * scale, [1, 400, 401])
    f, control = values
    np.testing.assert_allclose(merged.mean, f.mean(axis=1) * scale, rtol=1e-14)
    np.testing.assert_allclose(
        [merged.sd, merged.control_sd], values.std(axis=2) * scale, rtol=1e-13
    )
    np.testing.assert_allclose(
        merged.correlation, [np.corrcoef(f[r], control[r])[0, 1] for r in (0, 1)]
    )


def test_a_long_chain_of_merges_keeps_the_last_digit():
    values = 1e8 + np.random.default_rng(1).random((1, 20_000))
    total = measure(values[:, :10].copy())
    for at in range(10, 20_000, 10):
        total = merge([total, measure(values[:, at : at + 10].copy())])
    exact = sum(map(Fraction, values.ravel().tolist())) / 20_000
    assert abs(Fraction(total.centre[0]) + Fraction(total.carry[0]) - exact) < 1e-6 * math.ulp(1e8)
    assert total.sd[0] == pytest.approx((values - 1e8).std(), rel=1e-12)


def test_a_constant_has_no_spread_and_its_own_mean():
    merged = in_pieces(np.full((1, 1, 1003), 0.1), [7, 500])
    assert merged.mean[0] == 0.1 and merged.sd[0] == 0
