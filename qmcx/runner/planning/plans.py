"""A cell's plan: train its stages, measure, and refine while a tolerance is unmet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qmcx.errors import InputError
from qmcx.estimators.base import Outcome
from qmcx.estimators.refinement import Refined, Tolerance
from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.notes import tolerance as unmet
from qmcx.registry import run_stages
from qmcx.runner.planning.stopping import Miss, miss_of, reason_to_stop
from qmcx.runner.planning.verdicts import Verdict, verdict_on
from qmcx.spec.automatic import ChosenMethod
from qmcx.stages.base import Setup


@dataclass(frozen=True)
class Finished:
    """A cell that has been measured, with the verdict on each of its rows."""

    setup: Setup  # as it was measured: trained, and at the last N
    outcome: Outcome
    verdicts: list[Verdict]  # one for each row
    unmet: dict[int, Note]  # by row, for those that did not meet the tolerance
    gave_way: bool = False  # it was still unreliable at N = `patience`, and stopped there
    choice: ChosenMethod | None = None  # under `method: auto`
    studies: Sequence[Mapping[str, float | None]] = ()  # under `repeat`, each row's columns


def _verdicts(setup: Setup, outcome: Outcome) -> list[Verdict]:
    return [verdict_on(setup, quantity, outcome) for quantity in setup.quantities]


def _to_tolerance(setup: Setup, tolerance: Tolerance, patience: int | None) -> Plan[Finished]:
    """Measure and refine in turns, until every row meets the tolerance or never can."""
    refinement = setup.estimator.refinement(setup.job(), setup.n, setup.m, tolerance)
    histories: list[list[Verdict]] = [[] for _ in setup.quantities]
    while True:
        outcome = yield from refinement.measure()
        setup = replace(setup, n=refinement.n)
        verdicts = _verdicts(setup, outcome)
        notes: dict[int, Note] = {}
        unfinished: dict[int, Miss] = {}
        for row, verdict in enumerate(verdicts):
            histories[row].append(verdict)
            if miss := miss_of(setup, tolerance, verdict):
                if reason := reason_to_stop(setup, tolerance, histories[row], miss):
                    notes[row] = reason
                else:
                    unfinished[row] = miss
        if not unfinished:
            return Finished(setup, outcome, verdicts, notes)
        if patience and setup.n >= patience and not all(each.reliable for each in verdicts):
            return Finished(setup, outcome, verdicts, notes, gave_way=True)
        furthest = max(unfinished.values(), key=lambda miss: miss.distance)
        try:
            step = refinement.refine(furthest.shortfall)
        except InputError as limit:
            for row, miss in unfinished.items():
                notes[row] = unmet.CANNOT_GROW(shortfall=miss.cause, reason=str(limit))
            return Finished(setup, outcome, verdicts, notes)
        if step is not Refined.RAISED:
            notes |= {row: miss.note(step) for row, miss in unfinished.items()}
            return Finished(setup, outcome, verdicts, notes)


def measured(setup: Setup, patience: int | None = None) -> Plan[Finished]:
    """Measure a trained setup, refining it if it has a tolerance.

    If `patience` is given, the doubling stops once N reaches it with a row still unreliable.
    """
    if setup.tolerance:
        return (yield from _to_tolerance(setup, setup.tolerance, patience))
    outcome = yield from setup.estimator.plan(setup.job(), setup.n, setup.m)
    return Finished(setup, outcome, _verdicts(setup, outcome), {})


def cell_plan(setup: Setup) -> Plan[Finished]:
    """Run the setup's training stages, and then measure it."""
    return (yield from measured((yield from run_stages(setup))))
