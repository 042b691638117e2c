"""Choosing each Greek's rule: of the valid ones, the least noisy whose bias is small."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qmcx.estimators.control import Control
from qmcx.finance.greeks import likelihood, notes, rules, widths
from qmcx.finance.greeks.first_date import Bend, bend_near
from qmcx.finance.greeks.keys import DELTA, Method
from qmcx.finance.greeks.methods import Differentiated
from qmcx.finance.greeks.pilots import PilotEstimate, pilot_points, try_rules
from qmcx.finance.greeks.ranges import CENTRAL, BumpRange, range_of
from qmcx.finance.greeks.rules import Rule
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.stages.base import Setup

BIAS_SHARE = 1 / 4  # a bump's bias may be this share of the standard error
TOLERANCE_SHARE = 1 / 4  # a run meets a tolerance with a standard error of about this share of it
CONTROL_GAIN = 4  # a control variate may cut the pilot's predicted standard error this much
# An error that falls faster than this rate comes from the few strata that hold a kink. Its size
# depends on where in them the kink lies, so at another N it can be far below the trend.
STRATIFIED_RATE, STRATIFIED_GAIN = 0.75, 16
# The likelihood ratio has no bias, so it is chosen unless it is this many times as noisy.
UNBIASED_PREMIUM = 2
# A pilot's narrowest bump, in units; the bias of narrower ones is extrapolated.
FINEST_RUNG = 2.0**-5
FEWEST_RUNGS = 3
# A bump must span this many strata of a replicate, and this many points of the whole run, for a
# jump or a kink to be well sampled.
FEWEST_STRATA, FEWEST_POINTS = 8, 512
ALWAYS_ALLOWED = 2.0**-3  # a bump this wide, in units, is allowed however small the run
# The widest step of a pathwise derivative, in units, whose relative error is then near 1e-5.
WIDEST_SLOPE = 2.0**-7
NARROWEST = 2.0**-12  # the narrowest bump, in units; below it, rounding dominates a gamma
PRICE_PRECISION = 2.0**-52  # the price's relative rounding error, which averaging does not remove
FEW_DATES = 16  # with more dates, time cannot be bumped far enough to be worth a pilot


class RuleChoice(NamedTuple):
    rule: Rule
    notes: tuple[Note, ...]
    bias: float = 0.0
    constant: bool = False
    se: float = 0.0  # the run's standard error as the pilot predicts it, if there was a pilot
    bumped: BumpRange | None = None  # the parameter that a pilot chose a bump for


@dataclass(frozen=True)
class Ladder:
    """Bumps of one parameter at widths that halve. Each width is a *rung*."""

    pricing: Pricing
    span: BumpRange  # the range of the Greek's own parameter
    bumped: BumpRange  # the range of the parameter that is bumped: for theta, it may be the spot

    def rule(self, width: float) -> Rule:
        if self.bumped == self.span:
            return rules.bump(self.span, width)
        return rules.theta_by_equation(self.pricing, self.span, self.bumped, width)

    def note(self, width: float, bias: float) -> Note:
        if self.bumped == self.span:
            parameter = self.span.greek.parameter.name.lower()
            return notes.BUMP(width=width, parameter=parameter, bias=bias)
        return notes.BY_EQUATION(width=width, bias=bias)

    @property
    def rungs(self) -> list[Rule]:
        sizes = [self.bumped.widest]
        while len(sizes) < FEWEST_RUNGS or sizes[-1] > FINEST_RUNG * self.bumped.unit:
            sizes.append(sizes[-1] / 2)
        return list(map(self.rule, sizes))


@dataclass(frozen=True)
class GreekTask:
    """One Greek of the trained option, with the methods that may be chosen for it."""

    payoff: Differentiated
    span: BumpRange
    methods: tuple[Method, ...]

    @property
    def ladders(self) -> list[Ladder]:
        payoff, pricing = self.payoff, self.payoff.pricing
        own = Ladder(pricing, self.span, self.span)
        if self.span.greek.parameter is not Parameter.TIME or not payoff.obeys_black_scholes:
            return [own]
        by_equation = Ladder(pricing, self.span, range_of(pricing, DELTA, payoff.exercises_early))
        if payoff.exercises_early or likelihood.periods(pricing) > FEW_DATES:
            return [by_equation]
        return [by_equation, own]

    @property
    def by_likelihood(self) -> RuleChoice:
        return RuleChoice(rules.likelihood(self.payoff.pricing, self.span), (notes.LIKELIHOOD(),))

    @property
    def tried(self) -> list[Rule]:
        bumps = [rule for ladder in self.ladders for rule in ladder.rungs]
        return [*bumps, self.by_likelihood.rule] if Method.LIKELIHOOD in self.methods else bumps

    def _slope(self, n: int) -> Rule:
        payoff = self.payoff
        if payoff.smoothed and not payoff.pricing.contract.barrier_terms:
            return rules.central_pathwise(self.span)  # a one-sided error would exceed the noise
        if payoff.may_rest_on_one_normal and not payoff.smoothed:
            # The step spans a few strata, so that each replicate sees the kink. Its bias falls as 1
            # / N², and the standard error as 1 / N.
            share = min(FEWEST_STRATA / 2 ** n.bit_length(), WIDEST_SLOPE)
            return rules.central_pathwise(self.span, max(share, rules.CENTRAL_PATHWISE_STEP))
        return rules.pathwise(self.span)

    def settled(self, setup: Setup) -> RuleChoice | None:
        """Return the choice for this Greek if it needs no pilot, and otherwise None."""
        problem, greek, rule = setup.problem, self.span.greek, Rule(self.span, Method.BUMP)
        if self.payoff.valuation.exercised_today:
            if greek.parameter is Parameter.SPOT:
                rule = rules.bump(self.span, min(NARROWEST * self.span.unit, self.span.widest))
            doubts = (notes.NEAR_THE_BOUNDARY(),) if self.payoff.valuation.near_the_boundary else ()
            return RuleChoice(rule, (notes.OF_EXERCISE_TODAY(), *doubts), constant=True)
        if self.payoff.is_zero(greek):
            return RuleChoice(rule, (notes.ZERO(),), constant=True)
        if self.payoff.smoothed and problem.outputs[0].constant:
            return RuleChoice(
                rules.for_formulas(self.span), (notes.OF_CLOSED_FORM(),), constant=True
            )
        if self.methods == (Method.PATHWISE,):
            return RuleChoice(self._slope(setup.n), (notes.PATHWISE(),))
        return self.by_likelihood if self.methods == (Method.LIKELIHOOD,) else None


def _wanted_bias(setup: Setup, trial: PilotEstimate) -> float:
    gain = CONTROL_GAIN if isinstance(setup.estimator, Control) else 1
    if trial.rate > STRATIFIED_RATE:
        gain *= STRATIFIED_GAIN
    se = trial.predicted_se(setup.n, setup.m) / gain
    if setup.tolerance:
        least = trial.predicted_se(setup.tolerance.max_n, setup.m) / gain
        se = max(min(se, TOLERANCE_SHARE * setup.tolerance.allowed(trial.mean)), least)
    return BIAS_SHARE * se


def _narrowest(setup: Setup, span: BumpRange) -> float:
    n = setup.tolerance.max_n if setup.tolerance else setup.n
    sampled = min(max(FEWEST_STRATA / n, FEWEST_POINTS / (n * setup.m)), ALWAYS_ALLOWED)
    return span.unit * max(sampled, NARROWEST)


def _best_rung(
    setup: Setup,
    ladder: Ladder,
    price: float,
    found: Mapping[Rule, PilotEstimate],
    bend: Bend | None,
) -> RuleChoice:
    """Choose the widest bump whose bias is small, or a wider one that saves more in noise."""
    trials, width = [found[rule] for rule in ladder.rungs], ladder.bumped.widest
    costs: dict[RuleChoice, float] = {}
    for rung, truncation in enumerate(widths.biases(trials)):
        rule, trial = ladder.rule(width), trials[min(rung, len(trials) - 1)]
        rounding, se = (
            PRICE_PRECISION * rule.gain * abs(price),
            trial.predicted_se(setup.n, setup.m),
        )
        bias, wanted = truncation + rounding, max(_wanted_bias(setup, trial), rounding)
        choice = RuleChoice(rule, (ladder.note(width, bias),), bias, se=se, bumped=ladder.bumped)
        is_of_spot = ladder.bumped.greek.parameter is Parameter.SPOT
        if bend and is_of_spot and bend.is_stepped_over(ladder.bumped, width):
            width /= 2
            continue
        if truncation <= se:
            costs[choice] = se * (1 + truncation / wanted) if wanted else bias
        if truncation <= wanted or width / 2 < _narrowest(setup, ladder.bumped):
            break
        width /= 2
    return min(reversed(costs), key=costs.__getitem__) if choice in costs else choice


def _piloted(
    setup: Setup,
    task: GreekTask,
    price: float,
    found: Mapping[Rule, PilotEstimate],
    bend: Bend | None = None,
) -> RuleChoice:
    bumps = (_best_rung(setup, ladder, price, found, bend) for ladder in task.ladders)
    best = min(bumps, key=lambda choice: choice.se + choice.bias)
    if Method.LIKELIHOOD not in task.methods:
        return best
    # Where few paths cross a jump, a bump shows little noise until one does. So the wider bumps,
    # which meet such paths sooner, must look sound too.
    ladder = next(each for each in task.ladders if best.rule == each.rule(best.rule.width))
    is_sound = all(found[rule].is_sound for rule in ladder.rungs if rule.width >= best.rule.width)
    se = found[task.by_likelihood.rule].predicted_se(setup.n, setup.m)
    return best if is_sound and UNBIASED_PREMIUM * best.se < se else task.by_likelihood


def choices(
    setup: Setup, stage: str, option: Valuation, tasks: Sequence[GreekTask]
) -> Plan[list[RuleChoice]]:
    pairs = [(task, task.settled(setup)) for task in tasks]
    tried = [rule for task, choice in pairs if choice is None for rule in task.tried]
    price, found = 0.0, dict[Rule, PilotEstimate]()
    if tried:
        n, has_rival = pilot_points(setup), any(len(task.methods) > 1 for task in tasks)
        price, found = yield from try_rules(
            setup, stage, option, tried, n, tasks[0].payoff.valuation, diagnosed=has_rival
        )
    chosen = []
    for task, settled in pairs:
        choice = settled or _piloted(setup, task, price, found)
        span = choice.bumped
        bend = None
        if span and span.greek.parameter is Parameter.SPOT and not task.payoff.smoothed:
            bend = yield from bend_near(setup, option, span, choice.rule.width)
        choice = _piloted(setup, task, price, found, bend) if bend else choice
        # Without a diffusion, nothing smooths the price beside a kink.
        at_a_kink = task.span.greek.order == 2 and task.span.offsets != CENTRAL
        if at_a_kink and not option.pricing.model.diffuses:
            choice = choice._replace(notes=(*choice.notes, notes.WITHOUT_DIFFUSION()))
        chosen.append(choice)
    return chosen
