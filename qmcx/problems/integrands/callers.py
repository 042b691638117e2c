"""A user's expression or Python function as a function of a (d, n) block of points."""

import inspect
import keyword
import re
from typing import Any

import numpy as np

from qmcx.errors import EvaluationError, InputError, about, shown
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.expressions import Expression, Variable, number
from qmcx.usercode import UserFunction


def numeric(params: Settings) -> dict[str, Any]:
    """The params that an expression can use."""
    kinds = (int, float, list)
    return {key: value for key, value in params.items() if isinstance(value, kinds)}


class Formula:
    def __init__(self, text: str, d: int, params: Settings) -> None:
        names: dict[str, Any] = {"x": Variable("x", d), "d": d, "j": range(1, d + 1)}
        for key, value in params.items():
            reserved = keyword.iskeyword(key) and key != "lambda"
            if reserved or re.fullmatch(r"x\d*|d|j|e|pi", key):
                raise InputError(f"'{key}' has a meaning in expressions; rename it", "params")
            try:
                names[key] = value if numeric({key: value}) else number(str(value))
            except InputError:
                raise InputError(
                    f"{key} is {shown(value)}; an expression's params must be numbers", "params"
                ) from None
        with about("expr"):
            self.expression = Expression(text, names)

    def __call__(self, x: Floats) -> Any:
        return self.expression({"x": x})


class PythonCall:
    def __init__(self, function: UserFunction, params: Settings, vectorized: bool) -> None:
        self.function, self.params, self.vectorized = function, dict(params), vectorized
        # Few enough that a slow function is still journalled and shared out often.
        self.call_points = 8192 if vectorized else 256
        target = function.load()
        try:
            signature = inspect.signature(target)
        except (TypeError, ValueError):
            return  # compiled functions have none
        try:
            signature.bind(None, **params)
        except TypeError as error:
            call = ", ".join(["x", *(f"{key}=..." for key in params)])
            raise InputError(
                f"cannot call {function.name}({call}): {error}; make `params` match its arguments",
                "python",
            ) from None

    def __call__(self, x: Floats) -> Floats:
        d, n = x.shape
        if self.vectorized and n == d > 1:
            # On a square block, reducing the wrong axis would give the right shape.
            return np.concatenate([self(x[:, :1]), self(x[:, 1:])])
        points = x.T.copy()
        try:
            if self.vectorized:
                made = self.function(points, **self.params)
            else:
                made = self.function.guarded(lambda f: [f(p, **self.params) for p in points])
        except EvaluationError as error:
            if not isinstance(error.__cause__, IndexError | TypeError):
                raise
            given = f"{error} (x has shape {points.shape[not self.vectorized :]}; see `dimension`)"
            raise EvaluationError(given) from error.__cause__
        try:
            values = np.ma.filled(made, np.nan) if hasattr(made, "mask") else np.asarray(made)
            if values.dtype.kind not in "fiubO" or (values.dtype == object and None in values):
                raise TypeError
            values = values.astype(float, copy=False)
        except (TypeError, ValueError, OverflowError):
            raise EvaluationError(
                f"{self.function} returned {shown(made, 40)}; it must return real numbers"
            ) from None
        if values.shape == (n,) or (values.shape == (n, 1) and not self.vectorized):
            return values.reshape(n)
        if not self.vectorized:
            raise EvaluationError(
                f"{self.function} returned shape {values.shape[1:]} for a point; return one number"
            )
        raise EvaluationError(
            f"{self.function} returned shape {values.shape} for points of shape {points.shape}; "
            f"return shape ({n},), with x[:, 0] for the first coordinate, or set "
            "`vectorized: false` to get one point at a time"
        )
