"""Small runs of some rules, on points that are the same whatever the cell's sampler is."""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from qmcx import samplers
from qmcx.finance.greeks.problem import Derivative, with_greeks
from qmcx.finance.greeks.rules import Rule
from qmcx.finance.levels.substeps import SOBOL_DIMENSIONS
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem
from qmcx.samplers.base import Sampler
from qmcx.stages import rarity
from qmcx.stages.base import Setup
from qmcx.stages.scores import power_of_two_within
from qmcx.stats import trust
from qmcx.tallies.measures import Measuring
from qmcx.tallies.moments import Moments, pool
from qmcx.tallies.tails import Tails

REPLICATES = 16
SHARE = 1 / 16  # of the measurement's points
FEWEST_POINTS, MOST_POINTS = 1 << 7, 1 << 13  # in a replicate
# Powers of N by which an error falls: Monte Carlo's, and a scrambled net's on a smooth function.
# The fall tends to steepen as N grows.
SLOWEST_RATE, FASTEST_RATE, RATE_MARGIN = 0.5, 1.5, 0.1


def pilot_points(setup: Setup) -> int:
    return power_of_two_within(SHARE * setup.n * setup.m / REPLICATES, FEWEST_POINTS, MOST_POINTS)


def standard_error(replicates: Floats) -> float:
    return float(replicates.std(ddof=1)) / math.sqrt(len(replicates))


class Trial(NamedTuple):
    """What a pilot found of one rule."""

    replicates: Floats
    spread: float  # the sd of one evaluation
    n: int
    is_sound: bool  # no few values and no heavy tail decide it, if that was looked into

    @property
    def mean(self) -> float:
        return float(self.replicates.mean())

    @property
    def rate(self) -> float:
        """The power of n by which the error has fallen, from one point to the pilot's."""
        sd = float(self.replicates.std(ddof=1))
        return math.log(max(self.spread / sd, 1)) / math.log(self.n) if sd else FASTEST_RATE

    def foreseen_se(self, n: int, m: int) -> float:
        """Of a run, if its error goes on falling so."""
        sd = float(self.replicates.std(ddof=1))
        rate = min(max(self.rate, SLOWEST_RATE) + RATE_MARGIN, FASTEST_RATE)
        return sd * (self.n / n) ** (rate if n > self.n else SLOWEST_RATE) / math.sqrt(m)


@cache  # pilots share their paths only if they have the same sampler
def _sampler(name: str) -> Sampler:
    return samplers.create({"name": name})


def _is_sound(moments: Moments, tails: Tails) -> bool:
    """A difference with just two values has not met the payoff's jump at all."""
    overall, se = pool(moments), standard_error(moments.mean)
    size, mean, sd = int(overall.size[0]), float(overall.mean[0]), float(overall.sd[0])
    evidence = trust.Evidence(tails, size, REPLICATES, mean, sd, se)
    return not evidence.is_step and trust.diagnose(evidence).finding is None


def pilot(
    setup: Setup,
    stage: str,
    problem: Problem,
    rules: Iterable[Rule],
    n: int,
    diagnosed: bool = False,
) -> Plan[tuple[float, dict[Rule, Trial]]]:
    """The mean of the problem's first output, and a trial of each rule."""
    rules, own = list(dict.fromkeys(rules)), len(problem.outputs)
    tried = with_greeks(problem, [Derivative(r, Output(statistic=r.greek.name)) for r in rules])
    if setup.rare:
        tried = (yield from rarity.weights_for(setup, stage, problem)).on(tried)
    sampler = _sampler("sobol" if tried.width <= SOBOL_DIMENSIONS else "mc")
    job = Job(
        tried,
        sampler,
        Measuring() if diagnosed else Measuring(tail_depth=1),
        setup.seed,
        stage=stage,
    )
    (measures,) = yield [Request(job, Points(n, range(REPLICATES)))]
    trials = (
        Trial(moments.mean, float(moments.sd.mean()), n, not diagnosed or _is_sound(moments, tails))
        for moments, tails in zip(measures.moments[own:], measures.tails[own:], strict=True)
    )
    return float(measures.moments[0].mean.mean()), dict(zip(rules, trials, strict=True))
