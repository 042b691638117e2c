"""The base class of tallies, which summarise evaluations and merge those summaries."""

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
    """A way to summarise evaluations.

    Subclasses are frozen dataclasses, so that equal jobs compare equal.
    """

    def measure(self, evaluations: Evaluations) -> Kept:
        """Return the summary of one task's evaluations."""
        raise NotImplementedError

    def extend(self, earlier: Kept, later: Kept) -> Kept:
        """Merge the summaries of `earlier` and `later` points of the same replicates."""
        raise NotImplementedError

    def join(self, batches: Sequence[Kept]) -> Kept:
        """Join the summaries of `batches` of different replicates, in order."""
        raise NotImplementedError
