"""Short runs of a method, and what they predict of a long one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.integrands.locating.stage import InfiniteRanges
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.quantities.mean import MeanOf
from qmcx.registry import run_stages
from qmcx.runner.planning.verdicts import Verdict, verdict_on
from qmcx.spec.automatic import Method, OpenKeys
from qmcx.stages.base import Setup
from qmcx.stats.forecast import MONTE_CARLO_RATE, rate_between, sd_at
from qmcx.stats.trust import Cause

STREAM = "auto"
NEGLIGIBLE_SD = 1e-14  # sds under this share of the values tie, so that rounding never decides
# A pilot with a heavy tail has seen only part of its error, so its sd is multiplied by this.
HEAVY_TAIL_PENALTY = 2.0
FASTEST_RATE = 2.5  # of convergence, as a power of N
MEASURED_WEIGHT = 0.6  # the weight of the rate between two pilots, against that since N = 1
# Concentrated values have an extreme this many sds from their mean; or half as many, with an sd
# that is over their mean.
FAR_OUT = 8.0


class Trainer:
    """Builds and trains each method's setup. Samplers and estimators share one training."""

    def __init__(self, open_keys: OpenKeys) -> None:
        self.open_keys = open_keys
        self.evaluations: dict[Method, int] = {}  # of each training
        self._built: dict[Method, Setup | None] = {}
        self._trained: dict[Method, Setup] = {}

    def built(self, method: Method) -> Setup | None:
        """Return the untrained setup of `method`, or None if it is refused for this problem."""
        if method not in self._built:
            try:
                self._built[method] = self.open_keys.build(method)
            except InputError:
                self._built[method] = None
        return self._built[method]

    @property
    def width(self) -> int:
        """The most coordinates of any problem trained so far. Training may add time steps."""
        return max((setup.problem.width for setup in self._trained.values()), default=0)

    def shared_by(self, method: Method) -> Method:
        """Return the method whose training `method` can use."""
        default, own = self.open_keys.default, self.built(method)
        plain = method._replace(sampler=default.sampler)
        # Weights, and the maps of infinite ranges, are fitted to the control too.
        if method.importance == "none" and not (own and InfiniteRanges().wanted(own)):
            plain = plain._replace(estimator=default.estimator)
        return plain if self.built(plain) else method

    def trained(self, method: Method) -> Plan[Setup]:
        own, shared = self.built(method) or self.open_keys.build(method), self.shared_by(method)
        if shared not in self._trained:
            self._trained[shared] = yield from run_stages(self.built(shared) or own)
            self.evaluations[shared] = self._trained[shared].pilots.evaluations
        setup = replace(self._trained[shared], sampler=own.sampler, estimator=own.estimator)
        setup.estimator.check(setup.problem, setup.sampler, setup.n, setup.m)
        return setup


class Pilot(NamedTuple):
    """What one short run showed. Each array has an entry for each row."""

    n: int
    estimates: Floats
    errors: Floats  # of those estimates
    sds: Floats  # of one replicate; infinite if the pilot saw too little to tell
    spreads: Floats  # the sd of one evaluation, after any control variate
    floors: Floats  # the least sd that is more than rounding
    concentrated: bool  # some row's mass lies in a small part of the cube


def _trusted_sd(verdict: Verdict) -> float:
    sd, finding = verdict.estimate.sd, verdict.finding
    for seen in verdict.evidence:
        if seen.replicates_agree and seen.is_step:
            sd = max(sd, seen.unseen_step)
    if verdict.reliable or (finding and finding.cause is Cause.HIDDEN_STEP):
        return sd
    if not finding or finding.cause in (Cause.HEAVY_TAIL, Cause.SKEW):
        return HEAVY_TAIL_PENALTY * sd
    return math.inf


def _spread(verdict: Verdict) -> float:
    """Return the sd of one evaluation, after any control variate.

    A control's gain is the same at every N, so it must not count towards the rate.
    """
    residual = max((seen.residual for seen in verdict.evidence), default=1.0)
    return verdict.answer.spread * residual


def _is_concentrated(verdict: Verdict) -> bool:
    if verdict.finding:
        return verdict.finding.cause is not Cause.HIDDEN_STEP
    for seen in verdict.evidence:
        furthest = max(seen.tails.highest[0] - seen.mean, seen.mean - seen.tails.lowest[0])
        if furthest > (FAR_OUT / 2 if seen.sd > abs(seen.mean) else FAR_OUT) * seen.sd:
            return True
    return False


def try_method(setup: Setup, n: int, m: int) -> Plan[Pilot]:
    """Run `setup` with m replicates of n points, and summarise the result.

    It measures the outputs' means, since a quantile, say, may need more points than a pilot has.
    """
    means = [quantity for quantity in setup.quantities if isinstance(quantity, MeanOf)]
    if len(means) < len(setup.quantities):
        means = [MeanOf(index, None, None) for index in range(len(setup.problem.outputs))]
    student = {**setup.method, "interval": "student"}
    setup = replace(
        setup, quantities=tuple(means), n=n, m=m, tolerance=None, method=student, rare_events=()
    )
    setup.estimator.check(setup.problem, setup.sampler, n, m)
    outcome = yield from setup.estimator.plan(replace(setup.job(), stage=STREAM), n, m)
    verdicts = [verdict_on(setup, quantity, outcome) for quantity in means]
    floors = np.array([NEGLIGIBLE_SD * verdict.answer.scale for verdict in verdicts])
    floors = np.maximum(floors, np.finfo(float).tiny)
    return Pilot(
        n,
        estimates=np.array([verdict.estimate.value for verdict in verdicts]),
        errors=np.array([verdict.estimate.se + verdict.answer.bias for verdict in verdicts]),
        sds=np.maximum([_trusted_sd(verdict) for verdict in verdicts], floors),
        spreads=np.array([_spread(verdict) for verdict in verdicts]),
        floors=floors,
        concentrated=any(map(_is_concentrated, verdicts)),
    )


@dataclass(frozen=True)
class Forecast:
    """Predicts a method's error at any N, as sd ~ N^-rate through its largest pilot."""

    method: Method
    cost: float  # of a point
    pilots: tuple[Pilot, ...]  # by rising n

    @property
    def last(self) -> Pilot:
        return self.pilots[-1]

    @cached_property
    def rates(self) -> Floats:
        """Each row's rate of convergence, from N = 1 to the last pilot and between the last two."""
        last = self.last
        rates = rate_between(1, last.spreads, last.n, last.sds)
        if len(self.pilots) > 1:
            before = self.pilots[-2]
            measured = rate_between(before.n, before.sds, last.n, last.sds)
            measured = np.where(np.isfinite(measured), measured, rates)
            rates = MEASURED_WEIGHT * measured + (1 - MEASURED_WEIGHT) * rates
        return np.fmin(np.fmax(rates, MONTE_CARLO_RATE), FASTEST_RATE)  # these pass over a NaN

    def sds_at(self, n: float) -> Floats:
        return np.maximum(sd_at(n, self.last.n, self.last.sds, self.rates), self.last.floors)

    def points_for(self, sds: Floats) -> Floats:
        """Return the N at which each row would reach its entry in `sds`."""
        wanted = np.maximum(sds, self.last.floors)
        return self.last.n * (self.last.sds / wanted) ** (1 / self.rates)
