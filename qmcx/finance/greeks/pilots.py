"""Pilots of Greeks, on points that are the same whatever the cell's sampler is."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from qmcx.finance.greeks.problem import Derivative, with_greeks
from qmcx.finance.greeks.rules import Rule
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan, Points
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output
from qmcx.stages import rarity
from qmcx.stages.base import Setup
from qmcx.stages.pilots import MOMENTS, run_pilot
from qmcx.stages.scores import power_of_two_within
from qmcx.stats import trust
from qmcx.stats.forecast import MONTE_CARLO_RATE, rate_between, sd_at
from qmcx.tallies.measures import Measuring
from qmcx.tallies.moments import Moments, pool
from qmcx.tallies.tails import Tails

REPLICATES = 16
SHARE = 1 / 16  # a pilot takes this share of the measurement's points
FEWEST_POINTS, MOST_POINTS = 1 << 7, 1 << 13  # in each replicate of a pilot
# A scrambled net converges no faster than this on a smooth function. The rate tends to rise with N,
# so a pilot's is raised by the margin.
FASTEST_RATE, RATE_MARGIN = 1.5, 0.1


def pilot_points(setup: Setup) -> int:
    return power_of_two_within(SHARE * setup.n * setup.m / REPLICATES, FEWEST_POINTS, MOST_POINTS)


def standard_error(replicates: Floats) -> float:
    return float(replicates.std(ddof=1)) / math.sqrt(len(replicates))


class PilotEstimate(NamedTuple):
    """A pilot's estimate of one Greek by one rule."""

    replicates: Floats
    spread: float  # the sd of one evaluation
    n: int
    is_sound: bool  # False if a few values or a heavy tail were found to decide it

    @property
    def mean(self) -> float:
        return float(self.replicates.mean())

    @property
    def rate(self) -> float:
        """The rate at which the error has fallen, between one point and the pilot's n."""
        sd = float(self.replicates.std(ddof=1))
        return float(rate_between(1, max(self.spread, sd), self.n, sd)) if sd else FASTEST_RATE

    def predicted_se(self, n: int, m: int) -> float:
        """Predict a run's standard error from the pilot's rate of convergence."""
        sd = float(self.replicates.std(ddof=1))
        rate = min(max(self.rate, MONTE_CARLO_RATE) + RATE_MARGIN, FASTEST_RATE)
        return float(sd_at(n, self.n, sd, rate if n > self.n else MONTE_CARLO_RATE)) / math.sqrt(m)


def _is_sound(moments: Moments, tails: Tails) -> bool:
    """Return whether a pilot's error bar can be trusted.

    A difference that took only two values has not met the payoff's jump at all.
    """
    overall, se = pool(moments), standard_error(moments.mean)
    size, mean, sd = int(overall.size[0]), float(overall.mean[0]), float(overall.sd[0])
    evidence = trust.Evidence(tails, size, REPLICATES, mean, sd, se)
    return not evidence.is_step and trust.diagnose(evidence).finding is None


def try_rules(
    setup: Setup,
    stage: str,
    price: Valuation,
    rules: Iterable[Rule],
    n: int,
    differentiated: Valuation | None = None,
    diagnosed: bool = False,
) -> Plan[tuple[float, dict[Rule, PilotEstimate]]]:
    """Run a pilot of n points a replicate. Return the mean of `price`, and each rule's estimate."""
    rules, own = list(dict.fromkeys(rules)), len(price.outputs)
    derivatives = [Derivative(rule, Output(statistic=rule.greek.name)) for rule in rules]
    tried = with_greeks(price, differentiated or price, derivatives)
    if setup.rare:
        tried = (yield from rarity.weights_for(setup, stage, price)).on(tried)
    tally = Measuring() if diagnosed else MOMENTS
    measures = yield from run_pilot(setup, stage, tried, Points(n, range(REPLICATES)), tally)
    trials = (
        PilotEstimate(
            moments.mean, float(moments.sd.mean()), n, not diagnosed or _is_sound(moments, tails)
        )
        for moments, tails in zip(measures.moments[own:], measures.tails[own:], strict=True)
    )
    return float(measures.moments[0].mean.mean()), dict(zip(rules, trials, strict=True))
