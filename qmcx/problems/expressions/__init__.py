"""Users' formulas, parsed to a fixed list of operations that cannot run other code."""

from qmcx.problems.expressions.functions import CONSTANTS
from qmcx.problems.expressions.parsing import names_in, parse
from qmcx.problems.expressions.program import Expression, Variable, number

__all__ = ["CONSTANTS", "Expression", "Variable", "names_in", "number", "parse"]
