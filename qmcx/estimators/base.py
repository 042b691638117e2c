"""The base class of estimators, which request evaluations and turn them into estimates.

It comes with `Doubling`, the way in which most estimators approach a tolerance.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from qmcx.estimators.refinement import Refined, Refinement, Reuse, Shortfall, Tolerance
from qmcx.fields import Fields, with_defaults
from qmcx.jobs import Job, Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.stats import intervals
from qmcx.tallies.measures import Measures
from qmcx.tallies.moments import Moments


@dataclass(frozen=True)
class OutputMean:
    """What an estimator found for one output."""

    replicates: Floats  # each replicate's estimate of the mean
    overall: Moments  # of the output under uniform points, as if they were one replicate
    notes: tuple[Note, ...] = ()
    bias: float = 0.0  # the estimator's own, beside any that the output declares


@dataclass(frozen=True)
class Outcome:
    """Everything that an estimator measured for one cell."""

    means: tuple[OutputMean, ...]  # one for each of the problem's outputs
    n_used: int  # evaluations in a replicate
    strata: tuple[Measures, ...]  # what was kept of each equally likely part of the cube
    notes: tuple[Note, ...] = ()  # for every row


class Estimator:
    """A way to estimate means. A subclass defines `plan`, and overrides whatever else differs."""

    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields] = {}
    evaluations_a_point: ClassVar[int] = 1
    own: ClassVar[bool] = False  # the user's code makes each replicate's estimate

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.settings = with_defaults(self.fields, settings)

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        """Raise an InputError if these settings cannot run. No work is done."""
        sampler.check(n, problem.width)

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        """Return a warning if another N would serve much better than `n`."""
        return sampler.advice(n, problem.width)

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        """Estimate each output's mean m times, from n points each. The job keeps `Measures`."""
        raise NotImplementedError

    def estimate(self, replicates: Floats, confidence: float) -> intervals.Estimate:
        """Combine the replicates into one estimate, with its confidence interval."""
        return intervals.student(replicates, confidence)

    def allowing_for_skew(
        self, estimate: intervals.Estimate, replicates: Floats, confidence: float
    ) -> intervals.Estimate:
        """Return `estimate` with the wider interval of `interval: robust`."""
        return intervals.allowing_for_skew(estimate, replicates, confidence)

    def refinement(self, job: Job, n: int, m: int, tolerance: Tolerance) -> Refinement[Outcome]:
        """Return the object that raises this estimator's effort until `tolerance` is met."""
        return Doubling(self, job, n, m, tolerance)


class Doubling(Refinement[Outcome]):
    """Approaches a tolerance by doubling N."""

    def __init__(
        self, estimator: Estimator, job: Job, n: int, m: int, tolerance: Tolerance
    ) -> None:
        self.estimator, self.job, self.n, self.m = estimator, job, n, m
        self.max_n = tolerance.max_n
        self._reuse = Reuse()

    def measure(self) -> Plan[Outcome]:
        plan = self.estimator.plan(self.job, self.n, self.m)
        try:
            requests = next(plan)
            while True:
                requests = plan.send((yield from self._reuse.ask(requests)))
        except StopIteration as stop:
            return stop.value

    def refine(self, shortfall: Shortfall) -> Refined:
        if shortfall.bias > shortfall.allowed and shortfall.half_width <= shortfall.bias:
            return Refined.BIAS_REMAINS
        problem, sampler = self.job.problem, self.job.sampler
        larger = min(2 * self.n, self.max_n)
        # A last, partial step is worth taking only if the sampler is as good at that size.
        unbalanced = larger < 2 * self.n and sampler.advice(larger, problem.width)
        if larger == self.n or unbalanced:
            return Refined.AT_MAX_N
        self.estimator.check(problem, sampler, larger, self.m)
        self.n = larger
        return Refined.RAISED


def sampler_notes(job: Job, n: int) -> tuple[Note, ...]:
    """Return the sampler's note, if it has one, on the job's sets of n points."""
    note = job.sampler.note(n, job.problem.width)
    return (note,) if note else ()
