"""Users' formulas, compiled to a list of array operations. Nothing is passed to `eval`."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from qmcx.errors import InputError, shown
from qmcx.expressions.functions import Value
from qmcx.expressions.terms import Constant, Graph, Names
from qmcx.text import literal, plain_signs

Sources = Mapping[str, Value]

_RANGE = re.compile(r"([0-9]*\.?[0-9]+)[%k]?-([0-9]*\.?[0-9]+)[%k]?")
_DATE = re.compile(r"\d+([-/])\d+\1\d+")


def _check_length(text: str, found: int | None, wanted: int | None) -> None:
    if wanted is None and found not in (None, 1):
        raise InputError(
            f"{shown(text)} gives {found} values at each point; "
            "reduce them to one with sum, prod, mean, norm, min or max"
        )
    if wanted is not None and (found or 1) != wanted:
        given = f"{found} values" if found else "one value"
        raise InputError(f"{shown(text)} gives {given} at each point; make it a vector of {wanted}")


class Program:
    """Several expressions, evaluated together so that what they have in common is computed once.

    `names` maps each name to a number, a list of numbers or a Variable. Each text must give one
    value at a point or, if `length` is given, a vector of that length. `reuse_memory` is
    faster, but the values then last only until the thread next calls such a program.
    """

    def __init__(
        self,
        texts: Sequence[str],
        names: Names,
        length: int | None = None,
        allow_complex: bool = False,
        reuse_memory: bool = False,
    ) -> None:
        self._arguments = (texts, names, length, allow_complex, reuse_memory)
        self._length, self._fleeting = length, reuse_memory
        graph = Graph(names)
        self.results = [graph.read(text) for text in texts]
        for text, term in zip(texts, self.results, strict=True):
            _check_length(text, term.length, length)
            if term.is_complex and not allow_complex:
                raise InputError(f"{shown(text)} is complex; take its real, imag or abs")
        self._terms = graph.terms

    @cached_property
    def _schedule(self) -> Callable[[Sources], list[Value]]:
        """The evaluator, made on first use so that constant formulas never import it."""
        constants = [term.value for term in self.results if isinstance(term, Constant)]
        if len(constants) == len(self.results):
            return lambda sources: constants
        from qmcx.expressions.schedule import Evaluator

        return Evaluator(self._terms, self.results, self._fleeting)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Program, self._arguments

    def __call__(self, sources: Sources) -> list[Value]:
        """Return the value of each text. `sources` holds the array of each Variable.

        A value broadcasts to (n,), or to (length, n). It may be a source or a constant of the
        program, so it must not be written to. It is NaN where it rests on anything undefined.
        """
        found = self._schedule(sources)
        if self._length:
            return [np.atleast_2d(value) for value in found]
        return [v[0] if term.length else v for v, term in zip(found, self.results, strict=True)]


class Expression:
    """One real expression. The arguments and the value are as for a Program."""

    def __init__(self, text: str, names: Names, length: int | None = None) -> None:
        self.text = text
        self._program = Program([text], names, length)
        self.constant = isinstance(self._program.results[0], Constant)

    def __call__(self, sources: Sources) -> Value:
        return self._program(sources)[0]


def number(text: str, names: Names | None = None) -> float:
    """Return the value of `text`: a number such as 5%, or an expression of `names` such as 1/12."""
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
