"""`smoothing: conditional` changes the error of a price, and never the price."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from qmcx import kernels
from qmcx.kernels.twins.crossings import crossings
from tests.support import CALL, CALL_PRICE, assert_near, refusal, row, rows

MARKET = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.2, "maturity": 1}
ASIAN = MARKET | {"type": "asian", "steps": 64}
SEASONED = MARKET | {"type": "asian", "steps": 12, "dividend": 0.02, "volatility": 0.25}
FLOATING = {key: value for key, value in SEASONED.items() if key != "strike"}
CORRIDOR = SEASONED | {"type": "barrier", "knock": "down_out", "barrier": 90}
NEAR = MARKET | {"type": "barrier", "knock": "down_out", "barrier": 99, "steps": 5}
NEAR |= {"rate": 0.1, "volatility": 0.3, "maturity": 0.2}
CURVES = SEASONED | {
    "dividend": 0.01,
    "rate": {"times": [0.25, 0.5, 1], "forward": [0.02, 0.04, 0.06]},
    "volatility": {"times": [0.25, 0.5, 1], "instantaneous": [0.35, 0.25, 0.15]},
}
DOUBLE = SEASONED | {"type": "double_barrier", "lower": 80, "upper": 130, "knock": "out"}
BASKET = MARKET | {"type": "basket", "assets": 5, "correlation": 0.1}
TWO = [{"spot": 45, "volatility": 0.2, "dividend": 0.02}, {"spot": 55, "volatility": 0.4}]
PAIR = {"assets": TWO, "strike": 50, "rate": 0.1, "maturity": 1, "correlation": 0.3}
SPREAD = PAIR | {"assets": [TWO[0] | {"weight": 1.5}, TWO[1] | {"weight": -1}], "strike": 8}


def smoothed(option, **keys):
    return rows(option=option, smoothing="conditional", **({"N": 1024} | keys))


@pytest.mark.parametrize(
    ("option", "value", "rounding"),
    [
        # By convolution on a grid of log-prices, extrapolated.
        (SEASONED | {"past": {"count": 6, "average": 95}}, 3.70285, 1e-5),
        (SEASONED | {"past": {"count": 6, "average": 95}, "right": "put"}, 4.24692, 1e-5),
        (FLOATING, 5.92826, 1e-5),
        (FLOATING | {"right": "put"}, 4.59331, 1e-5),
        (CURVES, 7.82030, 1e-5),
        (CURVES | {"type": "barrier", "knock": "down_out", "barrier": 85}, 10.6372, 1e-4),
        (CORRIDOR | {"rebate": 5}, 12.3180, 1e-4),
        (DOUBLE, 2.9239, 1e-4),
        (NEAR, 4.48917, 1e-5),  # Broadie, Glasserman and Kou's example
        (BASKET, 7.022864, 1e-6),  # Reisinger and Giles's
        # Černý and Kyriakou's
        (
            ASIAN | {"rate": 0.0367, "volatility": 0.17801, "steps": 12, "include_spot": True},
            4.8819616,
            1e-7,
        ),
    ],
)
def test_reference_prices(option, value, rounding):
    for result in smoothed(option, estimator=["mean", "control"], construction=["bridge", "pca"]):
        assert_near(result, value, rounding)


@pytest.mark.parametrize(
    "option",
    [
        SPREAD | {"type": ["basket", "digital"], "right": ["call", "put"]},
        SPREAD | {"type": "basket", "correlation": [-0.9, 0.9]},
        PAIR | {"type": ["basket", "asian"], "steps": 3, "correlation": -0.8},
        PAIR | {"type": "asian", "steps": 3, "combine": "geometric"},
        PAIR | {"type": "custom", "steps": 2, "payoff": "3 * (S1[0] + K / 5 <= S2[-1]) / 2"},
        CALL | {"type": "custom", "steps": 4, "payoff": "max(0, sum(t * S) / 2.5 - K) * 2"},
        CALL | {"type": "asian", "steps": 4, "strike": [0, 1], "include_spot": True},
        CALL | {"type": "asian", "fixings": [0.2, 0.5], "right": "put"},
        CORRIDOR | {"knock": ["down_in", "down_out"], "rebate": 3, "rebate_at": "expiry"},
        CORRIDOR | {"knock": ["up_in", "up_out"], "barrier": [95, 120], "right": ["call", "put"]},
        DOUBLE | {"knock": "in", "right": "put", "steps": 3},
    ],
)
def test_it_agrees_with_plain_simulation_and_has_less_error(option):
    plain = rows(option=option, sampler="mc", N=4096)
    for rough, smooth in zip(plain, smoothed(option, sampler="mc", N=4096), strict=True):
        assert_near(rough, smooth["estimate"], 4 * smooth["se"], max_se=0.03 * smooth["estimate"])
        assert smooth["sd"] <= 1.5 * rough["sd"]  # that is the noise of two sds from 32 each


@pytest.mark.parametrize(
    ("option", "gain"),
    [
        (ASIAN, 100),
        (ASIAN | {"strike": 150}, 500),
        (ASIAN | {"type": "custom", "payoff": "mean(S) > K"}, 200),
        (NEAR, 5),
        (BASKET | {"assets": 32}, 10),
    ],
)
def test_auto_finds_the_gain(option, gain):
    default, auto = rows(option=option, method=["none", "auto"], N=2048)
    assert auto["smoothing"] == "conditional" and auto["sd"] < default["sd"] / gain
    assert_near(default, auto["estimate"], max_se=max(0.01 * auto["estimate"], 1e-3))


def test_what_one_normal_decides_is_its_closed_form():
    result = row(option=CALL | {"steps": 4}, smoothing="conditional", tolerance={"abs": 1e-12})
    assert result["estimate"] == pytest.approx(CALL_PRICE, rel=1e-14) and result["sd"] == 0
    assert result["note"].startswith("smoothing integrates") and result["N"] == 64


@pytest.mark.parametrize("keys", [{"importance": "shift"}, {"construction": "gradient"}])
def test_it_works_under_trained_methods(keys):
    assert_near(smoothed(BASKET, **keys)[0], 7.022864, 1e-6)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"integrand": "exp"}, "it applies to options"),
        ({"option": CALL | {"type": "lookback", "steps": 4}}, "no step or ramp"),
        ({"option": CALL | {"model": {"name": "cev", "beta": 0.5}}}, "needs lognormal prices"),
        ({"option": PAIR | {"type": "basket", "combine": "max"}}, "no weighted sum"),
        ({"option": ASIAN | {"type": "custom", "payoff": "max(S) > K"}}, "a custom payoff must"),
        (
            {"option": ASIAN | {"type": "custom", "payoff": "S[0] * S[1] > K"}},
            "a custom payoff must",
        ),
        ({"option": CORRIDOR | {"monitoring": "continuous"}}, "smooth already"),
        ({"option": ASIAN, "statistics": ["sd"]}, "another distribution"),
        ({"option": PAIR | {"type": "basket", "correlation": -1}}, "no direction"),
        ({"option": CALL | {"cash_dividends": {"times": [0.5], "amounts": [2]}}}, "cash dividend"),
    ],
)
def test_refusals(spec, words):
    assert words in refusal(**spec, smoothing="conditional")


@pytest.mark.parametrize(
    "kernel", [crossings, *(s["crossings"] for s in kernels.compiled().values())]
)
def test_the_kernel_against_a_root_finder_and_quadrature(kernel):
    x = np.random.default_rng(0).normal(0, 0.3, (3, 70))
    weights, loadings, control = np.array([2, 1, -1.5]), np.array([0.5, 0.1, -0.3]), np.arange(3.0)
    coefficients, means = np.array([1.0, 2.0, -1.0]), np.full(3, 0.1)
    out, terms = np.empty((3, 70)), np.stack([means, weights, coefficients, loadings, control], 1)
    kernel(out, x, terms, np.array([-4.0, 0.0]), 1)
    for point in (0, 63, 69):
        parts = weights * np.exp(x[:, point] - loadings * (coefficients @ (x[:, point] - means)))

        def total(y, parts=parts):
            return parts @ np.exp(loadings * y)

        root = optimize.brentq(lambda y: total(y) - 4, -30, 30, xtol=1e-14)
        beyond = integrate.quad(lambda y: total(y) * stats.norm.pdf(y), root, 30)[0]
        assert out[:, point] == pytest.approx([root, beyond, control @ parts], rel=1e-9)
    for constant, end in ((1e3, -40), (-1e30, 40)):  # it never crosses
        kernel(out, x[:2], terms[:2], np.array([constant, 0.0]), 0)
        assert out[0] == pytest.approx(end, abs=1e-6) and not out[1].any()
    assert math.isfinite(out.sum())
