"""Converts syntax trees to a graph of terms. Only the listed kinds of node are accepted.

Lengths are checked and constants are folded as the graph is built, so that a wrong expression is
refused before any work. Equal subexpressions become one term, within a text and between texts.
"""

import ast
import re
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError, shown, suggest
from qmcx.expressions import functions
from qmcx.expressions.functions import OnComplex, Operation, Value
from qmcx.expressions.parsing import parse

_ARITHMETIC: dict[type, Operation] = {
    ast.Add: functions.ADD,
    ast.Sub: functions.SUBTRACT,
    ast.Mult: functions.MULTIPLY,
    ast.Div: functions.DIVIDE,
    ast.Pow: functions.POWER,
    ast.Mod: functions.REMAINDER,
    ast.FloorDiv: functions.QUOTIENT,
    ast.USub: functions.NEGATE,
}
_COMPARISONS: dict[type, Operation] = {
    ast.Lt: functions.LESS,
    ast.LtE: functions.AT_MOST,
    ast.Gt: functions.GREATER,
    ast.GtE: functions.AT_LEAST,
    ast.Eq: functions.EQUAL,
    ast.NotEq: functions.UNEQUAL,
}
_BITWISE: dict[type, Operation] = {
    ast.BitAnd: functions.AND,
    ast.BitOr: functions.OR,
    ast.Invert: functions.NOT,
}
_LARGEST_WHOLE_POWER = 32  # by squaring, which loses up to half that many units in the last place


class UnknownName(InputError):
    def __init__(self, name: str, known: Sequence[str]) -> None:
        super().__init__(f"unknown name {shown(name)}; {suggest(name, known)}")
        self.name, self.known = name, known

    def __reduce__(self) -> tuple[type, tuple[str, Sequence[str]]]:
        return UnknownName, (self.name, self.known)


class Variable(NamedTuple):
    """An input that differs from point to point: the array called `source`, or one `row` of it.

    `length` is None for a scalar.
    """

    source: str
    length: int | None
    row: int | None = None


Meaning = float | Sequence[float] | Value | Variable
Names = Mapping[str, Meaning]


@dataclass(frozen=True, eq=False)
class Term:
    """A subexpression. Terms are compared by identity."""

    length: int | None  # None for a scalar
    is_test: bool = field(default=False, kw_only=True)
    is_complex: bool = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Constant(Term):
    value: Value  # a vector is a column, (length, 1)
    written: bool  # made of written numbers alone, with no names


@dataclass(frozen=True, eq=False)
class Input(Term):
    variable: Variable


@dataclass(frozen=True, eq=False)
class Application(Term):
    operation: Operation
    operands: tuple[Term, ...] = field(repr=False)


def _children(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.Constant(value=int() | float() | complex()) | ast.Name():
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


def _common_length(operands: Sequence[Term]) -> int | None:
    lengths = sorted({term.length for term in operands if term.length is not None})
    if len(lengths) > 1:
        raise InputError(f"vectors of lengths {lengths[0]} and {lengths[1]} meet; make them equal")
    return lengths[0] if lengths else None


def _whole_number(term: Term) -> int:
    real_scalar = not term.length and not term.is_complex
    if not (isinstance(term, Constant) and real_scalar and term.value.item().is_integer()):
        raise InputError("an index must be a fixed whole number, as in x[0] or x[d - 1]")
    return int(term.value.item())


class Graph:
    """The terms of one or more texts. Each comes after its operands."""

    def __init__(self, names: Names) -> None:
        self._names: Names = {**functions.CONSTANTS, **names}
        self._terms: dict[Hashable, Term] = {}
        self._text = ""  # the one being read

    @property
    def terms(self) -> list[Term]:
        return list(self._terms.values())

    def read(self, text: str) -> Term:
        """Add the expression `text` and return its term.

        The walk keeps its own stack, since a long sum is a deep tree.
        """
        self._text = text
        done: list[Term] = []
        waiting: list[tuple[ast.expr, bool]] = [(parse(text), False)]
        with np.errstate(all="ignore"):
            while waiting:
                node, children_done = waiting.pop()
                children = _children(node)
                if children_done:
                    first = len(done) - len(children)
                    done[first:] = [self._term(node, done[first:])]
                else:
                    waiting.append((node, True))
                    waiting += ((child, False) for child in reversed(children))
        return done[0]

    def elementwise(self, operation: Operation, *operands: Term) -> Term:
        if operation == functions.POWER and (simpler := self._simple_power(*operands)):
            return simpler
        return self._apply(operation, operands, _common_length(operands))

    def _simple_power(self, base: Term, exponent: Term) -> Term | None:
        """Return the power as a square root or by repeated squaring, or None if neither fits.

        Both are several times faster than `pow`.
        """
        if isinstance(base, Constant) or not isinstance(exponent, Constant):
            return None
        if exponent.length or exponent.is_complex:
            return None
        power = exponent.value.item()
        if power == 0.5:
            return self.elementwise(functions.FUNCTIONS["sqrt"], base)
        if not (power.is_integer() and 1 <= power <= _LARGEST_WHOLE_POWER):
            return None
        result = base
        for bit in f"{int(power):b}"[1:]:
            result = self.elementwise(functions.MULTIPLY, result, result)
            if bit == "1":
                result = self.elementwise(functions.MULTIPLY, result, base)
        return result

    def _term(self, node: ast.expr, operands: list[Term]) -> Term:
        match node:
            case ast.Constant(value=int() | float() | complex() as value):
                return self._numeral(value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.UAdd()):
                return operands[0]
            case ast.BinOp(op=ast.Mult()) if all(term.is_test for term in operands):
                return self.elementwise(functions.AND, *operands)  # so one may guard the other
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in _ARITHMETIC:
                return self.elementwise(_ARITHMETIC[type(op)], *operands)
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in _BITWISE:
                if not all(term.is_test for term in operands):
                    raise InputError("& and | need bracketed tests, as in (x1 > 0) & (x2 > 0)")
                return self.elementwise(_BITWISE[type(op)], *operands)
            case ast.UnaryOp(op=ast.Not()):
                return self.elementwise(functions.NOT, *operands)
            case ast.BoolOp(op=ast.And()):
                return self._chain(functions.AND, operands)
            case ast.BoolOp(op=ast.Or()):
                return self._chain(functions.OR, operands)
            case ast.Compare(ops=ops):
                pairs = zip(ops, pairwise(operands), strict=True)
                tests = [self.elementwise(_COMPARISONS[type(op)], *pair) for op, pair in pairs]
                return self._chain(functions.AND, tests)
            case ast.IfExp():
                return self.elementwise(functions.WHERE, *operands)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, operands)
        assert isinstance(node, ast.Subscript)
        return self._index(operands[0], node.slice, operands[1:])

    def _numeral(self, value: complex) -> Term:
        if isinstance(value, complex):
            if value != 1j:  # j is also the vector 1, ..., d
                raise InputError(
                    f"{value} could be imaginary or a multiple of j; write every product with *, "
                    "and the imaginary unit as 1j"
                )
            unit = Constant(None, np.array(1j)[()], written=True, is_complex=True)
            return self._terms.setdefault(value, unit)
        if abs(value) > sys.float_info.max:
            raise InputError("a number is too large; the limit is about 1e308")
        return self._terms.setdefault(value, Constant(None, np.array(float(value))[()], True))

    def _name(self, name: str) -> Term:
        meaning = self._names[name] if name in self._names else self._coordinate(name)
        if isinstance(meaning, Variable):
            return self._terms.setdefault(meaning, Input(meaning.length, meaning))
        if name not in self._terms:
            value = np.array(meaning, dtype=float)
            if value.ndim:
                self._terms[name] = Constant(len(value), value[:, None], written=False)
            else:
                self._terms[name] = Constant(None, value[()], written=False)
        return self._terms[name]

    def _coordinate(self, name: str) -> Variable:
        """Return the row of the vector x that `name` stands for, as x1, x2, ... do."""
        x, known = self._names.get("x"), list(self._names)
        if isinstance(x, Variable) and x.length:
            if re.fullmatch(r"x[0-9]{1,9}", name):
                if not 1 <= int(name[1:]) <= x.length:
                    raise InputError(
                        f"there is no {name}: coordinates run from x1 to x{x.length}; "
                        "correct it, or set `dimension`"
                    )
                return Variable(x.source, None, int(name[1:]) - 1)
            known = ["x1", "x2", *known]
        raise UnknownName(name, known)

    def _apply(self, operation: Operation, operands: Sequence[Term], length: int | None) -> Term:
        key = (operation, *operands)
        if key in self._terms:
            return self._terms[key]
        is_complex = any(term.is_complex for term in operands)
        if is_complex and operation.on_complex is OnComplex.REFUSES:
            raise InputError(f"`{operation.name}` needs real values; take real, imag or abs first")
        kind = {
            "is_test": operation.is_test,
            "is_complex": is_complex and operation.on_complex is OnComplex.GIVES_COMPLEX,
        }
        constants = [term for term in operands if isinstance(term, Constant)]
        if len(constants) < len(operands):
            self._terms[key] = Application(length, operation, tuple(operands), **kind)
            return self._terms[key]
        value = operation.function(*(term.value for term in constants))
        written = all(term.written for term in constants)
        if written and not np.isfinite(value).all():
            raise InputError(
                f"part of {shown(self._text)} overflows or is undefined; numbers must stay "
                "real and below about 1e308"
            )
        self._terms[key] = Constant(length, value, written, **kind)
        return self._terms[key]

    def _chain(self, operation: Operation, operands: Sequence[Term]) -> Term:
        return reduce(lambda a, b: self.elementwise(operation, a, b), operands)

    def _call(self, name: str, arguments: list[Term]) -> Term:
        if name in functions.EXTREMES and len(arguments) > 1:
            return self._chain(functions.EXTREMES[name], arguments)
        if name not in functions.FUNCTIONS:
            remedy = suggest(name, functions.FUNCTIONS)
            raise InputError(f"unknown function {shown(name)}; {remedy}")
        operation = functions.FUNCTIONS[name]
        if len(arguments) != operation.arity:
            wanted = "1 argument" if operation.arity == 1 else f"{operation.arity} arguments"
            raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
        if name == "clip":
            raised = self.elementwise(functions.EXTREMES["max"], *arguments[:2])
            return self.elementwise(functions.EXTREMES["min"], raised, arguments[2])
        if name in functions.ELEMENTWISE:
            return self.elementwise(operation, *arguments)
        vector, *others = arguments
        if vector.length is None:
            raise InputError(f"{name} of one number does nothing; give it a vector, such as x")
        if any(term.length not in (None, 1) for term in others):
            raise InputError(f"{name} takes a vector, then one number for its first place")
        return self._apply(operation, arguments, vector.length if name in functions.SCANS else None)

    def _index(self, vector: Term, part: ast.expr, given: list[Term]) -> Term:
        length = vector.length
        if length is None:
            raise InputError("only a vector can be indexed; remove the square brackets")
        numbers = iter([_whole_number(term) for term in given])
        if not isinstance(part, ast.Slice):
            index = next(numbers)
            if not -length <= index < length:
                raise InputError(f"an index is past the vector's ends; use 0 to {length - 1}")
            if isinstance(vector, Input):
                row = Variable(vector.variable.source, None, index % length)
                return self._terms.setdefault(row, Input(None, row))
            return self._apply(functions.indexing(index % length), [vector], None)
        ends = (part.lower, part.upper, part.step)
        span = slice(*(next(numbers) if end else None for end in ends))
        if max(abs(span.start or 0), abs(span.stop or 0)) > length:
            raise InputError(f"a slice is past the ends of a vector of length {length}")
        if span.step == 0 or not range(length)[span]:
            raise InputError(f"a slice of a vector of length {length} is empty; widen it")
        return self._apply(functions.indexing(span), [vector], len(range(length)[span]))
