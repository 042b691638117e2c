"""The names by which an integrand's expressions know its coordinates and its parameters."""

import re
from dataclasses import dataclass

from qmcx.errors import InputError, shown
from qmcx.expressions import CONSTANTS, Names, Variable, number
from qmcx.expressions.parsing import RESERVED, normalised
from qmcx.expressions.terms import Meaning
from qmcx.fields import Settings

SOURCE = "x"  # of the (d, n) block that every coordinate is a row of

_COORDINATE = re.compile(r"x\d*")


def _is_taken(name: str) -> bool:
    return name in CONSTANTS or name in RESERVED


def check_input_names(names: tuple[str, ...], params: Settings) -> None:
    """Refuse input `names` that clash with a constant, with `params` or with each other.

    An input may be called x, d or j, and then replaces that name's usual meaning.
    """
    seen = set()
    for name in names:
        if not name.isidentifier():
            raise InputError(f"rename {shown(name)} to one word")
        if _is_taken(name):
            raise InputError(f"'{name}' has a meaning in expressions; rename it")
        if name in params:
            raise InputError(f"'{name}' is also the name of one of the params; rename one of them")
        if normalised(name) in seen:
            raise InputError(f"'{name}' is given twice; rename one of them")
        seen.add(normalised(name))


def numeric(params: Settings) -> dict[str, Meaning]:
    """Return those of `params` that are numbers or vectors."""
    return {
        normalised(key): value
        for key, value in params.items()
        if isinstance(value, int | float | list)
    }


def as_numbers(params: Settings) -> dict[str, Meaning]:
    """Return `params` for use in an expression, refusing any that is not a number."""
    numbers = numeric(params)
    for key, value in params.items():
        if _is_taken(key) or _COORDINATE.fullmatch(key) or key in ("d", "j"):
            raise InputError(f"'{key}' has a meaning in expressions; rename it", "params")
        if normalised(key) not in numbers:
            try:
                numbers[normalised(key)] = number(str(value))
            except InputError:
                raise InputError(
                    f"{key} is {shown(value)}; an expression's params must be numbers", "params"
                ) from None
    return numbers


@dataclass(frozen=True)
class Axes:
    dimension: int
    given: tuple[str, ...] = ()  # the user's names: one for each axis, or none

    @property
    def names(self) -> tuple[str, ...]:
        return self.given or tuple(f"x{axis + 1}" for axis in range(self.dimension))

    def axis_of(self, name: str) -> int | None:
        """Return the last axis that `name` stands for in an expression, or None."""
        meaning = self.symbols({}).get(name)
        if isinstance(meaning, Variable):
            return self.dimension - 1 if meaning.row is None else meaning.row
        return int(name[1:]) - 1 if re.fullmatch(r"x[0-9]{1,9}", name) else None

    def constants(self, params: Names) -> Names:
        """Return the names that a constant formula may use: d and `params`."""
        dimension = {} if "d" in self.given else {"d": self.dimension}
        return {**dimension, **params}

    def symbols(self, params: Names) -> Names:
        """Return the names that a function of the point may use, `params` included."""
        symbols: dict[str, Meaning] = {"d": self.dimension, "j": range(1, self.dimension + 1)}
        in_their_places = (
            name == f"x{axis + 1}"
            for axis, name in enumerate(self.given)
            if _COORDINATE.fullmatch(name)
        )
        if all(in_their_places):  # or else x1 could be taken for two things
            symbols = {"x": Variable(SOURCE, self.dimension), **symbols}
        for axis, name in enumerate(self.given):
            symbols[normalised(name)] = Variable(SOURCE, None, axis)
        return {**symbols, **params}
