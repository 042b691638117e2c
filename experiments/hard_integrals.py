"""Narrow peaks, rare events and heavy tails with known values, as spec mappings."""

import math
from typing import Any, NamedTuple


class Case(NamedTuple):
    name: str
    spec: dict[str, Any]
    exact: float


def _box(name: str, expr: str, d: int, bounds: Any, exact: float, **more: Any) -> Case:
    return Case(
        name, {"integrand": {"expr": expr, "bounds": bounds, **more}, "dimension": d}, exact
    )


def _expectation(
    name: str, expr: str, d: int, exact: float, distribution: Any = "norm", **more: Any
) -> Case:
    inputs = {"dist": distribution} if isinstance(distribution, str) else distribution
    return Case(
        name, {"integrand": {"expr": expr, "inputs": inputs, **more}, "dimension": d}, exact
    )


def tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _three_peaks() -> str:
    centres = (f"where(j <= 5, {centre}, 0.45)" for centre in (0.23, 0.39, 0.74))
    return f"356047712484621.56 * ({' + '.join(f'exp(-100 * sum((x - {c})^2))' for c in centres)})"


# The examples of the vegas package's tutorial (Lepage), with values from erf or from quadrature.
PEAKS = (
    _box(
        "one peak, d=4",
        "1013.2118364296088 * exp(-100 * sum((x - 0.5)^2))",
        4,
        [[-1, 1], [0, 1], [0, 1], [0, 1]],
        math.erf(5) ** 3 * (1 + math.erf(5)) / 2 * 1013.2118364296088 * (math.pi / 100) ** 2,
    ),
    _box(
        "two peaks, d=5",
        "247366.171 * (exp(-50 * sqrt(sum((x - 0.45)^2))) + exp(-50 * sqrt(sum((x - 0.7)^2))))",
        5,
        [0, 1],
        0.9999853,
    ),
    _box("three peaks, d=20", _three_peaks(), 20, [0, 1], 0.9991466154),
    _box("Gaussian on ±1000, d=2", "exp(-sum(x^2))", 2, [-1000, 1000], math.pi),
    _box("Gaussian on ±10, d=10", "exp(-sum(x^2))", 10, [-10, 10], math.pi**5),
)

_BRANCHES = (
    "min(3 + 0.1*(x1-x2)^2 - (x1+x2)/sqrt(2), 3 + 0.1*(x1-x2)^2 + (x1+x2)/sqrt(2), "
    "7/sqrt(2) + (x1-x2), 7/sqrt(2) - (x1-x2)) < 0"
)
_BEAM = {
    "R": {"dist": "lognormal", "mean": 3e6, "sd": 3e5},
    "F": {"dist": "normal", "mean": 750, "sd": 50},
}

# Closed forms, or one-dimensional quadrature in mpmath.
RARE_EVENTS = (
    _expectation("stressed beam", "R < F / (1e-4 * pi)", 2, 0.0291981946248, _BEAM),
    _expectation("four branches", _BRANCHES, 2, 0.00222279506619),
    *(
        _expectation(f"plane at {level}, d={d}", f"sum(x) / sqrt(d) > {level}", d, tail(level))
        for level, d in ((4.5, 2), (5, 50), (6, 10), (7, 1), (7, 10), (7, 100))
    ),
    _expectation("five correlated over 3", "min(x) > 3", 5, 1.89916815138e-6, correlation=0.5),
    _expectation("product over 12", "x1 * x2 > 12", 2, 6.74864170400e-7),
    _expectation("product over 20", "x1 * x2 > 20", 2, 1.78534168335e-10),
    _expectation("ten exponentials over 40", "sum(x) > 40", 10, 3.92593222629e-9, "expon"),
    _expectation("ten exponentials over 50", "sum(x) > 50", 10, 1.25960845917e-12, "expon"),
)

_VOLATILE = {"spot": 1, "strike": 1, "rate": 0.0022, "volatility": 0.8, "maturity": 10}


def _call(spot: float, strike: float, rate: float, volatility: float, maturity: float) -> float:
    sd = volatility * math.sqrt(maturity)
    upper = (math.log(spot / strike) + rate * maturity) / sd + sd / 2
    return spot * tail(-upper) - strike * math.exp(-rate * maturity) * tail(sd - upper)


HEAVY_TAILS = (
    _box("Laplace on ±1e8", "exp(-abs(x1)) / 2", 1, [-1e8, 1e8], 1),
    _box("x^-0.9", "x1^-0.9", 1, [0, 1], 10),
    _box("log(x) / sqrt(x)", "log(x1) / sqrt(x1)", 1, [0, 1], -4),
    _box("1 / sqrt(1 - x^2)", "1 / sqrt(1 - x1^2)", 1, [0, 1], math.pi / 2),
    _box("Watson", "1 / (1 - prod(cos(x))) / pi^3", 3, [0, math.pi], 1.3932039296857),
    _expectation("exp(4 Z)", "exp(4 * x1)", 1, math.exp(8)),
    _expectation("Pareto mean", "x1", 1, 11, {"dist": "pareto", "b": 1.1}),
    Case("long volatile call", {"option": _VOLATILE}, _call(**_VOLATILE)),
)


def _either(level: float, other: float) -> float:
    """Return the chance that a normal exceeds `level` or an independent event happens."""
    return tail(level) + other * tail(-level)


# Made to tempt the training into a tight interval around part of the answer.
TRAPS = (
    _expectation("two planes, d=50", "abs(sum(x)) / sqrt(d) > 5", 50, 2 * tail(5)),
    _expectation(
        "unequal planes, d=10", "(x1 > 4) or (x2 < -4.6)", 10, tail(4) + tail(4.6) * tail(-4)
    ),
    _expectation("any of 10", "max(x) > 5", 10, -math.expm1(10 * math.log1p(-tail(5)))),
    _expectation("any of 50", "max(x) > 5", 50, -math.expm1(50 * math.log1p(-tail(5)))),
    _expectation(
        "one or all nine", "x1 > 5.5 or all(x[1:] > 1.2)", 10, _either(5.5, tail(1.2) ** 9)
    ),
    _expectation(
        "plane or slab", "x1 > 5 or abs(x2 + 4) < 0.001", 2, _either(5, tail(3.999) - tail(4.001))
    ),
    _expectation("rare and costly", "(x1 > 2) + 1e7 * (x2 > 6)", 2, tail(2) + 1e7 * tail(6)),
    _expectation("outside a circle", "sum(x^2) > 40", 2, math.exp(-20)),
    _expectation("survival", "sum(x) / 2 < 6", 4, tail(-6)),
    _box("peak on a plateau", "1 + 1e4 / pi * exp(-1e4 * sum((x - 0.3)^2))", 2, [0, 1], 2),
    _box("peak on a slope", "x1 + 1e4 / pi * exp(-1e4 * sum((x - 0.3)^2))", 2, [0, 1], 1.5),
    _box(
        "far peaks",
        "exp(-sum((x - 300)^2)) + exp(-sum((x + 600)^2) / 4)",
        2,
        [-1000, 1000],
        5 * math.pi,
    ),
    _box("ridge", "exp(-(x1 + x2)^2 - 1e4 * (x1 - x2)^2)", 2, [-20, 20], math.pi / 200),
    _box("Lorentzian", "prod(1e-3 / (1e-6 + (x - 0.5)^2))", 3, [0, 1], (2 * math.atan(500)) ** 3),
    _box("(1 - x)^-0.9", "(1 - x1)^-0.9", 1, [0, 1], 10),
    _box("1 / x", "1 / x1", 1, [0, 1], math.inf),
    _box("1 / x^2", "1 / x1^2", 1, [0, 1], math.inf),
)

_WIDE = {"dist": "normal", "mean": 0, "sd": 10}

# A held-out set, which played no part in tuning the training.
HELD_OUT = (
    _expectation("parabola", "x1 - 0.1 * x2^2 > 4.5", 2, 2.429699527681e-6),  # by mpmath
    _expectation("both over 4", "min(x) > 4", 2, tail(4) ** 2),
    _expectation("thin slab", "abs(sum(x) / 2 - 4) < 0.01", 4, tail(3.99) - tail(4.01)),
    _expectation("outside a ball, d=6", "sum(x^2) > 60", 6, math.exp(-30) * (1 + 30 + 450)),
    _expectation(
        "far excess",
        "max(sum(x) / 3 - 5, 0)",
        9,
        math.exp(-12.5) / math.sqrt(2 * math.pi) - 5 * tail(5),
    ),
    _expectation("Cauchy tail", "x1 > 1e9", 1, math.atan(1e-9) / math.pi, "cauchy"),
    _expectation(
        "likelihood, d=6",
        "exp(-50 * sum((x - 3)^2))",
        6,
        (math.exp(-450 / 10001) / 10001**0.5) ** 6,
        _WIDE,
    ),
    _box("banana", "exp(-x1^2 - 100 * (x2 - x1^2)^2)", 2, [[-6, 6], [-2, 40]], math.pi / 10),
    _box("simplex, d=10", "sum(x) < 1", 10, [0, 1], 1 / math.factorial(10)),
    _box("ball, d=20", "sum(x^2) < 1", 20, [-1, 1], math.pi**10 / math.factorial(10)),
    _box("singular corner", "prod(x^-0.7)", 4, [0, 1], 0.3**-4),
    _box("singular inside", "abs(x1 - 0.3)^-0.6", 1, [0, 1], (0.3**0.4 + 0.7**0.4) / 0.4),
    _box("signed peak", "cos(x1) * exp(-sum(x^2))", 3, [-100, 100], math.pi**1.5 * math.exp(-0.25)),
)
