"""The bias that time steps and exercise dates leave in each Greek, which is not the price's.

A pilot takes the Greeks of what refining the grid changes. Only the size of that matters, so a
wide bump serves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from qmcx.jobs import Plan
from qmcx.notes.greeks import EXTRAPOLATED
from qmcx.notes.pricing import STEP_BIAS
from qmcx.problems.exercise.problem import EarlyExercise
from qmcx.problems.greeks.rules import Rule
from qmcx.problems.greeks.steps import StepChange
from qmcx.problems.options.constructions import CONSTRUCTIONS
from qmcx.problems.options.pricing import Pricing
from qmcx.stages.base import Setup
from qmcx.stages.greeks.choosing import Choice, Task
from qmcx.stages.greeks.pilots import REPLICATES, Trial, pilot, pilot_points, standard_error
from qmcx.stages.substeps import FEWEST_STEPS, MARGIN, MOST_WORK, TOLERANCE_SHARE

WIDTH = 1 / 4  # of a unit
GROWTH = 4  # of a pilot that cannot tell whether a tolerance can be met


def _wide_rules(tasks: Sequence[Task], choices: Sequence[Choice]) -> dict[int, Rule]:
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


def _estimate(trial: Trial, multiple: float) -> tuple[float, float]:
    """With its margin of error."""
    return multiple * trial.mean, abs(multiple) * MARGIN * standard_error(trial.replicates)


def _is_decided(setup: Setup, bias: float, error: float, greek: float) -> bool:
    """Whether a larger pilot could not change whether the bias leaves room for a tolerance."""
    if not setup.tolerance:
        return True
    allowed = TOLERANCE_SHARE * setup.tolerance.allowed(greek)
    return error <= max(allowed / 2, abs(bias) - 2 * allowed)


def with_step_bias(
    setup: Setup, stage: str, tasks: Sequence[Task], choices: Sequence[Choice]
) -> Plan[list[Choice]]:
    """It is measured on the plain payoff, without early exercise or smoothing."""
    wide, biased = _wide_rules(tasks, choices), list(choices)
    coarse, multiple = _halved(tasks[0].payoff.pricing)
    problem, n = StepChange(coarse), 2 * pilot_points(setup)
    sizes: Mapping[Rule, Trial] = {}
    if wide and setup.tolerance and setup.tolerance.rel:
        _, sizes = yield from pilot(setup, f"{stage} sizes", setup.problem, wide.values(), n // 2)
    while wide:
        _, found = yield from pilot(setup, f"{stage} steps", problem, wide.values(), n)
        n *= GROWTH
        can_grow = n * REPLICATES * problem.dimension * len(wide) <= MOST_WORK
        for place, rule in list(wide.items()):
            bias, error = _estimate(found[rule], multiple)
            if not can_grow or _is_decided(setup, bias, error, sizes[rule].mean if sizes else 0.0):
                choice = choices[place]
                notes = (*choice.notes, STEP_BIAS(bias=bias, error=error))
                biased[place] = choice._replace(bias=choice.bias + abs(bias) + error, notes=notes)
                del wide[place]
    return biased


def with_date_bias(
    setup: Setup, stage: str, problem: EarlyExercise, choices: Sequence[Choice]
) -> Plan[list[Choice]]:
    """For an American option: the Greeks of what the extrapolation adds to its finer Bermudan.

    Each keeps its own bump here, since near the boundary the move depends on it.
    """
    finest, *others = problem.weights
    added = problem.following(list(problem.policies), [finest - 1, *others])
    rules = [choice.rule for choice in choices]
    _, found = yield from pilot(setup, f"{stage} dates", added, rules, pilot_points(setup))
    biased = []
    for choice in choices:
        move, error = _estimate(found[choice.rule], 1.0)
        notes = (*choice.notes, EXTRAPOLATED(move=move, error=error))
        biased.append(choice._replace(bias=choice.bias + abs(move) + error, notes=notes))
    return biased
