"""Named integrands with known exact values. Those without `inputs` are on the unit cube."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings
from qmcx.integrands.axes import Axes
from qmcx.integrands.catalogue import genz, models
from qmcx.integrands.catalogue.genz import ByAxis, squares
from qmcx.integrands.domains.base import Domain
from qmcx.integrands.functions.base import Function
from qmcx.kernels.arrays import Floats

LEAST_EXACT = 1e-300


class CatalogueEntry(NamedTuple):
    formula: str
    function: Callable[..., Floats]  # of x, (d, n), and the parameters
    exact: Callable[..., float]  # of d and the parameters
    dimension: int | None = None  # if it has only one
    fields: Fields = MappingProxyType({})
    by_axis: tuple[str, ...] = ()  # the parameters that may have a value for each axis
    inputs: tuple[Settings, ...] = ()  # their distributions: one for each axis, or one for all
    names: tuple[str, ...] = ()  # of its inputs
    statistics: Callable[..., dict[str, float]] | None = None  # other exact values, as `exact`


def _trig(x: Floats) -> Floats:
    """Return sin(x)^2 + 2 sin(2x)^4. With s = sin(x)^2, sin(2x)^2 = 4 s (1 - s) saves a sine."""
    s = np.sin(x[0]) ** 2
    return s + 2 * (4 * s * (1 - s)) ** 2


def _keister(z: Floats) -> Floats:
    """Return the integrand of Keister (1996), "Multidimensional quadrature algorithms".

    `z` holds standard normals, and his x is z / sqrt(2).
    """
    return math.pi ** (len(z) / 2) * np.cos(np.sqrt(squares(z) / 2))


def _keister_exact(d: int) -> float:
    """Return pi^(d/2) 1F1(d/2; 1/2; -1/4). The series alternates, so it is summed exactly."""
    scale, term, total = math.pi ** (d / 2), Fraction(1), Fraction(0)
    for k in range(120):  # enough for every d whose scale is a double
        total += term
        term *= Fraction(-(d + 2 * k), 4 * (1 + 2 * k) * (k + 1))
    return scale * float(total)


_parameter = partial(Field, "number by axis")
_DIFFICULTY = _parameter("difficulty: one number, or [[one for each axis]]", 1, above=0)
_LOCATION = _parameter("location: one number, or [[one for each axis]]", 0.5, least=0, most=1)


def _genz(
    formula: str, function: Callable[..., Floats], exact: Callable[..., float]
) -> CatalogueEntry:
    fields = {"a": _DIFFICULTY, "u": _LOCATION}
    return CatalogueEntry(formula, function, exact, fields=fields, by_axis=("a", "u"))


def _uniform(*ranges: tuple[float, float]) -> tuple[Settings, ...]:
    return tuple({"dist": "uniform", "low": low, "high": high} for low, high in ranges)


_ROOT_2, _ROOT_3 = math.sqrt(2), math.sqrt(3)
# Robbins (1978), "Average distance between two points in a box".
_ROBBINS = (
    (4 + 17 * _ROOT_2 - 6 * _ROOT_3 - 7 * math.pi) / 105
    + math.log(1 + _ROOT_2) / 5
    + 2 * math.log(2 + _ROOT_3) / 5
)

CATALOGUE = {
    "exp": CatalogueEntry("exp(x)", lambda x: np.exp(x[0]), lambda d: math.expm1(1), 1),
    "circle": CatalogueEntry(
        "4 sqrt(1 - x^2)", lambda x: 4 * np.sqrt(1 - x[0] ** 2), lambda d: math.pi, 1
    ),
    "nested_root": CatalogueEntry(
        "sqrt(x + sqrt(x))",
        lambda x: np.sqrt(x[0] + np.sqrt(x[0])),
        lambda d: 7 / (6 * _ROOT_2) + math.log(3 + 2 * _ROOT_2) / 8,
        1,
    ),
    "trig": CatalogueEntry(
        "sin(x)^2 + 2 sin(2x)^4",
        _trig,
        lambda d: (40 - 8 * math.sin(2) - 8 * math.sin(4) + math.sin(8)) / 32,
        1,
    ),
    "paraboloid": CatalogueEntry(
        "d + 1 - sum(x^2)", lambda x: len(x) + 1 - squares(x), lambda d: (3 + 2 * d) / 3
    ),
    "cube_distance": CatalogueEntry(
        "distance of two points in a cube",
        lambda x: np.sqrt(squares(x[:3] - x[3:])),
        lambda d: _ROBBINS,
        6,
    ),
    "genz_oscillatory": CatalogueEntry(
        "cos(2 pi u + sum(a x))",
        genz.oscillatory,
        genz.oscillatory_integral,
        fields={"a": _DIFFICULTY, "u": _LOCATION._replace(help="the phase, in turns")},
        by_axis=("a",),
    ),
    "genz_product_peak": _genz(
        "prod(1 / (a^-2 + (x - u)^2))", genz.product_peak, genz.product_peak_integral
    ),
    "genz_corner_peak": CatalogueEntry(
        "(1 + sum(a x))^-(d + 1)",
        genz.corner_peak,
        genz.corner_peak_integral,
        fields={"a": _DIFFICULTY._replace(default=0.25)},
        by_axis=("a",),
    ),
    "genz_gaussian": _genz("exp(-sum(a^2 (x - u)^2))", genz.gaussian, genz.gaussian_integral),
    "genz_continuous": _genz("exp(-sum(a |x - u|))", genz.continuous, genz.continuous_integral),
    "genz_discontinuous": _genz(
        "exp(sum(a x)) if x1, x2 <= u, else 0", genz.discontinuous, genz.discontinuous_integral
    ),
    "keister": CatalogueEntry(
        "cos(|x|) exp(-|x|^2) over R^d", _keister, _keister_exact, inputs=({"dist": "normal"},)
    ),
    "sobol_g": CatalogueEntry(
        "prod((|4x - 2| + a) / (1 + a))",
        models.sobol_g,
        lambda d, a: 1.0,
        fields={"a": _parameter("one number, or [[one for each axis]]; else (j - 1) / 2", least=0)},
        by_axis=("a",),
        statistics=models.sobol_g_statistics,
    ),
    "x_ge_y": CatalogueEntry(
        "1 if x1 >= x2, else 0", lambda x: (x[0] >= x[1]).astype(float), lambda d: 0.5, 2
    ),
    "ishigami": CatalogueEntry(
        "sin(x1) (1 + b x3^4) + a sin(x2)^2, x uniform on [-pi, pi]",
        models.ishigami,
        lambda d, a, b: a / 2,
        dimension=3,
        fields={"a": _parameter("the weight of x2", 7), "b": _parameter("the weight of x3", 0.1)},
        inputs=_uniform((-math.pi, math.pi)),
        statistics=models.ishigami_statistics,
    ),
    "borehole": CatalogueEntry(
        f"flow of water, of uniform {', '.join(models.BOREHOLE_RANGES)}",
        models.borehole,
        lambda d: models.BOREHOLE_MEAN,
        dimension=8,
        inputs=_uniform(*models.BOREHOLE_RANGES.values()),
        names=tuple(models.BOREHOLE_RANGES),
        statistics=lambda d: {"sd": math.sqrt(models.BOREHOLE_VARIANCE)},
    ),
    "wing_weight": CatalogueEntry(
        f"weight of a wing, of uniform {', '.join(models.WING_RANGES)}",
        models.wing_weight,
        lambda d: models.WING_MEAN,
        dimension=10,
        inputs=_uniform(*models.WING_RANGES.values()),
        names=tuple(models.WING_RANGES),
    ),
}


def _check_range(key: str, values: list[float], declared: Field) -> None:
    """Check the `values` of `key` against the range `declared` by one entry.

    The reader cannot do this, since entries share a key's name but not its range.
    """
    least = min(values)
    if declared.above is not None and least <= declared.above:
        raise InputError(f"{least:g} is out of range; it must be above {declared.above}", key)
    if declared.least is not None and least < declared.least:
        raise InputError(f"{least:g} is out of range; it must be at least {declared.least}", key)


class CatalogueFunction(Function):
    """An entry of the catalogue with its parameters chosen."""

    def __init__(self, settings: Settings, dimension: int | None) -> None:
        self.name = settings["name"]
        entry = CATALOGUE[self.name]
        if entry.dimension and dimension not in (None, entry.dimension):
            raise InputError(
                f"{self.name} is {entry.dimension}-dimensional, but dimension is {dimension}; "
                "remove `dimension`, or pick an integrand such as paraboloid",
                "dimension",
            )
        self.params: dict[str, ByAxis | None] = {}
        for key, declared in entry.fields.items():
            value = settings.get(key, declared.default)
            if value is not None:
                _check_range(key, np.ravel(value).tolist(), declared)
            if isinstance(value, list):
                dimension = self._dimension_of(key, value, dimension)
                value = np.array(value)[:, None]
            self.params[key] = value
        self.dimension = entry.dimension or dimension or 1
        self.exact = self._exact()

    def _dimension_of(self, key: str, values: list[float], dimension: int | None) -> int:
        if key not in CATALOGUE[self.name].by_axis:
            raise InputError(f"{key} of {self.name} is one number; remove the inner brackets", key)
        if dimension not in (None, len(values)):
            raise InputError(
                f"there are {len(values)} values, but {dimension} axes; give one for each", key
            )
        return len(values)

    def _exact(self) -> float:
        try:
            exact = float(CATALOGUE[self.name].exact(self.dimension, **self.params))
        except (OverflowError, ValueError):
            exact = math.inf
        # A parameter of 0 may make the integral 0, which is then no underflow.
        may_be_zero = any(np.any(value == 0) for value in self.params.values())
        if not math.isfinite(exact) or (abs(exact) < LEAST_EXACT and not may_be_zero):
            raise InputError(
                f"{self.name} in {self.dimension:,} dimensions is outside the range of a double; "
                "lower the dimension or change its parameters",
                "dimension",
            )
        return exact

    def statistics(self) -> dict[str, float]:
        """Return the known exact values of statistics other than the mean."""
        known = CATALOGUE[self.name].statistics
        return known(self.dimension, **self.params) if known else {}

    def domain(self) -> Domain:
        entry = CATALOGUE[self.name]
        axes = Axes(self.dimension, entry.names)
        if not entry.inputs:
            return Domain(axes)
        from qmcx.integrands.distributions import make_distribution
        from qmcx.integrands.domains.inputs import Inputs

        return Inputs(axes, [make_distribution(distribution, {}) for distribution in entry.inputs])

    def __call__(self, x: Floats) -> list[Floats]:
        return [CATALOGUE[self.name].function(x, **self.params)]
