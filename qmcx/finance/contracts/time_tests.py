"""Finds a payoff's tests of the time t that no date meets, or that only rounding decides."""

import ast
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qmcx.errors import InputError, shown
from qmcx.expressions import CONSTANTS, Expression, Names, names_in, parse
from qmcx.kernels.arrays import Floats

NUDGE = 1e-13  # dates are moved by this share, to find a remainder that is about to return to 0
NEAR = 1e-9  # two sides this close were meant to be equal
_TRUE_IF_EQUAL = (ast.Eq, ast.LtE, ast.GtE)


def _comparisons(text: str) -> Iterator[ast.Compare]:
    """Yield each comparison of two sides in `text`. A chain such as a < t < b gives two."""
    for node in ast.walk(parse(text)):
        if isinstance(node, ast.Compare):
            sides = pairwise([node.left, *node.comparators])
            for operator, (left, right) in zip(node.ops, sides, strict=True):
                yield ast.Compare(left, [operator], [right])


def _at_dates(node: ast.expr, constants: Names, factor: float = 1.0) -> Floats:
    """Evaluate `node` at each date, with the dates multiplied by `factor`."""
    times = factor * np.asarray(constants["t"])
    return np.ravel(Expression(ast.unparse(node), {**constants, "t": times}, len(times))({}))


def _doubt(test: ast.Compare, constants: Names) -> str | None:
    holds, written = _at_dates(test, constants) != 0, shown(ast.unparse(test))
    gap = ast.BinOp(test.left, ast.Sub(), test.comparators[0])
    gaps = [_at_dates(gap, constants, factor) for factor in (1 - NUDGE, 1, 1 + NUDGE)]
    meant_equal = np.abs(gaps).min(axis=0) < NEAR
    last = np.asarray(constants["t"])[-1]
    if wrong := np.count_nonzero(meant_equal & (holds != isinstance(test.ops[0], _TRUE_IF_EQUAL))):
        return (
            f"rounding error reverses the test {written} at {wrong} of the dates; compare whole "
            f"numbers instead, such as round({len(holds) / last:.6g} * t)"
        )
    if not holds.any():
        return f"no date meets the test {written}; the last date is t[-1], and T is the maturity"
    return None


def doubtful_tests(text: str, constants: Names) -> Iterator[str]:
    """Yield a warning for each doubtful test in `text`. The dates are `constants["t"]`."""
    for test in _comparisons(text):
        try:
            names = names_in(ast.unparse(test))
            is_of_time = "t" in names and names <= {*constants, *CONSTANTS}
            if is_of_time and (doubt := _doubt(test, constants)):
                yield doubt
        except (InputError, RecursionError):
            continue  # it has no value for each date, as t[-1] > 1 has not
