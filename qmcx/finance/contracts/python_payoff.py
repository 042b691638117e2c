"""A user's Python function as a payoff."""

import inspect
from collections.abc import Collection, Mapping

import numpy as np

from qmcx.errors import EvaluationError, InputError, shown
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats
from qmcx.usercode import UserFunction

# A path priced alone may differ from itself in a block by this share of the block's largest
# value, as sums are then taken in another order.
SUMMATION_ERROR = 1e-9


class PythonPayoff:
    """A payoff function, called with the values that its arguments' names ask for.

    A first argument with an unknown name is given the path S.

    A path is (n, dates). It returns n amounts at maturity, or (n, dates) cash flows.
    """

    def __init__(self, function: UserFunction, params: Settings, known: Collection[str]) -> None:
        self.function, self.params = function, dict(params)
        target = function.load()
        try:
            signature = inspect.signature(target)
        except (TypeError, ValueError):  # compiled functions have none
            self.takes_price_first, self.by_name = True, []
            return
        arguments = list(signature.parameters)
        self.by_name = [name for name in arguments if name in known and name not in params]
        self.takes_price_first = bool(arguments) and arguments[0] not in {*known, *params}
        try:
            first = [None] if self.takes_price_first else []
            signature.bind(*first, **dict.fromkeys(self.by_name), **params)
        except TypeError as error:
            raise InputError(
                f"cannot call {function.name}: {error}; name its arguments after `params`, or "
                f"from {', '.join(sorted(known)[:12])}",
                "python",
            ) from None

    @property
    def names(self) -> frozenset[str]:
        """The names of the paths and constants that the function reads from the option."""
        return frozenset(["S", *self.by_name] if self.takes_price_first else self.by_name)

    def _call(self, paths: Mapping[str, Floats], constants: Settings) -> Floats:
        dates, n = next(iter(paths.values())).shape
        given = {name: np.array(v) if isinstance(v, tuple) else v for name, v in constants.items()}
        given |= {name: path.T.copy() for name, path in paths.items() if name in self.names}
        first = [given["S"]] if self.takes_price_first else []
        made = self.function(*first, **{name: given[name] for name in self.by_name}, **self.params)
        try:
            amounts = np.ma.filled(made, np.nan) if hasattr(made, "mask") else np.asarray(made)
        except ValueError:  # rows of unequal lengths
            amounts = np.asarray(None)
        if amounts.dtype.kind not in "fiub":
            raise EvaluationError(
                f"{self.function} returned {shown(made, 40)}; it must return real numbers"
            )
        if amounts.shape not in ((n,), (n, dates)):
            raise EvaluationError(
                f"{self.function} returned shape {amounts.shape} for paths of shape {(n, dates)}; "
                "return one amount for each path, with S[:, -1] for the last prices, or one for "
                "each path and date"
            )
        return amounts.astype(float).T

    def __call__(self, paths: Mapping[str, Floats], constants: Settings) -> Floats:
        """Return the amounts, as (n,) or (dates, n), for paths that are (dates, n)."""
        amounts = self._call(paths, constants)
        alone = self._call({name: path[:, -1:] for name, path in paths.items()}, constants)
        if np.abs(alone[..., 0] - amounts[..., -1]).max() > SUMMATION_ERROR * np.abs(amounts).max():
            raise EvaluationError(
                f"{self.function} gives a path another value when it is alone, so it depends on "
                "the other paths or on chance; add axis=1 to each sum, mean, max and the like"
            )
        return amounts
