"""The bias that time steps and exercise dates leave in each Greek, which is not the price's.

A pilot takes the Greeks of the change that a finer grid makes to the price. Only their rough size
matters, so a wide bump serves.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.greeks.choosing import GreekTask, RuleChoice
from qmcx.finance.greeks.notes import EXTRAPOLATED
from qmcx.finance.greeks.pilots import (
    REPLICATES,
    PilotEstimate,
    pilot_points,
    standard_error,
    try_rules,
)
from qmcx.finance.greeks.rules import Rule
from qmcx.finance.levels.change import FEWEST_STEPS, MOST_STEPS, TOLERANCE_SHARE, GridChange
from qmcx.finance.levels.substeps import can_run, with_finer_steps
from qmcx.finance.notes import STEP_BIAS, SUBSTEPS_CHOSEN
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.stages.base import Setup
from qmcx.stats.bias import MARGIN

WIDTH = 1 / 4  # the width of these pilots' bumps, as a share of the range's `unit`
MOST_WORK = 1 << 25  # the most paths × coordinates × Greeks in a pilot
GROWTH = 4  # a pilot grows by this factor while it cannot tell whether a tolerance can be met


def _wide_rules(tasks: Sequence[GreekTask], choices: Sequence[RuleChoice]) -> dict[int, Rule]:
    """Return a wide bump for each Greek that is not constant, by the Greek's index."""
    wide = {}
    for place, (task, choice) in enumerate(zip(tasks, choices, strict=True)):
        if not choice.constant:
            ladder = task.ladders[-1]
            wide[place] = ladder.rule(min(WIDTH * ladder.bumped.unit, ladder.bumped.widest))
    return wide


def _halved(pricing: Pricing) -> tuple[Pricing, float]:
    """Return the grid that the pilot halves, and the bias as a multiple of the change.

    At the first order, the bias is twice the change from halving the option's own steps, and as
    large as the change that led to them. The second is cheaper, and stands further above the noise.
    """
    pricing, half = replace(pricing, construction=CONSTRUCTIONS["bridge"]), pricing.substeps // 2
    is_even = pricing.substeps == 2 * half
    if is_even and pricing.steps(half) >= FEWEST_STEPS and pricing.accepts(half):
        return replace(pricing, substeps=half), -1.0
    return pricing, -2.0


def _estimate(trial: PilotEstimate, multiple: float) -> tuple[float, float]:
    """Return a multiple of a pilot's mean, and its margin of error."""
    return multiple * trial.mean, abs(multiple) * MARGIN * standard_error(trial.replicates)


def _is_decided(bias: float, error: float, allowed: float) -> bool:
    """Return whether it is clear enough whether the bias leaves room for a tolerance."""
    return error <= max(allowed / 2, (abs(bias) - allowed) / 2)


def _allowances(
    setup: Setup, stage: str, option: Valuation, wide: Mapping[int, Rule]
) -> Plan[dict[int, float]]:
    """Return how much bias a tolerance allows in each Greek."""
    if not (setup.tolerance and wide):
        return dict.fromkeys(wide, math.inf)
    sizes = dict.fromkeys(wide, 0.0)
    if setup.tolerance.rel:
        n = pilot_points(setup)
        _, found = yield from try_rules(setup, f"{stage} sizes", option, wide.values(), n)
        sizes = {place: found[rule].mean for place, rule in wide.items()}
    return {place: TOLERANCE_SHARE * setup.tolerance.allowed(sizes[place]) for place in wide}


def _step_biases(
    setup: Setup, stage: str, pricing: Pricing, wide: dict[int, Rule], allowed: Mapping[int, float]
) -> Plan[dict[int, tuple[float, float]]]:
    coarse, multiple = _halved(pricing)
    problem, n = GridChange(coarse), 2 * pilot_points(setup)
    biases: dict[int, tuple[float, float]] = {}
    while wide:
        _, found = yield from try_rules(setup, f"{stage} steps", problem, wide.values(), n)
        biases |= {place: _estimate(found[rule], multiple) for place, rule in wide.items()}
        wide = {k: rule for k, rule in wide.items() if not _is_decided(*biases[k], allowed[k])}
        n *= GROWTH
        is_past_max_n = setup.tolerance and n * REPLICATES > setup.tolerance.max_n * setup.m
        if is_past_max_n or n * REPLICATES * problem.dimension * len(wide) > MOST_WORK:
            break
    return biases


def _refined(setup: Setup, option: Valuation, excess: float) -> tuple[Valuation, int]:
    """Return the option with up to `excess` times the substeps, and the factor that was used.

    Substeps that the user gave are never changed.
    """
    if option.exercises_early:  # its policy was fitted on the present grid
        return option, 1
    (price,), substeps, factor = option.outputs, option.pricing.substeps, 1
    is_chosen = any(note.code == SUBSTEPS_CHOSEN.code for note in price.notes)
    while is_chosen and factor < excess:
        finer = 2 * factor * substeps
        if option.pricing.steps(finer) > MOST_STEPS or not can_run(setup, option, finer):
            break
        factor *= 2
    return (with_finer_steps(option, factor) if factor > 1 else option), factor


def with_step_bias(
    setup: Setup,
    stage: str,
    option: Valuation,
    tasks: Sequence[GreekTask],
    choices: Sequence[RuleChoice],
) -> Plan[tuple[Valuation, list[RuleChoice]]]:
    """Measure each Greek's time-step bias, and add it to the Greek's choice.

    It is measured on the European option. A tolerance may need more substeps for the Greeks than
    for the price, so the option is returned too.
    """
    wide, biased = _wide_rules(tasks, choices), list(choices)
    allowed = yield from _allowances(setup, stage, option, wide)
    biases = yield from _step_biases(setup, stage, option.pricing, wide, allowed)
    excesses = (
        (abs(bias) + error) / allowed[k] for k, (bias, error) in biases.items() if allowed[k]
    )
    option, factor = _refined(setup, option, max(excesses, default=0.0))
    for place, (bias, error) in biases.items():
        choice, note = choices[place], STEP_BIAS(bias=bias / factor, error=error / factor)
        total = choice.bias + (abs(bias) + error) / factor
        biased[place] = choice._replace(bias=total, notes=(*choice.notes, note))
    return option, biased


def with_date_bias(
    setup: Setup, stage: str, added: Valuation, choices: Sequence[RuleChoice]
) -> Plan[list[RuleChoice]]:
    """Add the bias of an American option's exercise dates to each Greek's choice.

    It is bounded by the Greek of `added`, which is what extrapolation adds to the finer Bermudan
    option.

    Each keeps its own bump here, since near the boundary the move depends on it.
    """
    rules = [choice.rule for choice in choices]
    _, found = yield from try_rules(setup, f"{stage} dates", added, rules, pilot_points(setup))
    biased = []
    for choice in choices:
        move, error = _estimate(found[choice.rule], 1.0)
        notes = (*choice.notes, EXTRAPOLATED(move=move, error=error))
        biased.append(choice._replace(bias=choice.bias + abs(move) + error, notes=notes))
    return biased
