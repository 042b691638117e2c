"""Multilevel Monte Carlo: the price on a coarse grid, plus the change from each halving.

The two grids of a change share their noise, so it varies little and needs few points. Each level
has random streams of its own. Giles (2008), "Multilevel Monte Carlo path simulation". Under a
tolerance, points go to the level with the most variance for its cost, and a level is added while
the bias is over its share: Giles and Waterhouse (2009), "Multilevel quasi-Monte Carlo path
simulation".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.estimators.base import Estimator, Outcome, OutputMean, sampler_notes
from qmcx.estimators.refinement import Refined, Refinement, Reuse, Shortfall, Tolerance
from qmcx.finance import notes
from qmcx.finance.levels.change import FEWEST_STEPS, MOST_STEPS, TOLERANCE_SHARE, GridChange
from qmcx.finance.option import Option, check_size
from qmcx.jobs import Job, Plan, Points, Request
from qmcx.problems.base import Problem
from qmcx.samplers.base import Sampler
from qmcx.stats.bias import Change, bias_bound
from qmcx.tallies.measures import Measures
from qmcx.tallies.moments import pool

FEWEST_POINTS = 32  # the fewest points of a level in a replicate
FIRST_CHANGES = 2  # a bias is estimated from at least this many changes
CHANGE_COST = 1.5  # a change simulates its own grid and the one with half the steps


class Level(NamedTuple):
    problem: Problem
    substeps: int
    n: int

    @property
    def cost(self) -> float:
        walks = CHANGE_COST if isinstance(self.problem, GridChange) else 1
        return walks * self.substeps * self.n


def _as_option(problem: Problem) -> Option:
    if not isinstance(problem, Option):
        raise InputError(
            "multilevel is for the price of an option that is held to maturity; use `mean`"
        )
    if not problem.pricing.biased:
        raise InputError(
            f"{problem.name} has no time-step bias here, so multilevel has no levels; use `mean`"
        )
    return problem


def _finer(option: Option, level: Level) -> Level:
    """Return the next level, which costs twice as much a point and so gets half the points."""
    substeps, n = 2 * level.substeps, max(level.n // 2, min(level.n, FEWEST_POINTS))
    change, traits = GridChange(replace(option.pricing, substeps=level.substeps)), option.traits
    own = {"normal": traits.normal, "uses_blas": traits.uses_blas}
    return Level(change.with_traits(**own, call_points=traits.call_points), substeps, n)


def _levels(option: Option, n: int) -> list[Level]:
    """Return the levels up to the option's own substeps, from the coarsest that is sound."""
    pricing, coarsest = option.pricing, option.pricing.substeps
    while (
        coarsest % 2 == 0
        and pricing.steps(coarsest // 2) >= FEWEST_STEPS
        and pricing.accepts(coarsest // 2)
    ):
        coarsest //= 2
    levels = [Level(option.with_substeps(coarsest), coarsest, n)]
    while levels[-1].substeps < pricing.substeps:
        levels.append(_finer(option, levels[-1]))
    return levels


def _requests(job: Job, levels: Sequence[Level], m: int) -> list[Request]:
    return [
        Request(replace(job, problem=level.problem), Points(level.n, range(m), substream=number))
        for number, level in enumerate(levels)
    ]


def _outcome(job: Job, levels: Sequence[Level], kept: Sequence[Measures]) -> Outcome:
    """Add up the levels. The error bar is diagnosed on the coarsest level's payoffs."""
    moments = [measures.moments[0] for measures in kept]
    sizes = [int(each.size[0]) for each in moments]
    note = notes.LEVELS(
        coarsest=levels[0].substeps, finest=levels[-1].substeps, points=" + ".join(map(str, sizes))
    )
    mean = OutputMean(np.sum([each.mean for each in moments], axis=0), pool(moments[0]), (note,))
    coarsest = replace(job, problem=levels[0].problem)
    return Outcome((mean,), sum(sizes), (kept[0],), sampler_notes(coarsest, levels[0].n))


class _Levelling(Refinement[Outcome]):
    def __init__(self, job: Job, n: int, m: int, tolerance: Tolerance) -> None:
        self.job, self.m, self.max_n, self.option = job, m, tolerance.max_n, _as_option(job.problem)
        self.n, self.adds_levels = n, self.option.chooses_substeps
        pricing, substeps = self.option.pricing, self.option.pricing.substeps
        while self.adds_levels and pricing.steps(substeps) < FEWEST_STEPS:
            substeps *= 2
        self.levels = _levels(self.option.with_substeps(substeps), n)
        while self.adds_levels and len(self.levels) <= FIRST_CHANGES:
            self.levels.append(_finer(self.option, self.levels[-1]))
        self._reuse = Reuse()
        self._kept: dict[Level, Measures] = {}

    def _changes(self) -> list[Change]:
        """Return each level's mean. The first is the coarsest price, and the rest are changes."""
        return [Change.of(each.substeps, self._kept[each].moments[0].mean) for each in self.levels]

    def measure(self) -> Plan[Outcome]:
        requests = zip(self.levels, _requests(self.job, self.levels, self.m), strict=True)
        new = {level: request for level, request in requests if level not in self._kept}
        self._kept |= zip(new, (yield from self._reuse.ask(list(new.values()))), strict=True)
        outcome = _outcome(self.job, self.levels, [self._kept[level] for level in self.levels])
        if not self.adds_levels:
            return outcome
        finest, (mean,) = self.levels[-1], outcome.means
        bias = bias_bound(self._changes()[1:], finest.substeps)
        note = notes.SUBSTEPS_CHOSEN(
            substeps=finest.substeps, dimension=finest.problem.dimension, bias=bias
        )
        return replace(outcome, means=(replace(mean, bias=bias, notes=(*mean.notes, note)),))

    def _can_add_level(self) -> bool:
        steps = self.option.pricing.steps(2 * self.levels[-1].substeps)
        return self.adds_levels and steps <= MOST_STEPS

    def _add_level(self) -> None:
        finest = self.levels[-1]
        level = _finer(self.option, finest._replace(n=finest.n // 2 or 1))  # start small
        check_size(replace(self.option.pricing, substeps=level.substeps))
        self.job.sampler.check(level.n, level.problem.width)
        self.levels.append(level)

    def _add_points(self, share: float) -> bool:
        """Double levels, each at most once, until the variance should fall to this share."""
        variances = [change.se**2 for change in self._changes()]
        growable = [k for k, level in enumerate(self.levels) if 2 * level.n <= self.max_n]
        if not growable or sum(variances[k] for k in growable) < (1 - share) * sum(variances) / 2:
            return False  # most of the excess variance is in levels that are at max_N
        worths = {k: variances[k] / self.levels[k].cost for k in growable}
        to_save, best = (1 - share) * sum(variances), max(worths.values())
        for k in sorted(growable, key=lambda k: -worths[k]):
            if worths[k] < best / 4:  # doubling the best level again would gain more
                break
            level = self.levels[k]._replace(n=2 * self.levels[k].n)
            self.job.sampler.check(level.n, level.problem.width)
            self.levels[k] = level
            if (to_save := to_save - variances[k] / 2) <= 0:
                break
        self.n = self.levels[0].n
        return True

    def refine(self, shortfall: Shortfall) -> Refined:
        """Add points or a level. Points come first, since noise in the changes looks like bias."""
        allowed, half_width, bias = shortfall
        for_bias = TOLERANCE_SHARE * allowed
        wants_level = bias > for_bias and self._can_add_level()
        if wants_level and (half_width <= allowed - for_bias or bias > 2 * half_width):
            self._add_level()
            return Refined.RAISED
        if not wants_level and bias > allowed and half_width <= bias:
            return Refined.BIAS_REMAINS
        room = allowed - (for_bias if wants_level else bias)
        # A row that is narrow enough, but is not trusted, gets twice the points.
        share = (room / half_width) ** 2 if half_width > room > 0 else 0.5
        return Refined.RAISED if self._add_points(share) else Refined.AT_MAX_N


class Multilevel(Estimator):
    name = "multilevel"
    summary = "N points on a coarse time grid, and ever fewer for the change to each finer one"

    def check(self, problem: Problem, sampler: Sampler, n: int, m: int) -> None:
        for level in _levels(_as_option(problem), n):
            sampler.check(level.n, level.problem.width)

    def plan(self, job: Job, n: int, m: int) -> Plan[Outcome]:
        levels = _levels(_as_option(job.problem), n)
        return _outcome(job, levels, (yield _requests(job, levels, m)))

    def refinement(self, job: Job, n: int, m: int, tolerance: Tolerance) -> Refinement[Outcome]:
        return _Levelling(job, n, m, tolerance)
