"""Runs a user's formula, compiled to instructions on registers that hold a value for each point.

An undefined value (NaN) must reach the result, where it is reported with its point. IEEE
comparisons would turn it into "false", so a test here is 1, 0 or NaN, and tests combine by the
strong three-valued logic of Kleene (1952, "Introduction to Metamathematics"): `0 and NaN` is 0,
as it would be whatever the missing value. So `x1 > 0 and log(x1) < 1` is defined everywhere.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qmcx.kernels.arrays import Floats, Words

REGISTERS, OUTPUTS, INPUTS = 32, 3, 12


def undefined_with(result: Any, a: Floats, b: Floats) -> Floats:
    """Return `result` as doubles, with NaN wherever the operand `a` or `b` is NaN."""
    return np.where(np.isnan(a) | np.isnan(b), np.nan, result)


def _test(compare: np.ufunc) -> Callable[[Floats, Floats], Floats]:
    return lambda a, b: undefined_with(compare(a, b), a, b)


def _power(base: Floats, exponent: Floats) -> Floats:
    """Return base^exponent, but NaN for NaN^0 and 1^NaN, which IEEE arithmetic makes 1."""
    result = base**exponent
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return result
    return undefined_with(result, base, exponent)


def _where(test: Floats, yes: Floats, no: Floats) -> Floats:
    """Choose `yes` or `no` by `test`. A NaN test gives NaN; NaN in the unused branch is ignored."""
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _normal_cdf(x: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(x)


# Each operation's number of operands, and its function.
OPERATIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "+": (2, np.add),
    "-": (2, np.subtract),
    "*": (2, np.multiply),
    "/": (2, np.divide),
    "maximum": (2, np.maximum),
    "minimum": (2, np.minimum),
    "^": (2, _power),
    "<": (2, _test(np.less)),
    "<=": (2, _test(np.less_equal)),
    ">": (2, _test(np.greater)),
    ">=": (2, _test(np.greater_equal)),
    "==": (2, _test(np.equal)),
    "!=": (2, _test(np.not_equal)),
    "and": (2, lambda a, b: np.where((a == 0) | (b == 0), 0.0, undefined_with(1.0, a, b))),
    "or": (2, lambda a, b: np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, np.abs(a + b))),
    "not": (1, lambda x: 1 - np.abs(np.sign(x))),
    "negate": (1, np.negative),
    "abs": (1, np.abs),
    "square": (1, np.square),
    "sqrt": (1, np.sqrt),
    "exp": (1, np.exp),
    "log": (1, np.log),
    "sin": (1, np.sin),
    "cos": (1, np.cos),
    "tanh": (1, np.tanh),
    "normpdf": (1, lambda x: np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)),
    "normcdf": (1, _normal_cdf),
    "where": (3, _where),
}
CODES = {name: code for code, name in enumerate(["load", "store", *OPERATIONS])}


def formula(
    out: Floats, second: Floats | None, third: Floats | None, code: Words, *inputs: Any
) -> None:
    """Run `code` on each row of the arrays in turn. A row may read what an earlier row wrote.

    The arrays are (rows, slots, points); an input's rows and points broadcast, and otherwise
    points must be contiguous. An instruction is five words. The C does not check them.

        load, register, input, slot, unused
        store, register, output, slot, unused
        operation, register, and three registers of operands, the first repeated to fill them
    """
    outputs: list[Any] = [out, second, third]
    operations = {CODES[name]: operation for name, operation in OPERATIONS.items()}
    registers: dict[int, Floats] = {}
    for row in range(len(out)):
        for instruction, register, *rest in code.tolist():
            if instruction == CODES["load"]:
                array = inputs[rest[0]]
                registers[register] = array[row % len(array), rest[1]]
            elif instruction == CODES["store"]:
                outputs[rest[0]][row, rest[1]] = registers[register]
            else:
                arity, function = operations[instruction]
                registers[register] = function(*(registers[r] for r in rest[:arity]))


KERNELS = (formula,)
