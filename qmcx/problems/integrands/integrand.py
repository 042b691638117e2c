"""An integrand: a function from the catalogue, an expression or Python, on its domain."""

from collections.abc import Callable
from typing import Any

from qmcx import limits
from qmcx.errors import InputError, about
from qmcx.fields import Field, Fields, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import SHARED_FIELDS, Output, Problem, constant_formula
from qmcx.problems.expressions.parsing import least_dimension, names_in
from qmcx.problems.integrands.callers import Formula, PythonCall, numeric
from qmcx.problems.integrands.catalogue import CATALOGUE, Catalogued
from qmcx.problems.integrands.domains import Box, Inputs

_FUNCTION = {
    "expr": Field("expression", "a formula in x1..xd, x, d, j and the params"),
    "python": Field("python", "file.py:function, relative to the spec"),
}
_CONTROL = {
    **{key: field._replace(sweeps=False) for key, field in _FUNCTION.items()},
    "mean": Field("formula", "its exact integral or expectation", required=True, sweeps=False),
}
_VECTORIZED = Field(
    "flag", "false calls the function point by point", True, aliases=("vectorised",), sweeps=False
)
_COMMON = {
    **SHARED_FIELDS,
    "dimension": Field("integer", "its dimension", least=1, most=limits.DIMENSION),
    "control": Field("section", "a control variate", fields=_CONTROL, sweeps=False),
}
_OWN = {
    "bounds": Field("bounds", "[low, high] for each axis, or one pair for all", sweeps=False),
    "inputs": Field("inputs", "a scipy.stats law for each axis, or one for all", sweeps=False),
    "params": Field("params", "named values; a list is a sweep", sweeps=False),
}
_NAME = {"name": Field("choice", "an entry of the catalogue", choices=tuple(CATALOGUE))}

# The keys of each kind of integrand.
KINDS: dict[str, Fields] = {
    **{name: {**_NAME, **entry.fields, **_COMMON} for name, entry in CATALOGUE.items()},
    "expr": {"expr": _FUNCTION["expr"], **_OWN, **_COMMON},
    "python": {"python": _FUNCTION["python"], "vectorized": _VECTORIZED, **_OWN, **_COMMON},
}


def kind_of(settings: Settings) -> str:
    given = [key for key in ("name", "expr", "python") if key in settings]
    if len(given) != 1:
        hint = "; to name your own integrand, use `label`" if "name" in given else ""
        raise InputError(f"give exactly one of name, expr and python{hint}")
    return str(settings["name"] if given == ["name"] else given[0])


def _own_dimension(settings: Settings, dimension: int | None) -> int:
    if "bounds" in settings and "inputs" in settings:
        raise InputError("give bounds or inputs, not both; a uniform input has bounds", "inputs")
    for key in ("bounds", "inputs"):
        if (axes := len(settings.get(key, ()))) > 1:
            if dimension not in (None, axes):
                raise InputError(
                    f"there are {axes} entries, but dimension is {dimension}; "
                    "give one for each axis, or one for all",
                    key,
                )
            return axes
    d = dimension or (least_dimension(settings["expr"]) if "expr" in settings else 1)
    if d > limits.DIMENSION:
        raise InputError(f"x{d} is past the limit of {limits.DIMENSION:,} dimensions", "expr")
    return d


class Integrand(Problem):
    user_states_control_mean = True

    def __init__(self, settings: Settings, dimension: int | None, normal: str) -> None:
        if dimension and settings.get("dimension", dimension) != dimension:
            raise InputError("dimension is given twice, differently; keep one", "dimension")
        dimension = dimension or settings.get("dimension")
        self.domain: Box | Inputs | None = None
        self.functions: list[Callable[[Floats], Any]] = []
        params = settings.get("params", {})
        exact, control_mean, constant = None, None, False
        if "name" in settings:
            entry = Catalogued(settings, dimension)
            self.name, self.dimension, exact = entry.name, entry.dimension, entry.exact
            self.normal = normal if CATALOGUE[entry.name].normal else None
            self.functions.append(entry)
        else:
            self.dimension = _own_dimension(settings, dimension)
            self.name = settings.get("expr") or str(settings["python"])
            if "bounds" in settings:
                self.domain = Box(settings["bounds"], self.dimension)
            elif "inputs" in settings:
                self.domain = Inputs(settings["inputs"])
                self.normal = normal if self.domain.all_normal else None
            self._add(settings, params, settings.get("vectorized", True))
            function = self.functions[0]
            constant = isinstance(function, Formula) and function.expression.constant
        names = {"d": self.dimension, **numeric(params)}
        if control := settings.get("control"):
            if ("expr" in control) == ("python" in control):
                raise InputError("give exactly one of expr and python", "control")
            with about("control"):
                self._add(control, params, settings.get("vectorized", True))
            control_mean = constant_formula(control["mean"], names, "control")
        self.name = settings.get("label") or self.name
        if "exact" in settings:
            exact = constant_formula(settings["exact"], names, "exact")
        self.outputs = (Output(exact=exact, control_mean=control_mean, constant=constant),)
        if "expr" in settings and (unused := set(params) - names_in(settings["expr"])):
            self.warnings = (f"{self.name} does not use {', '.join(sorted(unused))} of its params",)

    def _add(self, source: Settings, params: Settings, vectorized: bool) -> None:
        if "expr" in source:
            self.functions.append(Formula(source["expr"], self.dimension, params))
        else:
            call = PythonCall(source["python"], params, vectorized)
            self.functions.append(call)
            self.runs_user_code, self.call_points = True, call.call_points

    def argument(self, u: Floats) -> Floats:
        x = self.normals(u, self.dimension) if self.normal else u
        return self.domain(x) if self.domain else x

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        x = self.argument(u)
        rows = [out[0]] if controls is None else [out[0], controls[0]]
        for row, function in zip(rows, self.functions, strict=False):
            row[...] = function(x)
            if isinstance(self.domain, Box):
                row *= self.domain.volume
