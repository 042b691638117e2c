"""The usual test models of sensitivity analysis, with what is known of their variances."""

import math

import numpy as np

from qmcx.integrands.catalogue.genz import ByAxis
from qmcx.kernels.arrays import Floats


def _indices(variance: float, first: list[float], total: list[float]) -> dict[str, float]:
    """Return the sd and Sobol' indices by name, from the `first` and `total` partial variances."""
    known = {"sd": math.sqrt(variance), "mean_dimension": sum(total) / variance}
    for kind, parts in (("first", first), ("total", total)):
        known |= {f"{kind}:x{axis + 1}": part / variance for axis, part in enumerate(parts)}
    return known


def _g_coefficients(d: int, a: ByAxis | None) -> ByAxis:
    return np.arange(d)[:, None] / 2 if a is None else a


def sobol_g(x: Floats, a: ByAxis | None) -> Floats:
    """Return the g function of Saltelli and Sobol' (1995), "About the use of rank transformation in
    sensitivity analysis of model output".
    """
    c = _g_coefficients(len(x), a)
    return ((np.abs(4 * x - 2) + c) / (1 + c)).prod(axis=0)


def sobol_g_statistics(d: int, a: ByAxis | None) -> dict[str, float]:
    """Return the g function's exact sd and indices.

    Its factors are independent, each with mean 1 and variance v = 1 / (3 (1 + a)^2).
    """
    v = np.broadcast_to(1 / (1 + _g_coefficients(d, a)), (d, 1))[:, 0] ** 2 / 3
    log_mean_square = float(np.log1p(v).sum())
    if not 0 < log_mean_square < math.log(np.finfo(float).max / d):
        return {}
    total = v / (1 + v) * math.exp(log_mean_square)
    return _indices(math.expm1(log_mean_square), v.tolist(), total.tolist())


def ishigami(x: Floats, a: float, b: float) -> Floats:
    """Return the function of Ishigami and Homma (1990), "An importance quantification technique in
    uncertainty analysis for computer models".
    """
    return np.sin(x[0]) * (1 + b * np.square(x[2] ** 2)) + a * np.sin(x[1]) ** 2


def ishigami_statistics(d: int, a: float, b: float) -> dict[str, float]:
    """Return the exact sd and indices. x3 acts only through its interaction with x1."""
    v1, v2, v13 = (1 + b * math.pi**4 / 5) ** 2 / 2, a * a / 8, 8 * b * b * math.pi**8 / 225
    return _indices(v1 + v2 + v13, [v1, v2, 0.0], [v1 + v13, v2, v13])


BOREHOLE_RANGES = {
    "rw": (0.05, 0.15),  # the borehole's radius, m
    "r": (100, 50_000),  # the radius of influence, m
    "Tu": (63_070, 115_600),  # the upper aquifer's transmissivity, m^2 a year
    "Hu": (990, 1110),  # its head, m
    "Tl": (63.1, 116),  # the lower aquifer's transmissivity
    "Hl": (700, 820),  # its head
    "L": (1120, 1680),  # the borehole's length, m
    "Kw": (9855, 12_045),  # its hydraulic conductivity, m a year
}
BOREHOLE_MEAN, BOREHOLE_VARIANCE = 77.651316521, 2078.9284733  # by a Gauss-Legendre product rule


def borehole(x: Floats) -> Floats:
    """Return the flow of water through a borehole, in m^3 a year.

    From Morris, Mitchell and Ylvisaker (1993), "Bayesian design and analysis of computer
    experiments: use of derivatives in surface prediction".
    """
    rw, r, tu, hu, tl, hl, length, kw = x
    g = np.log(r / rw)
    return 2 * math.pi * tu * (hu - hl) / (g * (1 + tu / tl) + 2 * length * tu / (rw * rw * kw))


WING_RANGES = {
    "Sw": (150, 200),  # the wing's area, ft^2
    "Wfw": (220, 300),  # the weight of its fuel, lb
    "A": (6, 10),  # its aspect ratio
    "sweep": (-10, 10),  # at a quarter of the chord, degrees
    "q": (16, 45),  # the dynamic pressure at cruise, lb / ft^2
    "taper": (0.5, 1),
    "tc": (0.08, 0.18),  # thickness over chord
    "Nz": (2.5, 6),  # the ultimate load factor
    "Wdg": (1700, 2500),  # the design gross weight, lb
    "Wp": (0.025, 0.08),  # the weight of paint, lb / ft^2
}
WING_MEAN = 268.07523683174  # from its factors' integrals


def wing_weight(x: Floats) -> Floats:
    """Return the weight of a light aircraft's wing, in lb.

    From Forrester, Sóbester and Keane (2008), "Engineering Design via Surrogate Modelling".
    """
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    c = np.cos(np.radians(sweep))
    shape = (aspect / c**2) ** 0.6 * taper**0.04 * (100 * thickness / c) ** -0.3
    loading = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loading + area * paint
