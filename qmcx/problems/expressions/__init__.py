"""Users' formulas, parsed to a fixed list of operations that cannot run other code."""

from qmcx.problems.expressions.functions import CONSTANTS
from qmcx.problems.expressions.parsing import names_in, parse
from qmcx.problems.expressions.program import Expression, Program, number
from qmcx.problems.expressions.recurrence import Recurrence
from qmcx.problems.expressions.terms import Names, Variable

__all__ = [
    "CONSTANTS",
    "Expression",
    "Names",
    "Program",
    "Recurrence",
    "Variable",
    "names_in",
    "number",
    "parse",
]
