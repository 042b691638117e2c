"""Expressions that are stepped through time in one call, as in the scheme of an SDE."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from qmcx.expressions.terms import Graph, Input, Names
from qmcx.kernels.arrays import Floats

if TYPE_CHECKING:
    from qmcx.expressions.fusion import Fused


class Recurrence:
    """Scalar expressions, evaluated at step 0, then step 1, and so on.

    A source may overlap an output, so that a step reads what the one before wrote.
    """

    def __init__(self, fused: "Fused") -> None:
        self._fused = fused

    @classmethod
    def of(cls, groups: Sequence[Sequence[str]], names: Names) -> "Recurrence | None":
        """Compile up to three `groups` of texts, each of which fills one output array.

        Return None if the kernel lacks one of the operations, or has too few registers. The caller
        can then evaluate a Program at each step.
        """
        from qmcx.expressions.fusion import DoesNotFit, Fused, is_fusible
        from qmcx.expressions.schedule import needed

        graph = Graph(names)
        results = [graph.read(text) for texts in groups for text in texts]
        operations = needed(graph.terms, results)
        operands = [operand for term in operations for operand in term.operands]
        if any(term.length or term.is_complex for term in (*results, *operands)):
            return None
        if not all(is_fusible(term, approximate=True) for term in operations):
            return None
        try:
            return cls(Fused(operations, results, [len(texts) for texts in groups]))
        except DoesNotFit:
            return None

    def __call__(self, outs: Sequence[Floats], sources: Mapping[str, Floats]) -> None:
        """Fill `outs` from `sources`. Each out is (steps, texts, n), with n contiguous.

        A source is (steps, n), or (steps, rows, n) if its Variables name rows. Its steps or its n
        may be 1.
        """
        arrays = []
        for term, source in self._fused.inputs:
            if isinstance(term, Input):
                arrays.append(sources[term.variable.source][:, None])
            else:
                arrays.append(sources[str(source)])
        self._fused.run(outs, arrays)
