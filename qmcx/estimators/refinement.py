"""How an estimate gets closer to a tolerance. The usual way is to double N."""

from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from qmcx.jobs import Job, Plan, Request

if TYPE_CHECKING:
    from qmcx.estimators.base import Estimator, Outcome


class Tolerance(NamedTuple):
    abs: float  # this or the next is 0 if it was not given
    rel: float
    max_n: int

    def allowed(self, estimate: float) -> float:
        """The error that meets it: either bound is enough."""
        return max(self.abs, self.rel * abs(estimate))


class Step(Enum):
    TAKEN = auto()
    AT_MAX_N = auto()
    BIAS_REMAINS = auto()  # the bias alone is over the tolerance, and no effort lowers it


class Shortfall(NamedTuple):
    """How the row that is furthest from its tolerance stands."""

    allowed: float
    half_width: float
    bias: float


class Refinement:
    """One cell's effort so far. The runner calls `measure` and `refine` in turns."""

    n: int  # for the row's N column

    def measure(self) -> Plan["Outcome"]:
        """The outcome at the present effort."""
        raise NotImplementedError

    def refine(self, shortfall: Shortfall) -> Step:
        """Raise the effort. An InputError says that some limit forbids it."""
        raise NotImplementedError


class Reuse:
    """Spares an extensible sampler the points that earlier, smaller requests reached."""

    def __init__(self) -> None:
        self._earlier: dict[Request, tuple[int, Any]] = {}  # n and what was kept, by `_family`

    @staticmethod
    def _family(request: Request) -> Request:
        return Request(request.job, request.points._replace(n=0))

    def _remainder(self, request: Request) -> Request:
        reached, _ = self._earlier.get(self._family(request), (0, None))
        if not request.job.sampler.extensible or reached >= request.points.n:
            return request
        return Request(request.job, request.points._replace(start=reached))

    def ask(self, requests: list[Request]) -> Plan[list[Any]]:
        """What is kept of each whole request."""
        remainders = [self._remainder(request) for request in requests]
        fresh = yield remainders
        answers = []
        for request, remainder, kept in zip(requests, remainders, fresh, strict=True):
            family = self._family(request)
            if remainder.points.start:
                _, before = self._earlier[family]
                kept = request.job.tally.extend(before, kept)
            self._earlier[family] = request.points.n, kept
            answers.append(kept)
        return answers


class Doubling(Refinement):
    def __init__(
        self, estimator: "Estimator", job: Job, n: int, m: int, tolerance: Tolerance
    ) -> None:
        self.estimator, self.job, self.n, self.m = estimator, job, n, m
        self.max_n = tolerance.max_n
        self._reuse = Reuse()

    def measure(self) -> Plan["Outcome"]:
        plan = self.estimator.plan(self.job, self.n, self.m)
        try:
            requests = next(plan)
            while True:
                requests = plan.send((yield from self._reuse.ask(requests)))
        except StopIteration as stop:
            return stop.value

    def refine(self, shortfall: Shortfall) -> Step:
        if shortfall.bias > shortfall.allowed and shortfall.half_width <= shortfall.bias:
            return Step.BIAS_REMAINS
        problem, sampler = self.job.problem, self.job.sampler
        larger = min(2 * self.n, self.max_n)
        # A last, partial step is worth taking only if the sampler is as good at that size.
        unbalanced = larger < 2 * self.n and sampler.advice(larger, problem.width)
        if larger == self.n or unbalanced:
            return Step.AT_MAX_N
        self.estimator.check(problem, sampler, larger, self.m)
        self.n = larger
        return Step.TAKEN
