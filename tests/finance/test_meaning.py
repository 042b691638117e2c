"""An option's terms mean what their writer meant, or they are questioned."""

import math

import pytest
import QuantLib as ql

from qmcx.spec import load_spec
from tests.support import assert_near, entries, refusal, row, rows

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.2, "maturity": 1}
CALL = MARKET | {"strike": 100}
CUSTOM = MARKET | {"type": "custom"}
VASICEK = {"name": "sde", "start": 0.01, "drift": "0.5 * (0.01 - S)", "diffusion": 0.01}


def warnings(**option):
    return " ".join(load_spec({"option": option}).warnings)


def black(sign, strike, years=1, rate=0.05, volatility=0.2):
    kind = ql.Option.Call if sign > 0 else ql.Option.Put
    discount = math.exp(-rate * years)
    return ql.blackFormula(kind, strike, 100 / discount, volatility * years**0.5, discount)


def test_six_months_is_no_six_million_years():
    paying = CALL | {"cash_dividends": {"times": ["6M"], "amounts": [5]}}
    assert_near(row(option=paying), 7.7742, 1e-4)
    curve = {"times": ["3M", "6M"], "forward": [0.02, 0.10]}
    assert_near(row(option=CALL | {"rate": curve}), black(1, 100, rate=0.08))


@pytest.mark.parametrize(
    ("tenors", "years"),
    [
        ({"maturity": "10D"}, {"maturity": 10 / 365}),
        ({"maturity": ["2W", "1Y6M"]}, {"maturity": [14 / 365, 1.5]}),
        ({"type": "asian", "fixings": ["3M", "1Y"]}, {"fixings": [0.25, 1]}),
        (
            {"type": "asian", "monitoring": "continuous", "steps": 4, "substeps": 1}
            | {"past": {"years": "6M", "average": 99}},
            {"past": {"years": 0.5, "average": 99}},
        ),
        (
            {"type": "custom", "steps": 4, "cashflows": "(t >= 9M) * max(S - K, 0)"},
            {"cashflows": "(t >= 0.75) * max(S - K, 0)"},
        ),
    ],
)
def test_a_tenor_works_wherever_a_time_does(tenors, years):
    written, plain = (rows(option=CALL | tenors | each, N=64) for each in ({}, years))
    assert [r["estimate"] for r in written] == [r["estimate"] for r in plain]


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        ({"strike": "100%"}, "write 100"),
        ({"type": "barrier", "knock": "down_out", "barrier": "90%"}, "write 90"),
        ({"spot": 1.1, "strike": "120%"}, "write 1.32"),
        ({"type": "asian", "past": {"count": 2, "average": "95%"}}, "write 95"),
        ({"cash_dividends": {"times": [0.5], "amounts": ["2%"]}}, "write 2"),
    ],
)
def test_a_price_as_a_percentage_is_refused_with_its_value(terms, remedy):
    assert refusal(option=CALL | terms).endswith(remedy)


@pytest.mark.parametrize(("spot", "strike"), [(1, "90%"), ("100%", "90%"), (0.04, "3.6%")])
def test_a_percentage_is_a_number_where_the_spot_is_one_or_a_rate(spot, strike):
    scale = 0.04 if spot == 0.04 else 1
    option = CALL | {"spot": spot, "strike": strike}
    assert_near(row(option=option), black(1, 90) * scale / 100)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"cashflows": "(t == T) * S", "fixings": [0.5, 0.98]}, "no date meets the test 't == T'"),
        ({"cashflows": "S", "fixings": [0.5, 0.98]}, "delays none"),
        ({"cashflows": "(t % (1/12) == 0) * S", "steps": 252}, "at 8 of the dates"),
        ({"payoff": "sum(S * (0.1 + 0.2 <= t))", "steps": 10}, "rounding error reverses"),
        ({"payoff": "sum(S * (t > 12))", "steps": 12}, "no date meets"),
        ({"payoff": "S[-1] * r", "params": {"R": 2}}, "R of `params` is never used, but r is"),
    ],
)
def test_a_payoff_that_is_probably_another_is_warned_of(terms, words):
    assert words in warnings(**CUSTOM, **terms)


@pytest.mark.parametrize(
    "terms",
    [
        {"cashflows": "(t == t[-1]) * S", "steps": 7},
        {"cashflows": "(round(252 * t) % 21 == 0) * S", "steps": 252},
        {"cashflows": "(0.25 < t <= 0.75) * (S > k)", "steps": 4, "params": {"k": 90}},
        {"payoff": "S[-1] * (t[-1] > 0.5)", "steps": 4},
    ],
)
def test_sound_tests_of_time_are_not_warned_of(terms):
    assert warnings(**CUSTOM, **terms) == ""


def test_the_advice_on_monthly_dates_pays_twelve_times():
    option = CUSTOM | {"rate": 0, "cashflows": "(round(252 * t) % 21 == 0) * S", "steps": 252}
    assert_near(row(option=option, N=256), 1200)


def test_a_worst_of_unlike_prices_is_warned_of_until_it_has_weights():
    option = {key: value for key, value in CALL.items() if key != "spot"}
    option |= {"type": "basket", "combine": "min"}
    spots = 50, 120, 300
    assert "nearly always decides" in warnings(**option, assets=[{"spot": s} for s in spots])
    assert warnings(**option, assets=[{"spot": s} for s in (95, 100, 110)]) == ""
    weighted = option | {"assets": [{"spot": s, "weight": 100 / s} for s in spots]}
    assert warnings(**weighted) == ""
    alike = row(option=option | {"assets": 3, "spot": 100})
    assert_near(row(option=weighted), alike["estimate"])


def test_a_greek_says_what_it_moved():
    def codes(option):
        return {note.code for note in entries(option=option, N=256)[-1].notes}

    curve = {"times": [0.5, 1], "implied": [0.3, 0.22]}
    assert "greek_moves_instantaneous" in codes(CALL | {"volatility": curve, "greeks": "vega"})
    assert "greek_moves_instantaneous" not in codes(CALL | {"greeks": "vega"})
    floor = {"strike": 0.01, "maturity": 1, "model": VASICEK, "substeps": 4, "greeks": "rho"}
    assert "greek_moves_discounting" in codes(floor)


def test_sigma_in_a_model():
    option = {key: value for key, value in CALL.items() if key != "volatility"}
    heston = {"name": "heston", "v0": 0.04, "kappa": 1, "theta": 0.04, "sigma": 0.3, "rho": 0}
    assert "write `xi`" in refusal(option=option | {"model": heston})
    model = {"name": "variance_gamma", "nu": 0.2, "theta": -0.1}
    inside = row(option=option | {"model": model | {"sigma": 0.2}}, N=64)
    assert inside["estimate"] == row(option=CALL | {"model": model}, N=64)["estimate"]
    assert "keep one" in refusal(option=CALL | {"model": model | {"sigma": 0.2}})


@pytest.mark.parametrize("method", [{}, {"estimator": "control"}, {"method": "auto"}])
def test_a_spread_takes_a_negative_strike(method):
    """By symmetry, a call on S1 - S2 at -5 is worth a put on it at 5."""
    spread = CALL | {"type": "basket", "assets": [{"weight": 1}, {"weight": -1}]}
    put = row(option=spread | {"right": "put", "strike": 5}, N=2**16)
    assert_near(row(option=spread | {"strike": -5}, **method), put["estimate"], 4 * put["se"])
    assert "never falls below 0" in refusal(option=CALL | {"strike": -5})


def test_a_rate_takes_a_negative_strike():
    floor = {"right": "put", "strike": "-0.5%", "maturity": 1, "model": VASICEK, "substeps": 256}
    sd = 0.01 * (1 - math.exp(-1)) ** 0.5
    truth = ql.bachelierBlackFormula(ql.Option.Put, -0.005, 0.01, sd)
    assert_near(row(option=floor, N=4096), truth, 0.01 * truth)


def test_an_average_takes_a_fixing_today():
    asian = CALL | {"type": "asian"}
    today = row(option=asian | {"fixings": [0, 1]})
    assert_near(today, black(1, 100) / 2)
    assert "remove the 0" in refusal(option=CALL | {"fixings": [0, 1]})


@pytest.mark.parametrize("no_dates", [{"steps": 0}, {"fixings": []}])
def test_an_average_whose_fixings_are_all_made(no_dates):
    asian = MARKET | no_dates | {"type": "asian", "past": {"count": 12, "average": 105}}
    price, delta, rho = entries(option=asian | {"strike": 100, "greeks": ["delta", "rho"]}, N=64)
    values = [each.row["estimate"] for each in (price, delta, rho)]
    assert values == pytest.approx([5 * math.exp(-0.05), 0, -5 * math.exp(-0.05)], rel=1e-5)
    assert price.reliable and delta.reliable and rho.reliable
    assert_near(row(option=asian), black(1, 105))
    assert "no dates" in refusal(option=CALL | no_dates)
