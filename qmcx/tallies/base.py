"""What every tally is: a way to reduce evaluations to a little, and to merge such reductions."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from qmcx.kernels.arrays import Floats

# What a tally keeps: arrays and numbers in tuples, or in NamedTuples declared in this package.
# Nothing else can be read back from a journal.
Kept = TypeVar("Kept")


class Evaluations(NamedTuple):
    """One task's values, each finite. A tally may overwrite them, and must copy what it keeps."""

    values: Floats  # (outputs, replicates, points)
    controls: Floats  # the same for their control variates; it has no outputs if none are wanted


class Tally(Generic[Kept]):
    """Subclasses are frozen dataclasses, so that equal jobs can be told to be equal."""

    def measure(self, evaluations: Evaluations) -> Kept:
        raise NotImplementedError

    def extend(self, earlier: Kept, later: Kept) -> Kept:
        """Take in further points of the same replicates."""
        raise NotImplementedError

    def join(self, batches: Sequence[Kept]) -> Kept:
        """Set batches of different replicates side by side."""
        raise NotImplementedError
