"""The pilots that are run before an option with early exercise is measured.

In turn, they survey the paths, fit each policy, decide whether to exercise today, and measure the
duality gap. They use points and a construction of their own, so cells that differ only in their
method, N or m follow the same policy.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qmcx import limits
from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.exercise import dual, notes, regression
from qmcx.finance.exercise.boundary import boundary
from qmcx.finance.exercise.features import Basis
from qmcx.finance.exercise.grid import Flags, exercise_grid
from qmcx.finance.exercise.keys import AMERICAN
from qmcx.finance.exercise.policy import Layout, Policy
from qmcx.finance.exercise.problem import (
    EachPolicy,
    EarlyExercise,
    bermudans,
    never_early,
    todays_payoff,
)
from qmcx.jobs import Plan, Points
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Problem
from qmcx.quantities.base import Answer, Quantity
from qmcx.quantities.mean import MeanOf
from qmcx.stages import rarity
from qmcx.stages.base import Setup
from qmcx.stages.pilots import MOMENTS, run_pilot
from qmcx.stats.trust import LEAST_HITS
from qmcx.tallies.base import Tally
from qmcx.tallies.regression import Regression


class Effort(NamedTuple):
    features: int
    fewest: int
    most: int


PRICE_OUTPUT, BOUND_OUTPUT = 0, 1

SURVEY_PATHS = 1 << 10
# Training takes as many paths as fit within this many feature values, between the two bounds. A fit
# in several variables needs more.
ONE_VARIABLE = Effort(features=1 << 22, fewest=1 << 14, most=1 << 18)
SEVERAL_VARIABLES = Effort(features=1 << 25, fewest=1 << 16, most=1 << 18)
# The fewest paths for each period, since each period's fitted hedge adds a little noise.
PATHS_A_PERIOD = 256
TASK_COORDINATES = 1 << 22  # the most coordinates that the runner hands a tally at once
ROUND_GROWTH = 4

PILOT_PATHS = 1 << 15  # for the continuation value that exercise today is compared with
# The bias after extrapolating, and that of exercising today, are bounded by these shares of what
# extrapolation changed. Against finite differences for puts, the first was at most 0.22 next to the
# exercise boundary and 0.02 away from it.
LEFT_BY_EXTRAPOLATION, LEFT_BY_EXERCISE = 0.25, 0.025
# That first bound held while extrapolation gave up to this share of the value, and failed at 0.48.
LARGEST_EXTRAPOLATION = 0.25
EARLY_DATES = 4  # past that share, so many dates hold nearly all of the value
# Exercise today is confirmed on these numbers of paths in turn, to this many standard errors.
CLOSER_PATHS, CLOSER_MARGIN = (1 << 13, 1 << 16, 1 << 19), 3

# The duality gap takes as many outer paths as make this many periods in all, between the two
# bounds.
OUTER_PERIODS, FEWEST_OUTER_PATHS, USUAL_OUTER_PATHS = 1 << 16, 1 << 10, 1 << 13
MOST_OUTER_PATHS = 1 << 14  # where a tolerance needs the gap more exactly
GAP_REPLICATES = 16  # replicates of the gap under a tolerance
GAP_SHARE = 0.25  # the gap's sampling error may take this share of a tolerance
MARGIN = 2  # this many standard errors are added to an estimate of bias


def _power_of_two_below(count: float) -> int:
    return 1 << max(int(count), 1).bit_length() - 1


def check(setup: Setup) -> None:
    problem = setup.problem
    assert isinstance(problem, EarlyExercise)
    if problem.dimension > limits.EXERCISE_DIMENSION:
        raise InputError(
            f"with early exercise, steps × substeps × factors has a limit of "
            f"{limits.EXERCISE_DIMENSION:,}, and this is {problem.dimension:,}; lower one"
        )
    periods = exercise_grid(problem.pricing).periods
    most = limits.EXERCISE_SUMS // regression.sums_size(problem.basis, periods=1)
    if periods > most:
        raise InputError(
            f"a policy for these assets has a limit of {most:,} dates, with each cash dividend "
            f"counted twice, and this has {periods:,}; use fewer",
            "steps",
        )
    if problem.upper_bound and setup.m > MOST_OUTER_PATHS:
        raise InputError(
            f"each replicate of the upper bound has nested paths of its own, so m has a limit of "
            f"{MOST_OUTER_PATHS:,}; lower it",
            "upper_bound",
        )


@dataclass(frozen=True)
class UpperBound(MeanOf):
    """The price's replicates, each with an independent estimate of the duality gap added."""

    gaps: tuple[float, ...] = ()  # one for each replicate; any other count gives each their mean

    def answer(self, problem: Problem, outcome: Outcome) -> Answer:
        price = super().answer(problem, outcome)
        gaps = np.array(self.gaps)
        added = gaps if len(gaps) == len(price.replicates) else gaps.mean()
        return replace(price, replicates=price.replicates + added)


class Training:
    """The training of one cell. `problem` holds what has been learned so far."""

    def __init__(self, stream: str, setup: Setup) -> None:
        assert isinstance(setup.problem, EarlyExercise)
        self.stream, self.setup, self.problem = stream, setup, setup.problem
        self.pricing = replace(self.problem.pricing, construction=CONSTRUCTIONS["bridge"])

    def _pilot(self, part: str, problem: Problem, points: Points, tally: Tally[Any]) -> Plan[Any]:
        return run_pilot(self.setup, f"{self.stream}:{part}", problem, points, tally, "sobol")

    def _means(self, problem: Problem, points: Points, part: str) -> Plan[Floats]:
        """Run a pilot, and return its means as (outputs, replicates)."""
        measures = yield from self._pilot(part, problem, points, MOMENTS)
        return np.array([moments.mean for moments in measures.moments])

    @property
    def _each_policy(self) -> Problem:
        return EachPolicy(self.problem.under(self.pricing))

    def _survey(self, basis: Basis, part: str) -> Plan[Floats]:
        normals = regression.Normals(self.problem.dimension)
        tally = Regression(regression.Survey(self.pricing, basis))
        sums = yield from self._pilot(part, normals, Points(SURVEY_PATHS, range(1)), tally)
        return np.asarray(sums.products)

    def _lay_out(self, strike: float) -> Plan[tuple[Layout, float]]:
        basis = self.problem.basis
        survey = yield from self._survey(basis, "survey")
        if wider := regression.stretched(basis, survey):
            basis, survey = wider, (yield from self._survey(wider, "second survey"))
        return regression.lay_out(basis, survey, strike)

    def _paths(self, layout: Layout) -> int:
        effort = SEVERAL_VARIABLES if layout.basis.variables > 1 else ONE_VARIABLE
        periods = len(layout.frames)
        each = max(periods * layout.basis.inputs, self.problem.dimension)
        wanted = max(effort.features / each, PATHS_A_PERIOD * periods)
        return min(max(_power_of_two_below(wanted), effort.fewest), effort.most)

    def _fit(self, layout: Layout, spread: float, can_exercise: Flags) -> Plan[Policy]:
        """Fit a policy in rounds of ever more paths, each starting from the sums of the last."""
        backward = regression.BackwardPass(self.pricing, layout, spread, can_exercise)
        normals, paths = regression.Normals(self.problem.dimension + 1), self._paths(layout)
        batch = min(backward.batch, TASK_COORDINATES // normals.width)
        rounds = max(math.ceil(math.log(paths / batch, ROUND_GROWTH)), 0)
        pooled = None
        for left in range(rounds, -1, -1):
            points = Points(paths // ROUND_GROWTH**left, range(1), substream=left)
            sums = yield from self._pilot("fit", normals, points, Regression(backward))
            pooled = sums.products if backward.earlier is None else sums.products + backward.earlier
            backward = replace(backward, earlier=sums.products)
        assert pooled is not None
        return backward.policy(pooled)

    def _weigh_today(self) -> Plan[None]:
        """Exercise today if waiting is worth no more, and note what the extrapolation did.

        It is the value of waiting that is extrapolated, since that is smooth in the dates.
        """
        problem, payoff = self.problem, todays_payoff(self.pricing)
        if len(problem.policies) == 1 and payoff == 0:
            return
        pays_its_most = payoff >= self.pricing.contract.exercise_terms.most > 0
        if pays_its_most and exercise_grid(self.pricing).discounts.max() <= 1:
            self.problem = problem.exercised().noting(notes.TODAY(bias=0.0))
            return  # extrapolation would overshoot the most that it can pay
        points = Points(PILOT_PATHS, range(1))
        values = (yield from self._means(self._each_policy, points, "today"))[:, 0]
        waiting = float(np.dot(problem.weights, values))
        change = waiting - float(values[0])
        bias = LEFT_BY_EXERCISE * abs(change)
        if payoff > 0 and waiting <= payoff + bias:
            waiting, error = yield from self._value_of_waiting(payoff + bias)
            if waiting - error <= payoff + bias:
                bias = max(bias, waiting + error - payoff)
                is_clear = error <= LEFT_BY_EXTRAPOLATION * abs(change)
                note = (notes.TODAY if is_clear else notes.TODAY_OR_LATER)(bias=bias)
                self.problem = problem.exercised(is_clear).noting(note, bias=bias)
                return
        if len(problem.policies) == 1:
            return
        dates, bias = len(self.pricing.contract.dates), LEFT_BY_EXTRAPOLATION * abs(change)
        said = [notes.EXTRAPOLATED(coarse=dates // 2, fine=dates, change=change, bias=bias)]
        if abs(change) > LARGEST_EXTRAPOLATION * waiting > 0 and not self.pricing.contract.jumps:
            early = self.pricing.contract.dates[min(EARLY_DATES, dates) - 1]
            said.append(notes.TOO_FEW_DATES(percent=100 * change / waiting, maturity=early))
        self.problem = problem.noting(*said, bias=bias)

    def _value_of_waiting(self, rival: float) -> Plan[tuple[float, float]]:
        """Return the value of waiting and its margin of error, on more paths if `rival` is near."""
        for paths in CLOSER_PATHS:
            points = Points(paths // GAP_REPLICATES, range(GAP_REPLICATES), substream=paths)
            each = yield from self._means(self._each_policy, points, "today")
            values = np.dot(self.problem.weights, each)
            error = CLOSER_MARGIN * float(values.std(ddof=1)) / math.sqrt(GAP_REPLICATES)
            if abs(values.mean() - rival) > error:
                break
        return float(values.mean()), error

    def _gaps(self, outer: int, replicates: int) -> Plan[Floats]:
        """Estimate the duality gap of the finest policy, times its weight, in each replicate.

        The coarser policy has a negative weight, so what it loses can only raise the price.
        """
        gap = dual.Gap(self.pricing, self.problem.policies[0])
        points = Points(outer, range(replicates), substream=outer)
        return self.problem.weights[0] * (yield from self._means(gap, points, "gap"))[0]

    def _bound(self, paths: int) -> Plan[tuple[float, ...]]:
        """Note the gap on each row, and return what the upper bound adds to each replicate.

        More points would not shrink the gap's error, so under a tolerance it counts as bias.
        """
        tolerance = self.setup.tolerance
        count = GAP_REPLICATES if tolerance else self.setup.m
        fitting = OUTER_PERIODS / exercise_grid(self.pricing).periods
        outer = _power_of_two_below(
            min(max(fitting, FEWEST_OUTER_PATHS), USUAL_OUTER_PATHS) / count
        )
        gaps, error = (yield from self._gaps(outer, count)), 0.0
        if tolerance:
            points = Points(SURVEY_PATHS, range(1))
            price = (yield from self._means(self._each_policy, points, "size"))[0, 0]
            while True:
                error = MARGIN * float(gaps.std(ddof=1)) / math.sqrt(count)
                if (
                    error <= GAP_SHARE * tolerance.allowed(price)
                    or outer * count >= MOST_OUTER_PATHS
                ):
                    break
                outer *= ROUND_GROWTH
                gaps = yield from self._gaps(outer, count)
        gap = float(gaps.mean())
        note = notes.LOWER_BOUND_WITH_GAP(paths=paths, gap=gap + error)
        self.problem = self.problem.noting(note, bias=gap + error, only=PRICE_OUTPUT)
        if self.problem.upper_bound:
            note = notes.UPPER_BOUND(gap=gap, outer=outer * count, inner=dual.MOST_INNER)
            self.problem = self.problem.noting(note, bias=error, only=BOUND_OUTPUT)
        return (gap,) if tolerance else tuple(gaps.tolist())

    def _check_rarity(self, paths: int) -> Plan[None]:
        """Flag a payoff that too few training paths reach, if the run itself will resolve it."""
        setup, european = self.setup, self.problem.inner.under(self.problem.pricing)
        is_resolved = setup.weighted or (setup.tolerance and setup.tolerance.rel)
        if not is_resolved or self.problem.outputs[0].constant:
            return
        hits = yield from rarity.count_hits(setup, self.stream, european, paths)
        if hits < LEAST_HITS:
            self.problem = self.problem.noting(notes.TOO_RARE(count=hits, paths=paths))

    def _with_gaps(self, quantity: Quantity, gaps: tuple[float, ...]) -> Quantity:
        is_bound = isinstance(quantity, MeanOf) and quantity.index == BOUND_OUTPUT
        if not (self.problem.upper_bound and is_bound):
            return quantity
        return UpperBound(BOUND_OUTPUT, quantity.output, quantity.statistic, gaps)

    def plan(self) -> Plan[Setup]:
        pricing, style, market = self.pricing, self.problem.style, self.pricing.model.market
        terms = pricing.contract.exercise_terms
        edge = market.spot if terms.strike is None else terms.strike
        layout, spread = yield from self._lay_out(edge)
        parts, policies = bermudans(pricing, style), []
        for part in parts:
            policies.append((yield from self._fit(layout, spread, part.can_exercise)))
        self.problem = self.problem.following(policies, [part.weight for part in parts])

        gaps: tuple[float, ...] = (0.0,)
        if never_early(pricing, style):
            self.problem = self.problem.noting(notes.NEVER_EARLY())
        else:
            if style == AMERICAN:
                yield from self._weigh_today()
            yield from self._check_rarity(self._paths(layout))
            if self.problem.upper_bound or self.setup.tolerance:
                gaps = yield from self._bound(self._paths(layout))
            elif not self.problem.exercised_today or self.problem.near_the_boundary:
                note = notes.LOWER_BOUND(paths=self._paths(layout))
                self.problem = self.problem.noting(note, only=PRICE_OUTPUT)

        series = dict(self.setup.series)
        if market.count == 1 and terms.sign and not pricing.contract.memory:
            times, prices = boundary(pricing, policies[0], terms.sign)
            series |= {"boundary_times": times, "boundary_prices": prices}
        quantities = tuple(self._with_gaps(quantity, gaps) for quantity in self.setup.quantities)
        return replace(self.setup, problem=self.problem, quantities=quantities, series=series)
