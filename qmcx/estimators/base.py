"""What every estimator is: a plan that asks for evaluations and turns them into estimates."""

from collections.abc import Generator
from typing import ClassVar, NamedTuple

from qmcx.estimators.moments import Moments, pool
from qmcx.fields import Fields, Settings, with_defaults
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler


class Request(NamedTuple):
    """The moments of the problem over one point set of size n for each replicate."""

    n: int
    replicates: range
    substream: int = 0
    stratum: int = 0  # the first coordinate is confined to this one
    strata: int = 1  # of so many equal parts
    start: int = 0  # points before this index are left out


class Outcome(NamedTuple):
    estimates: Floats  # one for each replicate
    n_used: int
    overall: Moments  # of the problem under uniform points, as if one replicate
    note: str | None = None


# Yields rounds of requests, is sent their moments, and returns the outcome.
Plan = Generator[list[Request], list[Moments], Outcome]


class Estimator:
    """The plain average, and the base of the others."""

    name: ClassVar[str] = "mean"
    summary: ClassVar[str] = "the average over the N points"
    fields: ClassVar[Fields] = {}
    mirrored: ClassVar[bool] = False  # each point is evaluated with its mirror image too
    controlled: ClassVar[bool] = False  # the problem's control is evaluated too

    def __init__(self, settings: Settings) -> None:
        self.settings = with_defaults(self.fields, settings)

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        """Refuse what cannot run, without doing any work."""
        sampler.check(n, problem.width)

    def advice(self, problem: Problem, sampler: Sampler, n: int) -> str | None:
        return sampler.advice(n, problem.width)

    def plan(self, problem: Problem, sampler: Sampler, n: int, m: int) -> Plan:
        (moments,) = yield [Request(n, range(m))]
        note = sampler.note(n, problem.width)
        return Outcome(moments.mean, int(moments.size[0]), pool(moments), note)


class Antithetic(Estimator):
    name = "antithetic"
    summary = "each point and its mirror image: 2N evaluations"
    mirrored = True
