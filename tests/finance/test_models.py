"""Each model against reference prices, its own laws and the laws that all models share."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import qmcx
from experiments.prices.reference import ANDERSEN, ATM, BROADIE_KAYA, CASES, CURVES, heston_model
from qmcx.finance.market.readings import Observer, States
from qmcx.finance.models.base import Parameter, coarsen
from qmcx.finance.models.gamma import gamma_quantiles
from qmcx.finance.models.merton import count_thresholds
from qmcx.spec import load_spec
from tests.support import assert_near, refusal, row, rows

VOLATILE = {"volatility": 0.25}
MODELS = {
    "gbm": VOLATILE,
    "heston": heston_model(0.05, 1.5, 0.04, 0.6, -0.6),
    "euler": {"model": heston_model(0.05, 1.5, 0.04, 0.6, -0.6)["model"] | {"scheme": "euler"}},
    "merton": VOLATILE
    | {"model": {"name": "merton", "intensity": 2, "jump_mean": -0.1, "jump_sd": 0.2}},
    "variance_gamma": VOLATILE | {"model": {"name": "variance_gamma", "nu": 0.4, "theta": -0.2}},
    "cev": VOLATILE | {"model": {"name": "cev", "beta": 0.6}},
    "steep_cev": VOLATILE | {"model": {"name": "cev", "beta": -3}},
    "local_vol": {"model": {"name": "local_vol", "volatility": "0.25 * (S / 100)^-0.5 + t / 20"}},
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
DIVIDEND = {"cash_dividends": {"times": [0.4], "amounts": [6]}}


def pricing_of(option):
    (cell,) = load_spec({"option": option}).cells
    return cell.problem.pricing


def sde(start, drift, diffusion, **more):
    model = {"name": "sde", "start": start, "drift": drift, "diffusion": diffusion, **more}
    return {"maturity": 1, "model": model}


def test_every_exact_value_is_the_reference():
    held = {name: case for name, case in CASES.items() if "exercise" not in case.option}
    exact = {name: pricing_of(case.option).exact for name, case in held.items()}
    filled = {name: value for name, value in exact.items() if value is not None}
    assert len(filled) == 57  # every case that has a closed form or a one-dimensional integral
    for name, value in filled.items():
        assert value == pytest.approx(CASES[name].value, abs=2 * CASES[name].accuracy), name


@pytest.mark.parametrize(
    "name",
    [
        "Merton rare put",
        "Merton busy call",
        "Merton Asian",
        "VG call with a pole",
        "VG short Asian",
        "VG up-in",
        "CEV absorbed put",
        "CEV normal call",
        "curves Asian",
        "curves down-out",
        "dividend put",
        "three dividends",
    ],
)
def test_unbiased_prices(name):
    result = row(option=CASES[name].option, N=2048)
    assert_near(result, CASES[name].value, CASES[name].accuracy)
    assert "bias" not in (result["note"] or "")


@pytest.mark.parametrize(("scheme", "bias", "se"), [("qe", 0.226, 0.003), ("euler", 6.413, 0.012)])
def test_hestons_schemes_have_the_bias_of_an_independent_implementation(scheme, bias, se):
    option = ANDERSEN["I"] | {"substeps": 10}
    result = row(option=option | {"model": option["model"] | {"scheme": scheme}}, N=8192)
    assert_near(result, result["exact"] + bias, 4 * se)


@pytest.mark.parametrize("name", ["Merton Asian", "VG Asian"])
def test_sobol_points_keep_their_gain_under_jumps(name):
    assert row(option=CASES[name].option, N=4096)["vrf"] > 16


@pytest.mark.parametrize("intensity", [0.5, 30])
def test_bridged_jumps_have_the_law_of_independent_steps(intensity):
    jumps = {"name": "merton", "intensity": intensity, "jump_mean": 1, "jump_sd": 1e-3}
    option = ATM | VOLATILE | {"model": jumps, "fixings": [0.1, 0.15, 0.9, 0.97, 1]}
    source, n = pricing_of(option).source, 20_000
    z = np.random.default_rng(0).normal(size=(source.dimension, n))
    sums = source.stepper.bridged_noise(source.increments(z))[:, 1]
    counts = np.round(sums)
    for step, mean in zip(counts, intensity * source.grid.lengths, strict=True):
        distance = np.abs(
            np.bincount(step.astype(int)).cumsum() / n
            - stats.poisson.cdf(np.arange(step.max() + 1), mean)
        )
        assert distance.max() < 2.3 / n**0.5  # Kolmogorov's bound at 0.01%
    sizes = (sums - counts)[counts > 0] / np.sqrt(counts[counts > 0]) / 1e-3
    assert stats.kstest(sizes, "norm").pvalue > 1e-4
    assert np.abs(np.corrcoef([*counts, *(sums - counts)]) - np.eye(10)).max() < 4.5 / n**0.5


@pytest.mark.parametrize("beta", [0.4, -8])
def test_a_low_elasticity_is_stepped_exactly(beta):
    option = CURVES | {"model": {"name": "cev", "beta": beta}, "steps": [1, 5], "strike": [70, 110]}
    for result in rows(option=option | {"right": "put"}, N=2048):
        assert_near(result, result["exact"])
        assert "time-step" not in (result["note"] or "")


def test_sobol_points_keep_their_gain_under_heston():
    """With 64 replicates each, a ratio of sds is within a third of the truth, which is near 8."""
    option = BROADIE_KAYA | {"steps": 32, "substeps": 1}
    mc, sobol = rows(option=option, sampler=["mc", "sobol"], N=4096, m=64)
    assert mc["sd"] > 4 * sobol["sd"]


@st.composite
def markets(draw):
    def number(low, high):
        return round(draw(st.floats(low, high)), 3)

    sigma = number(0.05, 0.4)
    choices = [
        {"volatility": {"times": [0.3, 0.9], "instantaneous": [number(0, 0.4), sigma]}},
        heston_model(number(0, 0.1), number(0, 4), number(0.01, 0.1), number(0, 1), number(-1, 0)),
        {
            "name": "merton",
            "intensity": number(0, 20),
            "jump_mean": number(-0.2, 0.05),
            "jump_sd": 0.1,
        },
        {"name": "variance_gamma", "nu": number(0.01, 0.6), "theta": number(-0.3, 0.1)},
        {"name": "cev", "beta": number(-1, 1)},
        {"model": {"name": "local_vol", "volatility": f"{sigma} * (1 + tanh(1 - S / 100) * t)"}},
        MODELS["euler"],
    ]
    rate = {"times": [0.2, 0.7], "forward": [number(-0.02, 0.1), number(-0.02, 0.1)]}
    common = {"spot": 100, "maturity": 1, "rate": rate, "dividend": number(0, 0.05), "substeps": 3}
    chosen = ({"model": each, "volatility": sigma} if "name" in each else each for each in choices)
    return [common | each for each in chosen]


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(markets(), st.floats(70, 130))
def test_the_discounted_price_is_a_martingale_and_parity_holds(options, strike):
    for option in options:
        early, late = option["rate"]["forward"]
        discount, forward = math.exp(-0.2 * early - 0.8 * late), 100 * math.exp(-option["dividend"])
        size = {"sampler": "mc", "N": 256}
        call, put = rows(option=option | {"strike": strike, "right": ["call", "put"]}, **size)
        stock = row(option=option | {"strike": 0}, **size)
        assert abs(stock["estimate"] - forward) <= 4.5 * stock["se"]  # 42 comparisons
        parity = stock["estimate"] - discount * strike
        assert call["estimate"] - put["estimate"] == pytest.approx(parity, abs=1e-10)
        if call["exact"] is not None and put["exact"] is not None:
            assert call["exact"] - put["exact"] == pytest.approx(
                forward - discount * strike, abs=1e-8
            )


@each_model
def test_the_controls_mean_holds_under_the_scheme_even_if_a_dividend_ruins_the_firm(model):
    ruin = {"cash_dividends": {"times": [0.3, 0.6], "amounts": [5, 90]}}
    for more in (ruin, {"type": "asian", "steps": 3, "past": {"count": 2, "average": 90}}):
        pricing = pricing_of(ATM | model | more | {"rate": 0.1, "dividend": 0.03, "substeps": 2})
        z = np.random.default_rng(1).normal(size=(pricing.source.dimension, 40_000))
        control = pricing.control.pay(pricing.source.read(z, pricing.control.readings))
        assert abs(control.mean() - pricing.control.mean) < 4 * control.std() / 200


@pytest.mark.parametrize("name", ["heston", "merton", "variance_gamma", "cev"])
def test_exact_digitals_and_geometric_asians_agree_with_simulation(name):
    market = ATM | MODELS[name] | {"rate": CURVES["rate"], "strike": 95, "right": ["call", "put"]}
    contracts = [{"type": "digital", "substeps": 32}]
    if name != "cev":
        past = {"past": {"count": 1, "average": 110}, "fixings": [0.2, 0.7, 1], "substeps": 12}
        contracts.append({"type": "asian", "average": "geometric", **past})
    for result in rows(option=[market | each for each in contracts], sampler="mc", N=1024):
        assert_near(result, result["exact"], max_se=0.02 * result["exact"])


@pytest.mark.parametrize(
    "model",
    [
        heston_model(0.0625, 0, 0.3, 0, -0.5),
        heston_model(0.0625, 2, 0.0625, 0, 1),
        VOLATILE | {"model": {"name": "merton", "intensity": 0, "jump_mean": 1, "jump_sd": 1}},
        VOLATILE | {"model": {"name": "variance_gamma", "nu": 1e-6, "theta": 0}},
        VOLATILE | {"model": {"name": "cev", "beta": 1}},
    ],
)
def test_each_model_has_black_and_scholes_as_a_limit(model):
    result = row(
        option=ATM | model | {"rate": 0.05, "dividend": 0.02, "substeps": 64}, N=256, sampler="mc"
    )
    assert result["exact"] == pytest.approx(11.123762, abs=2e-5)
    assert_near(result, 11.123762, max_se=0.3)


@pytest.mark.parametrize("shape", [0.002, 0.3, 5, 1e5])
def test_gamma_quantiles_against_scipy(shape):
    z = np.linspace(-6, 6, 1001) + 1e-3
    expected = np.where(
        z < 0, stats.gamma.ppf(special.ndtr(z), shape), stats.gamma.isf(special.ndtr(-z), shape)
    )
    np.testing.assert_allclose(gamma_quantiles(shape, z), expected, rtol=3e-6, atol=1e-300)


@pytest.mark.parametrize("mean", [1e-4, 0.7, 2000])
def test_jump_counts_against_scipy(mean):
    z = np.linspace(-7, 7, 501)
    least, thresholds = count_thresholds(mean)
    expected = stats.poisson.ppf(special.ndtr(z), mean)
    assert np.array_equal(least + np.searchsorted(thresholds, z), expected)


def test_a_calls_error_bar_is_disowned_just_when_the_second_moment_explodes():
    def blow_up(kappa, xi, rho):
        """When the Riccati equation of the second moment reaches infinity."""
        return integrate.quad(
            lambda b: 1 / (xi**2 * b * b / 2 - (kappa - 2 * rho * xi) * b + 1), 0, np.inf
        )[0]

    for kappa, xi, rho in [(0.3, 0.9, -0.5), (0.5, 1, 0.6), (0.1, 1, 0.9)]:
        model = pricing_of(ATM | heston_model(0.04, kappa, 0.04, xi, rho)).model
        years = blow_up(kappa, xi, rho)
        assert model.has_finite_variance(0.999 * years) and not model.has_finite_variance(
            1.001 * years
        )
    wild = VOLATILE | {"model": {"name": "variance_gamma", "nu": 2, "theta": 0.2}}
    for option in (ANDERSEN["II"] | {"substeps": 4}, ATM | wild):
        call, put = rows(option=option | {"right": ["call", "put"]}, N=256)
        assert call["note"].startswith("unreliable:") and "no finite variance" in call["note"]
        assert "no finite variance" not in (put["note"] or "")


def test_zero_rates_and_implied_volatilities_give_the_same_curves():
    times = np.array([0.25, 0.5, 1])
    other = {
        "rate": {"times": times.tolist(), "zero": [0.02, 0.03, 0.045]},
        "volatility": {
            "times": times.tolist(),
            "implied": np.sqrt([0.030625, 0.04625, 0.0575] / times).tolist(),
        },
    }
    asian = CURVES | {"type": "asian", "steps": 5, "maturity": 1.5}  # past the last time
    first, second = rows(option=[asian, asian | other | {"label": "other"}], N=64)
    assert first["estimate"] == pytest.approx(second["estimate"], rel=1e-12)


def test_curves_with_a_still_spell_and_on_several_assets():
    still = {"times": [0.3, 0.6, 1], "instantaneous": [0.3, 0, 0.2]}
    pair = {
        "assets": [{"volatility": still}, {"volatility": CURVES["volatility"]}],
        "correlation": 0.6,
    }
    market = ATM | {"rate": CURVES["rate"], "steps": 4}
    options = [
        market | {"volatility": still, "type": "asian", "average": "geometric"},
        market | pair | {"type": "basket", "combine": ["geometric", "max"]},
    ]
    for result in rows(option=options, construction=["bridge", "pca"], N=1024):
        assert_near(result, result["exact"])


def test_a_fixing_on_an_ex_date_sees_the_price_after_the_drop():
    option = {"spot": 100, "volatility": 0, "maturity": 1, "steps": 10, "type": "custom"}
    option |= {"cash_dividends": {"times": [0.3, 0.75, 0.9, 2], "amounts": [7, 3, 200, 1]}}
    payoffs = ["S[1]", "S[2]", "S[6]", "S[7]", "S[-1]"]
    seen = [result["estimate"] for result in rows(option=option | {"payoff": payoffs}, N=2)]
    assert seen == pytest.approx([100, 93, 93, 90, 0])


@pytest.mark.parametrize("name", ["gbm", "cev", "steep_cev", "local_vol"])
def test_several_assets_are_correlated_as_stated(name):
    option = {"spot": 100, "maturity": 0.01, "assets": 2, "correlation": -0.6, "substeps": 2}
    pricing = pricing_of(option | MODELS[name] | {"type": "basket", "strike": 1})
    z = np.random.default_rng(0).normal(size=(pricing.source.dimension, 20_000))
    last = pricing.source.read(z, [States()])[States()][-1]
    assert np.corrcoef(last)[0, 1] == pytest.approx(-0.6, abs=4 * (1 - 0.36) / 20_000**0.5)


@each_model
def test_a_path_can_restart_from_any_state(model):
    source = pricing_of(
        ATM | model | DIVIDEND | {"rate": CURVES["rate"], "steps": 3, "substeps": 2}
    ).source
    grid, z = source.grid, np.random.default_rng(0).normal(size=(source.dimension, 9))
    noise = source.stepper.noise(source.increments(z)).copy()
    paths = source.stepper.walk(noise)
    states, ((step, before),) = paths.states.copy(), paths.before_dividend.items()
    drop = paths.prices(before[None, :1]) - paths.prices(states[step : step + 1, :1])
    assert grid.times[step] == 0.4 and drop == pytest.approx(np.full((1, 9), 6))
    rest = source.model.stepper(grid.part(2, len(grid))).walk(noise[2:], states[1])
    np.testing.assert_allclose(rest.states, states[2:], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", ["gbm", "merton", "variance_gamma"])
def test_exact_steps_reach_the_same_prices_from_coarsened_noise(name):
    option = ATM | MODELS[name] | DIVIDEND | {"type": "asian", "steps": 3}
    fine, coarse = (pricing_of(option | {"substeps": substeps}).source for substeps in (4, 2))
    z = np.random.default_rng(0).normal(size=(fine.dimension, 9))
    noise = fine.stepper.noise(fine.increments(z)).copy()
    on_fine = Observer(fine.stepper.walk(noise)).take(States())
    on_coarse = Observer(coarse.stepper.walk(coarsen(noise))).take(States())
    np.testing.assert_allclose(on_coarse, on_fine, rtol=1e-12)


def test_bumps_give_the_greeks_of_quantlib():
    """The down-out call of test_contracts, by QuantLib 1.44 and a PDE."""
    pricing = pricing_of(CASES["rebate at the hit"].option | {"rebate": 0})
    greeks = {"SPOT": 0.802989, "VOLATILITY": 8.9306, "RATE": 38.4977, "TIME": -2.10848}
    for name, value in greeks.items():
        up, down = (pricing.bumped(Parameter[name], h).exact for h in (1e-5, -1e-5))
        assert (up - down) / 2e-5 == pytest.approx(value, rel=1e-5)


@each_model
def test_an_option_can_be_sent_to_a_worker(model):
    pricing = pricing_of(ATM | model | DIVIDEND | {"type": "asian", "steps": 2, "substeps": 2})
    z = np.random.default_rng(0).normal(size=(pricing.source.dimension, 3))
    values, _ = pricing.values(z), pricing.control
    assert np.array_equal(pickle.loads(pickle.dumps(pricing)).values(z), values)


@pytest.mark.parametrize(
    ("scheme", "values"), [("euler", (10.20374, 10.41337)), ("milstein", (10.05388, 10.34030))]
)
@pytest.mark.parametrize("diffusion", ["0.2 * S", "0.2 * S + 0 * arctan(S)"])  # compiled, and not
def test_own_equations_have_the_exact_means_of_their_schemes(scheme, values, diffusion):
    """By convolution, for 1 and 4 steps of Giles's call."""
    option = sde(100, "mu * S", diffusion, scheme=scheme, params={"mu": 0.05})
    results = rows(option=option | {"strike": 100, "rate": 0.05, "substeps": [1, 4]}, N=2048)
    for result, value in zip(results, values, strict=True):
        assert_near(result, value, 5e-6)


def test_a_system_equals_the_built_in_model_that_it_spells_out():
    start, drift = {"v": 0.04, "S": 100}, {"v": "2 * (0.04 - v)", "S": "0.03 * S"}
    diffusion = {"v": "0.3 * sqrt(max(v, 0))", "S": "sqrt(max(v, 0)) * S"}
    own = sde(start, drift, diffusion, correlation=[[1, -0.7], [-0.7, 1]])
    result = row(
        option=own | {"strike": 110, "rate": 0.03, "substeps": 64},
        N=512,
        sampler="mc",
        estimator="control",
    )
    built_in = ATM | heston_model(0.04, 2, 0.04, 0.3, -0.7) | {"strike": 110, "rate": 0.03}
    assert_near(result, pricing_of(built_in).exact)


def test_a_systems_correlations_go_by_the_order_written_though_the_price_is_not_first():
    names, matrix = ("a", "b", "S"), [[1, 0.7, -0.4], [0.7, 1, 0.1], [-0.4, 0.1, 1]]
    option = sde(*(dict.fromkeys(names, value) for value in (0, 0, 1)), correlation=matrix)
    payoffs = ["a[-1] * b[-1]", "a[-1] * S[-1]", "b[-1] * S[-1]"]
    option |= {"type": "custom", "payoff": payoffs, "steps": 1, "substeps": 1}
    for result, value in zip(rows(option=option, N=256), (0.7, -0.4, 0.1), strict=True):
        assert_near(result, value, max_se=0.005)


def test_coefficients_are_taken_at_the_start_of_a_step():
    option = sde(0, "k * t", 0) | {"type": "custom", "payoff": "S[-1] / k", "params": {"k": 3}}
    option |= {"steps": 2, "substeps": 2}
    assert row(option=option, N=2)["estimate"] == pytest.approx((0 + 0.25 + 0.5 + 0.75) / 4)


@pytest.mark.parametrize(("drift", "diffusion"), [("S^3", "S"), ("-5", "sqrt(S)")])
def test_a_path_that_explodes_is_reported_though_the_payoff_would_hide_it(drift, diffusion):
    option = sde(3, drift, diffusion) | {"type": "digital", "strike": 1, "substeps": 16}
    result = row(option=option, N=64)
    assert result["estimate"] is None and "a path's S became" in result["note"]


def test_a_sweep_over_models_shares_the_keys_that_some_take():
    models = ["gbm", MODELS["heston"]["model"], MODELS["cev"]["model"]]
    curves = [0.05, CURVES["rate"]]
    spec = load_spec({"option": ATM | VOLATILE | {"model": models, "rate": curves, "substeps": 2}})
    assert len(spec.cells) == 6
    again = load_spec(spec.resolved)
    assert [c.problem.pricing for c in again.cells] == [c.problem.pricing for c in spec.cells]
    assert [c.identity for c in again.cells] == [c.identity for c in spec.cells]


def changed(name, **keys):
    return ATM | MODELS[name] | {"model": MODELS[name]["model"] | keys}


def curve(key, **columns):
    return ATM | VOLATILE | {key: columns}


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (changed("merton", kappa=1), "`kappa` applies to heston, not merton"),
        (changed("heston") | VOLATILE, "heston takes no `volatility`"),
        (ATM | {"model": "heston"}, "`v0` is missing"),
        (changed("heston") | {"type": "basket", "assets": 2}, "heston describes one asset"),
        (changed("heston", rho=0.9, xi=2) | {"maturity": 5, "substeps": 1}, "too long for this"),
        (changed("heston") | {"steps": 1000, "substeps": 1000}, "past the limit"),
        (changed("variance_gamma", nu=3, theta=0.4), "mean is infinite"),
        (changed("variance_gamma") | {"volatility": CURVES["volatility"]}, "one volatility"),
        (changed("merton", intensity=1e9), "past the limit"),
        (changed("cev", beta=1.2), "no martingale"),
        (changed("local_vol", volatility="0.2 * x"), "unknown name 'x'"),
        (changed("local_vol", volatility="0.2 / t"), "make it finite"),
        (ATM | sde(1, "S", "S"), "sde takes no `spot`"),
        (sde({"a": 1, "b": 2}, {"a": 0}, {"a": 1, "b": 1}) | {"strike": 1}, "for every state"),
        (
            sde({"a": 1, "b": 2}, {"a": 0, "b": 0}, {"a": "b", "b": 1}, scheme="milstein")
            | {"strike": 1},
            "Lévy areas",
        ),
        (curve("volatility", times=[1, 2], implied=[0.3, 0.2]), "total variance falls"),
        (curve("rate", times=[2, 1], zero=[0.01, 0.02]), "must increase"),
        (curve("rate", times=[1, 2], zero=[0.01]), "give as many"),
        (curve("rate", times=[1]), "say what the values are"),
        (curve("cash_dividends", times=[0.5, 0.2], amounts=[1, 1]), "must increase"),
    ],
)
def test_refusals(option, words):
    assert words in refusal(option=option)


def test_a_dimension_cannot_be_set_where_substeps_are_chosen():
    with pytest.raises(qmcx.SpecError, match="chooses its own substeps"):
        qmcx.run({"option": changed("cev"), "dimension": 4})


@pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
def test_a_geometric_average_of_a_price_below_zero_says_so():
    model = {"name": "sde", "start": 1, "drift": 0, "diffusion": 1}
    option = {"type": "asian", "average": "geometric", "strike": 1, "maturity": 2, "steps": 4}
    assert "no geometric average" in row(option=option | {"model": model}, N=64)["note"]
