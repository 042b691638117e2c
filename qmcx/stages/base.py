"""What every stage is: training that comes before the measurement, and returns what to measure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from qmcx.estimators.base import Estimator
from qmcx.estimators.refinement import Tolerance
from qmcx.fields import Fields
from qmcx.jobs import Job, Meter, Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.quantities.base import Quantity, Series
from qmcx.samplers.base import Sampler
from qmcx.tallies.measures import Measuring


class Examples(NamedTuple):
    """Points that meet an event, drawn from their distribution given that they do."""

    scores: Floats  # (d, n)
    changes: Floats  # what the event adds to each output there, (outputs, n)


class RareEvent(NamedTuple):
    """An event that a run may never meet. `stages/rare_events.py` says how one is found."""

    name: str
    chance: float  # that one evaluation meets it
    effects: tuple[float, ...]  # what it adds to the mean of each of the first outputs
    difference: Problem  # the problem, less the same without the event
    examples: Examples | None = None


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What a cell measures, and how. A stage returns a changed copy, by `dataclasses.replace`.

    A changed problem must keep its outputs in their order, since the quantities count on that.
    """

    problem: Problem
    quantities: tuple[Quantity, ...]  # one for each row
    sampler: Sampler
    estimator: Estimator
    n: int
    m: int
    seed: int | str
    tolerance: Tolerance | None
    confidence: float
    method: Mapping[str, str]  # the top-level method keys that were given, such as `interval`
    notes: tuple[Note, ...] = ()  # for every row
    series: Series = field(default_factory=dict)  # for the report to draw beside every row
    pilots: Meter = field(default_factory=Meter, compare=False)  # what the stages have evaluated
    rare: bool = False  # the values are so seldom non-zero that pilots need importance sampling
    rare_events: tuple[RareEvent, ...] = ()

    @property
    def automatic(self) -> bool:
        return self.method.get("method") == "auto"

    @property
    def robust(self) -> bool:
        """Whether the interval allows for skew and for heavy tails."""
        return self.method.get("interval") == "robust"

    @property
    def weighted(self) -> bool:
        return self.method.get("importance", "none") != "none"

    def job(self) -> Job:
        """Return the job that measures the cell."""
        tally = Measuring()
        for quantity in self.quantities:
            tally = quantity.tally(tally)
        return Job(self.problem, self.sampler, tally, self.seed)


class Stage(ABC):
    """A step that prepares a setup for its measurement, such as fitting an exercise policy.

    A stage holds no state. It runs pilots through `stages.pilots`, and never reads a clock.
    """

    name: ClassVar[str]  # it names the random streams of its pilots, so it is permanent
    fields: ClassVar[Fields] = {}  # its top-level keys: choices, which become `Setup.method`
    uses_blas: ClassVar[bool] = False
    only_inspects: ClassVar[bool] = False  # it is quick, and leaves the problem as it is

    @abstractmethod
    def wanted(self, setup: Setup) -> bool:
        """Return whether the problem needs this stage, or a method key asks for it."""

    def check(self, setup: Setup) -> None:  # noqa: B027
        """Raise an InputError if the stage is wanted but cannot run. No work is done."""

    @abstractmethod
    def train(self, setup: Setup) -> Plan[Setup]:
        """Ask for any pilots, and return what to measure."""
