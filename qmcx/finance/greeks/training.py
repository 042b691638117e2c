"""The work of the Greeks' stage: choose each rule, measure its biases, and build the problem."""

from collections.abc import Iterator
from dataclasses import replace

from qmcx.errors import InputError
from qmcx.estimators.control import Control
from qmcx.finance.greeks import biases, choosing, notes
from qmcx.finance.greeks.choosing import GreekTask, RuleChoice
from qmcx.finance.greeks.keys import Method
from qmcx.finance.greeks.methods import Differentiated
from qmcx.finance.greeks.pilots import REPLICATES, pilot_points
from qmcx.finance.greeks.problem import Derivative, control_mean, with_greeks
from qmcx.finance.greeks.rows import GreekOf
from qmcx.finance.greeks.rules import OVERSHOOT
from qmcx.finance.models.base import Parameter
from qmcx.finance.notes import MAYBE_INFINITE_VARIANCE
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.notes import Note, Severity
from qmcx.problems.base import Output
from qmcx.stages import rarity
from qmcx.stages.base import Setup
from qmcx.stats.trust import LEAST_HITS


def _rows(setup: Setup) -> list[GreekOf]:
    return [quantity for quantity in setup.quantities if isinstance(quantity, GreekOf)]


def _asked(setup: Setup, row: GreekOf) -> Method:
    return Method(row.method or setup.method.get("differentiation", Method.AUTO))


def _payoff(setup: Setup, row: GreekOf) -> Differentiated:
    return replace(row.payoff, smoothed=setup.method.get("smoothing", "none") != "none")


def check(setup: Setup) -> None:
    for row in _rows(setup):
        if row.method and "differentiation" in setup.method:
            raise InputError("it is given at the top level too; keep one", "differentiation")
        _payoff(setup, row).check(row.greek, _asked(setup, row))


def _differentiated(setup: Setup, price: Valuation, row: GreekOf) -> Differentiated:
    """Return what to differentiate: the price, or if its payoff jumps then a smoothed form."""
    payoff = Differentiated(price, price.smoothed)
    if _asked(setup, row) is Method.AUTO and payoff.jumps and not price.smoothed:
        from qmcx.finance.smoothing.methods import partly_smoothed

        if smoothed := partly_smoothed(price):
            return Differentiated(smoothed, smoothed=True)
    return payoff


def _what_moves(row: GreekOf) -> Iterator[Note]:
    """Yield a note if the Greek's move is not what a reader may expect, or meets a kink."""
    model, greek = row.payoff.pricing.model, row.greek
    is_curve = not model.market.assets[greek.asset].volatility.flat
    if greek.parameter is Parameter.VOLATILITY and is_curve:
        yield notes.MOVES_INSTANTANEOUS()
    if greek.parameter is Parameter.RATE and not model.risk_neutral:
        yield notes.MOVES_DISCOUNTING()
    contract = row.payoff.pricing.contract
    can_tie = model.market.picks_one_asset or contract.compares_assets
    if greek.is_of_one_asset and can_tie and model.market.has_twin(greek.asset):
        yield notes.AT_A_TIE()


def _derivative(
    setup: Setup, price: Valuation, differentiated: Valuation, row: GreekOf, choice: RuleChoice
) -> Derivative:
    """Describe one Greek's output. It inherits the price's warnings about its variance."""
    said = [
        note
        for note in price.outputs[0].notes
        if note.severity is Severity.UNRELIABLE or note.code == MAYBE_INFINITE_VARIANCE.code
    ]
    if differentiated.smoothed and not choice.constant:
        said.append(notes.SMOOTHED())
    if row.payoff.exercises_early and not choice.constant and row.exact(price) is None:
        said.append(notes.FIXED_POLICY())
    is_controlled = isinstance(setup.estimator, Control) and not choice.constant
    # A bump is a sum of a few payoffs, so its rare large values only look like a power law.
    is_bump, pricing = choice.rule.method is Method.BUMP, row.payoff.pricing
    is_tame = pricing.model.risk_neutral and not pricing.contract.user_written
    output = Output(
        statistic=row.statistic,
        control_mean=control_mean(price, differentiated, choice.rule) if is_controlled else None,
        constant=choice.constant,
        bias=choice.bias,
        overshoot=OVERSHOOT if is_bump else 0.0,
        light_tailed=is_bump and is_tame and row.payoff.jumps_with(row.greek),
        notes=(*choice.notes, *said, *_what_moves(row)),
    )
    return Derivative(choice.rule, output)


def _with_rarity(setup: Setup, stage: str) -> Plan[Setup]:
    """Mark the setup as rare if plain pilots seldom end in the money.

    With importance sampling or a tolerance, the run can reach much further than its pilots.
    """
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
    """Return the setup whose problem gives the price and then each Greek."""
    rows, price = _rows(setup), setup.problem
    assert isinstance(price, Valuation)
    payoff = _differentiated(setup, price, rows[0])
    setup = yield from _with_rarity(setup, stage)
    tasks = [
        GreekTask(payoff, row.span, payoff.candidates(row.greek, _asked(setup, row)))
        for row in rows
    ]
    choices = yield from choosing.choices(setup, stage, price, tasks)
    differentiated = payoff.valuation
    if price.pricing.biased:  # no such option can be smoothed
        price, choices = yield from biases.with_step_bias(setup, stage, price, tasks, choices)
        differentiated = price
    if added := price.extrapolation():
        choices = yield from biases.with_date_bias(setup, stage, added, choices)
    pairs = zip(rows, choices, strict=True)
    derivatives = [_derivative(setup, price, differentiated, *pair) for pair in pairs]
    places = {row.statistic: place for place, row in enumerate(rows, len(price.outputs))}
    quantities = tuple(
        replace(each, index=places[each.statistic]) if isinstance(each, GreekOf) else each
        for each in setup.quantities
    )
    problem = with_greeks(price, differentiated, derivatives)
    return replace(setup, problem=problem, quantities=quantities)
