import numpy as np
import pytest

from qmcx.finance.keys import read_option
from qmcx.finance.market import factors

ASSETS = [{"spot": 1, "volatility": v, "dividend": v / 9} for v in (0.1, 0.4, 0.25)]
MATRIX = [[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]]
ONE = {"spot": 1, "volatility": 0.3}
MARKETS = [
    *(ONE | {"steps": steps, "maturity": 2} for steps in (1, 2, 7, 64, 100)),
    ONE | {"fixings": [0.01, 0.3, 0.35, 1.2, 3]},
    {"assets": ASSETS, "correlation": MATRIX, "fixings": [0.2, 0.3, 1.0, 1.1]},
    {"assets": ASSETS, "correlation": MATRIX, "maturity": 1},
    {"assets": ASSETS, "correlation": 1.0, "maturity": 1, "steps": 3},
    ONE | {"assets": 5, "correlation": -0.25, "maturity": 1, "steps": 2},
]


def source_of(settings, construction, kind="asian"):
    option = read_option({"type": kind, "strike": 1, **settings}, None, "inverse", construction)
    return option.pricing.source


def linear_map(settings, construction, last_only=False):
    """The mean of the log-returns, and what each normal adds to them."""
    rows, paths = source_of(settings, construction, "digital" if last_only else "asian").simulator
    out = paths(np.eye(rows, rows + 1)).states.reshape(-1, rows + 1).copy()
    return out[:, -1], out[:, :-1] - out[:, -1:]


@pytest.mark.parametrize("construction", ["sequential", "bridge", "pca"])
@pytest.mark.parametrize("settings", MARKETS)
def test_mean_and_covariance(settings, construction):
    settings = settings | {"rate": 0.05}
    source = source_of(settings, construction)
    market, t = source.model.market, np.array(source.grid.times)
    vol = market.volatilities([0])[0]
    dividends = np.array([asset.dividend.largest for asset in market.assets])
    mean, root = linear_map(settings, construction)
    np.testing.assert_allclose(mean, np.kron(t, 0.05 - dividends - vol**2 / 2), atol=1e-14)
    covariance = np.kron(np.minimum.outer(t, t), market.correlations * np.outer(vol, vol))
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-13)
    last_mean, last = linear_map(settings, construction, last_only=True)
    np.testing.assert_allclose(last_mean, mean[-len(vol) :], atol=1e-14)
    np.testing.assert_allclose(last, root[-len(vol) :, : last.shape[1]], atol=1e-14)
    if construction == "pca":
        eigenvalues = np.linalg.eigvalsh(covariance)[::-1]
        np.testing.assert_allclose(root.T @ root, np.diag(eigenvalues), atol=1e-12)


def test_the_bridge_fixes_the_end_then_the_middle():
    root = linear_map(ONE | {"steps": 8, "maturity": 1}, "bridge")[1]
    assert np.flatnonzero(np.abs(root[7]) > 1e-12).tolist() == [0]
    assert np.flatnonzero(np.abs(root[3]) > 1e-12).tolist() == [0, 1]


def test_principal_factors_do_not_depend_on_the_basis_that_lapack_picks(monkeypatch):
    covariance = 0.04 * (0.1 + 0.9 * np.eye(5))
    expected = factors.principal(covariance)
    values, vectors = np.linalg.eigh(covariance)
    vectors[:, :4] = vectors[:, :4] @ np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (values, -vectors))
    np.testing.assert_allclose(factors.principal(covariance), expected, atol=1e-14)
