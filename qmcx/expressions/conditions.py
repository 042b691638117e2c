"""The conditions in an expression: the places where it changes from one behaviour to another.

A condition is a test such as `load > strength`, the choice that `max(a, b)` or `min(a, b)` makes,
or whether a term `exp(a)` is large enough to matter. Each has a *margin*: an expression that is
positive where the condition is true and negative where it is false, such as `load - strength`.
"""

import ast
import copy
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from qmcx.expressions.parsing import parse

NEGLIGIBLE_EXPONENT = -10  # a term exp(a) is taken to matter only where a is above this
_TRUE, _FALSE = parse("1 > 0"), parse("0 > 1")


class Condition(NamedTuple):
    node: ast.expr
    margin: str
    if_true: ast.expr | None  # what the node becomes where it always holds; None for an exp
    if_false: ast.expr

    @property
    def is_exponential(self) -> bool:
        return self.if_true is None

    def forced(self, tree: ast.expr, holds: bool) -> str:
        """Return the text of `tree` as it would be if the condition always, or never, held."""
        replacement = self.if_true if holds else self.if_false
        return ast.unparse(copy.deepcopy(tree, {id(self.node): replacement}))


def _difference(larger: ast.expr, smaller: ast.expr) -> str:
    return ast.unparse(ast.BinOp(larger, ast.Sub(), smaller))


def _joined(function: str, margins: list[str | None]) -> str | None:
    if None in margins:
        return None
    return margins[0] if len(margins) == 1 else f"{function}({', '.join(map(str, margins))})"


def _comparison_margin(operator: ast.cmpop, left: ast.expr, right: ast.expr) -> str | None:
    if isinstance(operator, ast.Gt | ast.GtE):
        return _difference(left, right)
    return _difference(right, left) if isinstance(operator, ast.Lt | ast.LtE) else None


def _test_margin(node: ast.expr) -> str | None:
    """Return the margin of `node` if it is a test made of inequalities, and otherwise None."""
    match node:
        case ast.Compare(ops=operators):
            pairs = zip(operators, pairwise([node.left, *node.comparators]), strict=True)
            return _joined("min", [_comparison_margin(each, *sides) for each, sides in pairs])
        case ast.BoolOp(op=op):
            margins = list(map(_test_margin, node.values))
            return _joined("min" if isinstance(op, ast.And) else "max", margins)
        case ast.BinOp(op=ast.BitAnd() | ast.Mult() | ast.BitOr() as op):
            margins = [_test_margin(node.right)]
            margins += [_test_margin(node.left)] if margins[0] else []
            return _joined("max" if isinstance(op, ast.BitOr) else "min", margins)
        case ast.UnaryOp(op=ast.Not() | ast.Invert()):
            return (margin := _test_margin(node.operand)) and f"-({margin})"
        case ast.Call(func=ast.Name(id="all" | "any" as name), args=[test]):
            return (
                margin := _test_margin(test)
            ) and f"{'min' if name == 'all' else 'max'}({margin})"
    return None


def _condition(node: ast.expr) -> Condition | None:
    match node:
        case ast.Call(func=ast.Name(id="max"), args=[a, b]):
            return Condition(node, _difference(a, b), a, b)
        case ast.Call(func=ast.Name(id="min"), args=[a, b]):
            return Condition(node, _difference(b, a), a, b)
        case ast.Call(func=ast.Name(id="exp"), args=[a]):
            return Condition(
                node, _difference(a, ast.Constant(NEGLIGIBLE_EXPONENT)), None, parse("0")
            )
    margin = _test_margin(node)
    return Condition(node, margin, _TRUE, _FALSE) if margin else None


def conditions_in(trees: Iterable[ast.expr]) -> Iterator[Condition]:
    """Yield the conditions in `trees`, the outermost first."""
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.expr) and (condition := _condition(node)):
            yield condition
