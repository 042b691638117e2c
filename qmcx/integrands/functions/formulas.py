"""An integrand's function given as one expression, or as one for each output."""

from collections.abc import Mapping

from qmcx.errors import InputError
from qmcx.expressions import Names, Program
from qmcx.expressions.terms import Constant, UnknownName
from qmcx.integrands.axes import SOURCE
from qmcx.integrands.functions.base import Function, OutputName, check_outputs, parts_of
from qmcx.kernels.arrays import Floats


def _program(texts: Mapping[OutputName, str], symbols: Names) -> Program:
    try:
        return Program(list(texts.values()), symbols, allow_complex=True, reuse_memory=True)
    except UnknownName as error:
        if error.name not in texts:
            raise
        raise InputError(
            f"{error.name} is an output, which a formula cannot use; write it out again, which "
            "costs nothing, as shared parts are computed once"
        ) from None


class ExpressionFunction(Function):
    def __init__(self, texts: Mapping[OutputName, str], symbols: Names) -> None:
        self._program = _program(texts, symbols)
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
