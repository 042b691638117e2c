"""Named integrands on the unit cube, each with its exact value."""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings, with_defaults
from qmcx.kernels.arrays import Floats


class Entry(NamedTuple):
    formula: str
    function: Callable[..., Floats]  # of x, (d, n), and the parameters
    exact: Callable[..., float]  # of d and the parameters
    dimension: int | None = None  # if it has only one
    fields: Fields = MappingProxyType({})
    normal: bool = False  # x is standard normal


def _squares(x: Floats) -> Floats:
    return np.einsum("dn,dn->n", x, x)


def _trig(x: Floats) -> Floats:
    s = np.sin(x[0]) ** 2
    return s + 2 * (4 * s * (1 - s)) ** 2


def _keister_exact(d: int) -> float:
    """pi^(d/2) 1F1(d/2; 1/2; -1/4). The series alternates, so it is summed in fractions."""
    scale, term, total = math.pi ** (d / 2), Fraction(1), Fraction(0)
    for k in range(120):
        total += term
        term *= Fraction(-(d + 2 * k), 4 * (1 + 2 * k) * (k + 1))
    return scale * float(total)


def _keister(z: Floats) -> Floats:
    return math.pi ** (len(z) / 2) * np.cos(np.sqrt(_squares(z) / 2))


def _sobol_g(x: Floats, a: float | None) -> Floats:
    c = np.arange(len(x))[:, None] / 2 if a is None else a
    return ((np.abs(4 * x - 2) + c) / (1 + c)).prod(axis=0)


def _oscillatory_exact(d: int, a: float, u: float) -> float:
    return (cmath.exp(1j * (2 * math.pi * u + a * d / 2)) * (2 * math.sin(a / 2) / a) ** d).real


def _both_sides(primitive: Callable[[float], float]) -> Callable[..., float]:
    """The integral of a product of g(a |x_j - u|), given the integral of g from 0."""
    return lambda d, a, u: ((primitive(a * u) + primitive(a * (1 - u))) / a) ** d


def _genz(a: float, with_u: bool = True) -> Fields:
    fields = {"a": Field("number", "difficulty, the same on every axis", a, above=0)}
    if with_u:
        fields["u"] = Field("number", "location, the same on every axis", 0.5, least=0, most=1)
    return fields


_ROOT_2, _ROOT_3 = math.sqrt(2), math.sqrt(3)
_ROBBINS = (
    (4 + 17 * _ROOT_2 - 6 * _ROOT_3 - 7 * math.pi) / 105
    + math.log(1 + _ROOT_2) / 5
    + 2 * math.log(2 + _ROOT_3) / 5
)

CATALOGUE = {
    "exp": Entry("exp(x)", lambda x: np.exp(x[0]), lambda d: math.expm1(1), 1),
    "circle": Entry("4 sqrt(1 - x^2)", lambda x: 4 * np.sqrt(1 - x[0] ** 2), lambda d: math.pi, 1),
    "nested_root": Entry(
        "sqrt(x + sqrt(x))",
        lambda x: np.sqrt(x[0] + np.sqrt(x[0])),
        lambda d: 7 / (6 * _ROOT_2) + math.log(3 + 2 * _ROOT_2) / 8,
        1,
    ),
    "trig": Entry(
        "sin(x)^2 + 2 sin(2x)^4",
        _trig,
        lambda d: (40 - 8 * math.sin(2) - 8 * math.sin(4) + math.sin(8)) / 32,
        1,
    ),
    "paraboloid": Entry(
        "d + 1 - sum(x^2)", lambda x: len(x) + 1 - _squares(x), lambda d: (3 + 2 * d) / 3
    ),
    "cube_distance": Entry(
        "distance of two points in a cube",
        lambda x: np.sqrt(_squares(x[:3] - x[3:])),
        lambda d: _ROBBINS,
        6,
    ),
    "genz_oscillatory": Entry(
        "cos(2 pi u + a sum(x))",
        lambda x, a, u: np.cos(2 * math.pi * u + a * x.sum(axis=0)),
        _oscillatory_exact,
        fields=_genz(1),
    ),
    "genz_product_peak": Entry(
        "prod(1 / (a^-2 + (x - u)^2))",
        lambda x, a, u: (1 / (a**-2 + (x - u) ** 2)).prod(axis=0),
        lambda d, a, u: (a * (math.atan(a * u) + math.atan(a * (1 - u)))) ** d,
        fields=_genz(1),
    ),
    "genz_corner_peak": Entry(
        "(1 + a sum(x))^-(d + 1)",
        lambda x, a: (1 + a * x.sum(axis=0)) ** -(len(x) + 1),
        lambda d, a: math.prod(1 / (1 + k * a) for k in range(1, d + 1)),
        fields=_genz(0.25, with_u=False),
    ),
    "genz_gaussian": Entry(
        "exp(-a^2 sum((x - u)^2))",
        lambda x, a, u: np.exp(-a * a * _squares(x - u)),
        _both_sides(lambda t: math.sqrt(math.pi) / 2 * math.erf(t)),
        fields=_genz(1),
    ),
    "genz_continuous": Entry(
        "exp(-a sum(|x - u|))",
        lambda x, a, u: np.exp(-a * np.abs(x - u).sum(axis=0)),
        _both_sides(lambda t: -math.expm1(-t)),
        fields=_genz(1),
    ),
    "genz_discontinuous": Entry(
        "exp(a sum(x)) if x1, x2 <= u, else 0",
        lambda x, a, u: np.where((x[:2] <= u).all(axis=0), np.exp(a * x.sum(axis=0)), 0),
        lambda d, a, u: (math.expm1(a * u) / a) ** min(d, 2) * (math.expm1(a) / a) ** max(d - 2, 0),
        fields=_genz(1),
    ),
    "keister": Entry("cos(|x|) exp(-|x|^2) over R^d", _keister, _keister_exact, normal=True),
    "sobol_g": Entry(
        "prod((|4x - 2| + a) / (1 + a))",
        _sobol_g,
        lambda d, a: 1.0,
        fields={"a": Field("number", "the same on every axis; else (j - 1) / 2", least=0)},
    ),
    "x_ge_y": Entry("1 if x1 >= x2, else 0", lambda x: (x[0] >= x[1]) * 1.0, lambda d: 0.5, 2),
}


class Catalogued:
    """An entry with its parameters chosen."""

    def __init__(self, settings: Settings, dimension: int | None) -> None:
        self.name = settings["name"]
        entry = CATALOGUE[self.name]
        if entry.dimension and dimension not in (None, entry.dimension):
            raise InputError(
                f"{self.name} is {entry.dimension}-dimensional, but dimension is {dimension}; "
                "remove `dimension`, or pick an integrand such as paraboloid",
                "dimension",
            )
        self.dimension = entry.dimension or dimension or 1
        given = with_defaults(entry.fields, settings)
        self.params = {key: given[key] for key in entry.fields}
        try:
            self.exact = float(entry.exact(self.dimension, **self.params))
        except (OverflowError, ValueError):
            self.exact = math.inf
        if not math.isfinite(self.exact) or (abs(self.exact) < 1e-300 and given.get("u") != 0):
            raise InputError(
                f"{self.name} in {self.dimension:,} dimensions is outside the range of a double; "
                "lower the dimension or change its parameters",
                "dimension",
            )

    def __call__(self, x: Floats) -> Floats:
        return CATALOGUE[self.name].function(x, **self.params)
