"""Orders a graph of terms into steps, each a NumPy operation or a fused group of operations."""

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


class EvaluationStep(NamedTuple):
    """One call. Its operands are terms, or the names of whole source arrays."""

    function: Callable[..., Sequence[Value]]
    operands: Sequence[Term | str]
    results: Sequence[Term]


def needed(terms: Sequence[Term], results: Sequence[Term]) -> list[Application]:
    """Return the operations that `results` depend on, in the order of `terms`."""
    wanted, found = set(results), []
    for term in reversed(terms):
        if term in wanted and isinstance(term, Application):
            found.append(term)
            wanted.update(term.operands)
    return found[::-1]


def _single(term: Application) -> EvaluationStep:
    function = term.operation.function
    return EvaluationStep(lambda *operands: [function(*operands)], term.operands, [term])


def _fresh(*shape: int) -> Value:
    return np.empty(shape)


def _run_fused(
    fused: Fused, stored: Sequence[Term], allocate: Callable[..., Value], *values: Value
) -> Sequence[Value]:
    length = stored[0].length
    arrays = []
    for kernel_input, value in zip(fused.inputs, values, strict=True):
        if kernel_input.source is not None:
            arrays.append(value[None] if value.ndim > 1 else value[None, :, None])
        elif np.ndim(value) == 2:
            arrays.append(value[:, None])
        else:
            arrays.append(np.asarray(value).reshape(1, 1, -1))
    out = allocate(len(stored), length or 1, max(array.shape[2] for array in arrays))
    fused.run([out.swapaxes(0, 1)], arrays)
    return list(out if length else out[:, 0])


def _fused_steps(
    operations: Sequence[Application], results: Sequence[Term], reuse_memory: bool
) -> list[EvaluationStep]:
    """Group `operations` into as few kernel calls as their dependencies allow.

    A term's level counts how often the path to it passes between the kernel and NumPy. Fusible
    terms of one level and one length depend on nothing else at that level, so they form one group.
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
    steps: list[EvaluationStep] = []
    for (_, fusible, _), members in groupby(
        sorted(operations, key=group.__getitem__), group.__getitem__
    ):
        terms = list(members)
        if not fusible:
            steps += map(_single, terms)
            continue
        stored = [term for term in terms if term in shared]
        fused = Fused(terms, stored)
        operands = [kernel_input.term or str(kernel_input.source) for kernel_input in fused.inputs]
        allocate = partial(scratch, f"formula step {len(steps)}") if reuse_memory else _fresh
        steps.append(EvaluationStep(partial(_run_fused, fused, stored, allocate), operands, stored))
    return steps


class Evaluator:
    """Evaluates `results`. With `reuse_memory`, the next call of any evaluator overwrites them."""

    def __init__(self, terms: Sequence[Term], results: Sequence[Term], reuse_memory: bool) -> None:
        operations = needed(terms, results)
        steps = list(map(_single, operations))
        if kernels.NAME != "NumPy":  # the kernel's twin would gain nothing
            with suppress(DoesNotFit):
                steps = _fused_steps(operations, results, reuse_memory)
        self._results, used = results, set[Term | str](results)
        # With each step go the operands that no later one needs, whose memory can be reused.
        self._steps: list[tuple[EvaluationStep, set[Term | str]]] = []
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
