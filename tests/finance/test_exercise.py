"""Bermudan and American prices and their bounds, against grids, trees and QuantLib."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
import yaml
from scipy import stats

import qmcx
from qmcx.finance.exercise import problem as exercise_problem
from qmcx.finance.exercise import training as exercise_plan
from qmcx.finance.exercise.dual import Gap
from qmcx.finance.models.base import Parameter
from tests.support import assert_near, csv_bytes, process, refusal, row, rows

pytestmark = pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")

PUT = {"right": "put", "spot": 36, "strike": 40, "rate": 0.06, "volatility": 0.2, "maturity": 1}
BERMUDAN = PUT | {"steps": 8, "exercise": "bermudan"}
CALL = {"spot": 100, "strike": 100, "rate": 0.06, "volatility": 0.3, "maturity": 1}
MAX_CALL = {"type": "basket", "combine": "max", "spot": 100, "strike": 100, "rate": 0.05}
MAX_CALL |= {"dividend": 0.1, "volatility": 0.2, "maturity": 3, "steps": 9}
HESTON = {"name": "heston", "v0": 0.0625, "kappa": 5, "theta": 0.16, "xi": 0.9, "rho": 0.1}
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual360()


@pytest.fixture(autouse=True)
def little_training(monkeypatch):
    """A policy from fewer paths is a little worse, and every bound must hold all the same."""
    effort = exercise_plan.Effort(features=0, fewest=1 << 14, most=1 << 14)
    monkeypatch.setattr(exercise_plan, "ONE_VARIABLE", effort)
    monkeypatch.setattr(exercise_plan, "SEVERAL_VARIABLES", effort)
    monkeypatch.setattr(exercise_plan, "USUAL_OUTER_PATHS", 256)


@pytest.fixture
def trained(monkeypatch):
    """Gives the problem that an option becomes."""
    plan, found = exercise_plan.Training.plan, []

    def watched(self):
        found.append((yield from plan(self)))
        return found[-1]

    monkeypatch.setattr(exercise_plan.Training, "plan", watched)
    return lambda option: rows(option=option, N=16, m=2) and found[-1]


def assert_between_bounds(option, truth, gap, slack=0.0):
    """`gap` is the most that is allowed, as a share of the truth."""
    lower, upper = rows(option={"exercise": "bermudan", "upper_bound": True} | option, N=1024)
    assert (lower["statistic"], upper["statistic"]) == ("price", "upper_bound")
    assert lower["exact"] is None and "a lower bound" in lower["note"]
    assert lower["estimate"] - 4 * lower["se"] - slack <= truth
    assert truth <= upper["estimate"] + 4 * upper["se"] + slack
    assert 0 <= upper["estimate"] - lower["estimate"] <= gap * truth


def levy_put(option, cdf):
    """A Bermudan put by convolution on a grid, given the law of one step's log-return."""
    width, reach = 0.002, 1500
    payoffs = option["strike"] - option["spot"] * np.exp(width * np.arange(-reach, reach + 1))
    values = payoffs = np.maximum(payoffs, 0)
    weights = np.diff(cdf(width * (np.arange(-reach, reach + 2) - 0.5)))
    weights *= math.exp(-option["rate"] * option["maturity"] / option["steps"])
    for _ in range(option["steps"]):
        waiting = np.correlate(np.pad(values, reach, mode="edge"), weights, "valid")
        values = np.maximum(waiting, payoffs)
    return waiting[reach]


def finite_differences(option, dividends=(), greek="NPV"):
    """Times must be whole days of a 360-day year."""
    ql.Settings.instance().evaluationDate = TODAY

    def flat(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))

    volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), option["volatility"], DAYS)
    market = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(option["spot"])),
        flat(option.get("dividend", 0.0)),
        flat(option["rate"]),
        ql.BlackVolTermStructureHandle(volatility),
    )
    days, steps = round(360 * option["maturity"]), option.get("steps")
    rights = ql.AmericanExercise(TODAY, TODAY + days)
    if option["exercise"] == "bermudan":
        rights = ql.BermudanExercise([TODAY + days * k // steps for k in range(1, steps + 1)])
    right = ql.Option.Put if option.get("right") == "put" else ql.Option.Call
    contract = ql.VanillaOption(ql.PlainVanillaPayoff(right, option["strike"]), rights)
    paid = [ql.FixedDividend(amount, TODAY + round(360 * time)) for time, amount in dividends]
    contract.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(market, ql.DividendSchedule(paid), 1440, 800)
    )
    return getattr(contract, greek)()


# Each reference is from a grid, confirmed by QuantLib's finite differences, unless it says more.
REFERENCES = {
    "Longstaff and Schwartz's first put": (PUT | {"steps": 50}, 4.4778, 1e-3, 5e-5),
    "a call with a yield": (
        CALL | {"rate": 0.05, "dividend": 0.1, "volatility": 0.2, "maturity": 3, "steps": 9},
        *(7.96380, 1e-3, 0),
    ),
    "curves": (
        CALL
        | {"right": "put", "steps": 12, "dividend": 0.01}
        | {"rate": {"times": [0.25, 0.5, 1], "forward": [0.02, 0.04, 0.06]}}
        | {"volatility": {"times": [0.25, 0.5, 1], "instantaneous": [0.35, 0.25, 0.15]}},
        *(8.67358, 1e-3, 0),
    ),
    "Heston, by finite differences alone": (
        {"right": "put", "spot": 10, "strike": 10, "rate": 0.1, "maturity": 0.25, "steps": 12}
        | {"model": HESTON, "substeps": 2},
        *(0.5176, 2e-3, 2e-4),
    ),
    "a geometric mean of five, which is one asset": (
        CALL
        | {"type": "basket", "assets": 5, "combine": "geometric", "steps": 10}
        | {"rate": 0.03, "dividend": 0.05, "volatility": 0.4},
        *(4.29078, 5e-3, 0),
    ),
    "Andersen and Broadie's max-call on two": (MAX_CALL | {"assets": 2}, 13.9018, 5e-3, 3e-4),
    "on five, from Becker, Cheridito and Jentzen": (MAX_CALL | {"assets": 5}, 26.156, 1e-2, 0.018),
    "on two that a trifle makes unlike": (
        MAX_CALL | {"assets": [{"dividend": 0.1 + 1e-9}, {}]},
        *(13.9018, 5e-3, 3e-4),
    ),
}


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_the_bounds_close_around_the_reference(case):
    assert_between_bounds(*case)


@pytest.mark.parametrize(
    "model",
    [
        {"model": {"name": "local_vol", "volatility": "0.2"}},
        {"model": {"name": "cev", "beta": 1}, "volatility": 0.2},
        {"model": {"name": "sde", "start": 36, "drift": "0.06 * S", "diffusion": "0.2 * S"}},
    ],
    ids=lambda model: model["model"]["name"],
)
def test_models_that_reduce_to_black_and_scholes(model):
    dropped = ("volatility", "spot") if model["model"]["name"] == "sde" else ("volatility",)
    option = {key: value for key, value in BERMUDAN.items() if key not in dropped}
    truth = finite_differences(BERMUDAN)
    assert_between_bounds(option | model | {"substeps": 8}, truth, 1e-3, slack=1e-3 * truth)


def test_merton_against_a_convolution():
    jumps, step = {"name": "merton", "intensity": 1, "jump_mean": -0.1, "jump_sd": 0.15}, 1 / 8
    drift = (0.06 - 0.2**2 / 2 - math.expm1(-0.1 + 0.15**2 / 2)) * step
    counts = np.arange(10)[:, None]
    laws = stats.norm(drift - 0.1 * counts, np.sqrt(0.2**2 * step + 0.15**2 * counts))
    truth = levy_put(BERMUDAN, lambda x: (stats.poisson.pmf(counts, step) * laws.cdf(x)).sum(0))
    assert_between_bounds(BERMUDAN | {"model": jumps}, truth, 3e-3, slack=2e-4)


def test_variance_gamma_against_a_convolution():
    nu, theta, step = 0.1, -0.14, 1 / 8
    drift = (0.06 + math.log(1 - theta * nu - 0.2**2 * nu / 2) / nu) * step
    clock = stats.gamma.ppf((np.arange(1000)[:, None] + 0.5) / 1000, step / nu, scale=nu)
    laws = stats.norm(drift + theta * clock, 0.2 * np.sqrt(clock))
    truth = levy_put(BERMUDAN, lambda x: laws.cdf(x).mean(axis=0))
    model = {"name": "variance_gamma", "nu": nu, "theta": theta}
    assert_between_bounds(BERMUDAN | {"model": model}, truth, 3e-3, slack=1e-3)


@pytest.mark.parametrize("right", ["call", "put"])
def test_a_dividend_between_a_bermudans_dates(right):
    option = CALL | {"right": right, "steps": 4, "exercise": "bermudan"}
    truth = finite_differences(option, [(0.6, 7)])
    paying = option | {"cash_dividends": {"times": [0.6], "amounts": [7]}}
    assert_between_bounds(paying, truth, 1e-3, slack=5e-4)


def test_an_american_call_is_exercised_just_before_its_dividend():
    option = CALL | {"cash_dividends": {"times": [0.5], "amounts": [7]}, "exercise": "american"}
    for steps in (6, 4):
        assert_between_bounds(option | {"steps": steps}, 11.65645, 1e-3)


def test_a_dividend_at_maturity_is_escaped_by_an_american_call_only():
    option = CALL | {"cash_dividends": {"times": [1], "amounts": [7]}, "steps": 4}
    plain = row(option=CALL, N=16)["exact"]
    assert_between_bounds(option | {"exercise": "american"}, plain, 1e-4)
    assert row(option=option | {"exercise": "bermudan"}, N=256)["estimate"] < plain - 1


def test_an_american_put_is_extrapolated():
    """The value is QuantLib's, by its QD+ engine. With these 50 dates alone it is 4.4778."""
    result = row(option=PUT | {"exercise": "american", "steps": 50}, N=1024)
    assert_near(result, 4.4867, rounding=5e-4)
    assert "extrapolating from 25 and 50" in result["note"]


@pytest.mark.parametrize(
    ("market", "value"),
    [
        ({"rate": {"times": [0.25, 1], "forward": [-0.01, 0.08]}}, 20.27581),
        ({"rate": {"times": [0.333, 1], "forward": [-0.01, 0.08]}}, 20.38734),
        (
            {
                "spot": 90,
                "rate": 0.08,
                "maturity": 2,
                "volatility": {"times": [0.01, 2], "instantaneous": [0.6, 0.12]},
            },
            10.3122,
        ),
    ],
)
def test_an_american_put_can_be_exercised_where_a_curve_jumps(market, value):
    """The values are from Crank-Nicolson grids and a trinomial tree of 20,000 steps."""
    option = {"right": "put", "exercise": "american", "spot": 80, "strike": 100, "maturity": 1}
    results = qmcx.run({"option": option | {"volatility": 0.15} | market, "N": 1024}, workers=1)
    bias = results._run.entries[0].bias
    assert_near(results.rows[0], value, rounding=bias)
    assert bias < 1e-3 * value


def test_weights_do_not_hide_that_the_policy_met_no_path_that_pays():
    option = BERMUDAN | {"spot": 100}
    assert "too few to fit a policy" in row(option=option, importance="shift", N=256)["note"]


def test_an_american_put_with_dividends_is_within_its_stated_bias():
    option = CALL | {"right": "put", "exercise": "american"}
    truth = finite_differences(option, [(0.25, 2), (0.75, 2)])
    option |= {"cash_dividends": {"times": [0.25, 0.75], "amounts": [2, 2]}, "steps": 50}
    results = qmcx.run({"option": option, "N": 1024}, workers=1)
    assert_near(results.rows[0], truth, rounding=results._run.entries[0].bias)


def test_an_american_digital_is_a_one_touch():
    """1 at the hit of 120 is worth 0.454392, by QuantLib's formula."""
    market = {"spot": 100, "rate": 0.05, "dividend": 0.02, "volatility": 0.25, "maturity": 1}
    option = market | {"type": "digital", "strike": 120, "exercise": "american", "steps": 50}
    assert_near(row(option=option, N=1024), 0.454392, rounding=0.003)


@pytest.mark.parametrize(
    ("option", "payoff"),
    [
        (PUT | {"spot": 28}, 12),
        (PUT | {"type": "digital", "spot": 39.5, "cash": 3}, 3),
        ({"spot": 100, "strike": 80, "rate": -0.05, "volatility": 0.03, "maturity": 3}, 20),
    ],
)
def test_exercise_today(option, payoff):
    result = row(option=option | {"exercise": "american", "steps": 20}, N=64)
    assert result["estimate"] == payoff and result["exact"] is None
    assert "exercise today is best" in result["note"] and "unreliable" not in result["note"]
    assert row(option=option | {"exercise": "bermudan", "steps": 20}, N=64)["estimate"] < payoff


@pytest.mark.parametrize(
    ("changes", "is_european"),
    [
        ({}, True),
        ({"dividend": -0.01}, True),
        ({"right": "put", "rate": -0.01, "dividend": 0.02}, True),
        ({"type": "basket", "assets": 2, "combine": "max"}, True),
        ({"dividend": 0.01}, False),
        ({"rate": -0.01}, False),
        ({"rate": {"times": [0.1, 1], "forward": [-0.01, 0.06]}}, False),
        ({"right": "put"}, False),
        ({"type": "digital"}, False),
        ({"type": "basket", "assets": 2, "combine": "min"}, False),
        ({"type": "basket", "assets": 2, "combine": "geometric"}, False),
        ({"cash_dividends": {"times": [0.5], "amounts": [1]}}, False),
    ],
)
def test_exact_is_the_europeans_only_where_that_is_proved(changes, is_european):
    european, american = rows(
        option=CALL | changes | {"steps": 4, "exercise": ["european", "american"]}, N=512
    )
    assert european["exact"] is not None
    assert american["exact"] == (european["exact"] if is_european else None)
    assert american["estimate"] >= european["exact"] - 4 * american["se"]
    if is_european:
        assert_near(american, european["exact"])


def test_with_no_volatility_the_best_date_is_found():
    option = BERMUDAN | {"volatility": 0, "dividend": 0.12, "maturity": 20, "steps": 10}
    times = 2 * np.arange(1, 11)
    best = (40 * np.exp(-0.06 * times) - 36 * np.exp(-0.12 * times)).max()
    assert row(option=option, N=16)["estimate"] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("option", [BERMUDAN, MAX_CALL | {"assets": 2, "exercise": "bermudan"}])
def test_the_unit_of_money_does_not_matter(option):
    scaled = [option | {"spot": 0.9 * strike, "strike": strike} for strike in (5, 5000)]
    small, large = (row(option=each, N=256)["estimate"] for each in scaled)
    assert 1000 * small == pytest.approx(large, rel=1e-9)


def test_every_method_values_the_same_policy():
    methods = {"sampler": ["mc", "lattice"], "construction": ["sequential", "pca"]}
    truth = finite_differences(BERMUDAN)
    for result in rows(option=BERMUDAN, **methods, estimator=["antithetic", "control"], N=512):
        assert_near(result, truth, rounding=5e-4)


def test_the_automatic_choice_keeps_both_rows():
    lower, upper = rows(option=BERMUDAN | {"upper_bound": True}, method="auto", N=512)
    assert_near(lower, finite_differences(BERMUDAN), rounding=5e-4)
    assert lower["estimate"] <= upper["estimate"] < lower["estimate"] + 2e-3


def test_a_tolerance_counts_the_gap():
    met = row(option=BERMUDAN, tolerance={"abs": 0.003})
    assert "duality gap" in met["note"] and "not met" not in met["note"]
    assert abs(met["estimate"] - finite_differences(BERMUDAN)) < 0.003
    option = MAX_CALL | {"assets": 2, "exercise": "bermudan", "steps": 3}
    assert "tolerance not met" in row(option=option, tolerance={"abs": 1e-5, "max_N": 2048})["note"]


def test_the_quick_way_gives_the_general_ones_values(trained, monkeypatch):
    problem = trained(BERMUDAN | {"exercise": "american"}).problem
    z = np.random.default_rng(0).standard_normal((problem.dimension, 2000))
    moved = problem.pricing.bumped(Parameter.SPOT, 1).bumped(Parameter.RATE, 0.01)
    assert exercise_problem.lognormal(moved, problem.policies)
    quick = problem.under(moved).values(z)
    monkeypatch.setattr(exercise_problem, "lognormal", lambda *_: None)
    assert problem.under(moved).values(z) == pytest.approx(quick, abs=1e-10)


def test_a_held_policy_gives_the_delta(trained):
    problem = trained(BERMUDAN).problem
    z = np.random.default_rng(0).standard_normal((problem.dimension, 50_000))
    up, down = (
        problem.under(problem.pricing.bumped(Parameter.SPOT, h)).values(z) for h in (0.1, -0.1)
    )
    slopes, delta = (up - down) / 0.2, finite_differences(BERMUDAN, greek="delta")
    assert abs(slopes.mean() - delta) < 4 * stats.sem(slopes) + 5e-4


def test_the_boundary_is_where_waiting_is_worth_the_payoff(trained):
    series = trained(BERMUDAN).series
    assert series["boundary_times"] == [k / 8 for k in range(1, 8)]
    for k, price in enumerate(series["boundary_prices"], start=1):
        rest = BERMUDAN | {"spot": price, "maturity": 1 - k / 8, "steps": 8 - k}
        assert finite_differences(rest) == pytest.approx(40 - price, abs=0.02)


def test_training_in_rounds_of_small_batches_is_as_good(monkeypatch):
    monkeypatch.setattr(exercise_plan.regression, "BATCH_VALUES", 40_000)
    assert_between_bounds(BERMUDAN, finite_differences(BERMUDAN), 1e-3, slack=1e-4)


def test_a_leader_that_is_seldom_seen_leans_on_the_others(monkeypatch):
    monkeypatch.setattr(exercise_plan.regression, "BATCH_VALUES", 9 * 14 * 1100)
    assert_between_bounds(
        MAX_CALL | {"assets": [{"dividend": 0.1 + 1e-9}, *[{}] * 4]}, 26.156, 1e-2
    )


def test_workers_give_the_same_bits_and_other_kernels_pass_the_check(tmp_path):
    option = BERMUDAN | {"steps": 40, "substeps": 8, "upper_bound": True}  # several tasks a round
    option |= {"maturity": 0.1, "spot": 41}
    Path(spec := tmp_path / "put.yaml").write_text(yaml.safe_dump({"option": option, "N": 256}))
    for workers in (1, 3):
        done = process("run", spec, "--workers", workers, "--out", tmp_path / str(workers))
        assert done.returncode == 0, done.stderr
    assert csv_bytes(tmp_path / "1") == csv_bytes(tmp_path / "3")
    check = process("check", tmp_path / "1", env=os.environ | {"QMCX_KERNELS": "numpy"})
    assert check.returncode == 0, check.stdout + check.stderr


@pytest.mark.parametrize(
    ("option", "top", "words"),
    [
        (BERMUDAN | {"type": "asian"}, {}, "pays on the whole path"),
        (PUT | {"exercise": "bermudan"}, {}, "`steps` or `fixings`"),
        (PUT | {"exercise": "american", "steps": 5}, {}, "an even number"),
        (PUT | {"exercise": "american", "fixings": [0.5, 1]}, {}, "at any time"),
        (
            PUT | {"exercise": "bermudan", "fixings": [0.2, 0.5]},
            {},
            "the last date is the maturity",
        ),
        (PUT | {"upper_bound": True}, {}, "exercise: bermudan"),
        (BERMUDAN | {"type": "digital", "cash": -1}, {}, "make it positive"),
        (BERMUDAN | {"steps": 20_000}, {}, "limit of 10,000"),
        (BERMUDAN | {"type": "basket", "assets": 12, "steps": 700}, {}, "dates"),
        (BERMUDAN | {"upper_bound": True}, {"m": 20_000}, "limit of 16,384"),
        (BERMUDAN, {"statistics": ["sd"]}, "only its mean"),
        (BERMUDAN, {"statistics": ["sensitivity"]}, "only its mean"),
    ],
)
def test_refusals(option, top, words):
    assert words in refusal(option=option, **top)


def test_prices_that_range_over_powers_of_ten_keep_a_sound_policy_and_hedge():
    """The reference is QuantLib's grid. A hedge that is no worse than none has an se under 0.2."""
    put = {"right": "put", "spot": 100, "strike": 100, "rate": 0.05, "volatility": 1, "maturity": 5}
    result = row(option=put | {"exercise": "bermudan", "steps": 225}, N=1024)
    assert result["se"] < 0.05
    assert_near(result, 61.1464, rounding=0.06)


def test_a_basket_whose_model_has_more_factors_than_assets():
    """With one weight near 0, it is the option on the other asset."""
    option = BERMUDAN | {"model": {"name": "cev", "beta": 0}, "steps": 3}
    basket = {"type": "basket", "assets": [{"weight": 1}, {"weight": 1e-9}], "substeps": 1}
    alone, both = row(option=option, N=1024), row(option=option | basket, N=1024)
    assert_near(both, alone["estimate"], rounding=4 * alone["se"])


@pytest.mark.parametrize("name", ["price", "mean"])
def test_exact_by_name_is_the_users_and_never_the_european_value(name):
    stated = {"exact": {name: 4.4, "upper_bound": 4.5, "delta": -0.7}, "greeks": ["delta"]}
    found = rows(option=BERMUDAN | stated | {"upper_bound": True}, N=16, m=2)
    assert [each["exact"] for each in found] == [4.4, 4.5, -0.7]


def test_on_a_certain_path_the_gap_is_just_what_a_poor_policy_loses(trained):
    """The policy exercises at the first date, or else holds on to the last."""
    market = {"spot": 100, "strike": 80, "rate": 0.2, "dividend": 0.1, "volatility": 0}
    problem = trained(market | {"maturity": 8, "steps": 8, "exercise": "bermudan"}).problem
    coefficients = np.zeros_like(problem.policies[0].coefficients)
    coefficients[:, 0], coefficients[1, 0] = 1, -1
    poor = replace(problem.policies[0], coefficients=coefficients)
    gap, out = Gap(problem.pricing, poor), np.empty((1, 1))
    gap.evaluate(np.full((gap.dimension, 1), 0.3), out)
    payoffs = [100 * math.exp(-0.1 * t) - 80 * math.exp(-0.2 * t) for t in range(1, 9)]
    assert out[0, 0] == pytest.approx(max(payoffs) - payoffs[0])
