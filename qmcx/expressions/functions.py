"""The operations that expressions are made of. Each works on whole blocks of points.

A scalar is an (n,) array over the points, and a vector is (length, n).

No operation hides an undefined value (NaN). qmcx/kernels/twins/formulas.py says how comparisons
and logical operations treat one.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.twins.formulas import OPERATIONS, undefined_with

Value = NDArray[Any]  # of doubles, real or complex

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


class OnComplex(Enum):
    """What an operation does when an operand is complex."""

    REFUSES = auto()
    GIVES_COMPLEX = auto()
    GIVES_REAL = auto()


@dataclass(frozen=True)
class Operation:
    """A function that expressions can apply. Operations with the same name are equal."""

    name: str
    arity: int
    function: Callable[..., Value] = field(compare=False)
    on_complex: OnComplex = OnComplex.REFUSES
    is_test: bool = False  # it gives 1, 0 or NaN


def _of_kernel(
    name: str, on_complex: OnComplex = OnComplex.REFUSES, is_test: bool = False
) -> Operation:
    return Operation(name, *OPERATIONS[name], on_complex, is_test)


def _all(vector: Value) -> Value:
    return np.where((vector == 0).any(axis=0), 0.0, np.abs(np.sign(vector)).min(axis=0))


def _any(vector: Value) -> Value:
    return np.where((np.abs(vector) > 0).any(axis=0), 1.0, np.abs(vector).max(axis=0))


def _hypot(a: Value, b: Value) -> Value:
    """Return hypot(a, b), but NaN where either is NaN. IEEE makes hypot(inf, NaN) infinite."""
    return undefined_with(np.hypot(a, b), a, b)


def _from_scipy(name: str) -> Callable[[Value], Value]:
    def call(x: Value) -> Value:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return call


def _running(combine: np.ufunc) -> Callable[[Value], Value]:
    """Return a function that accumulates a vector's rows with `combine`.

    It loops over the rows, since `ufunc.accumulate` walks down each column and does not vectorise.
    """

    def accumulate(vector: Value) -> Value:
        length, points = vector.shape
        if points < length:
            return combine.accumulate(vector, axis=0)
        result = np.empty_like(vector)
        result[0] = vector[0]
        for row in range(1, length):
            combine(result[row - 1], vector[row], out=result[row])
        return result

    return accumulate


def _lag(vector: Value, first: Value) -> Value:
    shape = np.broadcast_shapes(vector.shape, np.shape(first))
    result = np.empty(shape, np.result_type(vector, first))
    result[0] = first
    result[1:] = vector[:-1]
    return result


_COMPLEX, _REAL = OnComplex.GIVES_COMPLEX, OnComplex.GIVES_REAL

ADD = _of_kernel("+", _COMPLEX)
SUBTRACT = _of_kernel("-", _COMPLEX)
MULTIPLY = _of_kernel("*", _COMPLEX)
DIVIDE = _of_kernel("/", _COMPLEX)
POWER = _of_kernel("^", _COMPLEX)
REMAINDER = Operation("mod", 2, operator.mod)
QUOTIENT = Operation("//", 2, operator.floordiv)
NEGATE = _of_kernel("negate", _COMPLEX)

LESS = _of_kernel("<", is_test=True)
AT_MOST = _of_kernel("<=", is_test=True)
GREATER = _of_kernel(">", is_test=True)
AT_LEAST = _of_kernel(">=", is_test=True)
EQUAL = _of_kernel("==", is_test=True)
UNEQUAL = _of_kernel("!=", is_test=True)
AND = _of_kernel("and", is_test=True)
OR = _of_kernel("or", is_test=True)
NOT = _of_kernel("not", is_test=True)
WHERE = _of_kernel("where", _COMPLEX)

_ANALYTIC = (
    "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh "
    "exp expm1 log log1p log2 log10 sqrt square conj"
)
_OF_REALS = "cbrt sign floor ceil round"
_IN_SCIPY = {
    "erf": "erf",
    "erfc": "erfc",
    "erfinv": "erfinv",
    "gamma": "gamma",
    "lgamma": "gammaln",
    "factorial": "factorial",
    "normppf": "ndtri",
}
_SYNONYMS = {
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "asinh": "arcsinh",
    "acosh": "arccosh",
    "atanh": "arctanh",
    "atan2": "arctan2",
    "ln": "log",
    "pow": "^",
}


def _by_name(*operations: Operation) -> dict[str, Operation]:
    return {operation.name: operation for operation in operations}


# Applied to each element of a vector.
ELEMENTWISE = _by_name(
    *(Operation(name, 1, getattr(np, name), _COMPLEX) for name in _ANALYTIC.split()),
    *(Operation(name, 1, getattr(np, name), _REAL) for name in ("abs", "real", "imag")),
    *(Operation(name, 1, getattr(np, name)) for name in _OF_REALS.split()),
    *(Operation(name, 1, _from_scipy(theirs)) for name, theirs in _IN_SCIPY.items()),
    Operation("arctan2", 2, np.arctan2),
    *map(_of_kernel, ("maximum", "minimum", "normpdf", "normcdf")),
    Operation("hypot", 2, _hypot),
    Operation("clip", 3, np.clip),
    REMAINDER,
    WHERE,
)
ELEMENTWISE |= {word: (ELEMENTWISE | {"^": POWER})[name] for word, name in _SYNONYMS.items()}

# From a vector to a scalar.
REDUCTIONS = _by_name(
    Operation("sum", 1, lambda vector: vector.sum(axis=0), _COMPLEX),
    Operation("prod", 1, lambda vector: vector.prod(axis=0), _COMPLEX),
    Operation("mean", 1, lambda vector: vector.mean(axis=0), _COMPLEX),
    Operation("norm", 1, lambda vector: np.sqrt((vector * vector).sum(axis=0))),
    Operation("max", 1, lambda vector: vector.max(axis=0)),
    Operation("min", 1, lambda vector: vector.min(axis=0)),
    Operation("all", 1, _all),
    Operation("any", 1, _any),
)

# With several arguments, these two compare them instead.
EXTREMES = {"max": ELEMENTWISE["maximum"], "min": ELEMENTWISE["minimum"]}

# From a vector to another of the same length.
SCANS = _by_name(
    Operation("cumsum", 1, _running(np.add), _COMPLEX),
    Operation("cumprod", 1, _running(np.multiply), _COMPLEX),
    Operation("cummax", 1, _running(np.maximum)),
    Operation("cummin", 1, _running(np.minimum)),
    Operation("lag", 2, _lag, _COMPLEX),
    Operation("diff", 2, lambda vector, first: vector - _lag(vector, first), _COMPLEX),
)

FUNCTIONS = ELEMENTWISE | REDUCTIONS | SCANS


def indexing(index: int | slice) -> Operation:
    """Return the operation `vector[index]`."""
    return Operation(f"[{index}]", 1, operator.itemgetter(index), _COMPLEX)
