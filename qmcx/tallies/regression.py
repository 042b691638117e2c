"""A tally of the sums of products from which a least-squares fit is solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from qmcx.kernels.arrays import Floats
from qmcx.tallies.base import Evaluations, Tally


class Sums(NamedTuple):
    products: Floats  # its shape does not depend on how many points there were


@dataclass(frozen=True)
class Regression(Tally[Sums]):
    """Adds up the sums over all points and replicates, since they serve a single fit."""

    sums_of: Callable[[Floats], Floats]  # from a task's values, (outputs, points)

    def measure(self, evaluations: Evaluations) -> Sums:
        values = evaluations.values
        return Sums(self.sums_of(values.reshape(len(values), -1)))

    def extend(self, earlier: Sums, later: Sums) -> Sums:
        return Sums(earlier.products + later.products)

    def join(self, batches: Sequence[Sums]) -> Sums:
        return reduce(self.extend, batches)
