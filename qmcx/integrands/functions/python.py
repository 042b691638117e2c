"""A user's Python function, called in the way that its signature asks for."""

import inspect
import keyword
import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qmcx.errors import EvaluationError, InputError
from qmcx.expressions.parsing import normalised
from qmcx.fields import Settings
from qmcx.integrands.axes import Axes
from qmcx.integrands.functions import audits, returns, seeds
from qmcx.integrands.functions.base import Function, check_outputs
from qmcx.integrands.functions.returns import Columns, ReturnLayout, WrongReturn
from qmcx.kernels.arrays import Floats
from qmcx.usercode import UserFunction

# Few enough that a slow function is still journalled and shared out often.
BLOCK_POINTS, SINGLE_POINTS = 8192, 256

# The functions whose first trial call succeeded, with what they returned.
_TRIED: WeakKeyDictionary[UserFunction, ReturnLayout] = WeakKeyDictionary()


def _signature(function: UserFunction) -> inspect.Signature | None:
    target = function.load()
    try:
        return inspect.signature(target)
    except (TypeError, ValueError):
        return None  # compiled functions have none


def _takes(signature: inspect.Signature, names: Collection[str]) -> list[str]:
    """Return those of `names` that `signature` accepts as keywords."""
    kinds = {name: parameter.kind for name, parameter in signature.parameters.items()}
    if inspect.Parameter.VAR_KEYWORD in kinds.values():
        return list(names)
    keywords = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return [name for name in names if kinds.get(name) in keywords]


def _argument(name: str, signature: inspect.Signature) -> str:
    """Return the argument that receives `name`. Python spells a keyword as in `lambda_`."""
    return f"{name}_" if keyword.iskeyword(name) and f"{name}_" in signature.parameters else name


def _fault(signature: inspect.Signature, *args: None, **keywords: Any) -> str | None:
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        return str(error)
    return None


def _by_name(name: str, signature: inspect.Signature, axes: Axes, params: Settings) -> list[str]:
    """Return the inputs to pass to the function by name, or none if it takes one array."""
    named = _takes(signature, axes.given)
    if named == ["x"] and axes.dimension > 1 and not _fault(signature, None, **params):
        raise InputError(
            f"the argument x of {name} could be the input x or the whole point; give it an "
            f"argument for each of {', '.join(axes.given)}, or rename that argument",
            "python",
        )
    if named and not _fault(signature, **dict.fromkeys(named), **params):
        return named
    fault = _fault(signature, None, **params)
    if not fault:
        return []
    arguments, remedy = ["x"], "make `params` match its arguments"
    if axes.given:
        arguments = [f"{key}=..." for key in axes.given]
        fault = _fault(signature, **dict.fromkeys(named or axes.given), **params)
        remedy = "name its arguments as the inputs and params are named"
        if words := [name for name in axes.given if keyword.iskeyword(name)]:
            remedy += f", with {words[0]}_ for {words[0]}"
    elif len(signature.parameters) > len(params) + 1:
        remedy += ", or name the inputs after them, as in bounds: {x: [0, 1], y: [0, 2]}"
    call = ", ".join([*arguments, *(f"{key}=..." for key in params)])
    raise InputError(f"cannot call {name}({call}): {fault}; {remedy}", "python")


class PythonCall(Function):
    """Calls a user's function. It need not take the params in `optional`, used elsewhere."""

    def __init__(
        self,
        function: UserFunction,
        axes: Axes,
        params: Settings,
        vectorized: bool,
        declared: Sequence[str] = (),
        optional: Collection[str] = (),
    ) -> None:
        self._function, self._vectorized, self._declared = function, vectorized, declared
        self._input_names = axes.given
        self.call_points = BLOCK_POINTS if vectorized else SINGLE_POINTS
        self.params, self._named = dict(params), dict[str, int]()
        if signature := _signature(function):
            unwanted = set(optional) - set(_takes(signature, optional))
            self.params = {key: value for key, value in params.items() if key not in unwanted}
            self.params = {_argument(key, signature): v for key, v in self.params.items()}
            arguments = tuple(_argument(name, signature) for name in axes.given)
            named = _by_name(function.name, signature, Axes(axes.dimension, arguments), self.params)
            self._named = {name: arguments.index(name) for name in named}
            if named:
                self.names_used = frozenset(normalised(axes.given[k]) for k in self._named.values())
        if seeder := seeds.constant_seed(function.load(), self.params):
            self.warnings = (
                f"{function} calls {seeder}, so every call draws the same random numbers and the "
                "error bar leaves out their effect; remove the seed, or make the noise an input",
            )
        self._layout = ReturnLayout.declared(declared)
        self.outputs = self._layout.outputs
        self._audited: set[str] = set()  # in this process
        self._has_worked = False

    def learn_outputs(self, some_points: Callable[[], Floats]) -> None:
        """Call the function at a few of `some_points()`. The run reports any failure later."""
        x, count = some_points(), 1
        if self._vectorized:
            count = 3 if len(x) == 2 else 2  # never a square block
        trial = partial(self._tried, x[:, :count])
        known = _TRIED.get(self._function)
        if known is None:
            from qmcx.usercode.processes import run_apart

            try:
                # A separate process survives a crash, but a callable may keep state in this one.
                layout = trial() if self._function.is_live else run_apart(trial)
            except EvaluationError:
                layout = None
        elif known == ReturnLayout((None,)) and not self._function.is_live:
            layout = known  # the cells of a sweep do not each pay for a call
        else:
            layout = trial()
        if layout:
            _TRIED[self._function] = self._layout = layout
            self.outputs = layout.outputs
            check_outputs(self.outputs)

    def _tried(self, x: Floats) -> ReturnLayout | None:
        try:
            with np.errstate(all="ignore"):
                return ReturnLayout.of(self._columns(x), self._declared)
        except EvaluationError:
            return None

    def __call__(self, x: Floats) -> list[Floats]:
        invalid: list[str] = []
        with np.errstate(invalid="call", call=lambda kind, flag: invalid.append(kind)):
            try:
                rows = self._rows(x)
            except EvaluationError as error:
                if place := self._failing_point(x, error.__cause__):
                    raise EvaluationError(f"{error}; it does so at {place}") from error.__cause__
                raise
        # A block of equal values says little, so the first block of unequal ones is tested too.
        sort = "unequal" if "unequal" in self._audited or np.ptp(rows[0]) else "equal"
        name = str(self._function)
        if self._vectorized and sort not in self._audited and x.shape[1] > 1:
            rows = [row.copy() for row in rows]  # the function may reuse its result's memory
            audits.check_points_are_separate(self._rows, x, rows, name)
            self._audited.add(sort)
        if invalid and "nan" not in self._audited:
            rows = [row.copy() for row in rows]
            audits.check_no_nan_is_compared(self._rows, x, rows, name)
            self._audited.add("nan")
        return rows

    def _failing_point(self, x: Floats, cause: BaseException | None) -> str | None:
        """Describe one of the points `x` at which the function raises `cause`, found by halving.

        Return None if no single point makes it raise that.
        """

        def fails(part: Floats) -> bool:
            try:
                self._call(part)
            except EvaluationError as error:
                return type(error.__cause__) is type(cause)
            return False

        if not isinstance(cause, Exception):
            return None
        while (half := x.shape[1] // 2) > 0:
            x = x[:, :half] if fails(x[:, :half]) else x[:, half:]
        return audits.described_point(x, 0, self._input_names) if fails(x) else None

    def explore(self, x: Floats) -> Sequence[Floats]:
        """Evaluate at `x`, with NaN at each point where the function raises an arithmetic error.

        Python's own arithmetic raises where NumPy's overflows, so a block that fails is halved. If
        the function has never given a value it is simply broken, and the error is raised.
        """
        values = np.full((len(self.outputs), x.shape[1]), math.nan)
        waiting, failure = [(0, x.shape[1])], None
        while waiting:
            start, stop = waiting.pop()
            try:
                values[:, start:stop] = self._rows(x[:, start:stop])
                self._has_worked = True
            except EvaluationError as error:
                if not isinstance(error.__cause__, ArithmeticError | ValueError):
                    raise
                failure, middle = failure or error, (start + stop) // 2
                if stop - start > 1:
                    waiting += [(start, middle), (middle, stop)]
        if failure and not self._has_worked:
            raise failure
        return list(values)

    def _rows(self, x: Floats) -> list[Floats]:
        d, n = x.shape
        if self._vectorized and not self._named and n == d > 1:
            # On a square block, reducing the wrong axis would give the right shape.
            first = np.array(self._rows(x[:, :1]))
            return list(np.hstack([first, self._rows(x[:, 1:])]))
        try:
            return self._layout.rows(self._columns(x))
        except WrongReturn as error:
            raise EvaluationError(f"{self._function} returned {error}") from None

    def _columns(self, x: Floats) -> Columns:
        made = self._call(x)
        if self._vectorized:
            return returns.of_block(made, (x.shape[1], len(x)), self._declared)
        return returns.of_points(made, self._declared)

    def _call(self, x: Floats) -> Any:
        """Call the function on its own copy of the points `x`, and return what it returns."""
        given = x.copy() if self._named and self._vectorized else x.T.copy()

        def call(function: Callable[..., Any], point: Floats) -> Any:
            if self._named:
                return function(**{k: point[at] for k, at in self._named.items()}, **self.params)
            return function(point, **self.params)

        try:
            if self._vectorized:
                return self._function.guarded(lambda function: call(function, given))
            return self._function.guarded(lambda function: [call(function, p) for p in given])
        except EvaluationError as error:
            if hint := self._hint(error.__cause__, x):
                raise EvaluationError(f"{error} ({hint})") from error.__cause__
            raise

    def _hint(self, cause: BaseException | None, x: Floats) -> str | None:
        """Return what the function may not have expected of its arguments, given the `cause`."""
        d, n = x.shape
        if not self._named and isinstance(cause, IndexError | TypeError):
            return f"x has shape {(n, d) if self._vectorized else (d,)}; see `dimension`"
        if self._named and self._vectorized and isinstance(cause, TypeError | ValueError):
            return "each argument is an array of points; `vectorized: false` passes numbers"
        return None
