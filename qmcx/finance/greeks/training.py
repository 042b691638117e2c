"""From the Greeks that were asked for to the problem that measures them."""

from dataclasses import replace

from qmcx.errors import InputError
from qmcx.estimators.control import Control
from qmcx.finance.contracts.custom import Custom
from qmcx.finance.exercise.problem import EarlyExercise
from qmcx.finance.greeks import biases, choosing, notes
from qmcx.finance.greeks.choosing import Choice, Task
from qmcx.finance.greeks.keys import Method
from qmcx.finance.greeks.methods import Payoff
from qmcx.finance.greeks.pilots import REPLICATES, pilot_points
from qmcx.finance.greeks.problem import Derivative, Revalued, control_mean, with_greeks
from qmcx.finance.greeks.rows import GreekOf
from qmcx.finance.greeks.rules import RIPPLE
from qmcx.finance.greeks.smoothed import Resmoothed, leaves_some_noise
from qmcx.finance.notes import MAYBE_INFINITE_VARIANCE
from qmcx.finance.option import Option
from qmcx.jobs import Plan
from qmcx.notes import Severity
from qmcx.problems.base import Output, Problem
from qmcx.stages import rarity
from qmcx.stages.base import Setup
from qmcx.stats.trust import LEAST_HITS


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


def _revalued(setup: Setup, row: GreekOf) -> tuple[Problem, Payoff]:
    """The problem that gives the moved values, and what they are values of."""
    payoff = _payoff(setup, row)
    is_free = _asked(setup, row) is Method.AUTO and not payoff.exercises_early
    if is_free and payoff.jumps and leaves_some_noise(payoff.pricing):
        payoff = replace(payoff, smoothed=True)
    if payoff.smoothed:
        return Resmoothed(setup.problem, payoff.pricing), payoff
    assert isinstance(setup.problem, Option | Revalued)
    return setup.problem, replace(payoff, pricing=setup.problem.pricing)


def _derivative(setup: Setup, row: GreekOf, choice: Choice) -> Derivative:
    """What the price's notes say of its variance holds for its Greeks too."""
    said = [
        note
        for note in setup.problem.outputs[0].notes
        if note.severity is Severity.UNRELIABLE or note.code == MAYBE_INFINITE_VARIANCE.code
    ]
    if isinstance(setup.problem, Resmoothed) and not choice.constant:
        said.append(notes.SMOOTHED())
    if row.payoff.exercises_early and not choice.constant and row.exact(setup.problem) is None:
        said.append(notes.FIXED_POLICY())
    is_controlled = isinstance(setup.estimator, Control) and not choice.constant
    # A bump is a sum of a few payoffs. Its rare leaps from the bulk only look like a power law.
    is_bump, pricing = choice.rule.method is Method.BUMP, row.payoff.pricing
    is_tame = pricing.model.risk_neutral and not isinstance(pricing.contract, Custom)
    output = Output(
        statistic=row.statistic,
        control_mean=control_mean(setup.problem, choice.rule) if is_controlled else None,
        constant=choice.constant,
        bias=choice.bias,
        ripple=RIPPLE if is_bump else 0.0,
        light_tailed=is_bump and is_tame and row.payoff.leaps(row.greek),
        notes=(*choice.notes, *said),
    )
    return Derivative(choice.rule, output)


def _is_extrapolated(problem: EarlyExercise) -> bool:
    return len(problem.weights) > 1 and not problem.exercised_today


def _with_rarity(setup: Setup, stage: str) -> Plan[Setup]:
    """Weights or a tolerance can take the run much further out than its plain pilots reach."""
    if not (setup.weighted or setup.tolerance) or setup.problem.outputs[0].constant:
        return setup
    hits = yield from rarity.count_hits(
        setup, stage, setup.problem, REPLICATES * pilot_points(setup)
    )
    if hits >= rarity.ENOUGH_HITS:
        return setup
    if (yield from rarity.weights_for(setup, stage, setup.problem)).sound:
        return replace(setup, rare=True)
    return replace(setup, notes=(*setup.notes, notes.TOO_RARE())) if hits < LEAST_HITS else setup


def train(setup: Setup, stage: str) -> Plan[Setup]:
    rows = _rows(setup)
    problem, payoff = _revalued(setup, rows[0])
    setup = yield from _with_rarity(replace(setup, problem=problem), stage)
    tasks = [
        Task(payoff, row.span, payoff.candidates(row.greek, _asked(setup, row))) for row in rows
    ]
    choices = yield from choosing.choices(setup, stage, tasks)
    if payoff.pricing.biased:
        setup, choices = yield from biases.with_step_bias(setup, stage, tasks, choices)
    if isinstance(problem, EarlyExercise) and _is_extrapolated(problem):
        choices = yield from biases.with_date_bias(setup, stage, problem, choices)
    derivatives = [_derivative(setup, *pair) for pair in zip(rows, choices, strict=True)]
    places = {row.statistic: place for place, row in enumerate(rows, len(setup.problem.outputs))}
    quantities = tuple(
        replace(each, index=places[each.statistic]) if isinstance(each, GreekOf) else each
        for each in setup.quantities
    )
    return replace(setup, problem=with_greeks(setup.problem, derivatives), quantities=quantities)
