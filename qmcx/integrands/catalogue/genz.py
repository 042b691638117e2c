"""The six families of Genz (1984), "Testing multidimensional integration routines".

`a` sets the difficulty and `u` the location. Each is one number, or one for each axis: a column
of shape (d, 1). Each function of x is followed by its integral over the unit cube.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from qmcx.kernels.arrays import Floats

ByAxis = float | Floats


def squares(x: Floats) -> Floats:
    return np.einsum("dn,dn->n", x, x)


def _weighted_sum(a: ByAxis, x: Floats) -> Floats:
    return (a * x).sum(axis=0) if np.ndim(a) else a * x.sum(axis=0)


def _product(factor: Callable[..., float], axes: range, *parameters: ByAxis) -> float:
    """Return the product over `axes` of `factor` at each axis's `parameters`."""
    if not any(np.ndim(parameter) for parameter in parameters):
        return factor(*parameters) ** len(axes)
    columns = [column[:, 0].tolist() for column in np.broadcast_arrays(*parameters)]
    return math.prod(factor(*(column[axis] for column in columns)) for axis in axes)


def _about_a_peak(primitive: Callable[[float], float], d: int, a: ByAxis, u: ByAxis) -> float:
    """Return the integral of the product of g(a |x - u|). `primitive` integrates g from 0."""
    return _product(lambda a, u: (primitive(a * u) + primitive(a * (1 - u))) / a, range(d), a, u)


def oscillatory(x: Floats, a: ByAxis, u: float) -> Floats:
    return np.cos(2 * math.pi * u + _weighted_sum(a, x))


def oscillatory_integral(d: int, a: ByAxis, u: float) -> float:
    """Return the real part of the product of the one-dimensional integrals of exp(i a x).

    Each of those is exp(i a / 2) 2 sin(a / 2) / a.
    """
    phase = 2 * math.pi * u + (float(np.sum(a)) if np.ndim(a) else float(a) * d) / 2
    return (cmath.exp(1j * phase) * _product(lambda a: 2 * math.sin(a / 2) / a, range(d), a)).real


def product_peak(x: Floats, a: ByAxis, u: ByAxis) -> Floats:
    return (1 / (a**-2 + (x - u) ** 2)).prod(axis=0)


def product_peak_integral(d: int, a: ByAxis, u: ByAxis) -> float:
    return _product(lambda a, u: a * (math.atan(a * u) + math.atan(a * (1 - u))), range(d), a, u)


def corner_peak(x: Floats, a: ByAxis) -> Floats:
    return (1 + _weighted_sum(a, x)) ** -(len(x) + 1)


def corner_peak_integral(d: int, a: ByAxis) -> float:
    """Return the integral of the corner peak in `d` dimensions.

    With unequal a, the closed form is an alternating sum of 2^d terms, which cancel.

    But y^-(d + 1) is the integral of t^d exp(-t y) / d! over t > 0, and exp(-t a x) integrates over
    x by axis. What is left is smooth and positive in log t, where the trapezoid rule converges
    geometrically (Trefethen and Weideman 2014, "The exponentially convergent trapezoidal rule").
    """
    if not isinstance(a, np.ndarray):
        return math.prod(1 / (1 + k * a) for k in range(1, d + 1))
    step = 0.25 / math.sqrt(d + 1)  # a quarter of the peak's least width
    negligible = 45  # e^-45 of the peak is below rounding
    first = -negligible / (d + 1) - math.log1p(a.sum())
    log_t = first + step * np.arange((math.log(2 * (d + negligible)) - first) // step)
    t = np.exp(log_t)
    logs = log_t - t - math.lgamma(d + 1)
    for difficulty in a[:, 0]:
        logs += np.log(-np.expm1(-difficulty * t) / difficulty)
    return step * float(np.exp(logs).sum())


def gaussian(x: Floats, a: ByAxis, u: ByAxis) -> Floats:
    return np.exp(-squares(a * (x - u)) if np.ndim(a) else -a * a * squares(x - u))


def gaussian_integral(d: int, a: ByAxis, u: ByAxis) -> float:
    return _about_a_peak(lambda t: math.sqrt(math.pi) / 2 * math.erf(t), d, a, u)


def continuous(x: Floats, a: ByAxis, u: ByAxis) -> Floats:
    return np.exp(-_weighted_sum(a, np.abs(x - u)))


def continuous_integral(d: int, a: ByAxis, u: ByAxis) -> float:
    return _about_a_peak(lambda t: -math.expm1(-t), d, a, u)


def discontinuous(x: Floats, a: ByAxis, u: ByAxis) -> Floats:
    inside = x[:2] <= (u[:2] if isinstance(u, np.ndarray) else u)
    return np.where(inside.all(axis=0), np.exp(_weighted_sum(a, x)), 0)


def discontinuous_integral(d: int, a: ByAxis, u: ByAxis) -> float:
    cut = _product(lambda a, u: math.expm1(a * u) / a, range(min(d, 2)), a, u)
    return cut * _product(lambda a: math.expm1(a) / a, range(2, d), a)
