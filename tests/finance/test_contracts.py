"""Each contract's conventions, its reference prices, and its pairing with every model."""

import math

import numpy as np
import pytest

from experiments.prices.reference import ATM, CASES, CONTINUOUS, CURVES, FIXED, FLOATING, barrier
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.models import MODEL
from tests.finance.test_models import DIVIDEND, MODELS, pricing_of, sde
from tests.support import CALL, assert_near, refusal, row, rows

DOUBLE = {"type": "double_barrier", "lower": 80, "upper": 130, "knock": "out"}


def black(forward, strike, deviation):
    d1 = math.log(forward / strike) / deviation + deviation / 2
    return (forward * math.erfc(-d1 / 2**0.5) - strike * math.erfc((deviation - d1) / 2**0.5)) / 2


def test_a_payoff_is_settled_at_the_last_fixing_and_discounted_from_maturity():
    option = CALL | {"fixings": [0.2, 0.5], "maturity": 2}
    value = math.exp(-0.1 * 2) * black(50 * math.exp(0.1 * 0.5), 50, 0.3 * 0.5**0.5)
    for result in rows(option=option, estimator=["mean", "control"], N=1024):
        assert result["exact"] == pytest.approx(value, rel=1e-13)
        assert_near(result, value)


def test_two_assets_forwards_are_taken_at_the_last_fixing():
    assets = [{"spot": 50, "weight": 1}, {"spot": 45, "weight": -1, "dividend": 0.2}]
    option = {"type": "basket", "assets": assets, "strike": 0, "rate": 0.1, "volatility": 0.3}
    result = row(option=option | {"fixings": [0.5], "maturity": 2}, estimator="control", N=1024)
    value = math.exp(-0.2) * black(50 * math.exp(0.05), 45 * math.exp(-0.05), 0.3)
    assert result["exact"] == pytest.approx(value, rel=1e-13)
    assert_near(result, value)


@pytest.mark.parametrize("steps", [3, 40])  # a long path is summarised by a kernel
@pytest.mark.parametrize("side", ["down", "up"])
def test_touching_a_barrier_counts(side, steps):
    still = {"spot": 100, "strike": 90, "volatility": 0, "maturity": 1, "steps": steps}
    option = still | barrier([f"{side}_out", f"{side}_in"], 100)
    for column in ("estimate", "exact"):
        assert [result[column] for result in rows(option=option, N=2)] == [0, 10]
    assert row(option=still | barrier(f"{side}_out", 100, rebate=3), N=2)["estimate"] == 3


@pytest.mark.parametrize("steps", [1, 5])
@pytest.mark.parametrize(
    "name",
    [
        "up-out",
        "down-in put",
        "near down-out",
        "rebate at the hit",
        "rebate at expiry",
        "knock-in rebate",
        "one-touch",
        "double-out put",
        "narrow double-out",
        "double no-touch",
        "seasoned lookback",
        "fixed lookback put",
        "lookback at r = q",
    ],
)
def test_continuous_monitoring_has_no_bias_at_any_step(name, steps):
    result = row(option=CASES[name].option | {"steps": steps}, N=1024)
    share = 0.06 if name == "narrow double-out" else 0.01  # few paths survive those barriers
    assert_near(result, CASES[name].value, CASES[name].accuracy, max_se=share * CASES[name].value)
    assert "time-step" not in (result["note"] or "")


@pytest.mark.parametrize(
    "name",
    [
        "H=99, 5 dates",
        "discrete rebate",
        "discrete double-out",
        "floating Asian with spot",
        "floating geometric",
        "seasoned Asian put",
        "seasoned geometric",
        "floored cliquet",
        "ratchet",
        "step-down autocall",
        "Phoenix with memory",
        "worst-of autocall",
    ],
)
def test_reference_prices(name):
    for result in rows(option=CASES[name].option, estimator=["mean", "control"], N=1024):
        assert_near(result, CASES[name].value, CASES[name].accuracy + 1e-6)


@pytest.mark.parametrize(
    "option",
    [
        FIXED | CONTINUOUS | DOUBLE | {"rebate": 4, "rate": [0.3, -0.2]},
        FIXED | CONTINUOUS | barrier("up_out", 110, rebate=4, rate=-0.1, dividend=-0.13),
        FIXED | CONTINUOUS | barrier("up_out", 110, rebate=4, fixings=[0.2, 0.6]),
        FIXED
        | CONTINUOUS
        | barrier("down_out", 90, assets=2, correlation=0.3, combine="geometric"),
        FIXED | DOUBLE | {"steps": 1, "rebate": 2, "knock": ["in", "out"], "strike": [70, 100]},
        FIXED | CONTINUOUS | {"type": "lookback", "extreme": [104, 130], "strike": 110},
        FIXED | {"type": "lookback", "steps": 1, "extreme": 112},
        CURVES
        | {
            "type": "asian",
            "average": "geometric",
            "steps": 3,
            "past": {"count": 2, "average": 90},
        },
        FLOATING
        | {"type": "asian", "average": "geometric", "fixings": [0.2, 0.5], "include_spot": True},
        FIXED | {"type": "asian", "steps": 1, "past": {"count": 2, "average": 90}},
        FIXED | DIVIDEND | {"type": "digital", "cash_dividends": {"times": [1], "amounts": [7]}},
    ],
)
def test_closed_forms_agree_with_simulation(option):
    rights = {} if "extreme" in option else {"right": ["call", "put"]}
    for result in rows(option=option | rights, N=1024):
        assert_near(result, result["exact"], 1e-12)


def test_a_continuous_barrier_under_curves_needs_no_substeps():
    """With no drift, only the total variance matters."""
    option = ATM | CONTINUOUS | barrier("down_out", 90) | {"volatility": CURVES["volatility"]}
    result = row(option=option, N=2048)
    assert result["dimension"] == 3 and result["exact"] is None
    assert_near(result, pricing_of(option | {"volatility": 0.0575**0.5}).exact)


def test_a_continuous_barrier_sees_both_sides_of_a_dividend():
    option = {"spot": 100, "strike": 50, "volatility": 0, "rate": 0.1, "maturity": 1}
    option |= CONTINUOUS | {"cash_dividends": {"times": [0.5], "amounts": [10]}}  # 105.1 to 95.1
    levels = [("up_out", 105), ("up_out", 105.2), ("down_out", 95.2), ("down_out", 95)]
    alive = [row(option=option | barrier(*level), N=2)["estimate"] > 0 for level in levels]
    assert alive == [False, True, False, True]


def test_continuous_extremes_and_averages_see_each_side_of_a_dividend_for_its_own_time():
    option = {"spot": 100, "volatility": 0, "maturity": 1, "substeps": 1, **CONTINUOUS}
    option |= {"cash_dividends": {"times": [0.25, 1], "amounts": [8, 2]}}
    average = row(option=option | {"type": "asian", "strike": 0}, N=2)
    lowest = row(option=option | {"type": "lookback", "right": "put", "strike": 100}, N=2)
    assert (average["estimate"], lowest["estimate"]) == pytest.approx((94, 10))


def test_each_asset_pays_its_own_cash_dividends():
    assets = [{}, {"cash_dividends": {"times": [0.4, 0.7], "amounts": [1, 2]}}]
    option = {"type": "custom", "payoff": ["S1[-1]", "S2[-1]"], "assets": assets, "steps": 1}
    option |= {"spot": 100, "volatility": 0, "maturity": 1, **DIVIDEND}
    assert [result["estimate"] for result in rows(option=option, N=2)] == pytest.approx([94, 97])


def test_a_floating_strike_meets_the_price_at_maturity():
    option = {"type": "asian", "spot": 100, "volatility": 0, "rate": 0.1, "maturity": 1}
    result = row(option=option | {"fixings": [0.25, 0.5]}, N=2)
    assert result["estimate"] == pytest.approx(100 - 50 * (math.exp(-0.075) + math.exp(-0.05)))


CONTRACT_KEYS = [
    {},
    {"type": "digital"},
    {"type": "asian", "steps": 2},
    {"type": "asian", **CONTINUOUS},
    barrier("up_out", 130, rebate=1, **CONTINUOUS),
    DOUBLE | {"steps": 2, "rebate": 1},
    {"type": "lookback", **CONTINUOUS},
    {"type": "basket", "assets": 1},
    {"type": "custom", "cashflows": "max(S - K, 0)", "steps": 2},
]
EVERY_MODEL = {
    **{name: {"spot": 100, **DIVIDEND, **model} for name, model in MODELS.items()},
    "sde": sde(100, "0.03 * S", "0.25 * S", scheme="milstein"),
}


def test_the_pairings_below_leave_nothing_out():
    assert {keys.get("type", "european") for keys in CONTRACT_KEYS} == set(CONTRACTS)
    assert set(EVERY_MODEL) >= set(MODEL.fields)


@pytest.mark.parametrize("model", EVERY_MODEL.values(), ids=EVERY_MODEL)
def test_every_contract_runs_under_every_model_and_its_methods_agree(model):
    common = {"strike": 100, "maturity": 1, "rate": 0.03, "substeps": 2, **model}
    for keys in CONTRACT_KEYS:
        first = row(option=common | keys, construction="sequential", sampler="mc", N=128)
        second = row(
            option=common | keys,
            construction="pca",
            estimator="control",
            normal="box_muller",
            N=128,
        )
        gap = abs(first["estimate"] - second["estimate"])
        assert 0 < gap < 4.5 * math.hypot(first["se"], second["se"]), keys  # 72 comparisons


def test_contracts_that_share_paths_get_the_same_rows_as_alone():
    market = FIXED | {"steps": 40, "strike": [90, 100, 110], "right": ["call", "put"]}
    heston = ATM | MODELS["heston"] | {"strike": [90, 110], "substeps": 2}
    options = [
        market | {"type": ["asian", "lookback"]},
        market | barrier("up_in", 120, rebate=1),
        heston,
    ]
    size = {"N": 64, "m": 4, "estimator": ["mean", "control"]}
    together = {
        (r["problem"], r["strike"], r["estimator"]): r for r in rows(option=options, **size)
    }
    for option in (market | {"type": "asian"}, market | {"type": "lookback"}, *options[1:]):
        for alone in rows(option=option | {"strike": 110, "right": "call"}, **size):
            shared = together[alone["problem"], 110, alone["estimator"]]
            assert [alone[c] for c in ("estimate", "sd", "note")] == [
                shared[c] for c in ("estimate", "sd", "note")
            ]


def test_cash_flows_are_each_discounted_from_their_own_date():
    option = {"type": "custom", "spot": 1, "volatility": 0.2, "rate": CURVES["rate"], "maturity": 2}
    option |= {"fixings": [0.25, 0.75], "cashflows": "c + 0 * S", "params": {"c": [[3, 5]]}}
    assert row(option=option, N=2)["estimate"] == pytest.approx(
        3 * math.exp(-0.005) + 5 * math.exp(-0.03)
    )


def test_a_payoff_sees_each_assets_first_price_and_a_models_own_state():
    pair = {"assets": [{"spot": 40}, {"spot": 70}], "volatility": 0.2, "maturity": 1, "steps": 1}
    assert row(option=pair | {"type": "custom", "payoff": "S1_0 - S2_0"}, N=2)["estimate"] == -30
    option = {
        "spot": 1,
        "maturity": 1,
        "type": "custom",
        "payoff": "v[-1]",
        "steps": 1,
        "substeps": 2,
    }
    assert_near(row(option=option | MODELS["heston"], N=1024), 0.04 + 0.01 * math.exp(-1.5))


@pytest.mark.parametrize(
    ("function", "written"),
    [
        (
            lambda S, K, cap: np.clip(S.mean(axis=1) - K, 0, cap),
            {"payoff": "clip(mean(S) - K, 0, cap)"},
        ),
        (lambda path, t, K, cap: (path > K) * cap * t, {"cashflows": "(S > K) * cap * t"}),
    ],
)
@pytest.mark.parametrize("n", [4, 64])  # with as many paths as dates, shapes say nothing
def test_a_python_payoff_equals_its_expression(function, written, n):
    option = FIXED | {"type": "custom", "steps": 4, "params": {"cap": 9}}
    python, expression = (
        row(option=option | way, N=n, m=1) for way in ({"python": function}, written)
    )
    assert python["estimate"] == pytest.approx(expression["estimate"], rel=1e-13)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda S: S[:, -1] - S.mean(), "add axis=1"),
        (lambda S: S[-1], "returned shape"),
        (lambda S: None, "real numbers"),
    ],
)
def test_a_python_payoff_that_misreads_its_paths_fails(function, words):
    option = FLOATING | {"type": "custom", "steps": 3, "python": function}
    assert words in row(option=option, N=16)["note"]


@pytest.mark.parametrize(
    ("option", "jumps"),
    [
        (FIXED, False),
        (FIXED | {"type": "digital"}, True),
        (FIXED | barrier("up_out", 120), True),
        (FIXED | CONTINUOUS | barrier("up_out", 120), False),
        (FIXED | CONTINUOUS | barrier("up_out", 120) | DIVIDEND, True),
        (FIXED | CONTINUOUS | barrier("up_out", 120) | MODELS["merton"], True),
        (FIXED | {"type": "custom", "payoff": "max(abs(S[-1] - K), 1)"}, False),
        (FIXED | {"type": "custom", "payoff": "floor(S[-1] - K)"}, True),
        (FIXED | {"type": "custom", "payoff": "S[-1] > K"}, True),
    ],
)
def test_a_payoff_says_whether_it_jumps(option, jumps):
    assert pricing_of(option).jumps == jumps


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (CONTINUOUS | barrier("down_out", 100), "already at or past"),
        (DOUBLE | {"upper": 95}, "already at or past"),
        (DOUBLE | {"lower": 140}, "must be below `upper`"),
        (DOUBLE | {"knock": "up_out"}, "choose from out, in"),
        (barrier("out", 90), "choose from down_out"),
        (barrier("down_in", 90, rebate=1, rebate_at="hit"), "at expiry"),
        ({"type": "lookback", "extreme": 90}, "cannot be below"),
        ({"type": "asian", "past": {"years": 1, "average": 90}}, "{count: ..., average: ...}"),
        ({"type": "asian", "include_spot": True, **CONTINUOUS}, "adds nothing"),
        ({"type": "asian", "strike": None}, "that same price"),
        (CONTINUOUS, "applies to asian, barrier"),
        ({"type": "custom"}, "add `payoff`"),
        ({"type": "custom", "payoff": "K", "cashflows": "S"}, "keep one"),
        ({"type": "custom", "cashflows": "S[-1] - K", "steps": 3}, "a vector of 3"),
        ({"type": "custom", "payoff": "K", "params": {"S0": 1}}, "rename it"),
        ({"type": "custom", "python": lambda S, cap: S}, "cannot call"),
    ],
)
def test_refusals(option, words):
    assert words in refusal(option=FIXED | option)


def test_a_weighted_payoff_has_no_quantiles():
    option = FIXED | CONTINUOUS | barrier("down_out", 90)
    assert "chance of survival" in refusal(option=option, statistics=["quantile:0.9"])
