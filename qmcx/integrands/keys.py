"""The keys of each kind of integrand."""

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings
from qmcx.integrands import suites
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.problems.base import SHARED_FIELDS

_FORMULA = "a formula of the inputs (or x1..xd and x), d, j and the params"
_PYTHON = Field("python", "file.py:function, relative to the spec")

_CONTROL = {
    "expr": Field("expression", _FORMULA, sweeps=False),
    "python": _PYTHON._replace(sweeps=False),
    "mean": Field("formula", "its exact integral or expectation", required=True, sweeps=False),
}
_COMMON = {
    **SHARED_FIELDS,
    "exact": Field(
        "formulas",
        "the true value, a number or an expression; or one by output or statistic",
        sweeps=False,
    ),
    "dimension": Field("integer", "its dimension", least=1, most=limits.DIMENSION),
    "control": Field("section", "a control variate", fields=_CONTROL, sweeps=False),
}
_DOMAIN = {
    "bounds": Field(
        "bounds",
        "[low, high] by name, for each axis, or for all; inf and formulas too",
        sweeps=False,
    ),
    "inputs": Field("inputs", "a distribution by name, for each axis, or for all", sweeps=False),
    "correlation": Field(
        "correlation", "of the inputs' Gaussian copula: a number or a matrix", least=-1, most=1
    ),
    "params": Field("params", "named values; a list is a sweep", sweeps=False),
}
_CALLING = {
    "vectorized": Field(
        "flag",
        "false calls the function point by point",
        True,
        aliases=("vectorised",),
        sweeps=False,
    ),
    "outputs": Field("names", "names for the columns that the function returns", sweeps=False),
}
_NAME = Field("choice", "an entry of the catalogue", choices=tuple(CATALOGUE))
_EXPR = Field("expressions", _FORMULA + "; or one for each output, by name")
_DERIVED = Field("derived", "functions of the outputs' means, by name", sweeps=False)

KINDS: dict[str, Fields] = {
    **{name: {"name": _NAME, **entry.fields, **_COMMON} for name, entry in CATALOGUE.items()},
    "expr": {"expr": _EXPR, "derived": _DERIVED, **_DOMAIN, **_COMMON},
    "python": {"python": _PYTHON, **_CALLING, "derived": _DERIVED, **_DOMAIN, **_COMMON},
    "suite": {**suites.FIELDS, "dimension": _COMMON["dimension"]},
    "data": {
        "data": Field("data file", "a CSV from `qmcx design`, with outputs added", sweeps=False),
        "outputs": Field("names", "the columns to use; else all that were added", sweeps=False),
        "derived": _DERIVED,
        **_DOMAIN,
        **{key: field for key, field in _COMMON.items() if key != "control"},
    },
}


def kind_of(settings: Settings) -> str:
    given = [key for key in ("name", "expr", "python", "data", "suite") if key in settings]
    if len(given) != 1:
        hint = "; to name your own integrand, use `label`" if "name" in given else ""
        raise InputError(f"give exactly one of name, expr, python, data and suite{hint}")
    return str(settings["name"] if given == ["name"] else given[0])
