"""A cell's plan: train its stages, measure, and refine while a tolerance is unmet."""

from dataclasses import dataclass, replace

from qmcx import stages
from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.estimators.refinement import Shortfall, Step, Tolerance
from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.notes import tolerance as unmet
from qmcx.runner.planning.verdicts import Verdict, shortfall_of, verdict_on
from qmcx.stages.base import Setup


@dataclass(frozen=True)
class Finished:
    setup: Setup  # as it was measured: trained, and at the last N
    outcome: Outcome
    verdicts: list[Verdict]  # one for each row
    unmet: dict[int, Note]  # by row, for those that did not meet the tolerance


def _verdicts(setup: Setup, outcome: Outcome) -> list[Verdict]:
    return [verdict_on(setup, quantity, outcome) for quantity in setup.quantities]


def _distance(shortfall: Shortfall) -> float:
    """How many times the tolerance the error is."""
    error = shortfall.half_width + shortfall.bias
    return error / shortfall.allowed if shortfall.allowed else float("inf")


def _stopped(step: Step, cause: Note) -> Note:
    if step is Step.BIAS_REMAINS:
        return unmet.BIAS_REMAINS(shortfall=cause)
    if cause.code in (unmet.TOO_WIDE.code, unmet.TOO_WIDE_WITH_BIAS.code):
        return unmet.WIDE_AT_MAX_N(shortfall=cause)
    return unmet.AT_MAX_N(shortfall=cause)


def _to_tolerance(setup: Setup, tolerance: Tolerance) -> Plan[Finished]:
    refinement = setup.estimator.refinement(setup.job(), setup.n, setup.m, tolerance)
    while True:
        outcome = yield from refinement.measure()
        setup = replace(setup, n=refinement.n)
        verdicts = _verdicts(setup, outcome)
        shortfalls, causes = [], {}
        for row, verdict in enumerate(verdicts):
            shortfall, cause = shortfall_of(setup, tolerance, verdict, outcome)
            if cause:
                shortfalls.append(shortfall)
                causes[row] = cause
        if not causes:
            return Finished(setup, outcome, verdicts, {})
        try:
            step = refinement.refine(max(shortfalls, key=_distance))
        except InputError as limit:
            notes = {
                row: unmet.CANNOT_GROW(shortfall=cause, reason=str(limit))
                for row, cause in causes.items()
            }
            return Finished(setup, outcome, verdicts, notes)
        if step is not Step.TAKEN:
            notes = {row: _stopped(step, cause) for row, cause in causes.items()}
            return Finished(setup, outcome, verdicts, notes)


def cell_plan(setup: Setup) -> Plan[Finished]:
    setup = yield from stages.trained(setup)
    if setup.tolerance:
        return (yield from _to_tolerance(setup, setup.tolerance))
    outcome = yield from setup.estimator.plan(setup.job(), setup.n, setup.m)
    return Finished(setup, outcome, _verdicts(setup, outcome), {})
