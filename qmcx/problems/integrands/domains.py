"""Maps from the unit cube to an integrand's own coordinates: a box, or distributions."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats
from qmcx.kernels.twins import interior

_USUAL_NAMES = {"normal": "norm", "lognormal": "lognorm", "exponential": "expon"}


class Box:
    def __init__(self, bounds: Sequence[Sequence[float]], d: int) -> None:
        for low, high in bounds:
            if not low < high:
                raise InputError(
                    f"[{low:g}, {high:g}] is empty; give the lower end first", "bounds"
                )
        self.low = np.array([[low] for low, _ in bounds])
        self.sides = np.array([[high - low] for low, high in bounds])
        self.volume = math.prod(self.sides[:, 0].tolist() * (d // len(bounds)))
        if not 1e-300 < self.volume < math.inf:
            raise InputError("the box's volume is outside a double's range; rescale it", "bounds")

    def __call__(self, u: Floats) -> Floats:
        u *= self.sides
        u += self.low
        return u


@lru_cache(maxsize=256)
def _frozen(name: str, params: tuple[tuple[str, float], ...]) -> Any:
    import scipy.stats

    kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    families = {key: value for key, value in vars(scipy.stats).items() if isinstance(value, kinds)}
    if name not in families:
        remedy = suggest(name, families, "name one such as norm, expon or uniform")
        raise InputError(f"scipy.stats has no distribution {shown(name)}; {remedy}", "inputs")
    family, given = families[name], dict(params)
    shapes = (family.shapes or "").replace(",", " ").split()
    keys = [*shapes, "loc", "scale"] if isinstance(family, kinds[0]) else [*shapes, "loc"]
    if set(given) - set(keys) or set(shapes) - set(given):
        needs = f", and needs {', '.join(shapes)}" if shapes else ""
        raise InputError(
            f"{name} takes {', '.join(keys)}{needs}; it was given {', '.join(given) or 'none'}",
            "inputs",
        )
    try:
        with np.errstate(all="ignore"):
            frozen = family(**given)
            valid = np.isfinite(frozen.ppf(0.5))
    except (ValueError, TypeError, ArithmeticError, IndexError):
        valid = False
    if not valid:
        raise InputError(f"{name} is not defined for {given}; see scipy.stats.{name}", "inputs")
    return frozen


class Inputs:
    """Independent coordinates, by inversion. Normal ones use the kernels and need no SciPy."""

    def __init__(self, inputs: Sequence[Settings]) -> None:
        self.laws = []
        for entry in inputs:
            name = _USUAL_NAMES.get(entry["dist"].lower(), entry["dist"].lower())
            params = {key: value for key, value in entry.items() if key != "dist"}
            if name != "norm" or set(params) - {"loc", "scale"} or params.get("scale", 1) <= 0:
                _frozen(name, tuple(params.items()))
            self.laws.append((name, params))
        self.all_normal = all(name == "norm" for name, _ in self.laws)

    def __call__(self, u: Floats) -> Floats:
        """In place. If every coordinate is normal, u has been made standard normal already."""
        parts = [u] if len(self.laws) == 1 else u[:, None]
        for rows, (name, params) in zip(parts, self.laws, strict=True):
            if name != "norm":
                rows[...] = _frozen(name, tuple(params.items())).ppf(interior(rows))
                continue
            if not self.all_normal:
                kernels.inverse_normal(rows, rows)
            rows *= params.get("scale", 1)
            rows += params.get("loc", 0)
        return u
