"""The splines that map each axis."""

import numpy as np
import pytest
from scipy import stats

from qmcx import kernels
from qmcx.kernels import twins
from qmcx.problems.transforms.axes import AxisMaps, knots

SETS = {**kernels.compiled(), "numpy": twins.table()}


def drawn(monkeypatch, name, heights, y):
    monkeypatch.setattr(kernels, "axis_maps", SETS[name]["axis_maps"])
    return AxisMaps(heights).draw(y.copy(), lambda out, u: None)


@pytest.mark.parametrize("name", SETS)
def test_a_straight_map_has_the_weight_of_a_scaled_normal_law(monkeypatch, name):
    y = np.random.default_rng(0).normal(size=(19, 700))
    centres, scales = np.linspace(-2, 2, 19)[:, None], np.geomspace(1e-3, 2, 19)[:, None]
    z, log_weights = drawn(monkeypatch, name, centres + scales * knots(16), y)
    np.testing.assert_allclose(z, centres + scales * y, atol=1e-13)
    expected = stats.norm.logpdf(z) - stats.norm.logpdf(z, centres, scales)
    np.testing.assert_allclose(log_weights, expected.sum(axis=0), atol=1e-9)


@pytest.mark.parametrize("name", kernels.compiled())
def test_a_rough_map_rises_and_matches_its_twin(monkeypatch, name):
    rng = np.random.default_rng(1)
    heights = np.cumsum(rng.lognormal(-5, 2, (3, len(knots(16)))), axis=1)
    y = np.tile(np.linspace(-12, 12, 5001), (3, 1))
    ours, theirs = drawn(monkeypatch, name, heights, y), drawn(monkeypatch, "numpy", heights, y)
    assert (np.diff(ours[0]) >= 0).all()
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9)
