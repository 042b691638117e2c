"""Closed forms against QuantLib's analytic engines."""

import pytest
import QuantLib as ql

from tests.support import row

TODAY, DAYS = ql.Date(5, 1, 2026), ql.Actual360()
RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}
EXPIRY = ql.EuropeanExercise(TODAY + 540)
FIRST = {"spot": 100, "volatility": 0.25, "dividend": 0.03}
SECOND = {"spot": 90, "volatility": 0.4, "dividend": 0.01}

pytestmark = [
    pytest.mark.parametrize("right", RIGHTS),
    pytest.mark.parametrize("strike", [70, 100, 140]),
]


def process(spot, volatility, dividend):
    ql.Settings.instance().evaluationDate = TODAY
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, DAYS)) for r in (dividend, 0.06))
    surface = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
    )
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, surface)


def assert_agrees(instrument, engine, tolerance=1e-11, **option):
    instrument.setPricingEngine(engine)
    exact = row(option={"rate": 0.06, "maturity": 1.5, **option}, N=1, m=1)["exact"]
    assert exact == pytest.approx(instrument.NPV(), abs=tolerance)


def test_european_and_digital(right, strike):
    engine = ql.AnalyticEuropeanEngine(process(**FIRST))
    plain = ql.VanillaOption(ql.PlainVanillaPayoff(RIGHTS[right], strike), EXPIRY)
    assert_agrees(plain, engine, right=right, strike=strike, **FIRST)
    digital = ql.VanillaOption(ql.CashOrNothingPayoff(RIGHTS[right], strike, 3), EXPIRY)
    assert_agrees(digital, engine, type="digital", cash=3, right=right, strike=strike, **FIRST)


@pytest.mark.parametrize("with_spot", [False, True])
def test_geometric_asian_with_uneven_fixings(right, strike, with_spot):
    days = [30, 45, 200, 540]
    dates, payoff = [TODAY + day for day in days], ql.PlainVanillaPayoff(RIGHTS[right], strike)
    past = (100.0, 1) if with_spot else (1.0, 0)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, *past, dates, payoff, EXPIRY)
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process(**FIRST))
    terms = {
        "average": "geometric",
        "include_spot": with_spot,
        "fixings": [day / 360 for day in days],
    }
    assert_agrees(option, engine, type="asian", right=right, strike=strike, **terms, **FIRST)


@pytest.mark.parametrize("combine", ["max", "min"])
@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.9])
def test_best_and_worst_of_two(right, strike, combine, rho):
    wrap = ql.MaxBasketPayoff if combine == "max" else ql.MinBasketPayoff
    option = ql.BasketOption(wrap(ql.PlainVanillaPayoff(RIGHTS[right], strike)), EXPIRY)
    engine = ql.StulzEngine(process(**FIRST), process(**SECOND), rho)
    terms = {"assets": [FIRST, SECOND], "combine": combine, "correlation": rho}
    assert_agrees(option, engine, 1e-9, type="basket", right=right, strike=strike, **terms)
