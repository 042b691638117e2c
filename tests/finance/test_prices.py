"""Simulated prices against the literature, parities and slow formulas."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import qmcx
from tests.support import CALL, CALL_PRICE, assert_near, assert_sd_matches, refusal, row, rows

HUNDRED = {"spot": 100, "strike": 100, "maturity": 1}
ASIAN = HUNDRED | {"type": "asian", "r": 0.0367, "sigma": 0.17801, "steps": 12}
BARRIER = {"type": "barrier", "barrier": 95, "knock": "down_out", "maturity": 0.2, "steps": 50}
LITERATURE = [
    # QuantLib's tests, after Clewlow and Strickland
    (
        HUNDRED
        | {
            "type": "asian",
            "average": "geometric",
            "r": 0.06,
            "q": 0.03,
            "sigma": 0.2,
            "steps": 10,
        },
        5.3425606635,
        1e-10,
    ),
    (ASIAN | {"include_spot": True}, 4.8819616, 1e-7),  # Černý and Kyriakou
    (ASIAN, 5.2887918, 1e-7),
    (HUNDRED | BARRIER | {"r": 0.1, "sigma": 0.3}, 4.907, 1e-3),  # Broadie, Glasserman and Kou
    (
        HUNDRED | {"type": "basket", "assets": 4, "sigma": 0.4, "correlation": 0.5, "maturity": 5},
        28.0073695,
        1e-7,
    ),
    (
        HUNDRED | {"type": "basket", "assets": 5, "sigma": 0.2, "correlation": 0.1, "r": 0.05},
        7.022864,
        1e-6,
    ),
    (CALL | {"rate": 0.05, "volatility": 0.1}, 3.402478854411072, 0),
    (CALL | {"steps": 10}, CALL_PRICE, 0),
]
TWO = [{"spot": 45, "volatility": 0.2, "dividend": 0.02}, {"spot": 55, "volatility": 0.4}]
PAIR = {"assets": TWO, "strike": 50, "rate": 0.1, "maturity": 1, "correlation": 0.3}
SPREAD = [TWO[0] | {"weight": 1.5}, TWO[1] | {"weight": -1}]
CLOSED_FORMS = [
    CALL | {"dividend": 0.04, "steps": 3},
    CALL | {"type": "digital", "cash": 7},
    CALL
    | {
        "type": "asian",
        "average": "geometric",
        "fixings": [0.1, 0.5, 0.55],
        "include_spot": [True, False],
    },
    CALL | {"type": "asian", "steps": 1, "strike": 45, "include_spot": [True, False]},
    CALL | {"type": "lookback", "steps": 1, "strike": [45, 55]},
    {key: value for key, value in CALL.items() if key != "strike"}
    | {"type": "lookback", "steps": 1},
    CALL
    | {
        "type": "barrier",
        "steps": 1,
        "barrier": [42, 61],
        "knock": ["down_out", "down_in", "up_out", "up_in"],
    },
    PAIR
    | {
        "type": ["basket", "digital"],
        "combine": ["geometric", "max", "min"],
        "correlation": [-1, 0.3, 1],
    },
    PAIR | {"type": "asian", "average": "geometric", "combine": "geometric", "steps": 3},
    PAIR
    | {
        "type": "digital",
        "rate": 0,
        "combine": ["min", "max"],
        "assets": [TWO[1], {"spot": 50, "volatility": 0}],
    },
    PAIR | {"type": "basket", "assets": SPREAD, "strike": 0},
]


def price(option):
    return row(option=option, N=1024)["estimate"]


@pytest.mark.parametrize(("option", "value", "rounding"), LITERATURE)
def test_prices_from_the_literature(option, value, rounding):
    for result in rows(
        option=option,
        construction=["cholesky", "bridge", "pca"],
        estimator=["mean", "control"],
        sampler="sobol:owen",
        N=8192,
    ):
        assert_near(result, value, rounding)
        assert result["exact"] is None or result["exact"] == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize("option", CLOSED_FORMS)
def test_closed_forms_agree_with_simulation(option):
    for result in rows(option=option | {"right": ["call", "put"]}, sampler="mc", N=8192):
        assert_near(result, result["exact"], 1e-13, max_se=0.02 * abs(result["exact"]) + 1e-13)


def test_the_papers_call_has_the_sds_of_an_independent_implementation():
    sds = {"mc": (0.123, 0.121), "halton": (0.032, 0.022), "bfs": (0.089, 0.079)}
    results = qmcx.run("european_call").rows
    assert len(results) == 6
    for result in results:
        assert_near(result, 8.367067)
        assert_sd_matches(
            result["sd"], 40, sds[result["sampler"]][result["normal"] == "moro"], 1000, 0.02
        )


def test_the_basket_has_the_lectures_error_bounds():
    bounds = [0.0239, 0.0239, 0.0081, 0.0015, 0.0007, 0.0001]
    for result, bound in zip(qmcx.run("basket_call").rows, bounds, strict=True):
        assert_near(result, 7.022864, 1e-6)
        assert_sd_matches(3 * result["se"], 32, bound, 32, 0.00005 / bound)


@pytest.mark.parametrize("normal", ["inverse", "moro", "box_muller"])
@pytest.mark.parametrize("construction", ["sequential", "bridge"])
def test_every_normal_works_in_an_odd_dimension(normal, construction):
    result = row(
        option=CALL | {"steps": 3},
        normal=normal,
        construction=construction,
        sampler="halton",
        N=4096,
    )
    assert result["dimension"] == 3
    assert_near(result, CALL_PRICE)


def test_put_call_parity_holds_path_by_path_and_against_the_forward():
    market = CALL | {"steps": 6, "dividend": 0.03}
    call, put = (price(market | {"type": "asian", "right": right}) for right in ("call", "put"))
    forward = market | {"type": "custom", "payoff": "mean(S) - K"}
    assert call - put == pytest.approx(price(forward), rel=1e-12)
    value = math.exp(-0.1) * (50 * np.exp(0.07 * np.arange(1, 7) / 6).mean() - 50)
    assert_near(row(option=forward, sampler="mc", estimator="antithetic"), value)


@pytest.mark.parametrize(("side", "level"), [("down", 44), ("up", 63)])
@pytest.mark.parametrize("right", ["call", "put"])
def test_in_out_parity_holds_path_by_path(side, level, right):
    plain = CALL | {"steps": 9, "right": right}
    parts = [
        price(plain | {"type": "barrier", "barrier": level, "knock": f"{side}_{way}"})
        for way in ("in", "out")
    ]
    assert min(parts) > 0 and sum(parts) == pytest.approx(price(plain), rel=1e-13)


def test_the_floating_lookback_agrees_with_spitzers_identity():
    steps, r, sigma = 12, 0.1, 0.3
    t = np.arange(1, steps + 1) / steps
    d2 = (r - sigma**2 / 2) * t**0.5 / sigma
    gains = ndtr(-d2) + np.exp(r * t) * ndtr(d2 + sigma * t**0.5)  # E exp(max(X_t, 0))
    highs = [1.0]
    for k in range(1, steps + 1):
        highs.append(gains[:k][::-1] @ highs / k)
    option = {
        "type": "lookback",
        "right": "put",
        "S0": 50,
        "r": r,
        "sigma": sigma,
        "T": 1,
        "steps": steps,
    }
    result = row(option=option, sampler="sobol:owen")
    assert result["exact"] is None
    assert_near(result, 50 * (math.exp(-r) * highs[-1] - 1))


@pytest.mark.parametrize(
    ("payoff", "named"),
    [
        ("max(mean(S) - K, 0)", {"type": "asian"}),
        ("max((sum(S) + S0) / 6 - K, 0)", {"type": "asian", "include_spot": True}),
        ("max(K - min(min(S), S0), 0)", {"type": "lookback", "right": "put"}),
        (
            "max(S[-1] - K, 0) * (max(S) < 70)",
            {"type": "barrier", "barrier": 70, "knock": "up_out"},
        ),
        ("S[-1] > K", {"type": "digital"}),
    ],
)
@pytest.mark.parametrize(
    "market", [CALL, PAIR | {"combine": "arithmetic"}, PAIR | {"combine": "max"}]
)
def test_custom_payoffs_equal_the_named_ones(payoff, named, market):
    custom = price(market | {"steps": 5, "type": "custom", "payoff": payoff})
    assert custom == pytest.approx(price(market | {"steps": 5} | named), rel=1e-12)


def test_custom_payoffs_see_each_asset():
    custom = price(PAIR | {"type": "custom", "payoff": "max(min(S1[-1], S2[-1]) - K, 0)"})
    assert custom == pytest.approx(price(PAIR | {"type": "basket", "combine": "min"}), rel=1e-12)


def test_degenerate_markets_work():
    certain = row(option=CALL | {"type": "asian", "volatility": 0, "steps": 2})
    value = math.exp(-0.1) * (25 * (math.exp(0.05) + math.exp(0.1)) - 50)
    assert certain["estimate"] == pytest.approx(value) == certain["exact"] and certain["sd"] == 0
    for result in rows(
        option=CALL | {"type": "basket", "assets": 3, "correlation": 1},
        construction=["cholesky", "pca"],
        sampler="mc",
    ):
        assert_near(result, CALL_PRICE)


@pytest.mark.parametrize("sampler", ["sobol:none", "halton:none", "faure:none", "lattice:none"])
@pytest.mark.parametrize("estimator", ["mean", "antithetic"])
def test_the_origin_gives_a_finite_price(sampler, estimator):
    result = row(option=CALL | {"steps": 4}, sampler=sampler, estimator=estimator, m=40)
    assert result["m"] == 1 and result["sd"] is result["a2"] is None
    assert (
        result["pct_error"] < 1 and "deterministic" in result["note"] and "median" in result["note"]
    )


def test_dimension_sets_the_steps():
    assert [r["dimension"] for r in rows(option=CALL, dimension=[2, 5], N=8)] == [2, 5]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (CALL | {"steps": 4}, "steps × assets = 4"),
        (CALL | {"fixings": [0.5, 0.2, 1]}, "must increase"),
        (CALL | {"fixings": [0.5, 1, 2]}, "after maturity"),
        (CALL | {"barrier": 4}, "applies to barrier"),
        (CALL | {"type": "asian", "correlation": 0.5}, "add `assets`"),
        (CALL | {"type": "basket", "assets": 3, "correlation": -0.6}, "not positive semi-definite"),
        (
            CALL
            | {
                "type": "basket",
                "assets": 3,
                "correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]],
            },
            "not positive semi-definite",
        ),
        (CALL | {"type": "basket", "assets": 3, "correlation": [[1, 0], [0, 1]]}, "3 × 3"),
        (CALL | {"type": "custom", "assets": 3, "payoff": "max(S) - K"}, "S1, S2"),
        (
            CALL | {"type": "custom", "assets": [{"weight": 1}] * 3, "payoff": "S1 - K"},
            "weights shape S",
        ),
        ({"type": "barrier"}, "`knock`"),
    ],
)
def test_refusals(option, words):
    assert words in refusal(option=option, dimension=3)
