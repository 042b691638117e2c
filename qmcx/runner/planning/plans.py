"""A cell's plan: train its stages, measure, and refine while a tolerance is unmet."""

from dataclasses import dataclass, replace

from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.estimators.refinement import Step, Tolerance
from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.notes import tolerance as unmet
from qmcx.registry import run_stages
from qmcx.runner.planning.stopping import Standing, is_incurable, standing_of
from qmcx.runner.planning.verdicts import Verdict, verdict_on
from qmcx.spec.automatic import ChosenMethod
from qmcx.stages.base import Setup


@dataclass(frozen=True)
class Finished:
    setup: Setup  # as it was measured: trained, and at the last N
    outcome: Outcome
    verdicts: list[Verdict]  # one for each row
    unmet: dict[int, Note]  # by row, for those that did not meet the tolerance
    gave_way: bool = False  # it stopped short, still unreliable, as it was told it might
    choice: ChosenMethod | None = None  # under `method: auto`


def _verdicts(setup: Setup, outcome: Outcome) -> list[Verdict]:
    return [verdict_on(setup, quantity, outcome) for quantity in setup.quantities]


def _to_tolerance(setup: Setup, tolerance: Tolerance, patience: int | None) -> Plan[Finished]:
    refinement = setup.estimator.refinement(setup.job(), setup.n, setup.m, tolerance)
    histories: list[list[Verdict]] = [[] for _ in setup.quantities]
    while True:
        outcome = yield from refinement.measure()
        setup = replace(setup, n=refinement.n)
        verdicts = _verdicts(setup, outcome)
        notes: dict[int, Note] = {}
        wanting: dict[int, Standing] = {}
        for row, verdict in enumerate(verdicts):
            histories[row].append(verdict)
            if standing := standing_of(setup, tolerance, verdict):
                if is_incurable(setup, histories[row], standing):
                    notes[row] = unmet.INCURABLE()
                else:
                    wanting[row] = standing
        if not wanting:
            return Finished(setup, outcome, verdicts, notes)
        if patience and setup.n >= patience and not all(each.reliable for each in verdicts):
            return Finished(setup, outcome, verdicts, notes, gave_way=True)
        furthest = max(wanting.values(), key=lambda standing: standing.distance)
        try:
            step = refinement.refine(furthest.shortfall)
        except InputError as limit:
            for row, standing in wanting.items():
                notes[row] = unmet.CANNOT_GROW(shortfall=standing.cause, reason=str(limit))
            return Finished(setup, outcome, verdicts, notes)
        if step is not Step.TAKEN:
            notes |= {row: standing.note(step) for row, standing in wanting.items()}
            return Finished(setup, outcome, verdicts, notes)


def measured(setup: Setup, patience: int | None = None) -> Plan[Finished]:
    """Measure a trained setup. From N = `patience` on, an unreliable row ends the doubling."""
    if setup.tolerance:
        return (yield from _to_tolerance(setup, setup.tolerance, patience))
    outcome = yield from setup.estimator.plan(setup.job(), setup.n, setup.m)
    return Finished(setup, outcome, _verdicts(setup, outcome), {})


def cell_plan(setup: Setup) -> Plan[Finished]:
    return (yield from measured((yield from run_stages(setup))))
