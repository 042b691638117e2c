"""The operations that expressions are made of. Each works on whole blocks of points.

A scalar is an (n,) array over the points, and a vector is (length, n).

An undefined value (NaN) must reach the result, where it is reported with its point. IEEE
comparisons would turn it into "false", so a test here is 1, 0 or NaN, and tests combine by the
strong three-valued logic of Kleene (1952, "Introduction to Metamathematics"): `0 and NaN` is 0,
as it would be whatever the missing value. So `x1 > 0 and log(x1) < 1` is defined everywhere.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

Value = NDArray[Any]  # of doubles, real or complex

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


class OnComplex(Enum):
    """What an operation makes of a complex operand."""

    REFUSES = auto()
    GIVES_COMPLEX = auto()
    GIVES_REAL = auto()


@dataclass(frozen=True)
class Operation:
    """Two operations with one name compute the same thing."""

    name: str
    arity: int
    function: Callable[..., Value] = field(compare=False)
    on_complex: OnComplex = OnComplex.REFUSES
    is_test: bool = False  # it gives 1, 0 or NaN


def _undefined_with(result: Value, a: Value, b: Value) -> Value:
    """The result as doubles, and NaN wherever an operand is."""
    return np.where(np.isnan(a) | np.isnan(b), np.nan, result)


def _comparison(name: str, compare: np.ufunc) -> Operation:
    return Operation(name, 2, lambda a, b: _undefined_with(compare(a, b), a, b), is_test=True)


def _and(a: Value, b: Value) -> Value:
    return np.where((a == 0) | (b == 0), 0.0, _undefined_with(np.ones(()), a, b))


def _or(a: Value, b: Value) -> Value:
    return np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, np.abs(a + b))


def _not(a: Value) -> Value:
    return 1 - np.abs(np.sign(a))


def _all(vector: Value) -> Value:
    return np.where((vector == 0).any(axis=0), 0.0, np.abs(np.sign(vector)).min(axis=0))


def _any(vector: Value) -> Value:
    return np.where((np.abs(vector) > 0).any(axis=0), 1.0, np.abs(vector).max(axis=0))


def _where(test: Value, yes: Value, no: Value) -> Value:
    """The branch that is not taken may be undefined; the test may not."""
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _power(base: Value, exponent: Value) -> Value:
    """IEEE makes NaN^0 and 1^NaN both 1."""
    result = base**exponent
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return result
    return _undefined_with(result, base, exponent)


def _hypot(a: Value, b: Value) -> Value:
    """IEEE makes hypot(inf, NaN) infinite."""
    return _undefined_with(np.hypot(a, b), a, b)


def _normal_density(x: Value) -> Value:
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def _from_scipy(name: str) -> Callable[[Value], Value]:
    def call(x: Value) -> Value:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return call


def _running(combine: np.ufunc) -> Callable[[Value], Value]:
    """Row by row, since `ufunc.accumulate` walks down each column and does not vectorise."""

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

ADD = Operation("+", 2, operator.add, _COMPLEX)
SUBTRACT = Operation("-", 2, operator.sub, _COMPLEX)
MULTIPLY = Operation("*", 2, operator.mul, _COMPLEX)
DIVIDE = Operation("/", 2, operator.truediv, _COMPLEX)
POWER = Operation("^", 2, _power, _COMPLEX)
REMAINDER = Operation("mod", 2, operator.mod)
QUOTIENT = Operation("//", 2, operator.floordiv)
NEGATE = Operation("negate", 1, operator.neg, _COMPLEX)

LESS = _comparison("<", np.less)
AT_MOST = _comparison("<=", np.less_equal)
GREATER = _comparison(">", np.greater)
AT_LEAST = _comparison(">=", np.greater_equal)
EQUAL = _comparison("==", np.equal)
UNEQUAL = _comparison("!=", np.not_equal)
AND = Operation("and", 2, _and, is_test=True)
OR = Operation("or", 2, _or, is_test=True)
NOT = Operation("not", 1, _not, is_test=True)
WHERE = Operation("where", 3, _where, _COMPLEX)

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
    "normcdf": "ndtr",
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
    *(Operation(name, 2, getattr(np, name)) for name in ("arctan2", "maximum", "minimum")),
    Operation("normpdf", 1, _normal_density),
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
    """The operation `vector[index]`."""
    return Operation(f"[{index}]", 1, operator.itemgetter(index), _COMPLEX)
