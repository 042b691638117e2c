"""What every quantity is: a name for a row, and a way to get its replicates from an outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.tallies.measures import Measuring

Series = Mapping[str, list[float]]  # named lists of numbers, stored for the report to draw


@dataclass(frozen=True)
class Answer:
    """One row's replicates, and what is needed to judge them.

    What is not a mean is pooled over all replicates, so that its bias falls with N m. Its
    replicates are then the linearised values, which average to the pooled estimate.
    """

    replicates: Floats
    spread: float  # the sd of one evaluation, linearised likewise; it gives `vrf`
    scale: float  # the size of the values, which says how small a difference is only rounding
    averaged: tuple[int, ...]  # the outputs whose means it rests on; their tails are diagnosed
    linear: bool = False  # it is that one output's mean, and so in the same units
    bias: float = 0.0
    notes: tuple[Note, ...] = ()
    series: Series = field(default_factory=dict)


class Quantity:
    """Subclasses are frozen dataclasses."""

    output: str | None  # these two fill the row's columns of the same names
    statistic: str | None

    def exact(self, problem: Problem) -> float | None:
        return None

    def tally(self, so_far: Measuring) -> Measuring:
        """The cell's tally, with whatever more this quantity needs to be kept."""
        return so_far

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        raise NotImplementedError
