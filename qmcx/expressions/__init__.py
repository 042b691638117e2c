"""Users' formulas, parsed to a fixed list of operations that cannot run other code."""

from qmcx.expressions.functions import CONSTANTS
from qmcx.expressions.parsing import names_in, parse
from qmcx.expressions.program import Expression, Program, number
from qmcx.expressions.recurrence import Recurrence
from qmcx.expressions.terms import Names, Variable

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
