"""How all work is asked for: a plan yields requests, and is sent what their tallies kept.

A measurement, a pilot and a training run are all requests, so each is journalled, shared among
workers, and gives the same bits on any executor.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from qmcx.errors import QmcxError
from qmcx.kernels.arrays import Words
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler, replicate_keys
from qmcx.tallies.base import Tally

# Work that picks each next point from the values so far, such as a line search, and so runs whole
# on one worker. It returns how often it evaluated the problem, and a result that a journal can
# hold: arrays and numbers in tuples.
Procedure = Callable[[Problem], tuple[int, Any]]


@dataclass(frozen=True)
class Job:
    """What is evaluated, and what is kept: all that a worker needs to know."""

    problem: Problem
    sampler: Sampler
    tally: Tally[Any]
    seed: int | str  # text names a stream that no spec can ask for
    stage: str = ""  # each name has random streams of its own; the measurement has no name
    mirrored: bool = False  # a replicate's values are followed by those of the mirror images
    controlled: bool = False  # the outputs' control variates are evaluated too
    procedure: Procedure | None = None  # if given, it is run once instead of drawing points

    @property
    def runs_user_code(self) -> bool:
        return self.sampler.own or self.problem.traits.runs_user_code

    @property
    def evaluations_a_point(self) -> int:
        return 2 if self.mirrored else 1

    def keys(self, points: "Points") -> Words:
        """Return the random key of each of these replicates."""
        substream = f"{self.stage}:{points.substream}" if self.stage else points.substream
        width = self.problem.width
        return replicate_keys(self.sampler, self.seed, width, points.replicates, substream)


class Points(NamedTuple):
    """A point set of size n for each of some replicates."""

    n: int
    replicates: range
    substream: int = 0  # sets with different substreams are independent
    stratum: int = 0  # the first coordinate is confined to this stratum
    strata: int = 1  # the number of equal strata into which that coordinate is cut
    start: int = 0  # points before this index are left out


class Request(NamedTuple):
    job: Job
    points: Points

    @property
    def evaluations(self) -> int:
        """How often the request evaluates the user's function or payoff, if that is known yet."""
        job, points = self
        if job.procedure:
            return 0
        size = job.sampler.size(points.n, job.problem.width) - points.start
        each = job.evaluations_a_point * job.problem.traits.evaluations_a_point
        return size * len(points.replicates) * each


Result = TypeVar("Result")

# A plan yields rounds of requests, is sent what was kept of each, and returns its result. It must
# decide from those answers alone, and never from a clock, because a resumed run replays it.
Plan = Generator[list[Request], list[Any], Result]


class Meter:
    """Counts the evaluations that plans ask for."""

    def __init__(self) -> None:
        self.evaluations = 0

    def metered(self, plan: Plan[Result]) -> Plan[Result]:
        """Run the plan, and add the evaluations of its requests to the count."""
        try:
            requests = next(plan)
            while True:
                self.evaluations += sum(request.evaluations for request in requests)
                try:
                    answers = yield requests
                except QmcxError as error:
                    requests = plan.throw(error)
                else:
                    answered = zip(requests, answers, strict=True)
                    self.evaluations += sum(a[0] for (job, _), a in answered if job.procedure)
                    requests = plan.send(answers)
        except StopIteration as stop:
            return stop.value
