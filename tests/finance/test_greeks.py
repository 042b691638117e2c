"""Greeks against reference values, QuantLib, and differences of prices."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from experiments.greeks.reference import BLACK_SCHOLES, HESTON, MARKET, NAMES
from tests.support import assert_near, entries, figures, refusal, row, rows

FIVE = {"greeks": list(NAMES)}
TODAY, DAYS = ql.Date(5, 1, 2026), ql.Actual360()
NO_VOLATILITY = {key: value for key, value in MARKET.items() if key != "volatility"}
each_case = pytest.mark.parametrize("case", BLACK_SCHOLES, ids=lambda case: case.name)


def greeks(option, **spec):
    """By statistic, without the price."""
    _, *found = rows(option=FIVE | option, **{"N": 1024} | spec)
    return {each["statistic"]: each for each in found}


def assert_sound(found, truths, share=0.0, se_share=0.05):
    """A Greek near 0, such as a digital's gamma at the money, needs a larger `se_share`."""
    for name, truth in truths.items():
        assert_near(found[name], truth, rounding=share * abs(truth), max_se=se_share * abs(truth))
        assert "unreliable" not in found[name]["note"]


def exact_values(found):
    return {name: each["exact"] for name, each in found.items()}


def process(spot, rate, dividend, volatility):
    ql.Settings.instance().evaluationDate = TODAY
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, DAYS)) for r in (dividend, rate))
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.BlackScholesMertonProcess(quote, *curves, ql.BlackVolTermStructureHandle(surface))


@each_case
def test_reference_values(case):
    found = greeks(case.asked, N=4096)
    assert_sound(found, case.greeks, share=2e-5, se_share=0.125)  # references have six digits
    if case.name != "arithmetic Asian":
        assert exact_values(found) == pytest.approx(case.greeks, rel=2e-5)


@each_case
def test_a_forced_bump_agrees(case):
    found = greeks(case.asked, N=4096, differentiation="bump")
    for name, truth in case.greeks.items():
        assert_near(found[name], truth, rounding=2e-5 * abs(truth), max_se=abs(truth) / 8)
        assert "bumps of" in found[name]["note"]


@pytest.mark.parametrize("case", HESTON, ids=lambda case: case.name)
def test_hestons_exact_values(case):
    found = greeks(case.asked | {"substeps": 1}, N=2, m=2)
    assert exact_values(found) == pytest.approx(case.greeks, rel=5e-6, abs=5e-7)  # as rounded


def test_hestons_estimates():
    assert_sound(greeks(HESTON[0].asked | {"substeps": 32}), HESTON[0].greeks)


@pytest.mark.parametrize("method", ["auto", "likelihood"])
@pytest.mark.parametrize("kind", ["european", "digital"])
@pytest.mark.parametrize("strike", [3500, 5000])
def test_against_quantlibs_formulas(method, kind, strike):
    market = {"spot": 4200, "rate": 0.03, "dividend": 0.04, "volatility": 0.4}
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    if kind == "digital":
        payoff = ql.CashOrNothingPayoff(ql.Option.Put, strike, 1)
    theirs = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + 180))
    theirs.setPricingEngine(ql.AnalyticEuropeanEngine(process(**market)))
    truths = {name: getattr(theirs, name)() for name in NAMES}
    option = market | {"type": kind, "right": "put", "strike": strike, "maturity": 0.5}
    found = greeks(option, differentiation=method, sampler="mc")
    assert exact_values(found) == pytest.approx(truths, rel=1e-6)
    assert_sound(found, truths)


@pytest.mark.parametrize(("style", "dates"), [("bermudan", 6), ("american", 24)])
def test_early_exercise_against_quantlibs_grid(style, dates):
    market = {"spot": 38, "rate": 0.06, "dividend": 0.0, "volatility": 0.3}
    exercise = ql.AmericanExercise(TODAY, TODAY + 360)
    if style == "bermudan":
        exercise = ql.BermudanExercise([TODAY + 60 * k for k in range(1, 7)])

    def solved(**moved):
        put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 40), exercise)
        put.setPricingEngine(ql.FdBlackScholesVanillaEngine(process(**market | moved), 720, 400))
        return put

    def slope(key, h=0.002):
        up, down = (solved(**{key: market[key] + move}).NPV() for move in (h, -h))
        return (up - down) / (2 * h)

    put = solved()
    truths = {"delta": put.delta(), "gamma": put.gamma(), "theta": put.theta()}
    truths |= {"vega": slope("volatility"), "rho": slope("rate")}
    option = market | {"right": "put", "strike": 40, "maturity": 1, "steps": dates}
    found = greeks(option | {"exercise": style}, N=512)
    assert_sound(found, truths, share=0.01)  # for the policy, the dates and QuantLib's grid
    assert set(exact_values(found).values()) == {None}
    assert ("extrapolating" in found["gamma"]["note"]) == (style == "american")


def test_an_option_exercised_today_has_the_intrinsic_values_greeks():
    option = MARKET | {"spot": 50, "right": "put", "exercise": "american", "steps": 8}
    found = greeks(option, N=256)
    assert [each["estimate"] for each in found.values()] == pytest.approx([-1, 0, 0, 0, 0])


def discrete_knock_out(spot=100.0, volatility=0.25, rate=0.05, first=0.25):
    """A call that dies below 90 at four dates, by quadrature from each date to the one before."""

    nodes, weights = np.polynomial.legendre.leggauss(300)
    edges = np.log([90, 100, 1000])  # split at the strike's kink
    halves = np.diff(edges)[:, None] / 2
    x, w = (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
    value = np.maximum(np.exp(x) - 100, 0)
    for years, start in [(0.25, x)] * 3 + [(first, np.log([spot]))]:
        centres = start[:, None] + (rate - 0.02 - volatility**2 / 2) * years
        density = norm.pdf(x, centres, volatility * math.sqrt(years))
        value = math.exp(-rate * years) * density @ (w * value)
    return float(value[0])


@pytest.mark.parametrize("method", ["auto", "likelihood", "bump"])
def test_a_discrete_barrier(method):
    price, h = discrete_knock_out, 1e-4
    truths = {
        "delta": (price(spot=100 + h) - price(spot=100 - h)) / (2 * h),
        "gamma": (price(spot=100.02) - 2 * price() + price(spot=99.98)) / 0.02**2,
        "vega": (price(volatility=0.25 + h) - price(volatility=0.25 - h)) / (2 * h),
        "rho": (price(rate=0.05 + h) - price(rate=0.05 - h)) / (2 * h),
        "theta": (price(first=0.25 - h) - price(first=0.25 + h)) / (2 * h),
    }
    option = MARKET | {"type": "barrier", "knock": "down_out", "barrier": 90, "steps": 4}
    found = greeks(option, N=4096, differentiation=method)
    assert_sound(found, truths)
    assert ("smoothed" in found["vega"]["note"]) == (method == "auto")


MERTON = {"name": "merton", "intensity": 2, "jump_mean": -0.1, "jump_sd": 0.15}
CURVES = {
    "volatility": {"times": [0.25, 0.6, 1], "instantaneous": [0.35, 0.25, 0.15]},
    "rate": {"times": [0.3, 1], "forward": [0.02, 0.06]},
}
PAIR = {"assets": [{"spot": 100}, {"spot": 95, "volatility": 0.35}], "correlation": 0.4}
GEOMETRIC = {"type": "asian", "average": "geometric", "steps": 6}
CONTINUOUS = {"monitoring": "continuous"}
WITH_FORMULAS = {
    "merton": {"model": MERTON},
    "merton digital": {"model": MERTON, "type": "digital"},
    "variance gamma": {"model": {"name": "variance_gamma", "nu": 0.2, "theta": -0.14}},
    "cev": {"model": {"name": "cev", "beta": 0.5}, "substeps": 16},
    "curves": GEOMETRIC | CURVES,
    "curves, digital": {"type": "digital"} | CURVES,
    "seasoned": GEOMETRIC | {"past": {"count": 3, "average": 95}, "include_spot": True},
    "cash dividend": {"cash_dividends": {"times": [0.5], "amounts": [7]}},
    "lookback at its maximum": {"type": "lookback"} | CONTINUOUS,
    "beside a barrier": {"type": "barrier", "knock": "down_out", "barrier": 99.9} | CONTINUOUS,
    "rebate": {"type": "barrier", "knock": "up_out", "barrier": 125, "rebate": 3} | CONTINUOUS,
    "best of two": {"type": "basket", "combine": "max"} | PAIR,
    "digital on the worst": {"type": "digital", "combine": "min"} | PAIR,
    "equal assets": GEOMETRIC | {"assets": 3, "combine": "geometric"},  # tied eigenvalues
}


@pytest.mark.parametrize("construction", ["bridge", "pca"])
@pytest.mark.parametrize("name", WITH_FORMULAS)
def test_estimates_meet_the_exact_values(name, construction):
    option = MARKET | WITH_FORMULAS[name]
    if "assets" in option and option["assets"] != 3:
        del option["spot"]
    found = greeks(option, N=2048, construction=construction)
    assert_sound(found, exact_values(found), se_share=0.25 if name == "merton digital" else 0.06)


def test_each_asset_has_its_rows():
    option = {"type": "basket", "strike": 0, "rate": 0.05, "maturity": 1, "correlation": 0.4}
    assets = [{"spot": 100, "weight": 1}, {"spot": 95, "weight": -1}]
    found = greeks(option | {"assets": assets, "volatility": 0.3})
    assert list(found) == [f"{name}:S{k}" for name in NAMES[:3] for k in (1, 2)] + ["rho", "theta"]
    sd = 0.3 * math.sqrt(2 * (1 - 0.4))  # Margrabe's formula
    d1 = math.log(100 / 95) / sd + sd / 2
    chances = [math.erfc(-d / math.sqrt(2)) / 2 for d in (d1, d1 - sd)]
    assert_sound(found, {"delta:S1": chances[0], "delta:S2": -chances[1]})
    assert found["rho"]["estimate"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("payoff", "case"), [("max(S[-1] - K, 0)", 0), ("S[-1] > K", 2), ("max(mean(S) - K, 0)", 6)]
)
def test_custom_payoffs(payoff, case):
    option = MARKET | {"type": "custom", "payoff": payoff, "steps": 12}
    assert_sound(greeks(option), BLACK_SCHOLES[case].greeks, share=2e-5, se_share=0.16)


def test_a_python_payoff_is_taken_to_jump():
    option = MARKET | {"type": "custom", "python": lambda S, K: S[:, -1] > K}
    assert_sound(greeks(option), BLACK_SCHOLES[2].greeks, share=2e-5)


def test_a_payoffs_own_times_and_todays_price_stay_put():
    """It is the call, until S0 follows the spot or T runs down."""
    option = MARKET | {"type": "custom", "payoff": "max(S[-1] - S0, 0) / T"}
    del option["strike"]
    assert_sound(greeks(option), BLACK_SCHOLES[0].greeks, share=2e-5)


def test_local_volatility_that_is_flat():
    option = NO_VOLATILITY | {"model": {"name": "local_vol", "volatility": "0.25"}, "substeps": 2}
    assert_sound(greeks(option), BLACK_SCHOLES[0].greeks, share=2e-5)


def test_a_greeks_step_bias_is_its_own():
    """Euler's scheme for geometric Brownian motion, whose true delta is known."""
    model = {"name": "sde", "start": 100, "drift": "0.03 * S", "diffusion": "0.25 * S"}
    option = {"model": model, "strike": 100, "rate": 0.05, "maturity": 1, "substeps": 8}
    _, found = entries(option=option | {"greeks": ["delta"]}, N=4096)
    delta, stated = found.row, figures(found, "step_bias")["bias"]
    error = delta["estimate"] - BLACK_SCHOLES[0].greeks["delta"]
    assert error > 10 * delta["se"] and stated == pytest.approx(error, rel=0.25)


def test_a_floating_asian_has_no_gamma():
    option = {key: value for key, value in MARKET.items() if key != "strike"}
    option |= {"type": "asian", "steps": 4}
    found, price = greeks(option), row(option=option, N=1024)["estimate"]
    assert found["gamma"]["estimate"] == found["gamma"]["exact"] == 0
    assert "unreliable" not in found["gamma"]["note"]
    assert found["delta"]["estimate"] == pytest.approx(price / 100)
    assert_near(found["theta"], 0.02 * price, rounding=1e-3, max_se=0.012)


def test_exact_values_may_be_given_by_name():
    stated = {"price": 6.6832, "sd": 10, "delta": 0.549038, "vega": 23.273}
    option = MARKET | {"type": "asian", "steps": 12, "greeks": ["delta", "rho"], "exact": stated}
    found = rows(option=option, statistics=["mean", "sd"], N=256)
    assert [each["exact"] for each in found] == [6.6832, 10, 0.549038, None]
    assert "no row is named 'delta:S2'" in refusal(option=option | {"exact": {"delta:S2": 1}})


def later_dividend(years):
    return {"cash_dividends": {"times": [0.5 - years], "amounts": [7]}}


def longer_past(years):
    """Half a year averaged 90, and the price has stayed at 100 since."""
    average = math.exp((0.5 * math.log(90) + years * math.log(100)) / (0.5 + years))
    past = {"years": 0.5 + years, "average": average}
    return {"type": "asian", "average": "geometric", "past": past} | CONTINUOUS


@pytest.mark.parametrize("terms_after", [later_dividend, longer_past])
def test_theta_is_the_change_to_the_option_as_it_would_be_written_later(terms_after):
    def exact(years):
        option = MARKET | terms_after(years) | {"maturity": 1 - years, "substeps": 1}
        return row(option=option, N=16)["exact"]

    found = greeks(MARKET | terms_after(0) | {"greeks": ["theta"], "substeps": 1}, N=16)
    assert found["theta"]["exact"] == pytest.approx((exact(1e-3) - exact(-1e-3)) / 2e-3, rel=1e-4)


@pytest.mark.parametrize("name", ["local_vol", "sde"])
def test_time_passes_in_a_models_own_expressions(name):
    """With no rates, a volatility that rises with t decays the price at today's variance."""
    option = {"strike": 100, "maturity": 1, "greeks": ["theta"], "substeps": 64}
    if name == "sde":
        equation = {"start": 100, "drift": 0, "diffusion": "(0.2 + 0.2 * t) * S"}
        option |= {"model": {"name": name, **equation}}
    else:
        option |= {"spot": 100, "model": {"name": name, "volatility": "0.2 + 0.2 * t"}}
    deviation = math.sqrt(0.28 / 3)
    truth = -(0.2**2) * 100 * norm.pdf(deviation / 2) / (2 * deviation)
    assert_near(greeks(option)["theta"], truth, rounding=0.05 * abs(truth))  # for the 64 steps
