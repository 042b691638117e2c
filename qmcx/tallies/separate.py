"""Applies one tally separately to each of several problems that were evaluated together."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from qmcx.tallies.base import Evaluations, Tally


@dataclass(frozen=True)
class Separate(Tally[tuple[Any, ...]]):
    tally: Tally[Any]
    outputs: tuple[int, ...]  # how many each problem has

    def measure(self, evaluations: Evaluations) -> tuple[Any, ...]:
        values, controls = evaluations
        return tuple(
            self.tally.measure(Evaluations(values[first:stop], controls[first:stop]))
            for first, stop in pairwise(accumulate(self.outputs, initial=0))
        )

    def extend(self, earlier: tuple[Any, ...], later: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(map(self.tally.extend, earlier, later))

    def join(self, batches: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
        return tuple(map(self.tally.join, zip(*batches, strict=True)))
