"""From the Greeks that were asked for to the rule that measures each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.estimators.control import Control
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, Severity
from qmcx.notes import greeks as notes
from qmcx.notes.pricing import MAYBE_INFINITE_VARIANCE, STEP_BIAS
from qmcx.problems.base import Output
from qmcx.problems.exercise.problem import EarlyExercise
from qmcx.problems.greeks import rules
from qmcx.problems.greeks.keys import DELTA, Method
from qmcx.problems.greeks.methods import Payoff
from qmcx.problems.greeks.problem import Derivative, Revalued, control_mean, with_greeks
from qmcx.problems.greeks.ranges import Range, range_of
from qmcx.problems.greeks.rules import Rule
from qmcx.problems.greeks.steps import StepChange
from qmcx.problems.options.constructions import CONSTRUCTIONS
from qmcx.problems.options.option import Option
from qmcx.problems.options.pricing import Parameter
from qmcx.quantities.greeks import GreekOf
from qmcx.stages import substeps
from qmcx.stages.base import Setup
from qmcx.stages.greeks import widths
from qmcx.stages.greeks.pilots import REPLICATES, pilot, pilot_points, standard_error

BIAS_SHARE = 1 / 8  # of the se, or of a tolerance, that a bump's bias may take
CONTROL_GAIN = 8  # by which a control variate may lower the se that the pilot foresees
UNBIASED_PREMIUM = 1.5  # the likelihood ratio is taken while it has no more than so much the noise
# A bump must span so many strata of a replicate, and so many points of the whole run, for a jump
# or a kink to be well sampled.
FEWEST_STRATA, FEWEST_POINTS = 8, 512
NARROWEST = 2.0**-12  # of a unit; rounding then rules a gamma
ROUNDING = 2.0**-52  # of the price, which no number of points averages away


class Choice(NamedTuple):
    rule: Rule
    bias: float = 0.0
    notes: tuple[Note, ...] = ()
    constant: bool = False
    estimate: float = 0.0  # the pilot's, if there was one


@dataclass(frozen=True)
class _Task:
    """One Greek of the trained option."""

    payoff: Payoff
    span: Range  # of the Greek's own parameter
    bumped: Range  # of the one that a bump moves
    methods: tuple[Method, ...]

    @property
    def by_equation(self) -> bool:
        return self.bumped != self.span

    def bump(self, width: float) -> Rule:
        if self.by_equation:
            return rules.theta_by_equation(self.payoff.pricing, self.span, self.bumped, width)
        return rules.bump(self.span, width)

    @property
    def ladder(self) -> list[Rule]:
        return [self.bump(self.bumped.widest / 2**rung) for rung in range(widths.RUNGS)]

    @property
    def likelihood(self) -> Choice:
        return Choice(rules.likelihood(self.payoff.pricing, self.span), notes=(notes.LIKELIHOOD(),))

    @property
    def tried(self) -> list[Rule]:
        if Method.LIKELIHOOD in self.methods:
            return [*self.ladder, self.likelihood.rule]
        return self.ladder

    def settled(self, exercised_today: bool) -> Choice | None:
        """The choice, if it needs no pilot."""
        if exercised_today:
            rule = rules.for_formulas(self.span._replace(unit=self.span.unit * NARROWEST))
            if self.span.greek != DELTA._replace(asset=self.span.greek.asset):
                rule = Rule(self.span, Method.BUMP)
            return Choice(rule, notes=(notes.OF_EXERCISE_TODAY(),), constant=True)
        if self.payoff.is_zero(self.span.greek):
            return Choice(Rule(self.span, Method.BUMP), notes=(notes.ZERO(),), constant=True)
        if self.methods == (Method.PATHWISE,):
            return Choice(rules.pathwise(self.span), notes=(notes.PATHWISE(),))
        return self.likelihood if self.methods == (Method.LIKELIHOOD,) else None


def _rows(setup: Setup) -> list[GreekOf]:
    return [quantity for quantity in setup.quantities if isinstance(quantity, GreekOf)]


def _asked(setup: Setup, row: GreekOf) -> Method:
    return Method(row.method or setup.method.get("differentiation", Method.AUTO))


def _payoff(setup: Setup, row: GreekOf) -> Payoff:
    return replace(row.payoff, smoothed=setup.method.get("smoothing", "none") != "none")


def check(setup: Setup) -> None:
    for row in _rows(setup):
        if row.method and "differentiation" in setup.method:
            raise InputError("it is given at the top level too; keep one", "differentiation")
        _payoff(setup, row).check(row.greek, _asked(setup, row))


def _task(setup: Setup, row: GreekOf) -> _Task:
    assert isinstance(setup.problem, Option | Revalued)
    payoff = replace(_payoff(setup, row), pricing=setup.problem.pricing)
    bumped = row.span
    if row.greek.parameter is Parameter.TIME and payoff.obeys_black_scholes:
        bumped = range_of(payoff.pricing, DELTA)
    return _Task(payoff, row.span, bumped, payoff.candidates(row.greek, _asked(setup, row)))


def _wanted_bias(setup: Setup, sd: float, estimate: float) -> float:
    """From the sd of the pilot's replicates. It is taken to fall as 1 / N, which few beat."""

    def se(n: int) -> float:
        gain = CONTROL_GAIN if isinstance(setup.estimator, Control) else 1
        return sd * min(pilot_points(setup) / n, 1) / math.sqrt(setup.m) / gain

    error = se(setup.n)
    if setup.tolerance:
        error = max(min(error, setup.tolerance.allowed(estimate)), se(setup.tolerance.max_n))
    return BIAS_SHARE * error


def _narrowest(setup: Setup, span: Range) -> float:
    n = setup.tolerance.max_n if setup.tolerance else setup.n
    return span.unit * max(FEWEST_STRATA / n, FEWEST_POINTS / (n * setup.m), NARROWEST)


def _piloted(setup: Setup, task: _Task, price: float, found: Mapping[Rule, Floats]) -> Choice:
    ladder = [found[rule] for rule in task.ladder]
    estimate, width = float(ladder[1].mean()), task.bumped.widest
    for rung in widths.rungs(ladder):
        rule = task.bump(width)
        rounding = ROUNDING * rule.gain * abs(price)
        enough = max(_wanted_bias(setup, rung.sd, estimate), rounding)
        if rung.bias <= enough or width / 2 < _narrowest(setup, task.bumped):
            break
        width /= 2
    if Method.LIKELIHOOD in task.methods:
        sd = standard_error(found[task.likelihood.rule]) * math.sqrt(REPLICATES)
        if sd <= UNBIASED_PREMIUM * rung.sd or rung.sd == 0:
            return task.likelihood
    bias = rung.bias + rounding
    if task.by_equation:
        note = notes.BY_EQUATION(width=width, bias=bias)
    else:
        note = notes.BUMP(width=width, parameter=rule.greek.parameter.name.lower(), bias=bias)
    return Choice(rule, bias, (note,), estimate=estimate)


def _choices(setup: Setup, stage: str, tasks: Sequence[_Task]) -> Plan[list[Choice]]:
    exercised_today = isinstance(setup.problem, EarlyExercise) and setup.problem.exercised_today
    settled = [task.settled(exercised_today) for task in tasks]
    pairs = list(zip(tasks, settled, strict=True))
    tried = [rule for task, choice in pairs if choice is None for rule in task.tried]
    price, found = 0.0, dict[Rule, Floats]()
    if tried:
        price, found = yield from pilot(setup, stage, setup.problem, tried, pilot_points(setup))
    return [choice or _piloted(setup, task, price, found) for task, choice in pairs]


def _with_step_bias(
    setup: Setup, stage: str, tasks: Sequence[_Task], choices: Sequence[Choice]
) -> Plan[list[Choice]]:
    """Each Greek on twice the substeps, less itself. At the first order its bias is twice that.

    Only the change's size matters, so a wide bump serves. Early exercise and smoothing are left
    out of it.
    """
    plain = replace(tasks[0].payoff.pricing, construction=CONSTRUCTIONS["bridge"])
    problem, n = StepChange(plain), pilot_points(setup)
    wide = {
        index: task.ladder[1] for index, task in enumerate(tasks) if not choices[index].constant
    }
    changes: dict[Rule, Floats] = {}
    while wide:
        _, changes = yield from pilot(setup, f"{stage} steps", problem, list(wide.values()), n)
        n *= 4
        work = n * REPLICATES * problem.dimension * len(wide)
        if work > substeps.MOST_WORK or all(
            _is_decided(setup, changes[rule], choices[index]) for index, rule in wide.items()
        ):
            break
    biased = list(choices)
    for index, rule in wide.items():
        bias, error = _step_bias(changes[rule])
        choice, note = choices[index], STEP_BIAS(bias=bias, error=error)
        total = choice.bias + abs(bias) + error
        biased[index] = choice._replace(bias=total, notes=(*choice.notes, note))
    return biased


def _step_bias(changes: Floats) -> tuple[float, float]:
    return -2 * float(changes.mean()), 2 * substeps.MARGIN * standard_error(changes)


def _is_decided(setup: Setup, changes: Floats, choice: Choice) -> bool:
    """Whether a larger pilot could not change whether the bias leaves room for a tolerance."""
    if not setup.tolerance:
        return True
    bias, error = _step_bias(changes)
    allowed = substeps.TOLERANCE_SHARE * setup.tolerance.allowed(choice.estimate)
    return error <= max(allowed / 2, abs(bias) - 2 * allowed)


def _derivative(setup: Setup, row: GreekOf, choice: Choice) -> Derivative:
    """What the price's notes say of its variance holds for its Greeks too."""
    said = [
        note
        for note in setup.problem.outputs[0].notes
        if note.severity is Severity.UNRELIABLE or note.code == MAYBE_INFINITE_VARIANCE.code
    ]
    if row.payoff.exercises_early and not choice.constant:
        said.append(notes.FIXED_POLICY())
    is_controlled = isinstance(setup.estimator, Control) and not choice.constant
    output = Output(
        statistic=row.statistic,
        control_mean=control_mean(setup.problem, choice.rule) if is_controlled else None,
        constant=choice.constant,
        bias=choice.bias,
        notes=(*choice.notes, *said),
    )
    return Derivative(choice.rule, output)


def train(setup: Setup, stage: str) -> Plan[Setup]:
    rows = _rows(setup)
    tasks = [_task(setup, row) for row in rows]
    choices = yield from _choices(setup, stage, tasks)
    if tasks[0].payoff.pricing.biased:
        choices = yield from _with_step_bias(setup, stage, tasks, choices)
    derivatives = [_derivative(setup, *pair) for pair in zip(rows, choices, strict=True)]
    places = {row.statistic: place for place, row in enumerate(rows, len(setup.problem.outputs))}
    quantities = tuple(
        replace(each, index=places[each.statistic]) if isinstance(each, GreekOf) else each
        for each in setup.quantities
    )
    return replace(setup, problem=with_greeks(setup.problem, derivatives), quantities=quantities)
