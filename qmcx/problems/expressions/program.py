"""Users' formulas. Python parses the text; only whitelisted nodes become a program of NumPy calls.

Nothing is passed to `eval`. A scalar is an (n,) array over the points and a vector is (length, n).
Lengths are checked and constants are folded as the program is built, so that a wrong expression
is refused before any work.
"""

import ast
import math
import operator
import re
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.expressions.functions import (
    CONSTANTS,
    ELEMENTWISE,
    EXTREMES,
    REDUCTIONS,
    Function,
    truth,
)
from qmcx.problems.expressions.parsing import parse
from qmcx.text import literal, plain_signs

_ARITHMETIC: dict[type, Function] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: operator.mod,
    ast.FloorDiv: operator.floordiv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Function] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_AND = truth(lambda *values: reduce(np.logical_and, values))
_OR = truth(lambda *values: reduce(np.logical_or, values))
_NOT = truth(np.logical_not)
_BITWISE = {ast.BitAnd: _AND, ast.BitOr: _OR, ast.Invert: _NOT}
_RANGE = re.compile(r"([0-9]*\.?[0-9]+)[%k]?-([0-9]*\.?[0-9]+)[%k]?")
_DATE = re.compile(r"\d+([-/])\d+\1\d+")


class Variable(NamedTuple):
    """An input that differs from point to point: a vector, or one `row` of it."""

    source: str
    length: int | None
    row: int | None = None


class _Term(NamedTuple):
    length: int | None  # None for a scalar
    value: Any = None  # if it is known before any point is
    numerals: bool = False  # made of written numbers alone
    test: bool = False


def _operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.Constant(value=int() | float()) | ast.Name():
            return []
        case ast.BinOp(op=op) if type(op) in _ARITHMETIC or type(op) in _BITWISE:
            return [node.left, node.right]
        case ast.UnaryOp():
            return [node.operand]
        case ast.BoolOp():
            return node.values
        case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
            return [node.left, *node.comparators]
        case ast.IfExp():
            return [node.test, node.body, node.orelse]
        case ast.Call(func=ast.Name(), keywords=[]):
            return node.args
        case ast.Subscript(slice=ast.Slice() as part):
            return [node.value, *filter(None, (part.lower, part.upper, part.step))]
        case ast.Subscript():
            return [node.value, node.slice]
        case ast.Attribute() | ast.Call(func=ast.Attribute()):
            raise InputError("a dot is not allowed after a name; write sin(x1), not np.sin(x1)")
        case ast.Tuple():
            raise InputError("a comma can only separate arguments; write decimals with a point")
    raise InputError(
        "only numbers, names, arithmetic, comparisons, indexing and calls of the listed functions "
        "are allowed; use `python:` for anything else"
    )


class Expression:
    """`names` maps each name to a number, a list of numbers or a Variable."""

    def __init__(self, text: str, names: Settings) -> None:
        self.text, self._names = text, {**CONSTANTS, **names}
        self._program: list[tuple[Any, int]] = []  # postfix: (function, arity) or (operand, 0)
        self._terms: list[_Term] = []
        waiting: list[tuple[ast.expr, int | None]] = [(parse(text), None)]
        with np.errstate(all="ignore"):
            while waiting:
                node, arity = waiting.pop()
                if arity is None:
                    operands = _operands(node)
                    waiting += [(node, len(operands)), *((o, None) for o in reversed(operands))]
                else:
                    self._add(node, arity)
        self.constant = self._terms[0].value is not None
        if (length := self._terms[0].length) not in (None, 1):
            raise InputError(
                f"{shown(text)} gives {length} values at each point; "
                "reduce them to one with sum, prod, mean, norm, min or max"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self._names)

    def __call__(self, sources: Mapping[str, Floats]) -> Any:
        stack: list[Any] = []
        for item, arity in self._program:
            if arity:
                stack[-arity:] = [item(*stack[-arity:])]
            elif isinstance(item, Variable):
                source = sources[item.source]
                stack.append(source if item.row is None else source[item.row])
            else:
                stack.append(item)
        return stack[0] if self._terms[0].length is None else stack[0][0]

    def _add(self, node: ast.expr, arity: int) -> None:
        match node:
            case ast.Constant(value=int(written) | float(written)):
                if abs(written) > 1.79e308:
                    raise InputError("a number is too large; the limit is about 1e308")
                self._push(_Term(None, np.float64(written), numerals=True))
            case ast.Name(id=name):
                self._name(name)
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in _ARITHMETIC:
                self._apply(_ARITHMETIC[type(op)], arity)
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in _BITWISE:
                if not all(term.test for term in self._terms[-arity:]):
                    raise InputError("& and | need bracketed tests, as in (x1 > 0) & (x2 > 0)")
                self._apply(_BITWISE[type(op)], arity, test=True)
            case ast.UnaryOp():
                self._apply(_NOT, 1, test=True)
            case ast.BoolOp(op=joint):
                self._apply(_AND if isinstance(joint, ast.And) else _OR, arity, test=True)
            case ast.Compare(ops=ops):
                tests = [_COMPARISONS[type(op)] for op in ops]

                def compare(*values: Any) -> Any:
                    return _AND(
                        *(t(*pair) for t, pair in zip(tests, pairwise(values), strict=True))
                    )

                self._apply(compare, arity, test=True)
            case ast.IfExp():
                self._apply(ELEMENTWISE["where"][1], 3)
            case ast.Call(func=ast.Name(id=name)):
                self._call(name, arity)
            case ast.Subscript(slice=part):
                self._index(part, arity)

    def _push(self, term: _Term, variable: Variable | None = None) -> None:
        self._terms.append(term)
        self._program.append((variable or term.value, 0))

    def _name(self, name: str) -> None:
        value, vector = self._names.get(name), self._names.get("x")
        if value is None and isinstance(vector, Variable) and re.fullmatch(r"x[0-9]{1,9}", name):
            if not 1 <= int(name[1:]) <= (vector.length or 0):
                raise InputError(
                    f"there is no {name}: coordinates run from x1 to x{vector.length}; "
                    "correct it, or set `dimension`"
                )
            value = Variable("x", None, int(name[1:]) - 1)
        if value is None:
            known = [*["x1", "x2"] * isinstance(vector, Variable), *self._names]
            raise InputError(f"unknown name {shown(name)}; {suggest(name, known)}")
        if isinstance(value, Variable):
            self._push(_Term(value.length), value)
        elif np.ndim(value):
            self._push(_Term(len(value), np.array(value, dtype=float)[:, None]))
        else:
            self._push(_Term(None, np.float64(value)))

    def _apply(self, function: Function, arity: int, length: Any = ..., test: bool = False) -> None:
        terms = self._terms[-arity:]
        del self._terms[-arity:]
        if length is ...:
            lengths = sorted({term.length for term in terms if term.length is not None})
            if len(lengths) > 1:
                raise InputError(
                    f"vectors of lengths {lengths[0]} and {lengths[1]} meet; make them equal"
                )
            length = lengths[0] if lengths else None
        if any(term.value is None for term in terms):
            self._terms.append(_Term(length, test=test))
            self._program.append((function, arity))
            return
        value = function(*(term.value for term in terms))
        numerals = all(term.numerals for term in terms)
        if numerals and not np.isfinite(value).all():
            raise InputError(
                f"part of {shown(self.text)} overflows or is undefined; numbers must stay "
                "real and below about 1e308"
            )
        del self._program[-arity:]
        self._push(_Term(length, value, numerals, test))

    def _call(self, name: str, arity: int) -> None:
        if name in EXTREMES and arity > 1:
            return self._apply(EXTREMES[name], arity)
        if name in REDUCTIONS:
            wanted, function = 1, REDUCTIONS[name]
        elif name in ELEMENTWISE:
            wanted, function = ELEMENTWISE[name]
        else:
            known = [*ELEMENTWISE, *REDUCTIONS]
            raise InputError(f"unknown function {shown(name)}; {suggest(name, known)}")
        if arity != wanted:
            raise InputError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {arity}")
        if name not in REDUCTIONS:
            return self._apply(function, arity)
        if self._terms[-1].length is None:
            raise InputError(f"{name} of one number does nothing; give it a vector, such as x")
        return self._apply(function, 1, length=None)

    def _index(self, part: ast.expr, arity: int) -> None:
        length, given = self._terms[-arity].length, []
        if length is None:
            raise InputError("only a vector can be indexed; remove the square brackets")
        for _ in range(arity - 1):
            term, _ = self._terms.pop(), self._program.pop()
            if term.value is None or term.length or not term.value.item().is_integer():
                raise InputError("an index must be a fixed whole number, as in x[0] or x[d - 1]")
            given.append(int(term.value.item()))
        index: int | slice
        if isinstance(part, ast.Slice):
            index = slice(*(end and given.pop() for end in (part.lower, part.upper, part.step)))
            if max(abs(index.start or 0), abs(index.stop or 0)) > length:
                raise InputError(f"a slice is past the ends of a vector of length {length}")
            if index.step == 0 or not (kept := len(range(length)[index])):
                raise InputError(f"a slice of a vector of length {length} is empty; widen it")
        elif not -length <= (index := given[0]) < length:
            raise InputError(f"an index is past the vector's ends; use 0 to {length - 1}")
        self._apply(operator.itemgetter(index), 1, kept if isinstance(index, slice) else None)


def number(text: str, names: Settings | None = None) -> float:
    """A number as written, such as 5%, or as a constant expression, such as 1/12."""
    if _DATE.fullmatch(text.strip()):
        raise InputError(f"{shown(text)} looks like a date; give a number (times are in years)")
    span = _RANGE.fullmatch(plain_signs(text))
    if span and float(span[1]) < float(span[2]):
        raise InputError(f"{shown(text)} looks like a range; list the values, in square brackets")
    if (written := literal(text, whole=False)) is not None:
        value = float(written)
    else:
        value = float(np.ravel(Expression(text, names or {})({}))[0])
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is not finite; numbers must stay below about 1e308")
    return value
