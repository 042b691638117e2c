"""The time-step bias that a row states, the substeps that qmcx chooses, and multilevel sums."""

import math

import numpy as np
import pytest

import qmcx
from experiments.prices.reference import (
    ATM,
    CASES,
    CONTINUOUS,
    FIXED,
    barrier,
    heston_model,
)
from qmcx.api.running import execute
from qmcx.finance.levels.change import GridChange
from qmcx.spec import load_spec
from qmcx.stats.bias import Change, bias_bound, bias_estimate
from tests.finance.test_models import MODELS, pricing_of, sde
from tests.support import BUILT_IN, assert_near, entries, figures, refusal, row, rows

# The call of Giles (2008), "Multilevel Monte Carlo path simulation". The means of its schemes on
# 4 to 32 steps are by convolution, and the continuous Asian is by Večeř's PDE.
GILES, GILES_PRICE = ATM | {"rate": 0.05, "volatility": 0.2}, 10.450584
SCHEMES = {
    "euler": {4: 10.41337, 8: 10.43402, 16: 10.44279, 32: 10.44681},
    "milstein": {4: 10.34030, 8: 10.39458, 16: 10.42237, 32: 10.43642},
}


def stepped(scheme, **more):
    return sde(100, "0.05 * S", "0.2 * S", scheme=scheme) | {"strike": 100, "rate": 0.05, **more}


def entry(**spec):
    (only,) = execute(load_spec(spec), 1).entries
    return only


def assert_within_stated_bias(result, value, accuracy=0.0, max_se=None):
    assert_near(result.row, value, result.bias + accuracy, max_se=max_se)


@pytest.mark.parametrize("order", [1, 0.5])
def test_the_bias_of_a_pure_power_is_recovered(order):
    changes = [Change(s, 3 * s**-order - 3 * (s / 2) ** -order, 0.0) for s in (8, 16, 32)]
    for substeps in (4, 16, 32, 512):
        assert bias_bound(changes, substeps) == pytest.approx(3 * substeps**-order)
    assert bias_estimate(changes) == pytest.approx((3 * 4**-order, 0))


def test_neither_an_accidental_zero_nor_noise_passes_for_convergence():
    assert bias_bound([Change(8, 0.4, 0.001), Change(16, 0.0, 0.001)], 16) >= 0.2
    assert bias_bound([Change(8, 0.0, 0.1), Change(16, 0.0, 0.1)], 16) >= 0.2
    late = [Change(8, 0.0, 0.001), Change(16, 0.0, 0.001), Change(32, 0.1, 0.001)]
    assert bias_bound(late, 32) >= 0.098


@pytest.mark.parametrize(
    "name",
    [
        "Broadie-Kaya 1",
        "Heston down-out",
        "CEV put",
        "skew call",
        "CIR past Feller",
    ],
)
def test_chosen_substeps_keep_the_bias_under_a_thousandth_and_state_it(name):
    result = entry(option=CASES[name].option, N=512)
    assert (
        0 < result.bias == figures(result, "substeps_chosen")["bias"] < 1.01e-3 * CASES[name].value
    )
    assert_within_stated_bias(result, CASES[name].value, CASES[name].accuracy)


def test_a_brief_event_that_coarse_grids_miss_is_found():
    spike = "where(0.945 <= t < 0.985, 0.8, 0.2)"  # no step of 1/16 starts within it
    result = entry(option=ATM | {"model": {"name": "local_vol", "volatility": spike}}, N=64)
    assert result.bias < 0.2
    assert_within_stated_bias(
        result, pricing_of(ATM | {"volatility": 0.064**0.5}).exact, max_se=0.3
    )


FAR_CALL = stepped("euler", strike=170, maturity=0.25)  # it pays once in ten million paths


def far_calls_value():
    flat = {"spot": 100, "volatility": 0.2, "rate": 0.05, "strike": 170, "maturity": 0.25}
    return row(option=flat, N=2)["exact"]


@pytest.mark.parametrize("given", [{}, {"substeps": 16}])
def test_the_bias_of_a_payoff_that_no_plain_pilot_meets_is_stated(given):
    result, value = entry(option=FAR_CALL | given, importance="shift"), far_calls_value()
    assert result.reliable and 0.05 * value < abs(result.row["estimate"] - value)
    assert_within_stated_bias(result, value)
    assert result.bias < 3 * abs(result.row["estimate"] - value)


def test_pilots_that_stay_blind_never_report_no_bias(monkeypatch):
    monkeypatch.setattr("qmcx.stages.rarity.WIDEST_TRAINED", 1)
    monkeypatch.setattr("qmcx.finance.levels.substeps.SECOND_EFFORT", 1)
    chosen = row(option=FAR_CALL, importance="shift", N=1024)
    assert chosen["note"].startswith("unreliable: the pilots met too few paths")
    given = row(option=FAR_CALL | {"substeps": 4}, importance="shift", N=1024)
    assert "too few paths that pay to measure it" in given["note"]


def test_continuous_averages():
    asian = GILES | CONTINUOUS | {"type": "asian"}
    assert_within_stated_bias(entry(option=asian, N=2048, estimator="control"), 5.76309, 2e-5)
    past = {"average": "geometric", "past": {"years": 0.5, "average": 104}}
    result = entry(option=asian | past, N=2048)
    assert_within_stated_bias(result, result.row["exact"])
    # Kemna and Vorst's closed form, as QuantLib 1.44 gives it
    assert pricing_of(asian | {"average": "geometric"}).exact == pytest.approx(5.546819, abs=1e-6)


@pytest.mark.parametrize(
    "market",
    [
        {"volatility": 0.25, "model": {"name": "cev", "beta": 1}},
        {"model": {"name": "local_vol", "volatility": "0.25"}},
        {"volatility": 0.25, "assets": 2, "correlation": 1},
        {"volatility": 0.25, "assets": 2, "correlation": 1, "combine": "max"},
        {
            "volatility": 0.25,
            "assets": 2,
            "correlation": 1,
            "combine": "geometric",
            "model": {"name": "cev", "beta": 1},
        },
    ],
)
@pytest.mark.parametrize("name", ["rebate at the hit", "fixed lookback put"])
def test_bridges_under_other_models_tend_to_the_same_limit(market, name):
    option = {key: value for key, value in CASES[name].option.items() if key != "volatility"}
    assert_within_stated_bias(
        entry(option=option | market | {"substeps": 8}, N=1024), CASES[name].value
    )


def test_a_jump_past_a_continuous_barrier_counts_and_no_bridge_spans_it():
    """Each jump ruins the firm, so the price is that with the rate raised by the intensity."""
    ruin = {"model": {"name": "merton", "intensity": 0.3, "jump_mean": -50, "jump_sd": 0}}
    option = FIXED | CONTINUOUS | barrier("down_out", 90)
    result = row(option=option | ruin | {"substeps": 2}, N=2048)
    assert_near(result, pricing_of(option | {"rate": 0.35}).exact)
    # A path that touches 110 and is then ruined within the step has still knocked in.
    touch = FIXED | CONTINUOUS | barrier("up_out", 110, strike=200, rebate=1, rebate_at="expiry")
    result = row(option=touch | ruin | {"substeps": 1}, N=2048)
    assert_near(result, pricing_of(touch | {"dividend": 0.02 - 0.3}).exact)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_given_substeps_have_their_bias_estimated(scheme):
    result = entry(option=stepped(scheme, substeps=8), N=4096)
    bias, stated = SCHEMES[scheme][8] - GILES_PRICE, figures(result, "step_bias")
    assert "the interval leaves out" in result.row["note"]
    assert stated["bias"] == pytest.approx(bias, abs=2 * stated["error"] + 0.05 * abs(bias))


def test_a_tolerance_counts_the_bias():
    tolerance = {"abs": 0.004}
    coarse = entry(option=stepped("milstein", substeps=8), tolerance=tolerance)
    assert coarse.row["note"].startswith("tolerance not met") and "bias" in coarse.row["note"]
    chosen = entry(option=stepped("milstein"), tolerance=tolerance)
    assert chosen.bias <= 0.002 and abs(chosen.row["estimate"] - GILES_PRICE) < 0.004


def test_methods_share_their_substeps_and_a_bias_that_stays_large_is_owned_up_to():
    results = entries(
        option=stepped("milstein"), sampler=["mc", "halton"], construction=["pca", "bridge"], N=16
    )
    first, *others = (figures(each, "substeps_chosen") for each in results)
    assert others == [first] * 3
    stiff = sde(1, "5 * S", 0) | {"strike": 0}  # Euler's error is 12.5 / steps of the price
    result = entry(option=stiff, N=1, m=2)
    assert figures(result, "substeps_too_few")["substeps"] == 4096
    assert result.bias >= math.exp(5) - result.row["estimate"] > 1e-3 * math.exp(5)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_multilevel_has_the_mean_of_its_finest_grid(scheme):
    results = rows(option=stepped(scheme, substeps=[4, 8, 16, 32]), estimator="multilevel", N=2048)
    for result, value in zip(results, SCHEMES[scheme].values(), strict=True):
        assert_near(result, value, 5e-6)
    assert results[-1]["n_used"] == 2048 + 1024 + 512 + 256


@pytest.mark.parametrize(
    ("scheme", "variances"), [("euler", (0.675, 0.352)), ("milstein", (0.0119, 0.00317))]
)
def test_a_levels_two_grids_share_their_noise(scheme, variances):
    """The variances are from an independent simulation of a million paths."""
    for steps, variance in zip((8, 16), variances, strict=True):
        coarse = pricing_of(stepped(scheme, substeps=steps // 2))
        z = np.random.default_rng(0).normal(size=(steps, 50_000))
        changes = GridChange(coarse).values(z)
        squares = (changes - changes.mean()) ** 2
        assert squares.mean() == pytest.approx(
            variance, abs=4 * squares.std() / 50_000**0.5 + 0.02 * variance
        )


@pytest.mark.parametrize("sampler", ["sobol", "mc"])
@pytest.mark.parametrize(
    ("option", "value"),
    [
        (stepped("milstein"), GILES_PRICE),
        (stepped("milstein") | CONTINUOUS | barrier("down_out", 85), 9.949270),
        (ATM | {"rate": 0.05} | heston_model(0.04, 5, 0.04, 0.25, -0.5), 10.459672),
    ],
)
def test_multilevel_splits_a_tolerance_between_bias_and_variance(option, value, sampler):
    allowed = 0.02 if sampler == "sobol" else 0.08
    result = entry(
        option=option, estimator="multilevel", sampler=sampler, tolerance={"abs": allowed}
    )
    assert 0 < result.bias < allowed - (result.row["ci_high"] - result.row["estimate"])
    assert_within_stated_bias(result, value)


def test_multilevel_says_when_it_cannot_meet_a_tolerance():
    spec = {"estimator": "multilevel", "tolerance": {"abs": 1e-3, "max_N": 1024}, "sampler": "mc"}
    assert "raise max_N" in row(option=stepped("euler"), **spec)["note"]
    spec = {"estimator": "multilevel", "tolerance": {"abs": 0.01}}
    assert "cannot lower the bias" in row(option=stepped("milstein", substeps=8), **spec)["note"]


def test_pilots_and_levels_give_the_same_bits_in_worker_processes():
    payoff = {
        "type": "custom",
        "python": lambda S: S[:, -1].clip(0, 100),
        "steps": 1,
    }  # so not threads
    option = {"spot": 100, "maturity": 1} | MODELS["heston"] | payoff
    spec = {"option": option, "estimator": ["mean", "multilevel"], "N": 64, "m": 4}
    assert qmcx.run(spec, workers=2).rows == qmcx.run(spec, workers=1).rows


def test_multilevel_works_with_every_sampler():
    for result in rows(
        option=stepped("euler", substeps=8), estimator="multilevel", sampler=BUILT_IN, N=256
    ):
        if result["m"] > 1 and "biased though" not in result["note"]:
            assert_near(result, SCHEMES["euler"][8], max_se=0.3)  # Monte Carlo has 0.19
        assert math.isfinite(result["estimate"])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"option": GILES}, "no time-step bias"),
        ({"option": ATM | MODELS["merton"]}, "no time-step bias"),
        ({"integrand": "exp"}, "price of an option"),
        ({"option": stepped("euler"), "statistics": ["mean", "sd"]}, "multilevel"),
        ({"option": stepped("euler"), "importance": "shift"}, "keep one"),
    ],
)
def test_multilevel_refusals(spec, words):
    assert words in refusal(**spec, estimator="multilevel")


def test_both_grids_of_a_level_draw_a_continuous_extreme_from_its_own_law():
    """A flat local volatility has no bias on any grid, so each level's change has the mean 0."""
    case = CASES["floating lookback"]
    option = {key: value for key, value in case.option.items() if key != "volatility"}
    option |= {"model": {"name": "local_vol", "volatility": "0.25"}, "substeps": 16}
    assert_near(row(option=option, estimator="multilevel", N=4096), case.value)
