"""The tally of an ordinary measurement: the moments and the tails of each output."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qmcx.tallies import moments, tails
from qmcx.tallies.base import Evaluations, Tally
from qmcx.tallies.moments import Moments
from qmcx.tallies.tails import Tails


class Measures(NamedTuple):
    """Each field has an entry for each output."""

    moments: tuple[Moments, ...]
    tails: tuple[Tails, ...]


@dataclass(frozen=True)
class Measuring(Tally[Measures]):
    tail_depth: int = tails.DEPTH

    def measure(self, evaluations: Evaluations) -> Measures:
        values, controls = evaluations
        ends = tuple(tails.measure(output, self.tail_depth) for output in values)
        # The moments come last, since they overwrite the values.
        if len(controls):
            return Measures(tuple(map(moments.measure, values, controls)), ends)
        return Measures(tuple(map(moments.measure, values)), ends)

    def extend(self, earlier: Measures, later: Measures) -> Measures:
        return Measures(
            tuple(map(moments.merge, zip(earlier.moments, later.moments, strict=True))),
            tuple(map(tails.merge, zip(earlier.tails, later.tails, strict=True))),
        )

    def join(self, batches: Sequence[Measures]) -> Measures:
        return Measures(
            tuple(map(moments.join, zip(*(batch.moments for batch in batches), strict=True))),
            tuple(map(tails.merge, zip(*(batch.tails for batch in batches), strict=True))),
        )
