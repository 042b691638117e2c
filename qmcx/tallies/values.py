"""Every value itself. It is for pilots, whose size is bounded."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.tallies.base import Evaluations, Tally


@dataclass(frozen=True)
class Keeping(Tally[Floats]):
    """Keeps an array of (outputs, replicates, points)."""

    def measure(self, evaluations: Evaluations) -> Floats:
        return evaluations.values.copy()

    def extend(self, earlier: Floats, later: Floats) -> Floats:
        return np.concatenate([earlier, later], axis=2)

    def join(self, batches: Sequence[Floats]) -> Floats:
        return np.concatenate(batches, axis=1)
