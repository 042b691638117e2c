"""An integrand's function given as one expression, or as one for each output."""

import re
from collections.abc import Collection, Mapping

from qmcx.errors import InputError
from qmcx.expressions import CONSTANTS, Names, Program, Variable, names_in
from qmcx.expressions.terms import Constant, UnknownName
from qmcx.integrands.axes import SOURCE
from qmcx.integrands.functions.base import Function, OutputName, check_outputs, parts_of
from qmcx.kernels.arrays import Floats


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
        self._program = _program(texts, symbols)
        self.names_used = frozenset().union(*map(names_in, texts.values()))
        outputs: list[OutputName] = []
        for name, term in zip(texts, self._program.results, strict=True):
            parts = parts_of(name) if term.is_complex else [name]
            outputs += parts
            if isinstance(term, Constant):
                self.constant = self.constant.union(parts)
        check_outputs(outputs)
        self.outputs = tuple(outputs)

    def __call__(self, x: Floats) -> list[Floats]:
        rows: list[Floats] = []
        for value, term in zip(self._program({SOURCE: x}), self._program.results, strict=True):
            rows += (value.real, value.imag) if term.is_complex else [value]
        return rows
