"""An integrand's function given as one expression, or as one for each output."""

import ast
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from qmcx.errors import InputError
from qmcx.expressions import CONSTANTS, Names, Program, Variable, names_in, parse
from qmcx.expressions.conditions import Condition, conditions_in
from qmcx.expressions.terms import Constant, Graph, UnknownName
from qmcx.integrands.axes import SOURCE
from qmcx.integrands.functions.base import Function, OutputName, check_outputs, parts_of
from qmcx.kernels.arrays import Floats

_CONDITION = re.compile(r"[<>≤≥]|\b(exp|max|min)\b")
MOST_CONDITIONS = 16  # of an integrand's conditions, only the outermost are examined


def _unknown(error: UnknownName, texts: Collection[str], symbols: Names) -> InputError:
    """Add to `error` how to name the variables of `texts`, if `symbols` has no named inputs."""
    if any(isinstance(each, Variable) and each.row is not None for each in symbols.values()):
        return error
    used = set().union(*map(names_in, texts)) - set(CONSTANTS)
    names = sorted(name for name in used if name == "x" or name not in symbols)
    if any(re.fullmatch(r"x\d+", name) for name in names):
        return InputError(f"{error}. A constant of your own goes in `params`")
    bounds = "{" + ", ".join(f"{name}: [0, 1]" for name in names[:8]) + "}"
    return InputError(
        f'{error}. To name the variables, give `bounds` or `inputs`, as in --bounds "{bounds}"'
    )


def _program(texts: Mapping[OutputName, str], symbols: Names) -> Program:
    try:
        return Program(list(texts.values()), symbols, allow_complex=True, reuse_memory=True)
    except UnknownName as error:
        if error.name not in texts:
            raise _unknown(error, texts.values(), symbols) from None
        raise InputError(
            f"{error.name} is an output, which a formula cannot use; write it out again, which "
            "costs nothing, as shared parts are computed once"
        ) from None


class ExpressionFunction(Function):
    def __init__(self, texts: Mapping[OutputName, str], symbols: Names) -> None:
        self._texts, self._symbols, self._program = texts, symbols, _program(texts, symbols)
        self.has_conditions = any(map(_CONDITION.search, texts.values()))
        self.names_used = frozenset().union(*map(names_in, texts.values()))
        outputs: list[OutputName] = []
        for name, term in zip(texts, self._program.results, strict=True):
            parts = parts_of(name) if term.is_complex else [name]
            outputs += parts
            if isinstance(term, Constant):
                self.constant = self.constant.union(parts)
            if term.is_test:
                self.tests = self.tests.union(parts)
        check_outputs(outputs)
        self.outputs = tuple(outputs)

    def __call__(self, x: Floats) -> list[Floats]:
        rows: list[Floats] = []
        for value, term in zip(self._program({SOURCE: x}), self._program.results, strict=True):
            rows += (value.real, value.imag) if term.is_complex else [value]
        return rows

    def __getstate__(self) -> dict[str, object]:
        """Leave out what is cached, since a condition knows its node by identity."""
        cached = ("_trees", "conditions", "_margins")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @cached_property
    def _trees(self) -> list[ast.expr]:
        return [parse(text) for text in self._texts.values()]

    @cached_property
    def conditions(self) -> list[Condition]:
        """The conditions whose margin is one real number that varies from point to point."""
        graph, found = Graph(self._symbols), []
        with suppress(RecursionError):
            for condition in islice(conditions_in(self._trees), MOST_CONDITIONS):
                with suppress(InputError):
                    term = graph.read(condition.margin)
                    if not (term.length or term.is_complex or isinstance(term, Constant)):
                        found.append(condition)
        return found

    @cached_property
    def _margins(self) -> Program:
        return Program([condition.margin for condition in self.conditions], self._symbols)

    def margins(self, x: Floats) -> Floats:
        """Return the margin of each of the `conditions` at the points `x`, (conditions, n)."""
        return np.array(self._margins({SOURCE: x}))

    def forcing(self, condition: Condition, holds: bool) -> "ExpressionFunction":
        """Return this function as it would be if `condition` always, or never, held."""
        try:
            texts = (condition.forced(tree, holds) for tree in self._trees)
            forced = ExpressionFunction(dict(zip(self._texts, texts, strict=True)), self._symbols)
        except (InputError, RecursionError):  # such as a division by a term that is forced to 0
            return self
        return forced if forced.outputs == self.outputs else self
