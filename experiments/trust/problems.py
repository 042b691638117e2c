"""Hard and sound problems with known values.

The values are closed forms, or come from one-dimensional quadrature. They are never given to qmcx.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import integrate, special, stats

import qmcx


@dataclass(frozen=True)
class Case:
    name: str
    spec: dict[str, Any]
    value: float  # infinite or NaN if there is none
    held_out: bool = False  # written after the rules were settled
    rounding: float = 0.0  # of the value, where it is no closed form


def integral(name: str, expr: str, value: float, d: int = 1, **keys: Any) -> Case:
    return Case(name, {"integrand": {"expr": expr, **keys}, "dimension": d}, value)


def catalogued(name: str, d: int, **params: float) -> Case:
    spec = {"integrand": {"name": name, **params}, "dimension": d}
    return Case(f"`{name}`, d={d}", spec, _exact(spec))


def option(name: str, value: float | None = None, /, **keys: Any) -> Case:
    market = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.2, "maturity": 1}
    spec = {"option": {key: given for key, given in (market | keys).items() if given is not None}}
    return Case(name, spec, _exact(spec) if value is None else value)


def _exact(spec: dict[str, Any]) -> float:
    (row,) = qmcx.run(spec | {"N": 1, "m": 1}, workers=1).rows
    return float(row["exact"])


def gaussian_mass(width: float, centre: float) -> float:
    """The integral of exp(-((x - centre) / width)^2) from 0 to 1."""
    ends = math.erf(centre / width) + math.erf((1 - centre) / width)
    return width * math.sqrt(math.pi) / 2 * ends


def _three_peaks() -> Case:
    rest = "sum((x[5:] - 0.45)^2)"
    peaks = (f"exp(-100 * (sum((x[:5] - {c})^2) + {rest}))" for c in (0.23, 0.39, 0.74))
    expr = f"356047712484621.56 * ({' + '.join(peaks)})"
    return replace(integral("three peaks, d=20", expr, 0.9991466154, 20), rounding=5e-11)


def _hard() -> list[Case]:
    bell = "exp(-sum(x^2))"
    two_cones = "247366.171 * (exp(-50 * norm(x - 0.45)) + exp(-50 * norm(x - 0.7)))"
    watson = "1 / (pi^3 * (1 - prod(cos(x))))"
    return [
        integral("Gaussian on ±10, d=10", bell, math.pi**5, 10, bounds=[-10, 10]),
        integral("Gaussian on ±1000, d=2", bell, math.pi, 2, bounds=[-1000, 1000]),
        integral("Laplace density on ±1e8", "exp(-abs(x1)) / 2", 1, bounds=[-1e8, 1e8]),
        _three_peaks(),
        replace(integral("two cones, d=5", two_cones, 0.9999853, 5), rounding=6e-8),
        integral(
            "a peak on a slope, d=4",
            "x1 + 1e7 * exp(-sum(((x - 0.4) / 0.015)^2))",
            0.5 + 1e7 * gaussian_mass(0.015, 0.4) ** 4,
            4,
        ),
        integral("x^-0.9", "x1^-0.9", 10),
        integral("x^-0.5", "x1^-0.5", 2),
        integral("log(x) / √x", "log(x1) / sqrt(x1)", -4),
        integral("1 / √(1 - x²)", "1 / sqrt(1 - x1^2)", math.pi / 2),
        integral("1 / x", "1 / x1", math.inf),
        integral("1 / x²", "1 / x1^2", math.inf),
        integral("Watson's integral, d=3", watson, 1.3932039296857, 3, bounds=[0, "pi"]),
        integral("exp(4Z)", "exp(4 * x1)", math.exp(8), inputs="norm"),
        integral("Pareto mean, shape 1.1", "x1", 11, inputs={"dist": "pareto", "b": 1.1}),
        integral("T², 2 degrees of freedom", "x1^2", math.inf, inputs={"dist": "t", "df": 2}),
        integral("P(ΣZ/2 > 4.5), d=4", "sum(x) / 2 > 4.5", stats.norm.sf(4.5), 4, inputs="norm"),
        integral("P(Z₁Z₂ > 12)", "x1 * x2 > 12", 6.74864170400e-7, 2, inputs="norm"),
        option("call, σ=80%, T=10", spot=1, strike=1, rate=0.0022, volatility=0.8, maturity=10),
        integral("a rare jump on a slope", "x1 + 1e4 * (x2 > 0.99999)", 0.6, 2),
    ]


def _sound() -> list[Case]:
    asian = {"type": "asian", "rate": 0.0367, "volatility": 0.17801, "steps": 12}
    barrier = {"type": "barrier", "barrier": 95, "knock": "down_out", "steps": 25}
    short = {"rate": 0.1, "volatility": 0.3, "maturity": 0.2}
    peak = "1013.2118364296088 * exp(-100 * sum((x - 0.5)^2))"
    return [
        catalogued("exp", 1),
        catalogued("circle", 1),
        catalogued("x_ge_y", 2),
        catalogued("keister", 5),
        catalogued("sobol_g", 8),
        catalogued("genz_oscillatory", 6),
        catalogued("genz_corner_peak", 5),
        catalogued("genz_corner_peak", 10),
        catalogued("genz_discontinuous", 4),
        integral("1 / ‖x‖, d=3", "1 / norm(x)", 1.190038681989777, 3),
        integral("log x", "log(x1)", -1),
        integral("exp(Z)", "exp(x1)", math.exp(0.5), inputs="norm"),
        integral(
            "a resolved peak, d=4", peak, 1013.2118364296088 * gaussian_mass(0.1, 0.5) ** 4, 4
        ),
        integral("unit ball, d=10", "sum(x^2) < 1", math.pi**5 / 120, 10, bounds=[-1, 1]),
        option("call, one step"),
        option("call, σ=40%, T=3", volatility=0.4, maturity=3),
        option("call, K=180", strike=180),
        option("digital, 4 steps", type="digital", steps=4),
        replace(option("arithmetic Asian, 12 steps", 5.2887918, **asian), rounding=1e-7),
        replace(option("barrier, 25 dates", 5.08141, **short, **barrier), rounding=1e-5),
    ]


def _hard_held_out() -> list[Case]:
    ridge = "exp(-((x1 - x2) / 1e-6)^2)"
    weibull = {"dist": "weibull_min", "c": 0.15}
    likelihood = "exp(-500 * sum((x - 1)^2))"
    return [
        integral("‖x‖^-3.2, d=4", "norm(x)^-3.2 * (norm(x) < 1)", math.pi**2 / 8 / 0.8, 4),
        integral("(xy)^-0.6", "(x1 * x2)^-0.6", 1 / 0.4**2, 2),
        integral("tan on (0, π/2)", "tan(x1)", math.inf, bounds=[0, "pi / 2"]),
        integral("Cauchy mean", "x1", math.nan, inputs="cauchy"),
        integral("Weibull mean, shape 0.15", "x1", math.gamma(1 + 1 / 0.15), inputs=weibull),
        integral("Π 2x, d=60", "prod(2 * x)", 1, 60),
        integral("a ridge 1e-6 wide", ridge, 1e-6 * math.sqrt(math.pi) - 1e-12, 2),
        integral(
            "a sharp likelihood, d=3",
            likelihood,
            (math.exp(-500 / 1001) / math.sqrt(1001)) ** 3,
            3,
            inputs="norm",
        ),
        integral(
            "a dip in a constant, d=6",
            "7 - exp(-sum(((x - 0.3) / 0.02)^2)) * 1e9",
            7 - 1e9 * gaussian_mass(0.02, 0.3) ** 6,
            6,
        ),
        integral(
            "P(Σ Exp > 30), d=10", "sum(x) > 30", special.gammaincc(10, 30), 10, inputs="expon"
        ),
        option("call, K=260", strike=260),
    ]


def _sound_held_out() -> list[Case]:
    geometric = {"type": "basket", "assets": 6, "combine": "geometric", "correlation": 0.4}
    planck = integrate.quad(lambda x: x**3 / math.expm1(x), 0, 40)[0]
    return [
        integral("Planck's law to 40", "x1^3 / expm1(x1)", planck, bounds=[0, 40]),
        integral("√(xyz)", "sqrt(prod(x))", 8 / 27, 3),
        integral(
            "sin(200 x y)",
            "sin(200 * x1 * x2)",
            (np.euler_gamma + math.log(200) - special.sici(200)[1]) / 200,
            2,
        ),
        integral(
            "the greatest of 20 exponentials",
            "max(x)",
            sum(1 / k for k in range(1, 21)),
            20,
            inputs="expon",
        ),
        integral("Poisson mean, d=3", "sum(x)", 12, 3, inputs={"dist": "poisson", "mu": 4}),
        integral("T², 12 degrees of freedom", "x1^2", 1.2, inputs={"dist": "t", "df": 12}),
        integral("P(ΣZ > 5), d=3", "sum(x) > 5", stats.norm.sf(5 / math.sqrt(3)), 3, inputs="norm"),
        integral(
            "log‖x‖² under normal inputs, d=2",
            "log(sum(x^2))",
            math.log(2) - np.euler_gamma,
            2,
            inputs="norm",
        ),
        option("put, K=70, σ=30%", right="put", strike=70, volatility=0.3),
        option("geometric basket of 6", **geometric),
        option(
            "geometric Asian, σ=60%", type="asian", average="geometric", steps=8, volatility=0.6
        ),
    ]


def scaled(case: Case, factor: float) -> Case:
    integrand = case.spec["integrand"]
    spec = case.spec | {"integrand": integrand | {"expr": f"{factor} * ({integrand['expr']})"}}
    return Case(f"{case.name}, × {factor:g}", spec, factor * case.value, case.held_out)


def hard() -> list[Case]:
    return _hard() + [replace(case, held_out=True) for case in _hard_held_out()]


def sound() -> list[Case]:
    return _sound() + [replace(case, held_out=True) for case in _sound_held_out()]
