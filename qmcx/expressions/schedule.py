"""A graph of terms as a list of steps: single NumPy operations, and fused groups."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.expressions.functions import Value
from qmcx.expressions.fusion import DoesNotFit, Fused, is_fusible
from qmcx.expressions.terms import Application, Constant, Input, Term
from qmcx.kernels.arrays import scratch


class Step(NamedTuple):
    """Its operands are terms, or the names of whole sources."""

    function: Callable[..., Sequence[Value]]
    operands: Sequence[Term | str]
    results: Sequence[Term]


def needed(terms: Sequence[Term], results: Sequence[Term]) -> list[Application]:
    """The operations on which the results rest, in the order of `terms`."""
    wanted, found = set(results), []
    for term in reversed(terms):
        if term in wanted and isinstance(term, Application):
            found.append(term)
            wanted.update(term.operands)
    return found[::-1]


def _single(term: Application) -> Step:
    function = term.operation.function
    return Step(lambda *operands: [function(*operands)], term.operands, [term])


def _fresh(*shape: int) -> Value:
    return np.empty(shape)


def _run_fused(
    fused: Fused, stored: Sequence[Term], allocate: Callable[..., Value], *values: Value
) -> Sequence[Value]:
    length = stored[0].length
    arrays = []
    for outside, value in zip(fused.inputs, values, strict=True):
        if outside.source is not None:
            arrays.append(value[None] if value.ndim > 1 else value[None, :, None])
        elif np.ndim(value) == 2:
            arrays.append(value[:, None])
        else:
            arrays.append(np.asarray(value).reshape(1, 1, -1))
    out = allocate(len(stored), length or 1, max(array.shape[2] for array in arrays))
    fused.run([out.swapaxes(0, 1)], arrays)
    return list(out if length else out[:, 0])


def _fused_steps(
    operations: Sequence[Application], results: Sequence[Term], fleeting: bool
) -> list[Step]:
    """A term's level counts the times that its operands have left a kernel or NumPy.

    The fusible terms of one level and one length need nothing else of that level, so they are one
    group.
    """
    level: dict[Term, int] = {}
    kind = {term: (is_fusible(term), term.length or 0) for term in operations}
    for term in operations:
        level[term] = 0
        for operand in term.operands:
            if isinstance(operand, Application):
                together = is_fusible(term) and kind[operand] == kind[term]
                level[term] = max(level[term], level[operand] if together else level[operand] + 1)
    group: dict[Term, tuple[int, bool, int]] = {t: (level[t], *kind[t]) for t in operations}
    shared = set(results).union(
        operand
        for term in operations
        for operand in term.operands
        if group.get(operand) != group[term]
    )
    steps: list[Step] = []
    for (_, fusible, _), members in groupby(
        sorted(operations, key=group.__getitem__), group.__getitem__
    ):
        terms = list(members)
        if not fusible:
            steps += map(_single, terms)
            continue
        stored = [term for term in terms if term in shared]
        fused = Fused(terms, stored)
        operands = [outside.term or str(outside.source) for outside in fused.inputs]
        allocate = partial(scratch, f"formula step {len(steps)}") if fleeting else _fresh
        steps.append(Step(partial(_run_fused, fused, stored, allocate), operands, stored))
    return steps


class Schedule:
    """If the results are `fleeting`, their memory is reused by the next call of any schedule."""

    def __init__(self, terms: Sequence[Term], results: Sequence[Term], fleeting: bool) -> None:
        operations = needed(terms, results)
        steps = list(map(_single, operations))
        if kernels.NAME != "NumPy":  # the kernel's twin would gain nothing
            with suppress(DoesNotFit):
                steps = _fused_steps(operations, results, fleeting)
        self._results, used = results, set[Term | str](results)
        # With each step go the operands that no later one needs, whose memory can be reused.
        self._steps: list[tuple[Step, set[Term | str]]] = []
        for step in reversed(steps):
            self._steps.append((step, set(step.operands) - used))
            used.update(step.operands)
        self._steps.reverse()
        self._constants = {term: term.value for term in used if isinstance(term, Constant)}
        self._inputs = [term for term in used if isinstance(term, Input)]

    def __call__(self, sources: Mapping[str, Value]) -> list[Value]:
        values: dict[Any, Value] = {**sources, **self._constants}
        for term in self._inputs:
            source, _, row = term.variable
            values[term] = sources[source] if row is None else sources[source][row]
        for (function, operands, results), finished in self._steps:
            values.update(zip(results, function(*[values[key] for key in operands]), strict=True))
            for key in finished:
                del values[key]
        return [values[term] for term in self._results]
