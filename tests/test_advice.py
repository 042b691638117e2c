"""Each flag, and each unmet tolerance, gives advice. Following it must give a sound row."""

import math
from typing import NamedTuple

import pytest
from scipy import special, stats

from qmcx.notes.base import Severity, all_wordings
from tests.support import assert_near, codes, entries

INF, PI = "inf", math.pi
LINE = ["-inf", INF]
AUTO = {"method": "auto"}
MARKET = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}
tail = stats.norm.sf


class Advice(NamedTuple):
    """A spec whose last row gets the note, the keys that follow its advice, and the true value."""

    spec: dict
    followed: dict
    truth: float
    max_share: float = 0.02  # the largest standard error, as a share of the truth


def on(expr, **keys):
    return {"integrand": {"expr": expr, **keys}}


def normal(expr, dimension=None, **keys):
    return on(expr, inputs="normal", **keys) | ({"dimension": dimension} if dimension else {})


def option(**terms):
    return {"option": MARKET | terms}


def black_scholes(strike, sign=1, volatility=0.25):
    d2 = (math.log(100 / strike) + 0.05) / volatility - volatility / 2
    asset, cash = stats.norm.cdf([sign * (d2 + volatility), sign * d2])
    return sign * (100 * asset - strike * math.exp(-0.05) * cash)


def bell(half_width):
    return on("exp(-sum(x^2))", dimension=2, bounds=[-half_width, half_width])


def two_bells(bounds):
    return on("prod(normpdf(x)) + prod(normpdf(x - 50))", dimension=2, bounds=bounds)


SHIFT = {"importance": "shift"}
FLAT = {"name": "local_vol", "volatility": "0.25 + 0 * S"}
GAMMA = {"name": "variance_gamma", "theta": 0.5, "nu": 1}
TIED = {"type": "basket", "combine": "max", "greeks": "vega"}
NEAR = {"strike": 90.51, "rate": -0.02, "volatility": 0.3, "maturity": "7D"}
NEAR |= {"exercise": "american", "greeks": "delta"}
NEEDLE = "exp(-sum(((x - 0.3) / 0.02)^2))"
CEDED = {"gross": "x1", "net": "min(x1, 14)"}
RATIO = {"a": "x1", "b": "x2 - 0.499"}
CASES = {
    "never_varied": Advice(bell(1e6), bell(6), PI),
    "seldom_hit": Advice(normal("x1 > 4.4") | {"N": 2**15}, AUTO, tail(4.4)),
    "few_points": Advice(bell(1000), AUTO, PI),
    "seems_to_diverge": Advice(on("1 / (x1 + 1e-9)^1.5"), AUTO, 2 * (1e-9**-0.5 - 1)),
    "heavy_tail": Advice(on("x1^-0.75"), AUTO, 4),
    "heavy_squares": Advice(
        normal("exp(2 * x1)") | {"statistics": "sd"}, normal("log(exp(2 * x1))"), 2
    ),
    "skewed": Advice(on("x1^-0.47"), {"interval": "robust"}, 1 / 0.53),
    "hidden_step": Advice(on("x1 < 0.5 + 2^-14 + 1e-9"), AUTO, 0.5 + 2**-14 + 1e-9),
    "few_beyond": Advice(
        normal("x1") | {"statistics": "quantile:0.99", "N": 128},
        {"N": 1024},
        stats.norm.ppf(0.99),
    ),
    "no_variance": Advice(
        on("x1 < 1e-4 + 0 * x2", inputs="uniform") | {"statistics": "sensitivity", "N": 4},
        {"N": 2**17},
        1,
    ),
    "never_moved": Advice(
        on(CEDED, inputs="expon", derived={"ceded": "gross - net"}) | {"N": 64},
        on("x1 - min(x1, 14)", inputs="expon") | AUTO,
        math.exp(-14),
    ),
    "too_curved": Advice(
        on(RATIO, derived={"r": "a / b"}) | {"sampler": "halton", "N": 16}, {"N": 2**16}, 500
    ),
    "nothing_found": Advice(
        on("sin(x1)^2 < 1e-12", bounds=[1, 1000]) | SHIFT | {"N": 256},
        on("sin(x1)^2 < 1e-12", bounds=[PI - 1e-4, PI + 1e-4]),
        2e-6,
    ),
    "found_by_luck": Advice(
        on(NEEDLE, dimension=12) | SHIFT | {"N": 1024}, {"N": 2**14}, (0.02 * PI**0.5) ** 12
    ),
    "unsettled": Advice(
        normal("sum(x^2) > 60", 8) | SHIFT | {"N": 1024}, {"N": 2**14}, stats.chi2.sf(60, 8), 0.05
    ),
    "too_many_regions": Advice(
        normal("max(x) > 5", 20) | SHIFT, normal("max(x) > 5", 4), 4 * tail(5)
    ),
    "pilot_too_small": Advice(
        normal("exp(-8 * sum((x - 0.3)^2))", 20) | SHIFT | {"N": 1024},
        {"N": 4096},
        (math.exp(-0.72 / 17) / math.sqrt(17)) ** 20,
    ),
    "mass_missed": Advice(
        normal("x1 > 3.5 or abs(x2 + 1) < 5e-4") | SHIFT | {"N": 256},
        {"N": 2**14},
        1 - (1 - tail(3.5)) * (1 - tail(1 - 5e-4) + tail(1 + 5e-4)),
    ),
    "contradicts_exact": Advice(
        {"integrand": {"name": "genz_discontinuous", "dimension": 1, "u": 1 - 1e-5}}
        | {"sampler": "lattice:tent", "N": 512, "m": 8},
        {"N": 2**20},
        None,
    ),
    "beyond_doubles": Advice(on("(1 - x1)^-0.9") | {"importance": "adaptive"}, on("x1^-0.9"), 10),
    "no_mass_found": Advice(
        on("normpdf(x1 - 1e15)", bounds=LINE), on("normpdf(x1)", bounds=LINE), 1
    ),
    "no_decay": Advice(
        on("sin(x1) / x1", bounds=[0, INF]),
        on("sin(x1) / x1", bounds=[0, 100]),
        special.sici(100)[0],
    ),
    "mass_scattered": Advice(two_bells(LINE), two_bells([42, 58]), 1),
    "infinite_variance": Advice(option(model=GAMMA), option(model=GAMMA, right="put"), None),
    "greek_near_the_boundary": Advice(
        option(**NEAR) | {"seed": 127, "N": 256}, option(**NEAR, spot=130), 1
    ),
    "greek_at_a_tie": Advice(
        option(**TIED, assets=2, correlation=1),
        option(greeks="vega"),
        100 * stats.norm.pdf(0.325),
    ),
    "exercise_too_rare": Advice(
        option(right="put", strike=25, steps=4, exercise="bermudan") | SHIFT,
        option(right="put", strike=25, steps=4),
        black_scholes(25, -1),
    ),
    "at_max_n": Advice(
        on("x1 < 0.5 + 1e-6") | {"tolerance": {"abs": 5e-7, "max_N": 2048}},
        {"tolerance": {"abs": 5e-7}},
        0.5 + 1e-6,
    ),
    "wide_at_max_n": Advice(
        on("sqrt(x1 * x2)") | {"tolerance": {"abs": 1e-6, "max_N": 1024}},
        {"tolerance": {"abs": 1e-6}},
        4 / 9,
    ),
    "bias_remains": Advice(
        option(type="asian", average="geometric", monitoring="continuous", substeps=2)
        | {"tolerance": {"abs": 0.01}},
        option(type="asian", average="geometric", monitoring="continuous", substeps=64),
        None,
    ),
}


def run(spec):
    def given(keys):
        return {k: given(v) if isinstance(v, dict) else v for k, v in keys.items() if v is not None}

    return entries(**given(spec))[-1]


@pytest.mark.parametrize("code", CASES)
def test_following_the_advice_gives_a_sound_row(code):
    case = CASES[code]
    assert code in codes(run(case.spec))
    advised = run(case.spec | case.followed)
    assert advised.reliable and advised.status.value == "done", advised.row["note"]
    truth = advised.row["exact"] if case.truth is None else case.truth
    half_width = (advised.row["ci_high"] - advised.row["ci_low"]) / 2
    assert abs(advised.row["estimate"] - truth) <= 2 * half_width + advised.bias + 1e-9 * truth
    assert half_width <= 2 * case.max_share * truth


@pytest.fixture
def blind_pilots(monkeypatch):
    """Deny the pilots their importance weights, as in a problem of very many dimensions."""
    monkeypatch.setattr("qmcx.stages.rarity.WIDEST_TRAINED", 1)
    monkeypatch.setattr("qmcx.finance.levels.substeps.SECOND_EFFORT", 1)


def test_given_substeps_price_a_payoff_whose_bias_is_unseen(blind_pilots):
    far = {"model": FLAT, "strike": 400, "volatility": None}
    assert "bias_unseen" in codes(run(option(**far) | SHIFT | {"N": 1024}))
    advised = run(option(**far, substeps=4) | SHIFT | {"N": 1024})
    assert advised.reliable
    assert_near(advised.row, black_scholes(400))


def test_differences_of_prices_give_a_greek_that_is_too_rare(blind_pilots):
    far = {"strike": 400, "steps": 2}
    bumped = option(**far, greeks="delta") | SHIFT | {"differentiation": "bump", "N": 1024}
    assert "greek_too_rare" in codes(run(bumped))
    low, high = (run(option(**far, spot=spot) | SHIFT).row["estimate"] for spot in (99.5, 100.5))
    assert high - low == pytest.approx(stats.norm.cdf(math.log(1 / 4) / 0.25 + 0.325), rel=0.01)


def test_gamma_under_pure_jumps_is_sound_away_from_the_running_extreme():
    terms = {"type": "lookback", "monitoring": "continuous", "extreme": 100, "substeps": 12}
    terms["model"] = {"name": "variance_gamma", "theta": -0.14, "nu": 0.2}
    assert "greek_without_diffusion" in codes(run(option(**terms, greeks="gamma") | {"N": 256}))
    gamma = run(option(**terms, spot=85, greeks="gamma") | {"N": 2048})
    low, middle, high = (run(option(**terms, spot=s)).row["estimate"] for s in (83, 85, 87))
    assert gamma.reliable
    assert_near(gamma.row, (low - 2 * middle + high) / 4, gamma.bias, max_se=0.002)


# These are followed by the tests above, test_unseen.py and test_own_biases.py.
FOLLOWED_ELSEWHERE = {"bias_unseen", "greek_too_rare", "exercise_too_few_dates"}
FOLLOWED_ELSEWHERE |= {"unseen_event", "underflow", "may_be_zero", "greek_without_diffusion"}
# These say only why a run stopped, or stand for a note of an old results file.
NO_ADVICE = {"hopeless", "incurable", "untrusted_at_max_n", "cannot_grow", "bias_unknown"}
NO_ADVICE |= {"unreliable", "unmet"}


def test_a_new_flag_needs_a_case():
    serious = Severity.UNRELIABLE, Severity.UNMET
    found = {code for code, wording in all_wordings().items() if wording.severity in serious}
    assert found == {*CASES, *FOLLOWED_ELSEWHERE, *NO_ADVICE}
