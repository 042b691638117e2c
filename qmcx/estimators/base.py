"""What every estimator is: a plan that asks for evaluations and turns them into estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from qmcx.fields import Fields, with_defaults
from qmcx.jobs import Job, Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.stats import intervals
from qmcx.tallies.measures import Measures
from qmcx.tallies.moments import Moments

if TYPE_CHECKING:
    from qmcx.estimators.refinement import Refinement, Tolerance


@dataclass(frozen=True)
class OutputMean:
    """What an estimator found for one output."""

    replicates: Floats  # each replicate's estimate of the mean
    overall: Moments  # of the output under uniform points, as if they were one replicate
    notes: tuple[Note, ...] = ()
    bias: float = 0.0  # the estimator's own, beside any that the output declares


@dataclass(frozen=True)
class Outcome:
    means: tuple[OutputMean, ...]  # one for each of the problem's outputs
    n_used: int  # evaluations in a replicate
    strata: tuple[Measures, ...]  # what was kept of each equally likely part of the cube
    notes: tuple[Note, ...] = ()  # for every row


class Estimator:
    """Subclasses give `plan`, and whatever else differs."""

    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields] = {}
    evaluations_a_point: ClassVar[int] = 1

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.settings = with_defaults(self.fields, settings)

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        """Refuse what cannot run with an InputError, without doing any work."""
        sampler.check(n, problem.width)

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        """A warning, if another N would serve much better."""
        return sampler.advice(n, problem.width)

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        """Estimate each output's mean m times, from n points each. The job keeps `Measures`."""
        raise NotImplementedError

    def estimate(self, replicates: Floats, confidence: float) -> intervals.Estimate:
        """One answer, with its interval, from the replicates."""
        return intervals.student(replicates, confidence)

    def allowing_for_skew(
        self, estimate: intervals.Estimate, replicates: Floats, confidence: float
    ) -> intervals.Estimate:
        """That answer, with its interval under `interval: robust`."""
        return intervals.allowing_for_skew(estimate, replicates, confidence)

    def refinement(self, job: Job, n: int, m: int, tolerance: "Tolerance") -> "Refinement":
        """How to get closer to a tolerance."""
        from qmcx.estimators.refinement import Doubling

        return Doubling(self, job, n, m, tolerance)


def sampler_notes(job: Job, n: int) -> tuple[Note, ...]:
    """What a reader must know about the job's sets of n points."""
    note = job.sampler.note(n, job.problem.width)
    return (note,) if note else ()
