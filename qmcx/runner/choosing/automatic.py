"""The plan of a cell under `method: auto`: race, measure the winner, and try remedies."""

from dataclasses import replace
from typing import NamedTuple

from qmcx.errors import EvaluationError, InputError, WorkerDied
from qmcx.jobs import Plan
from qmcx.notes.choosing import CHOSEN, NOT_RACED
from qmcx.runner.choosing import candidates
from qmcx.runner.choosing.pilots import Meter, Trainer
from qmcx.runner.choosing.race import Race
from qmcx.runner.planning.plans import Finished, measured
from qmcx.spec.automatic import Choice, Freedom, Method
from qmcx.stages.base import Setup

# Under a tolerance, a method that is still unreliable at this N gives way to the next remedy.
PATIENCE = 2**14


def _remedies(cell: Setup, trainer: Trainer, winner: Method) -> list[Method]:
    """The winner, then the methods that put their points elsewhere."""
    default = trainer.freedom.default
    methods = [winner]
    if "importance" in trainer.freedom.open_keys:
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


def _first_reliable(trainer: Trainer, methods: list[Method]) -> Plan[_Attempt]:
    """A weighted method may fail by reaching a point where the function has no value."""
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
            if all(verdict.reliable for verdict in attempts[-1].finished.verdicts):
                return attempts[-1]
    if not attempts:
        raise errors[0]
    # Nothing mended it. The plain method's diagnosis says most about the problem itself.
    plainest = min(attempts, key=lambda attempt: attempt.method.importance != "none")
    if plainest.finished.gave_way:
        return (yield from _attempt(trainer, plainest.method, None))
    return plainest


def _chosen(finished: Finished, choice: Choice) -> Finished:
    spent = choice.pilot_evaluations
    note = CHOSEN(evaluations=spent) if spent else NOT_RACED()
    verdicts = [replace(verdict, notes=(*verdict.notes, note)) for verdict in finished.verdicts]
    return replace(finished, verdicts=verdicts, choice=choice)


def automatic_plan(cell: Setup, freedom: Freedom) -> Plan[Finished]:
    trainer = Trainer(freedom)
    if freedom.earlier:
        repeated = yield from _attempt(trainer, freedom.earlier.method, None)
        return _chosen(repeated.finished, freedom.earlier)
    race, meter = Race(cell, trainer), Meter()
    yield from meter.metered(race.run())
    winner = race.leader.method if race.forecasts else race.favourite()
    kept = yield from meter.metered(_first_reliable(trainer, _remedies(cell, trainer, winner)))
    return _chosen(kept.finished, Choice(kept.method, meter.evaluations - kept.evaluations))
