"""The base class of quantities, each of which names a row and computes its replicates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, Severity
from qmcx.notes.statistics import STATISTIC_BIAS, UNMEASURED_BIAS
from qmcx.problems.base import Output, Problem
from qmcx.tallies.measures import Measuring

Series = Mapping[str, list[float]]  # named lists of numbers, stored for the report to draw
Item = TypeVar("Item")

MEAN = "mean"


@dataclass(frozen=True)
class Answer:
    """One row's replicates, and what is needed to judge them.

    A statistic other than a mean is pooled over all replicates, so that its bias falls with N m.
    Its replicates are then the linearised values, which average to the pooled estimate.
    """

    replicates: Floats
    spread: float  # the sd of one evaluation, linearised likewise; it gives `vrf`
    scale: float  # the size of the values, which says how small a difference is only rounding
    averaged: tuple[int, ...]  # the outputs whose means it rests on; their tails are diagnosed
    linear: bool = False  # it is that one output's mean, and so in the same units
    bias: float = 0.0
    notes: tuple[Note, ...] = ()
    series: Series = field(default_factory=dict)
    power: int = 1  # it averages this power of those outputs' deviations, which has a heavier tail
    lower_tail: bool = True  # False if only their highest values matter
    tail_weight: float = 0.0  # if not `linear`: how many times it counts an unseen upper tail
    # It is a share of the variance, which for a rare event moves in steps of 1 / hits.
    share_of_variance: bool = False


def row_name(output: str | None, statistic: str | None) -> str:
    """Return a row's name in `exact` and in `Integrals`, such as `stress`, `sd` or `stress:sd`."""
    if output and statistic in (None, MEAN):
        return output
    return ":".join(filter(None, [output, statistic])) or MEAN


def including(items: tuple[Item, ...], more: Iterable[Item]) -> tuple[Item, ...]:
    """Return `items` followed by those of `more` that are not among them."""
    return tuple(dict.fromkeys([*items, *more]))


def inherited_notes(output: Output, statistic: str = "") -> tuple[Note, ...]:
    """Return the notes on an output's mean that apply to this `statistic`, and any on its bias."""
    notes = [note for note in output.notes if note.severity is Severity.UNRELIABLE]
    if statistic in output.statistic_biases:
        notes.append(STATISTIC_BIAS(bias=output.statistic_biases[statistic]))
    elif output.bias or output.statistic_biases:
        notes.append(UNMEASURED_BIAS(bias=output.bias))
    return tuple(notes)


class Quantity:
    """What one row estimates. Subclasses are frozen dataclasses."""

    output: str | None  # these two fill the row's columns of the same names
    statistic: str | None

    # It depends on the outputs' distribution, and not only on their means. A method that weights or
    # smooths the values keeps only the means.
    needs_distribution: ClassVar[bool] = False
    # The largest values dominate its replicates, so Student's interval would cover too seldom.
    # Unless `interval` is given, its interval allows for their skew.
    skewed: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return row_name(self.output, self.statistic)

    @property
    def least_evaluations(self) -> int:
        """The fewest evaluations, over all replicates, from which it can be estimated."""
        return 1

    @property
    def sound_evaluations(self) -> int:
        """The fewest evaluations at which its error bar can be trusted."""
        return self.least_evaluations

    def names(self, problem: Problem) -> list[str]:
        """Return the names that `exact` may use for the row. A sole output's name is optional."""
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
        """Return the tally `so_far`, extended to keep whatever this quantity needs."""
        return so_far

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        raise NotImplementedError


@dataclass(frozen=True)
class OfOneOutput(Quantity):
    """A statistic of one output's distribution, such as its sd or a quantile."""

    index: int  # among the problem's outputs
    output: str | None
    statistic: str | None
    needs_distribution = True

    def bias(self, problem: Problem) -> float:
        return problem.outputs[self.index].statistic_biases.get(self.statistic or "", 0.0)

    def notes(self, problem: Problem) -> tuple[Note, ...]:
        return inherited_notes(problem.outputs[self.index], self.statistic or "")
