"""The bias that time steps and exercise dates leave in each Greek, which is not the price's.

A pilot takes the Greeks of what refining the grid changes. Only the size of that matters, so a
wide bump serves.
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
from qmcx.finance.levels.substeps import can_run
from qmcx.finance.notes import STEP_BIAS, SUBSTEPS_CHOSEN
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.stages.base import Setup
from qmcx.stats.bias import MARGIN

WIDTH = 1 / 4  # of a unit
MOST_WORK = 1 << 25  # paths × coordinates × Greeks, of the largest pilot
GROWTH = 4  # of a pilot that cannot tell whether a tolerance can be met


def _wide_rules(tasks: Sequence[GreekTask], choices: Sequence[RuleChoice]) -> dict[int, Rule]:
    """By the Greek's place. A constant has no bias."""
    wide = {}
    for place, (task, choice) in enumerate(zip(tasks, choices, strict=True)):
        if not choice.constant:
            ladder = task.ladders[-1]
            wide[place] = ladder.rule(min(WIDTH * ladder.bumped.unit, ladder.bumped.widest))
    return wide


def _halved(pricing: Pricing) -> tuple[Pricing, float]:
    """The grid whose steps the pilot halves, and the option's bias as a multiple of the change.

    At the first order, the bias is twice the change from halving the option's own steps, and as
    large as the change that led to them. The second is cheaper, and stands further above the noise.
    """
    pricing, half = replace(pricing, construction=CONSTRUCTIONS["bridge"]), pricing.substeps // 2
    is_even = pricing.substeps == 2 * half
    if is_even and pricing.steps(half) >= FEWEST_STEPS and pricing.accepts(half):
        return replace(pricing, substeps=half), -1.0
    return pricing, -2.0


def _estimate(trial: PilotEstimate, multiple: float) -> tuple[float, float]:
    """With its margin of error."""
    return multiple * trial.mean, abs(multiple) * MARGIN * standard_error(trial.replicates)


def _is_decided(bias: float, error: float, allowed: float) -> bool:
    """Whether a larger pilot could not change whether the bias leaves room for a tolerance."""
    return error <= max(allowed / 2, (abs(bias) - allowed) / 2)


def _allowances(
    setup: Setup, stage: str, option: Valuation, wide: Mapping[int, Rule]
) -> Plan[dict[int, float]]:
    """What a tolerance leaves for each Greek's bias."""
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
        if n * REPLICATES * problem.dimension * len(wide) > MOST_WORK:
            break
    return biases


def _refined(setup: Setup, option: Valuation, excess: float) -> tuple[Valuation, int]:
    """With up to so many times the substeps, if qmcx chose them; and how many times that is."""
    if option.exercises_early:  # its policy was fitted on the present grid
        return option, 1
    (price,), substeps, factor = option.outputs, option.pricing.substeps, 1
    others = tuple(note for note in price.notes if note.code != SUBSTEPS_CHOSEN.code)
    while others != price.notes and factor < excess:
        finer = 2 * factor * substeps
        if option.pricing.steps(finer) > MOST_STEPS or not can_run(setup, option, finer):
            break
        factor *= 2
    if factor == 1:
        return option, 1
    option, bias = option.with_substeps(factor * substeps), price.bias / factor
    note = SUBSTEPS_CHOSEN(substeps=factor * substeps, dimension=option.dimension, bias=bias)
    option.outputs = (replace(price, bias=bias, notes=(*others, note)),)
    return option, factor


def with_step_bias(
    setup: Setup,
    stage: str,
    option: Valuation,
    tasks: Sequence[GreekTask],
    choices: Sequence[RuleChoice],
) -> Plan[tuple[Valuation, list[RuleChoice]]]:
    """It is measured without early exercise. A tolerance may need more substeps for it."""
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
    """For an American option: the Greeks of what the extrapolation adds to its finer Bermudan.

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
