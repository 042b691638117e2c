"""The values from which specs are drawn. A new key needs one line in its section's list.

A key is drawn only for the kinds that declare it, and a choice or a flag needs no line unless it
has a condition or another chance. There is no need to say what a key cannot be combined with: if
qmcx refuses a spec, the spec is drawn again without a key that the message names.

The problems are small and well behaved, so that plain Monte Carlo can check them.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from experiments.combinations import functions

FILES = Path(__file__).parent / "files"
DECLARED: Sequence[Any] = ()  # as `values`: the choices that the key declares
SIMULATOR_FILE = "runs.csv"  # `judging` writes it, in a temporary folder


class Key(NamedTuple):
    """One way to draw a key. If a key has several lines, the first that fires gives its value.

    `when` looks at the keys above it in the same section. It joins conditions with ` & `, and each
    is `KEY`, `KEY=A|B` or `SECTION.KEY`, or one of those after `no `. A mapping's value is its
    `name`, and the key `kind` is the section's kind. A key with a chance of 1 is never left out
    after a refusal.
    """

    name: str
    chance: float
    values: Sequence[Any] = DECLARED
    when: str = ""


# A kind that is not listed here has a weight of 1.
WEIGHTS: dict[str, dict[str, float]] = {
    "problem": {"option": 3, "integrand": 2},
    "integrand": {"expr": 20, "python": 8, "data": 2},
    "model": {"gbm": 5},
    "sampler": {"sobol": 4, "lattice": 3, "halton": 3, "bfs": 2, "grid": 0.3},
    "estimator": {"control": 2, "multilevel": 2},
}

# A section, such as `sampler`, has no values here: its own list below says how it is drawn.
SPEC = [
    Key("name", 0.05, ["study"]),
    Key("dimension", 0.05, [3]),
    Key("N", 1, [256, 256, 512, 300]),
    Key("m", 0.2, [40]),
    Key("statistics", 0.2, [["mean", "sd"], ["quantile:0.9"], ["mean", "cvar:0.8"]]),
    Key("statistics", 0.1, [["sensitivity"], ["mean", "sd", "quantile:0.7", "sensitivity"]]),
    Key("method", 0.2, ["auto"]),
    Key("sampler", 0.55),
    Key("estimator", 0.45),
    Key("smoothing", 0.35, ["conditional"], "option"),
    Key("importance", 0.2, ["shift", "adaptive"]),
    Key("tolerance", 0.2),
    Key("construction", 0.35, when="option"),
    Key("construction", 0.15, ["gradient"]),
    Key("differentiation", 0.15, when="option"),
    Key("normal", 0.2),
    Key("skip", 0.05, [1, 256]),
    Key("repeat", 0.02, [2]),
    Key("confidence", 0.1, [0.9, 0.99]),
]

TOLERANCE = [
    Key("rel", 0.6, [0.01, 0.05]),
    Key("abs", 1, [0.02, 0.2], "no rel"),
    Key("max_N", 1, [1024, 2048]),
]

SAMPLER = [
    Key("label", 0.1, ["mine"]),
    Key("skip", 0.1, [1, 512]),
    Key("z", 0.2, [[1, 433, 229, 317, 179, 67, 373, 109, 151, 283, 41, 491]]),
    Key("file", 1, [str(FILES / "net.txt")], "kind=net"),
    Key("file", 0.2, [str(FILES / "lattice.txt")], "no z"),
    Key("weights", 0.2, ["0.9^j"], "no z & no file"),
    Key("radix", 0.3, [3], "kind=hybrid"),
    Key("radix", 0.3, [[3, 4, 5, 7, 11, 13, 17, 19]]),
    Key("params", 0.5, [{"width": 1}], "kind=python"),
    Key("base", 0.6, ["sobol:owen", "lattice", "lhs", "halton"]),
    Key("leading", 0.7, [1, 2]),
    Key("group", 0.7, [1, 2]),
    Key("python", 1, [functions.latin_hypercube]),
]

ESTIMATOR = [
    Key("strata", 0.7, [2, 4]),
    Key("beta", 0.5, [0.6]),
    Key("python", 1, [functions.mirrored]),
    Key("params", 0.5, [{"share": 0.3}]),
]

_NORMAL = {"dist": "normal", "mean": 0.5, "sd": 0.4}
_INPUTS = [
    "normal",
    [_NORMAL, {"dist": "lognormal", "mean": 1, "sd": 0.2}, {"dist": "exponential", "mean": 0.3}],
    [{"dist": "uniform", "low": -1, "high": 1}, _NORMAL | {"truncate": [0, 1]}, "norm"],
    [{"dist": "triangular", "low": 0, "mode": 1, "high": 1.5}, {"dist": "gamma", "a": 2}, _NORMAL],
    [{"dist": "pert", "low": 0, "mode": 0.3, "high": 1}, _NORMAL, {"dist": "poisson", "mu": 1}],
    [_NORMAL, {"dist": "discrete", "values": [0, 1, 2], "weights": [3, 2, 1]}, _NORMAL],
    [_NORMAL, _NORMAL, {"dist": "empirical", "file": str(FILES / "sample.csv"), "column": 2}],
]
_GAUSSIAN = "exp(-sum(x^2))"
_ANY_DIMENSION = "paraboloid|keister|sobol_g|genz_oscillatory|genz_product_peak|genz_gaussian"

INTEGRAND = [
    Key("suite", 1),
    Key("instances", 1, [1]),
    Key(
        "families",
        1,
        [
            ["oscillatory"],
            ["gaussian", "discontinuous"],
            ["product_peak", "corner_peak", "continuous"],
        ],
    ),
    Key("seed", 0.5, [3]),
    Key("dimension", 1, [3], "kind=expr|python|data|suite"),
    Key("dimension", 0.8, [2, 4], f"kind={_ANY_DIMENSION}|genz_continuous|genz_discontinuous"),
    Key("label", 0.1, ["f"]),
    Key("a", 0.5, [0.5, 2]),
    Key("u", 0.5, [0.3]),
    Key("b", 0.5, [0.05]),
    Key("params", 0.3, [{"k": 2}, {"k": [0.5, 2]}], "no kind=data"),
    Key("derived", 0.2, [{"ratio": "a / b"}], "no kind=data"),
    Key("expr", 1, [{"a": "abs(x1 - x2)", "b": "2 + sin(x3)"}], "derived"),
    Key("expr", 1, ["cos(k * x1) + x2 * x3", "max(x1 - x2 / k, 0) + x3"], "params"),
    Key("expr", 1, [_GAUSSIAN, _GAUSSIAN, "sum(x^2)", "x1 + x2 > 0.7 + x3", "exp(1j * x1) * x2"]),
    Key("vectorized", 0.1, [False], "no derived"),
    Key("python", 1, [functions.two_columns], "derived"),
    Key("python", 1, [functions.at_one_point], "vectorized"),
    Key("python", 1, [functions.smooth, functions.two_columns]),
    Key("outputs", 1, [["a", "b"]], "python & derived"),
    Key("data", 1, [SIMULATOR_FILE]),
    Key("exact", 0.5, ["d / 3"], "expr=sum(x^2)"),
    Key("bounds", 0.6, [["-inf", "inf"], [0, "inf"]], f"expr={_GAUSSIAN}"),
    Key("bounds", 0.2, [[-1, 2], [[0, 1], [0, "x1"], [1, 2]]], "no kind=data & no exact"),
    Key("inputs", 0.65, _INPUTS, "no bounds & no exact"),
    Key("inputs", 1, _INPUTS, "kind=data"),
    Key("correlation", 0.25, [0.4, -0.2], "inputs"),
    Key("control", 0.7, [{"expr": "x1", "mean": 0.5}], "kind=expr & no bounds & no inputs"),
    Key(
        "control",
        0.7,
        [{"python": functions.first_input, "mean": 0.5}],
        "kind=python & no bounds & no inputs",
    ),
]

MODEL = [
    Key("v0", 1, [0.04, 0.06]),
    Key("kappa", 1, [1.5]),
    Key("theta", 1, [0.04], "kind=heston"),
    Key("theta", 1, [-0.14]),
    Key("xi", 1, [0.3, 0.5]),
    Key("rho", 1, [-0.7, 0]),
    Key("intensity", 1, [0.5, 2]),
    Key("jump_mean", 1, [-0.1]),
    Key("jump_sd", 1, [0.15]),
    Key("nu", 1, [0.2]),
    Key("sigma", 0.3, [0.2]),
    Key("beta", 1, [0.3, 0.7]),
    Key("params", 0.4, [{"s": 0.25}]),
    Key("volatility", 1, ["s * (S / 100)^-0.3"], "params"),
    Key("volatility", 1, ["0.2 + 0.1 * t", "0.15 + 10 / (50 + S)"]),
    Key("correlation", 0.3, [-0.5], "kind=sde"),
    Key("start", 1, [{"S": 100, "y": 0}], "correlation"),
    Key("drift", 1, [{"S": "0.03 * S", "y": "-y"}], "correlation"),
    Key("diffusion", 1, [{"S": "0.2 * (1 + tanh(y) / 2) * S", "y": 0.5}], "correlation"),
    Key("start", 1, [100]),
    Key("drift", 1, ["0.03 * S", "0.5 * (105 - S)"]),
    Key("diffusion", 1, ["s * S"], "params"),
    Key("diffusion", 1, ["0.25 * S", 20]),
]

_TIMES = [0.4, 1]
_RATES = [{"times": _TIMES, "forward": [0.02, 0.05]}, {"times": _TIMES, "zero": [0.03, 0.04]}]
_VOLATILITIES = [
    {"times": _TIMES, "instantaneous": [0.3, 0.2]},
    {"times": _TIMES, "implied": [0.3, 0.25]},
]
_CASH = {"times": [0.3], "amounts": [3]}
_ASSETS = [
    2,
    3,
    [{"spot": 95, "volatility": 0.2}, {"dividend": 0.02}],
    [{"weight": 2}, {"weight": -1, "cash_dividends": _CASH}],
]
_OWN_VOLATILITY = "heston|local_vol|sde"  # the models that take none from the option

OPTION = [
    Key("assets", 1, _ASSETS, "kind=basket"),
    Key("model", 0.7, when="no assets"),
    Key("assets", 0.2, _ASSETS, "no model"),
    Key("model", 0.25, [{"name": "cev", "beta": 0.7}], "assets"),
    Key("combine", 0.7, when="assets"),
    Key("combine", 1, ["arithmetic"], "assets & kind=custom"),
    Key("correlation", 0.7, [0.5, -0.2], "assets"),
    Key("spot", 1, [100], "no model=sde"),
    Key("volatility", 0.25, _VOLATILITIES, f"no model=variance_gamma|{_OWN_VOLATILITY}"),
    Key("volatility", 1, [0.2, 0.25, 0.35], f"no model={_OWN_VOLATILITY} & no model.sigma"),
    Key("rate", 0.9, [0.05, 0.02, -0.01, 0.05, *_RATES]),
    Key("dividend", 0.3, [0.02, 0.04, *_RATES], "no model=sde"),
    Key("cash_dividends", 0.1, [_CASH], "no model=sde"),
    Key("maturity", 1, [0.5, 1]),
    Key("fixings", 0.2, [[0.1, 0.35, 0.5]]),
    Key("steps", 1, [2, 3, 4], "no fixings & no kind=european|digital|basket"),
    Key("steps", 0.7, [2, 4], "no fixings"),
    Key("substeps", 0.8, [2, 4], "model=heston|cev|local_vol|sde"),
    Key("label", 0.1, ["deal"]),
    Key("params", 0.3, [{"share": 0.5}, {"share": [0.5, 1]}]),
    Key("cashflows", 0.3, ["2 * (S > 95)", "max(diff(S, S0), 0)"], "no params"),
    Key("python", 0.3, [functions.capped_average], "no params & no cashflows"),
    Key("payoff", 1, ["share * max(S[-1] - K, 0)"], "params"),
    Key("payoff", 0.15, ["10 * exp(r * T)"], "no cashflows & no python"),
    Key("exact", 1, [10], "payoff=10 * exp(r * T)"),
    Key("payoff", 1, ["max(mean(S) - K, 0)", "max(S) > K + 10"], "no cashflows & no python"),
    Key("strike", 0.7, [95, 105], "kind=asian|lookback"),
    Key("strike", 1, [90, 100, 110, [95, 105]], "no kind=asian|lookback & no exact & no cashflows"),
    Key("cash", 0.5, [10]),
    Key("monitoring", 0.4),
    Key("substeps", 1, [2, 4], "monitoring=continuous & model=variance_gamma|merton"),
    Key("past", 0.2, [{"years": 0.5, "average": 98}], "monitoring=continuous"),
    Key("past", 0.2, [{"count": 2, "average": 98}], "no monitoring=continuous"),
    Key("extreme", 0.2, [100]),
    Key("knock", 1),
    Key("barrier", 1, [85, 92], "knock=down_out|down_in"),
    Key("barrier", 1, [120, 135]),
    Key("lower", 1, [75, 85]),
    Key("upper", 1, [125, 140]),
    Key("rebate", 0.35, [2]),
    Key("rebate_at", 0.5, when="rebate"),
    Key("exercise", 0.25, when="kind=european|digital|basket"),
    Key("exercise", 0.03, when="no kind=european|digital|basket"),
    Key("upper_bound", 0.3, when="exercise=bermudan|american"),
    Key("greeks", 0.35, [["delta"], ["gamma"], ["delta", "vega"], ["rho"], ["theta"]]),
    Key("greeks", 0.05, [["delta", "gamma", "vega", "rho", "theta"]]),
    Key("differentiation", 0.4, when="greeks"),
]

SECTIONS = {
    "spec": SPEC,
    "tolerance": TOLERANCE,
    "sampler": SAMPLER,
    "estimator": ESTIMATOR,
    "integrand": INTEGRAND,
    "model": MODEL,
    "option": OPTION,
}
