"""The plan of a cell under `method: auto`.

It races the methods and measures the winner. If that result is unreliable, it tries the remedies:
the methods that put their points elsewhere.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.errors import EvaluationError, InputError, WorkerDied
from qmcx.jobs import Meter, Plan
from qmcx.notes.choosing import CHOSEN, MET_AT_ONCE, NOT_RACED
from qmcx.runner.choosing import candidates
from qmcx.runner.choosing.pilots import Trainer
from qmcx.runner.choosing.race import OPENING_POINTS, Race
from qmcx.runner.planning.plans import Finished, measured
from qmcx.runner.planning.verdicts import Verdict
from qmcx.spec.automatic import ChosenMethod, Method, OpenKeys
from qmcx.stages.base import Setup
from qmcx.stats.trust import Cause

# Under a tolerance, a method that is still unreliable at this N gives way to the next remedy.
PATIENCE = 2**14
MOST_OVERSTATED = 100  # a few evaluations may overstate their share of the mean by this factor


def _remedies(cell: Setup, trainer: Trainer, winner: Method) -> list[Method]:
    """Return `winner`, and then the methods to try if its result is unreliable."""
    default = trainer.open_keys.default
    methods = [winner]
    if "importance" in trainer.open_keys.names:
        values = [*candidates.values_for("importance", cell), default.importance]
        methods += [
            default._replace(importance=value) for value in values if value != winner.importance
        ]
    return methods


class _Attempt(NamedTuple):
    method: Method
    finished: Finished
    evaluations: int  # its own, training included, which are no part of the choosing


def _attempt(trainer: Trainer, method: Method, patience: int | None) -> Plan[_Attempt]:
    setup, meter = (yield from trainer.trained(method)), Meter()
    finished = yield from meter.metered(measured(setup, patience))
    training = trainer.evaluations[trainer.shared_by(method)]
    return _Attempt(method, finished, meter.evaluations + training)


def _overlooks(later: Verdict, flagged: Verdict) -> bool:
    """Tell whether the `later` run lacks mass that a few evaluations of a `flagged` one showed.

    Those few move the mean of its replicates away from their median. By Markov's inequality, the
    chance that they overstate their true share k times is at most 1 / k.
    """
    if not flagged.finding or flagged.finding.cause not in (Cause.FEW_POINTS, Cause.SELDOM_HIT):
        return False
    replicates = flagged.answer.replicates
    usual = float(np.median(replicates))
    sighted = float(replicates.mean()) - usual
    if abs(sighted) <= float(np.median(np.abs(replicates - usual))):
        return False  # they are lost in the ordinary noise
    return (later.estimate.value - usual) / sighted < 1 / MOST_OVERSTATED


def _is_trusted(attempt: _Attempt, earlier: list[_Attempt]) -> bool:
    """Tell whether `attempt` is reliable, and overlooks nothing that the `earlier` ones saw.

    A remedy whose points never reach the cause of a flag would look sound, and be wrong.
    """
    for row, verdict in enumerate(attempt.finished.verdicts):
        flagged = (each.finished.verdicts[row] for each in earlier)
        if not verdict.reliable or any(_overlooks(verdict, each) for each in flagged):
            return False
    return True


def _first_reliable(trainer: Trainer, methods: list[Method]) -> Plan[_Attempt]:
    """Measure the `methods` in turn, and return the first that can be trusted.

    A weighted method that reaches a point where the function has no value is passed over.
    """
    patience = PATIENCE if len(methods) > 1 else None
    attempts, errors = [], []
    for method in filter(trainer.built, methods):
        try:
            attempts.append((yield from _attempt(trainer, method, patience)))
        except WorkerDied:
            raise
        except (EvaluationError, InputError) as error:
            if method.importance == "none":
                raise  # plain points met it, so the function is at fault
            errors.append(error)
        else:
            if _is_trusted(attempts[-1], attempts[:-1]):
                return attempts[-1]
    if not attempts:
        raise errors[0]
    # No remedy worked. The plain method's diagnosis says most about the problem itself.
    flagged = [each for each in attempts if not _is_trusted(each, [])]
    plainest = min(flagged, key=lambda attempt: attempt.method.importance != "none")
    if plainest.finished.gave_way:
        return (yield from _attempt(trainer, plainest.method, None))
    return plainest


def _met_at_once(trainer: Trainer, method: Method) -> Plan[Finished | None]:
    """Return the result of `method` if it meets the tolerance at an N no larger than a pilot's."""
    built = trainer.built(method)
    if not built or not built.tolerance or built.n > OPENING_POINTS:
        return None
    if method.smoothing != "conditional":  # anything else seldom does, and may have a high cost
        return None
    setup = yield from trainer.trained(method)
    finished = yield from measured(
        replace(setup, tolerance=built.tolerance._replace(max_n=built.n))
    )
    return None if finished.unmet else finished


def _chosen(finished: Finished, choice: ChosenMethod) -> Finished:
    note = NOT_RACED()
    if choice.pilot_evaluations:
        note = CHOSEN(evaluations=choice.pilot_evaluations)
    elif finished.setup.tolerance and choice.method.smoothing == "conditional":
        note = MET_AT_ONCE()
    verdicts = [replace(verdict, notes=(*verdict.notes, note)) for verdict in finished.verdicts]
    return replace(finished, verdicts=verdicts, choice=choice)


def automatic_plan(cell: Setup, open_keys: OpenKeys) -> Plan[Finished]:
    trainer = Trainer(open_keys)
    if open_keys.earlier:
        repeated = yield from _attempt(trainer, open_keys.earlier.method, None)
        return _chosen(repeated.finished, open_keys.earlier)
    race, meter = Race(cell, trainer), Meter()
    if finished := (yield from meter.metered(_met_at_once(trainer, race.favourite()))):
        return _chosen(finished, ChosenMethod(race.favourite(), 0))
    yield from meter.metered(race.run())
    winner = race.leader.method if race.forecasts else race.favourite()
    kept = yield from meter.metered(_first_reliable(trainer, _remedies(cell, trainer, winner)))
    return _chosen(kept.finished, ChosenMethod(kept.method, meter.evaluations - kept.evaluations))
