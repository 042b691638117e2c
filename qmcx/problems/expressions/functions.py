"""The functions that expressions may call. Each works on whole blocks of points."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

Function = Callable[..., Any]

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


def _special(name: str) -> Function:
    def call(x: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return call


def truth(test: Function) -> Function:
    """A test as 0 or 1, so that tests can be added and subtracted."""
    return lambda *values: test(*values).astype(float)


_NUMPY = (
    "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil round "
    "square arcsin arccos arctan arcsinh arccosh arctanh"
)
_SCIPY = {name: name for name in ("erf", "erfc", "erfinv", "gamma", "factorial")}
_SCIPY |= {"lgamma": "gammaln", "normcdf": "ndtr", "normppf": "ndtri"}

# name: (number of arguments, function)
ELEMENTWISE: dict[str, tuple[int, Function]] = {
    **{name: (1, getattr(np, name)) for name in _NUMPY.split()},
    **{"a" + name[3:]: (1, getattr(np, name)) for name in _NUMPY.split() if name[:3] == "arc"},
    **{name: (1, _special(source)) for name, source in _SCIPY.items()},
    **{name: (2, getattr(np, name)) for name in ("arctan2", "hypot", "maximum", "minimum", "mod")},
    "ln": (1, np.log),
    "normpdf": (1, lambda x: np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)),
    "atan2": (2, np.arctan2),
    "pow": (2, np.power),
    "clip": (3, np.clip),
    "where": (3, lambda test, yes, no: np.where(test != 0, yes, no)),
}

# With several arguments these compare them; with one they are reductions.
EXTREMES: dict[str, Function] = {
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
}

REDUCTIONS: dict[str, Function] = {
    "sum": lambda x: x.sum(axis=0),
    "prod": lambda x: x.prod(axis=0),
    "mean": lambda x: x.mean(axis=0),
    "norm": lambda x: np.sqrt((x * x).sum(axis=0)),
    "max": lambda x: x.max(axis=0),
    "min": lambda x: x.min(axis=0),
    "all": truth(lambda x: x.all(axis=0)),
    "any": truth(lambda x: x.any(axis=0)),
}
