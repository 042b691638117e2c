"""What every stage is: training that comes before the measurement, and returns what to measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from qmcx.estimators.base import Estimator
from qmcx.estimators.refinement import Tolerance
from qmcx.fields import Fields
from qmcx.jobs import Job, Plan
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.quantities.base import Quantity, Series
from qmcx.samplers.base import Sampler
from qmcx.tallies.base import Tally
from qmcx.tallies.measures import Measuring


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
    seed: int
    tolerance: Tolerance | None
    confidence: float
    method: Mapping[str, str]  # the top-level method keys that were given, such as `interval`
    notes: tuple[Note, ...] = ()  # for every row
    series: Series = field(default_factory=dict)  # likewise
    rare: bool = False  # the payoff is known to be too rare for plain pilots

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
        """The measurement."""
        tally = Measuring()
        for quantity in self.quantities:
            tally = quantity.tally(tally)
        return Job(self.problem, self.sampler, tally, self.seed)


class Stage:
    """Holds no state. It draws from streams of its own and never reads a clock."""

    name: ClassVar[str]  # of its random streams, so it is permanent
    fields: ClassVar[Fields] = {}  # its top-level keys: choices, which become `Setup.method`
    uses_blas: ClassVar[bool] = False

    def wanted(self, setup: Setup) -> bool:
        """Whether the problem needs this stage, or a method key asks for it."""
        raise NotImplementedError

    def check(self, setup: Setup) -> None:
        """If it is wanted: refuse what cannot run with an InputError, without doing any work."""

    def train(self, setup: Setup) -> Plan[Setup]:
        """Ask for any pilots, and return what to measure."""
        raise NotImplementedError

    def pilot(self, setup: Setup, problem: Problem, sampler: Sampler, tally: Tally[Any]) -> Job:
        """A job whose points are independent of the measurement's."""
        return Job(problem, sampler, tally, setup.seed, stage=self.name)
