"""Every value, for a pilot of a few points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.tallies.base import Evaluations, Tally


class AllValues(NamedTuple):
    values: Floats  # (outputs, replicates, points)


@dataclass(frozen=True)
class Whole(Tally[AllValues]):
    """Its size grows with the request, which whoever asks must keep small."""

    def measure(self, evaluations: Evaluations) -> AllValues:
        return AllValues(evaluations.values.copy())

    def extend(self, earlier: AllValues, later: AllValues) -> AllValues:
        return AllValues(np.concatenate([earlier.values, later.values], axis=2))

    def join(self, batches: Sequence[AllValues]) -> AllValues:
        return AllValues(np.concatenate([batch.values for batch in batches], axis=1))
