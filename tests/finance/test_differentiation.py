"""How Greeks are asked for, how their methods are chosen, and what they work with."""

import numpy as np
import pytest
from scipy import stats

import qmcx
from experiments.greeks.reference import BLACK_SCHOLES, HESTON, MARKET, NAMES
from qmcx.finance.greeks import rules, widths
from qmcx.finance.greeks.keys import GAMMA
from qmcx.finance.greeks.pilots import PilotEstimate
from qmcx.finance.greeks.ranges import range_of
from qmcx.finance.pricing import PathSource
from qmcx.spec import load_spec
from tests.support import assert_near, entries, figures, refusal, row, rows

FIVE = {"greeks": list(NAMES)}
CALL, _, DIGITAL, GEOMETRIC, *_, ARITHMETIC = BLACK_SCHOLES
ASIAN = MARKET | {"type": "asian", "steps": 12}
BARRIER = MARKET | {"type": "barrier", "knock": "down_out", "barrier": 90, "steps": 4}
NUMBERS = ("estimate", "sd", "ci_low", "vrf", "note")


@pytest.mark.parametrize("more", [{}, {"tolerance": {"rel": 0.01}}])
def test_bumps_are_sized_for_a_payoff_that_no_plain_pilot_meets(more):
    put = {"right": "put", "spot": 100, "strike": 50, "rate": 0.05, "volatility": 0.25}
    option = put | {"maturity": 0.25, "greeks": ["delta", "vega", "rho"]}
    _, *greeks = rows(option=option, importance="shift", **more)
    d1 = (np.log(2) + (0.05 + 0.25**2 / 2) * 0.25) / 0.125
    rho = -50 * 0.25 * np.exp(-0.05 * 0.25) * stats.norm.sf(d1 - 0.125)
    for result, value in zip(
        greeks, (-stats.norm.sf(d1), 50 * stats.norm.pdf(d1), rho), strict=True
    ):
        assert_near(result, value)
        assert result["se"] < 0.01 * abs(value)
        assert result["exact"] == pytest.approx(value, rel=1e-6, abs=0)


def numbers(found):
    return [[each[key] for key in NUMBERS] for each in found]


@pytest.mark.parametrize(
    "option",
    [
        ASIAN,
        BARRIER,
        HESTON[0].option,
        MARKET | {"right": "put", "exercise": "bermudan", "steps": 4},
    ],
    ids=["asian", "barrier", "heston", "bermudan"],
)
@pytest.mark.parametrize("estimator", ["mean", "control"])
def test_the_price_is_the_one_without_greeks(option, estimator):
    spec = {"N": 256, "estimator": estimator}
    price, *_ = rows(option=option | {"greeks": ["delta", "vega"]}, **spec)
    assert price == row(option=option, **spec) | {"statistic": "price"}


@pytest.mark.parametrize(
    "method",
    [
        *({"estimator": name} for name in ("control", "antithetic", "stratified", "median")),
        {"estimator": "adaptive", "sampler": "mc"},
        {"estimator": "control", "differentiation": "likelihood"},
        *({"construction": name} for name in ("sequential", "pca", "gradient")),
        *({"importance": name} for name in ("shift", "adaptive")),
        *({"sampler": name} for name in ("lattice", "halton", "lhs")),
        {"normal": "box_muller"},
        {"smoothing": "conditional"},
        {"method": "auto"},
    ],
    ids=str,
)
def test_every_method_gives_the_greeks(method):
    _, *found = rows(option=ARITHMETIC.asked, N=1024, **method)
    for each in found:
        truth = ARITHMETIC.greeks[each["statistic"]]
        # The reference is good to 1e-5, rounded.
        assert_near(each, truth, rounding=3e-5 * truth, max_se=0.03 * truth)


def test_a_control_lowers_each_greeks_error():
    found = rows(option=ASIAN | FIVE, N=1024, sampler="mc", estimator=["mean", "control"])
    assert all(b["se"] < a["se"] / 1.5 for a, b in zip(found[:6], found[6:], strict=True))


def test_the_general_control_serves_too():
    for each in rows(option=CALL.asked, N=1024, sampler="mc", estimator="control"):
        assert_near(each, each["exact"], max_se=0.03 * abs(each["exact"]))


def test_smoothing_a_call_leaves_its_closed_forms():
    for each in rows(option=CALL.asked, N=4, smoothing="conditional")[1:]:
        assert each["estimate"] == pytest.approx(CALL.greeks[each["statistic"]], rel=1e-5)


def test_a_tolerance_holds_for_every_row():
    for each in rows(option=GEOMETRIC.asked, tolerance={"rel": 0.005}):
        assert each["ci_high"] - each["estimate"] <= 0.005 * abs(each["estimate"])
        assert_near(each, each["exact"])


def test_a_tolerance_adds_the_substeps_that_a_greek_needs():
    model = {"name": "sde", "start": 1, "drift": "0.03 * S", "diffusion": "0.25 * S"}
    option = {"model": model, "strike": 1, "rate": 0.05, "maturity": 1, "greeks": ["delta"]}
    _, delta = rows(option=option, tolerance={"abs": 0.002})  # which is lax for a price of 0.11
    assert "not met" not in delta["note"]
    assert delta["estimate"] == pytest.approx(CALL.greeks["delta"], abs=0.002)


def test_workers_give_the_same_bits():
    spec = {"option": [ASIAN | FIVE, BARRIER | FIVE], "N": 1024, "construction": "pca"}
    assert qmcx.run(spec, workers=2).rows == qmcx.run(spec, workers=1).rows


def test_a_run_is_saved_and_checked(cli):
    qmcx.run({"option": ASIAN | FIVE, "N": 256, "differentiation": "bump"}).save("greeks")
    assert cli("check", "greeks").status == 0


@pytest.mark.parametrize("estimator", ["mean", "control"])
def test_strikes_share_paths_and_keep_their_bits(estimator, monkeypatch):
    reads, read = [], PathSource.read
    monkeypatch.setattr(PathSource, "read", lambda *given: reads.append(1) or read(*given))
    option, spec = ASIAN | FIVE | {"steps": 64}, {"N": 256, "estimator": estimator}
    alone = [each for k in (90, 100, 110) for each in rows(option=option | {"strike": k}, **spec)]
    reads_alone = len(reads)
    assert numbers(rows(option=option | {"strike": [90, 100, 110]}, **spec)) == numbers(alone)
    assert len(reads) - reads_alone == reads_alone / 3


def test_the_method_sweeps_at_either_level():
    option, methods = ASIAN | {"greeks": "vega"}, ["pathwise", "likelihood", "bump"]
    inside = rows(option=option | {"differentiation": methods}, N=256)
    assert inside == rows(option=option, differentiation=methods, N=256)
    for method, vega in zip(methods, inside[1::2], strict=True):
        assert vega["differentiation"] == method and method in vega["note"]
        assert_near(vega, ARITHMETIC.greeks["vega"], max_se=1.5 if method == "likelihood" else None)


def test_a_slope_that_is_one_step_gets_a_true_error_bar():
    """At these strikes one stratum holds the kink near its edge, where few replicates pass it."""
    option = MARKET | {"greeks": ["rho"], "strike": [93, 98, 100, 109]}
    for each in rows(option=option, N=1024, differentiation="pathwise")[1::2]:
        assert_near(each, each["exact"])


def test_the_spec_reads_back():
    spec = load_spec({"option": ASIAN | {"greeks": "Delta, gamma", "differentiation": "bump"}})
    assert load_spec(spec.resolved).cells[0].rows == spec.cells[0].rows
    assert [each["statistic"] for each in spec.cells[0].rows] == ["price", "delta", "gamma"]


def test_other_statistics_stand_beside_the_greeks():
    found = rows(option=MARKET | {"greeks": ["delta"]}, statistics=["mean", "sd"], N=256)
    assert [each["statistic"] for each in found] == ["price", "sd", "delta"]


@pytest.mark.parametrize("n", [256, 16384])
def test_a_bumps_bias_is_well_under_the_se_or_stated(n):
    """The closed form gives the bias of the very stencil that was used."""
    option = MARKET | {"greeks": ["gamma"]}
    _, found = entries(option=option, N=n)
    gamma, bump = found.row, figures(found, "greek_bump")
    pricing = load_spec({"option": option}).cells[0].problem.pricing
    width, stated = bump["width"], bump["bias"]
    mean = rules.bump(range_of(pricing, GAMMA), width).of_formula(pricing, lambda p: p.exact)
    assert abs(mean - gamma["exact"]) < max(gamma["se"] / 4, stated) < 2 * gamma["se"]


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_ladder_finds_a_bias_of_any_order(order):
    noise = np.random.default_rng(0).normal(0, 1e-9, (5, 16))
    trials = [
        PilotEstimate(1 + 0.5 ** (order * rung) + noise[rung], 1.0, 1, True) for rung in range(5)
    ]
    bounds = zip(range(8), widths.biases(trials), strict=False)
    for rung, bound in list(bounds)[2:]:
        assert bound == pytest.approx(0.5 ** (order * rung), rel=0.01)


LEAPING = {"monitoring": "continuous", "cash_dividends": {"times": [0.5], "amounts": [3]}}
SDE = {"name": "sde", "start": 1, "drift": "0", "diffusion": "1"}


@pytest.mark.parametrize(
    ("option", "method", "greek", "reason"),
    [
        (DIGITAL.option, "pathwise", "delta", "can jump"),
        (BARRIER, "pathwise", "vega", "can jump"),
        (BARRIER | LEAPING, "pathwise", "delta", "can jump"),
        (MARKET | {"type": "custom", "payoff": "S[-1] > K"}, "pathwise", "rho", "can jump"),
        (MARKET, "pathwise", "gamma", "kink"),
        (HESTON[0].option, "pathwise", "vega", "can jump"),
        (MARKET | {"exercise": "american"}, "pathwise", "delta", "exercise date"),
        (HESTON[0].option, "likelihood", "delta", "density"),
        (BARRIER | {"monitoring": "continuous"}, "likelihood", "vega", "every instant"),
        (ASIAN | {"assets": 2, "correlation": 1}, "likelihood", "delta", "singular"),
        (MARKET | {"volatility": 0}, "auto", "vega", "volatility above 0"),
        ({"model": SDE, "strike": 1, "maturity": 1}, "auto", "vega", "no one volatility"),
        (MARKET | {"type": "basket", "assets": 101}, "auto", "delta", "limit of 100"),
        (MARKET, "auto", "detla", "delta"),
        (MARKET, "auto", "rho, rho", "twice"),
    ],
)
def test_refusals(option, method, greek, reason):
    assert reason in refusal(option=option | {"greeks": greek}, differentiation=method)


def test_a_method_needs_greeks_and_is_given_once():
    assert "add `greeks" in refusal(option=MARKET, differentiation="bump")
    assert "add `greeks" in refusal(option=MARKET | {"differentiation": "bump"})
    twice = {"option": CALL.asked | {"differentiation": "bump"}, "differentiation": "auto"}
    assert "keep one" in refusal(**twice)
    assert "price alone" in refusal(option=HESTON[0].asked, estimator="multilevel")
