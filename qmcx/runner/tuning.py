"""`qmcx tune`, which runs the pilots of every candidate method and skips the measurement."""

from typing import NamedTuple

from qmcx.errors import QmcxError
from qmcx.jobs import Meter, Plan
from qmcx.runner import Listener, executor_for
from qmcx.runner.choosing.pilots import Trainer
from qmcx.runner.choosing.race import Race, Ranked
from qmcx.runner.execution.driver import drive
from qmcx.runner.execution.executors import Scheduler
from qmcx.runner.execution.progress import Progress
from qmcx.spec import Spec
from qmcx.spec.cells import Cell


class Tuning(NamedTuple):
    """The ranking of the candidate methods for one cell."""

    cell: Cell
    ranking: list[Ranked]  # empty if every pilot failed
    evaluations: int  # of the pilots and their training
    error: QmcxError | None  # raised by the first pilot that failed


def _plan(cell: Cell) -> Plan[Tuning]:
    assert cell.open_keys
    race, meter = Race(cell, Trainer(cell.open_keys), thorough=True), Meter()
    try:
        yield from meter.metered(race.run())
    except QmcxError as error:
        return Tuning(cell, [], meter.evaluations, error)
    return Tuning(cell, race.ranking(), meter.evaluations, next(iter(race.failed.values()), None))


def tune(
    spec: Spec, listener: Listener, workers: int | None, scheduler: Scheduler | None
) -> list[Tuning]:
    """Rank the methods for each cell of `spec`, which must have been read with `method: auto`."""
    races = (Progress(k, cell, _plan(cell), None) for k, cell in enumerate(spec.cells))
    with executor_for(spec, workers, scheduler, listener) as executor:
        ended = {each.number: each.result for each in drive(races, executor) if each.ended}
    return [ended[k] for k in range(len(spec.cells))]
