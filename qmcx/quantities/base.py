"""What every quantity is: a name for a row, and a way to get its replicates from an outcome."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, Severity
from qmcx.notes.statistics import UNMEASURED_BIAS
from qmcx.problems.base import Output, Problem
from qmcx.tallies.measures import Measuring

Series = Mapping[str, list[float]]  # named lists of numbers, stored for the report to draw
Item = TypeVar("Item")

MEAN = "mean"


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
    power: int = 1  # it averages this power of those outputs' deviations, whose tail is heavier
    lower_tail: bool = True  # False if only their highest values matter
    tail_weight: float = 0.0  # if not `linear`: how many times it counts an unseen upper tail
    # It is a share of the variance, which for a rare event moves in steps of 1 / hits.
    share_of_variance: bool = False


def row_name(output: str | None, statistic: str | None) -> str:
    """What a row is called in `exact` and in `Integrals`: `stress`, `sd`, `stress:sd`."""
    if output and statistic in (None, MEAN):
        return output
    return ":".join(filter(None, [output, statistic])) or MEAN


def including(items: tuple[Item, ...], more: Iterable[Item]) -> tuple[Item, ...]:
    """For adding to what a tally keeps."""
    return tuple(dict.fromkeys([*items, *more]))


def inherited_notes(output: Output) -> tuple[Note, ...]:
    """What an output declares is about its mean. This much of it bears on its other rows."""
    notes = [note for note in output.notes if note.severity is Severity.UNRELIABLE]
    if output.bias:
        notes.append(UNMEASURED_BIAS(bias=output.bias))
    return tuple(notes)


class Quantity:
    """Subclasses are frozen dataclasses."""

    output: str | None  # these two fill the row's columns of the same names
    statistic: str | None

    # It rests on the law of the outputs, and not only on their means. A method that weights or
    # smooths the values keeps only the means.
    needs_distribution: ClassVar[bool] = False
    # Its replicates are led by their largest values, so Student's interval would cover too seldom.
    # Unless `interval` is given, its interval allows for their skew.
    skewed: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return row_name(self.output, self.statistic)

    @property
    def least_evaluations(self) -> int:
        """Over all replicates: with fewer it cannot be estimated."""
        return 1

    def names(self, problem: Problem) -> list[str]:
        """What `exact` may call the row. The name of a problem's only output can be left off."""
        names, statistic = [self.name], self.statistic or MEAN
        if self.output:
            names.append(f"{self.output}:{statistic}")
        if all(output.name == self.output for output in problem.outputs):
            names.append(statistic)
        return names

    def exact(self, problem: Problem) -> float | None:
        for values in (problem.traits.stated_exact, problem.traits.known_exact):
            for name in self.names(problem):
                if name in values:
                    return values[name]
        return None

    def tally(self, so_far: Measuring) -> Measuring:
        """The cell's tally, with whatever more this quantity needs to be kept."""
        return so_far

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        raise NotImplementedError
