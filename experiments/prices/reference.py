"""Prices computed apart from qmcx. Each was confirmed by a second method, unless it says otherwise.

"QuantLib" is its version 1.44. "Grid" is a convolution on a grid of log-prices and "PDE" a
Crank-Nicolson solver, both extrapolated. `accuracy` is the larger of the gap between the two
methods and half the last digit.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

Option = dict[str, Any]


class Case(NamedTuple):
    name: str
    option: Option
    value: float
    accuracy: float = 5e-7


ATM: Option = {"spot": 100, "strike": 100, "maturity": 1}
PUT: Option = {"right": "put"}
CONTINUOUS: Option = {"monitoring": "continuous"}
MONTHLY_ASIAN: Option = {"type": "asian", "steps": 12}


def barrier(knock: str, level: float, **more: Any) -> Option:
    return {"type": "barrier", "knock": knock, "barrier": level, **more}


def heston_model(*parameters: float) -> Option:
    keys = ("v0", "kappa", "theta", "xi", "rho")
    return {"model": {"name": "heston", **dict(zip(keys, parameters, strict=True))}}


# Andersen (2008), "Simple and efficient simulation of the Heston stochastic volatility model"
ANDERSEN: dict[str, Option] = {
    "I": ATM | {"maturity": 10} | heston_model(0.04, 0.5, 0.04, 1, -0.9),
    "II": ATM | {"maturity": 15} | heston_model(0.04, 0.3, 0.04, 0.9, -0.5),
    "III": ATM | {"maturity": 5} | heston_model(0.09, 1, 0.09, 1, -0.3),
}
# Broadie and Kaya (2006), "Exact simulation of stochastic volatility and other affine jump
# diffusion processes"
BROADIE_KAYA: Option = ATM | {"rate": 0.0319} | heston_model(0.010201, 6.21, 0.019, 0.61, -0.7)


def heston() -> Iterator[Case]:
    """Lewis's integral, and QuantLib."""
    prices = {
        "I": (35.849770, 13.084670, 0.295774),
        "II": (37.169665, 16.649223, 5.138190),
        "III": (38.772044, 21.795288, 9.983068),
    }
    for name, option in ANDERSEN.items():
        for strike, value in zip((70, 100, 140), prices[name], strict=True):
            yield Case(f"Andersen {name}, K={strike}", option | {"strike": strike}, value)
    yield Case("Broadie-Kaya 1", BROADIE_KAYA, 6.806113)
    second = ATM | {"rate": 0.05, "maturity": 5} | heston_model(0.09, 2, 0.09, 1, -0.3)
    yield Case("Broadie-Kaya 2", second, 34.999758)
    symmetric = ATM | {"rate": 0.03, "dividend": 0.03} | heston_model(0.04, 1.5, 0.04, 0.5, 0)
    yield Case("Heston down-out", symmetric | barrier("down_out", 90) | CONTINUOUS, 5.632898, 4e-4)


# Estimate less exact at K=100, and its standard error, for 1, 2, 4 and 8 steps a year. From one
# independent simulation of 1 or 2 million paths.
HESTON_BIASES = {
    ("I", "euler"): ((6.413, 0.012), (3.749, 0.008), (2.056, 0.006), (1.046, 0.005)),
    ("I", "qe"): ((0.226, 0.003), (0.120, 0.003), (0.014, 0.003), (-0.008, 0.003)),
    ("II", "euler"): ((7.028, 0.010), (4.087, 0.007), (2.223, 0.005), (1.155, 0.004)),
    ("II", "qe"): ((-0.466, 0.003), (-0.117, 0.003), (-0.012, 0.003), (0.012, 0.003)),
    ("III", "euler"): ((4.338, 0.008), (2.254, 0.005), (1.089, 0.004), (0.506, 0.003)),
    ("III", "qe"): ((-0.451, 0.003), (-0.149, 0.002), (-0.026, 0.002), (0.000, 0.002)),
}


def merton_market(sigma: float, intensity: float, mean: float, sd: float) -> Option:
    model = {"name": "merton", "intensity": intensity, "jump_mean": mean, "jump_sd": sd}
    return ATM | {"rate": 0.05, "volatility": sigma, "model": model}


def merton() -> Iterator[Case]:
    """The Poisson series and Fourier's integral; the grid and Monte Carlo."""
    rare = merton_market(0.15, 0.1, -0.9, 0.45) | {"maturity": 0.25}
    usual = merton_market(0.2, 1, -0.1, 0.15)
    busy = merton_market(0.1, 50, -0.005, 0.03) | {"strike": 110, "rate": 0.03, "maturity": 2}
    yield Case("Merton rare call", rare, 4.391246)
    yield Case("Merton rare put", rare | PUT, 3.149026)
    yield Case("Merton call", usual, 12.761289)
    yield Case("Merton short put", usual | PUT | {"strike": 80, "maturity": 0.1}, 0.149083)
    yield Case("Merton busy call", busy, 11.778500)
    yield Case("Merton Asian", usual | MONTHLY_ASIAN, 7.49346, 5e-6)
    yield Case("Merton down-out", usual | barrier("down_out", 85, steps=12), 12.3214, 5e-5)


def variance_gamma() -> Iterator[Case]:
    """The gamma mixture and Fourier's integral; the grid and Monte Carlo."""

    def market(sigma: float, nu: float, theta: float, strike: float) -> Option:
        model = {"name": "variance_gamma", "nu": nu, "theta": theta}
        return ATM | {"rate": 0.1, "volatility": sigma, "strike": strike, "model": model}

    year, other = market(0.12136, 0.3, -0.1436, 101), market(0.12, 0.2, -0.14, 90)
    short = year | {"maturity": 0.40504}
    yield Case("VG short call", short, 5.243446)
    yield Case("VG put", year | PUT, 2.370141)
    yield Case("VG call", other, 19.099355)
    yield Case("VG call with a pole", other | {"maturity": 0.1}, 10.993703, 1e-6)
    yield Case("VG Asian", year | {"type": "asian", "steps": 8}, 6.07001, 5e-6)
    yield Case("VG short Asian", short | {"type": "asian", "steps": 16}, 2.62360, 5e-6)
    yield Case("VG up-in", short | barrier("up_in", 120, steps=16), 0.4813, 5e-5)


def local_volatility() -> Iterator[Case]:
    """The noncentral chi-square formula or a PDE, and QuantLib or another PDE."""

    def cev(strike: float, rate: float, sigma: float, beta: float, years: float) -> Option:
        market = {"strike": strike, "rate": rate, "volatility": sigma, "maturity": years}
        return ATM | market | {"model": {"name": "cev", "beta": beta}}

    def local(strike: float, rate: float, sigma: str) -> Option:
        model = {"name": "local_vol", "volatility": sigma}
        return ATM | {"strike": strike, "rate": rate, "model": model}

    yield Case("CEV call", cev(100, 0, 0.2, 0.5, 1), 7.968853)
    yield Case("CEV call with a rate", cev(110, 0.1, 0.25, 0.5, 0.5), 4.962269, 1e-6)
    yield Case("CEV put", cev(90, 0.05, 0.3, 0.75, 2) | PUT, 7.857287)
    yield Case("CEV absorbed put", cev(100, 0, 0.5, 0.25, 4) | PUT, 38.878869)
    yield Case("CEV normal call", cev(100, 0.05, 0.25, 0, 1), 12.361765)
    yield Case("shifted Black", local(105, 0, "0.15 * (S + 50) / S"), 6.833798)
    skew = "0.2 - 0.1 * tanh(2 * log(S / 100)) * exp(-t)"
    yield Case("skew call", local(110, 0.03, skew), 5.097968)
    yield Case("skew put", local(85, 0.03, skew) | PUT, 1.804391)


def own_equations() -> Iterator[Case]:
    """Closed forms, and a PDE."""

    def sde(start: Any, drift: Any, diffusion: Any, payoff: str, years: float = 1) -> Option:
        model = {"name": "sde", "start": start, "drift": drift, "diffusion": diffusion}
        return {"type": "custom", "payoff": payoff, "maturity": years, "steps": 1, "model": model}

    def bond(drift: str, diffusion: str) -> Option:
        start, drifts = {"r": 0.03, "I": 0}, {"r": drift, "I": "r"}
        return sde(start, drifts, {"r": diffusion, "I": 0}, "exp(-I[-1])", 5)

    yield Case("Ornstein-Uhlenbeck", sde(1, "2 * (0.5 - S)", 0.4, "max(S[-1] - 0.6, 0)"), 0.063938)
    yield Case("sinh", sde(0.5, "S / 2", "sqrt(1 + S^2)", "max(S[-1], 0)"), 1.087601)
    yield Case("Vasicek bond", bond("0.3 * (0.05 - r)", "0.02"), 0.822763)
    yield Case("CIR bond", bond("0.5 * (0.04 - r)", "0.1 * sqrt(max(r, 0))"), 0.835234)
    yield Case("CIR past Feller", bond("0.5 * (0.04 - r)", "0.3 * sqrt(max(r, 0))"), 0.844661, 1e-6)
    yield Case("logistic", sde(0.5, "S * (1 - S)", "0.5 * S", "S[-1]"), 0.69908, 1e-5)


CURVES = ATM | {
    "rate": {"times": [0.25, 0.5, 1], "forward": [0.02, 0.04, 0.06]},
    "volatility": {"times": [0.25, 0.5, 1], "instantaneous": [0.35, 0.25, 0.15]},
    "dividend": 0.01,
}


def curves() -> Iterator[Case]:
    """Closed forms or the grid, and QuantLib or quasi-Monte Carlo."""
    yield Case("curves call", CURVES, 11.086857)
    geometric = {"type": "asian", "average": "geometric", "steps": 5}
    yield Case("curves geometric Asian", CURVES | geometric, 8.185587)
    yield Case("curves Asian", CURVES | MONTHLY_ASIAN, 7.82030, 5e-6)
    yield Case("curves down-out", CURVES | barrier("down_out", 85, steps=12), 10.6372, 5e-5)
    bermudan = PUT | {"exercise": "bermudan", "steps": 12}
    yield Case("curves Bermudan put", CURVES | bermudan, 8.67358, 5e-6)


def dividends() -> Iterator[Case]:
    """The grid, and QuantLib. The other two conventions are plain calls on a lower spot."""
    market = ATM | {"rate": 0.06, "volatility": 0.3}
    one = market | {"cash_dividends": {"times": [0.5], "amounts": [7]}}
    three = {"cash_dividends": {"times": [0.5, 1.5, 2.5], "amounts": [4, 4, 4]}, "maturity": 3}
    yield Case("dividend call", one, 11.10624, 5e-6)
    yield Case("dividend far call", one | {"strike": 130}, 3.43834, 5e-6)
    yield Case("dividend put", one | PUT, 12.07581, 5e-6)
    yield Case("escrowed dividend", market | {"spot": "100 - 7 * exp(-0.03)"}, 10.693172)
    yield Case("proportional dividend", market | {"spot": 93}, 10.580523, 6e-7)
    yield Case("three dividends", market | three | {"volatility": 0.25}, 18.60018, 5e-6)
    yield Case("American dividend call", one | {"exercise": "american"}, 11.65645, 5e-6)


def monitoring() -> Iterator[Case]:
    """The cases of Broadie, Glasserman and Kou (1997), "A continuity correction for discrete
    barrier options": the grid and Gauss-Legendre recursion; QuantLib and a PDE."""
    prices = {
        85: (6.33695, 6.32649, 6.32224, 6.30757),
        91: (6.18729, 6.03202, 5.97707, 5.80777),
        95: (5.67110, 5.08141, 4.90678, 4.39750),
        99: (4.48917, 2.81244, 2.33640, 1.17079),
    }
    for level, (*discrete, continuous) in prices.items():
        option = ATM | {"rate": 0.1, "volatility": 0.3, "maturity": 0.2}
        option |= barrier("down_out", level)
        for steps, value in zip((5, 25, 50), discrete, strict=True):
            yield Case(f"H={level}, {steps} dates", option | {"steps": steps}, value, 1e-5)
        yield Case(f"H={level}, continuous", option | CONTINUOUS, continuous, 1e-5)


FLOATING: Option = {"spot": 100, "maturity": 1, "rate": 0.05, "dividend": 0.02, "volatility": 0.25}
FIXED = FLOATING | {"strike": 100}


def barriers() -> Iterator[Case]:
    """QuantLib and a PDE; for the discrete ones, the grid and quasi-Monte Carlo."""
    watched = FIXED | CONTINUOUS
    down_out = watched | barrier("down_out", 90)
    yield Case("up-out", watched | barrier("up_out", 130), 2.133507)
    yield Case("down-in put", watched | barrier("down_in", 75) | PUT, 5.836941)
    yield Case("near down-out", watched | barrier("down_out", 99.5), 0.573777)
    yield Case("down-out, K=80", down_out | {"strike": 80}, 14.237829)
    yield Case("rebate at the hit", down_out | {"rebate": 5}, 11.466512)
    yield Case("rebate at expiry", down_out | {"rebate": 5, "rebate_at": "expiry"}, 11.348499)
    yield Case("knock-in rebate", watched | barrier("down_in", 90, rebate=5), 4.531410)
    yield Case("one-touch", watched | barrier("up_out", 120, rebate=1, strike=120), 0.454392)
    discrete = barrier("down_out", 90, rebate=5, steps=12)
    yield Case("discrete rebate", FIXED | discrete, 12.3180, 5e-5)
    double = {"type": "double_barrier", "lower": 80, "upper": 130, "knock": "out"}
    yield Case("double-out", watched | double, 1.881584)
    yield Case("double-out put", watched | double | PUT, 1.081336)
    yield Case("narrow double-out", watched | double | {"lower": 90, "upper": 110}, 0.000923)
    yield Case("double-in", watched | double | {"knock": "in"}, 9.242178)
    no_touch = {"knock": "in", "rebate": 1, "strike": 0} | PUT
    yield Case("double no-touch", watched | double | no_touch, 0.324536)
    yield Case("discrete double-out", FIXED | double | {"steps": 12}, 2.9239, 5e-5)


def lookbacks() -> Iterator[Case]:
    """QuantLib, and quadrature."""
    option = FLOATING | CONTINUOUS | {"type": "lookback"}
    yield Case("floating lookback", option, 19.298088)
    yield Case("seasoned lookback", option | PUT | {"extreme": 115}, 22.605887)
    yield Case("fixed lookback", option | {"strike": 110}, 14.262753)
    yield Case("fixed lookback put", option | PUT | {"strike": 95}, 12.027497)
    yield Case("lookback at r = q", option | {"dividend": 0.05}, 17.537359)


def asians() -> Iterator[Case]:
    """The grid or a closed form, and quasi-Monte Carlo."""
    floating, geometric = FLOATING | MONTHLY_ASIAN, {"average": "geometric"}
    seasoned = FIXED | MONTHLY_ASIAN | {"past": {"count": 6, "average": 95}}
    yield Case("floating Asian", floating, 5.92826, 5e-6)
    yield Case("floating Asian put", floating | PUT, 4.59331, 5e-6)
    yield Case("floating Asian with spot", floating | {"include_spot": True}, 6.22880, 5e-6)
    market = {"rate": 0.06, "dividend": 0.03, "volatility": 0.2, "steps": 10}
    yield Case("floating geometric", floating | geometric | market, 4.956202)
    yield Case("seasoned Asian", seasoned, 3.70285, 5e-6)
    yield Case("seasoned Asian put", seasoned | PUT, 4.24692, 5e-6)
    sure = {"strike": 60, "past": {"count": 24, "average": 95}}
    yield Case("sure exercise", seasoned | sure, 35.399071)
    yield Case("seasoned geometric", seasoned | geometric, 3.299013)


def _custom(rate: float, dividend: float, sigma: float, years: float, steps: int) -> Option:
    market = {"rate": rate, "dividend": dividend, "volatility": sigma, "maturity": years}
    return {"type": "custom", "spot": 100, "steps": steps, **market}


def cliquets() -> Iterator[Case]:
    """Convolution, and quasi-Monte Carlo."""

    def clipped(floor: float, cap: float, least: float, most: float = 100) -> Option:
        total = f"sum(clip(S / lag(S, S0) - 1, {floor}, {cap}))"
        return {"payoff": f"100 * clip({total}, {least}, {most})"}

    annual = _custom(0.03, 0, 0.25, 5, 5)
    monthly, half_yearly = _custom(0.03, 0.01, 0.2, 1, 12), _custom(0.04, 0.02, 0.3, 3, 6)
    yield Case("floored cliquet", annual | clipped(0, 0.08, 0.16), 17.29122, 5e-6)
    yield Case("monthly cliquet", monthly | clipped(-0.02, 0.02, 0), 2.45024, 5e-6)
    yield Case("capped cliquet", half_yearly | clipped(-0.05, 0.1, 0, 0.25), 9.24623, 5e-6)
    yield Case("plain cliquet", annual | clipped(0, 0.08, 0), 15.02230, 5e-6)
    ratchet = _custom(0.05, 0.02, 0.25, 1, 4) | {"cashflows": "max(diff(S, S0), 0)"}
    yield Case("ratchet", ratchet, 21.124363)


def autocalls() -> Iterator[Case]:
    """Gauss-Legendre recursion and quasi-Monte Carlo. The last two: two simulations."""

    def flows(level: str, trigger: str, called: str, knocked_in: str, coupon: str = "0") -> Option:
        hit = f"({level} >= {trigger})"
        alive = f"(lag(cummax({hit}), 0) == 0)"
        redemption = f"(t == T) * 100 * where({knocked_in}, min({level}, 1), 1)"
        return {"cashflows": f"{alive} * ({coupon} + where({hit}, {called}, {redemption}))"}

    def market(years: float, steps: int) -> Option:
        return _custom(0.03, 0.01, 0.25, years, steps)

    level = "S / S0"
    first = flows(level, "1", "100 + 8 * t", f"{level} < 0.7")
    yield Case("autocall", market(3, 3) | first, 93.68470, 5e-6)
    falling = flows(level, "1.05 - 0.1 * t", "100 + 6 * t", f"{level} < 0.6")
    yield Case("step-down autocall", market(3, 6) | falling, 97.05787, 5e-6)
    watched = flows(level, "1", "100 + 10 * t", f"min({level}) < 0.75")
    yield Case("watched autocall", market(2, 8) | watched, 95.77482, 5e-6)
    earns = f"({level} >= 0.8)"
    phoenix = flows(level, "1", "100", f"{level} < 0.7", f"2 * {earns}")
    yield Case("Phoenix", market(2, 8) | phoenix, 97.67892, 5e-6)
    memory = flows(level, "1", "100", f"{level} < 0.7", f"diff(cummax(8 * t * {earns}), 0)")
    yield Case("Phoenix with memory", market(2, 8) | memory, 98.290, 0.012)
    basket = {key: value for key, value in market(3, 3).items() if key != "volatility"}
    basket |= {"assets": [{"volatility": sigma} for sigma in (0.2, 0.25, 0.3)], "correlation": 0.5}
    yield Case("worst-of autocall", basket | {"combine": "min"} | first, 80.41, 0.01)


GROUPS = (
    heston,
    merton,
    variance_gamma,
    local_volatility,
    own_equations,
    curves,
    dividends,
    monitoring,
    barriers,
    lookbacks,
    asians,
    cliquets,
    autocalls,
)
CASES = {case.name: case for group in GROUPS for case in group()}
