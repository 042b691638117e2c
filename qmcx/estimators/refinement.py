"""Tolerances, and the interface by which an estimator raises its effort to meet one."""

from enum import Enum, auto
from typing import Any, Generic, NamedTuple

from qmcx.jobs import Plan, Request, Result


class Tolerance(NamedTuple):
    abs: float  # each of these two is 0 if it was not given
    rel: float
    max_n: int

    def allowed(self, estimate: float) -> float:
        """Return the largest error allowed for this `estimate`. Meeting either bound is enough."""
        return max(self.abs, self.rel * abs(estimate))


class Refined(Enum):
    """The result of trying to raise the effort."""

    RAISED = auto()
    AT_MAX_N = auto()
    BIAS_REMAINS = auto()  # the bias alone is over the tolerance, and no effort lowers it


class Shortfall(NamedTuple):
    """The errors of the row that is furthest from its tolerance, and the error allowed."""

    allowed: float
    half_width: float
    bias: float


class Refinement(Generic[Result]):
    """One cell's effort so far: its sample size and, for multilevel Monte Carlo, its levels.

    The runner calls `measure` and `refine` in turns.
    """

    n: int  # for the row's N column

    def measure(self) -> Plan[Result]:
        """Return the outcome at the present effort."""
        raise NotImplementedError

    def refine(self, shortfall: Shortfall) -> Refined:
        """Raise the effort if that can help, or raise an InputError if a size limit forbids it."""
        raise NotImplementedError


class Reuse:
    """Remembers earlier requests, so that an extensible sampler evaluates only new points."""

    def __init__(self) -> None:
        self._earlier: dict[Request, tuple[int, Any]] = {}  # n and what was kept, by `_without_n`

    @staticmethod
    def _without_n(request: Request) -> Request:
        return Request(request.job, request.points._replace(n=0))

    def _remainder(self, request: Request) -> Request:
        reached, _ = self._earlier.get(self._without_n(request), (0, None))
        if not request.job.sampler.extensible or reached >= request.points.n:
            return request
        return Request(request.job, request.points._replace(start=reached))

    def ask(self, requests: list[Request]) -> Plan[list[Any]]:
        """Request only the points not yet evaluated, and return the tallies of the whole sets."""
        remainders = [self._remainder(request) for request in requests]
        fresh = yield remainders
        answers = []
        for request, remainder, kept in zip(requests, remainders, fresh, strict=True):
            key = self._without_n(request)
            if remainder.points.start:
                _, before = self._earlier[key]
                kept = request.job.tally.extend(before, kept)
            self._earlier[key] = request.points.n, kept
            answers.append(kept)
        return answers
