"""Whether an expression is continuous in its variables, judged from its syntax."""

import ast

from qmcx.expressions.parsing import parse

_STEP_FUNCTIONS = {"sign", "floor", "ceil", "round", "mod", "where", "all", "any"}
_STEP_SYNTAX = (ast.Compare, ast.BoolOp, ast.IfExp, ast.Not, ast.Mod, ast.FloorDiv)


def can_jump(text: str) -> bool:
    """Return whether the expression has a comparison or a rounding, and so may jump."""
    for node in ast.walk(parse(text)):
        match node:
            case ast.Call(func=ast.Name(id=name)) if name in _STEP_FUNCTIONS:
                return True
            case _ if isinstance(node, _STEP_SYNTAX):
                return True
    return False
