"""Compiles many elementwise operations into one call of the `formula` kernel.

NumPy makes a call and a pass over memory for each operation, and takes sines one at a time.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.expressions.terms import Application, Constant, Input, Term
from qmcx.kernels.arrays import Floats
from qmcx.kernels.twins.formulas import CODES, INPUTS, OUTPUTS, REGISTERS

# The kernel's versions of these may be wrong in the last bit, which would change an event such as
# 2^n >= 8 of a discrete n. So they are used only where that cannot matter.
APPROXIMATE = frozenset({"^", "log", "tanh"})


class DoesNotFit(Exception):
    """The terms need more registers or inputs than the kernel has."""


def is_fusible(term: Term, approximate: bool = False) -> bool:
    if not isinstance(term, Application) or term.operation.name not in CODES:
        return False
    if any(operand.is_complex for operand in term.operands):
        return False
    return approximate or term.operation.name not in APPROXIMATE


class KernelInput(NamedTuple):
    """One of the kernel's input arrays: the value of a term, or all the rows of a source."""

    term: Term | None = None
    source: str | None = None


class Fused:
    """Kernel code that computes `terms`, each listed after its operands, and stores `results`.

    `slots` says how many results each output array takes; by default one takes them all.
    """

    def __init__(
        self, terms: Sequence[Application], results: Sequence[Term], slots: Sequence[int] = ()
    ) -> None:
        self.inputs: list[KernelInput] = []
        self._constants: dict[Constant, int] = {}  # their slots
        self._code: list[tuple[int, ...]] = []
        self._free = list(range(REGISTERS))[::-1]
        self._held: dict[Term, int] = {}
        places = [
            (k, slot) for k, count in enumerate(slots or [len(results)]) for slot in range(count)
        ]
        stores: dict[Term, list[tuple[int, int]]] = {}
        for result, place in zip(results, places, strict=True):
            stores.setdefault(result, []).append(place)
        uses = Counter(operand for term in terms for operand in term.operands)
        for term in terms:
            self._compute(term)
            self._store(term, stores.pop(term, []))
            uses.subtract(term.operands)
            for each in (*term.operands, term):
                if each in self._held and not uses[each]:
                    self._free.append(self._held.pop(each))
        for given, remaining in stores.items():  # results that need no computing
            self._held[given] = self._load(given)
            self._store(given, remaining)
            self._free.append(self._held.pop(given))
        self._words = np.array(self._code, dtype=np.uint64)
        columns = np.broadcast_arrays(*(np.reshape(c.value, (-1, 1)) for c in self._constants))
        self._table = np.stack(columns, axis=1) if columns else None
        self._unused = [None] * (INPUTS - 1 - len(self.inputs))

    def _register(self) -> int:
        if not self._free:
            raise DoesNotFit
        return self._free.pop()

    def _load(self, term: Term) -> int:
        """Load `term` into a register and return that. The constants are the first input array."""
        if isinstance(term, Constant):
            array, slot = 0, self._constants.setdefault(term, len(self._constants))
        else:
            kernel_input, slot = KernelInput(term), 0
            if isinstance(term, Input) and term.variable.row is not None:
                kernel_input, slot = KernelInput(source=term.variable.source), term.variable.row
            if kernel_input not in self.inputs:
                self.inputs.append(kernel_input)
            array = 1 + self.inputs.index(kernel_input)
            if array >= INPUTS:
                raise DoesNotFit
        register = self._register()
        self._code.append((CODES["load"], register, array, slot, 0))
        return register

    def _compute(self, term: Application) -> None:
        """Compute `term` into a register that none of its operands uses, as the kernel assumes."""
        loaded = {
            operand: self._load(operand)
            for operand in dict.fromkeys(term.operands)
            if operand not in self._held
        }
        first, *others = ((self._held | loaded)[operand] for operand in term.operands)
        self._held[term] = self._register()
        operands = [first, *others, first, first][:3]
        self._code.append((CODES[term.operation.name], self._held[term], *operands))
        self._free += loaded.values()

    def _store(self, term: Term, places: list[tuple[int, int]]) -> None:
        self._code += [(CODES["store"], self._held[term], *place, 0) for place in places]

    def run(self, outs: Sequence[Floats], arrays: Sequence[Floats]) -> None:
        """Fill `outs` from `arrays`, one for each of `inputs`. All are (rows, slots, points)."""
        spare_outs = [None] * (OUTPUTS - len(outs))
        given = [_with_contiguous_points(array) for array in arrays]
        kernels.formula(*outs, *spare_outs, self._words, self._table, *given, *self._unused)


def _with_contiguous_points(array: Floats) -> Floats:
    if array.dtype == np.float64 and (array.strides[2] in (0, 8) or array.shape[2] == 1):
        return array
    return np.ascontiguousarray(array, dtype=float)
