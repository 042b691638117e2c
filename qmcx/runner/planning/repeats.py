"""`repeat`: runs a whole cell many times with independent seeds, and sums up its rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from qmcx.errors import QmcxError
from qmcx.jobs import Plan, Request
from qmcx.runner.planning.plans import Finished
from qmcx.runner.planning.sharing import InStep
from qmcx.spec.cells import Cell
from qmcx.stats.intervals import root_mean_square

TOGETHER = 64  # runs that ask for their work in the same rounds, which keeps the workers busy


def _again(cell: Cell, number: int) -> Cell:
    """Return the run of `cell` with this `number`. The first has the cell's own seed."""
    if number == 0:
        return replace(cell, repeat=None)
    seed, keys = f"{cell.seed} repeat {number}", cell.open_keys
    if keys:
        build = keys.build
        keys = replace(keys, build=lambda method: replace(build(method), seed=seed), earlier=None)
    return replace(cell, repeat=None, seed=seed, open_keys=keys)


@dataclass
class _Study:
    """What the runs so far gave for one row. A run that failed covers nothing, and is flagged."""

    sound: int = 0
    covered: int = 0
    missed_in_silence: int = 0
    errors: list[float] = field(default_factory=list)
    widths: list[float] = field(default_factory=list)
    evaluations: list[int] = field(default_factory=list)

    def add(self, finished: Finished, row: int) -> None:
        verdict, setup = finished.verdicts[row], finished.setup
        estimate = verdict.estimate
        is_sound = verdict.reliable and row not in finished.unmet
        self.sound += is_sound
        each = finished.outcome.n_used * setup.problem.traits.evaluations_a_point
        self.evaluations.append(each * setup.m)
        if setup.m > 1:
            self.widths.append(estimate.below + estimate.above)
        if verdict.exact is not None:
            self.errors.append(error := estimate.value - verdict.exact)
            covers = -estimate.above <= error <= estimate.below
            self.covered += covers
            self.missed_in_silence += is_sound and not covers

    def columns(self, runs: int) -> dict[str, float | None]:
        judged = runs if self.errors and self.widths else math.nan
        found = {
            "coverage": self.covered / judged,
            "flagged": (runs - self.sound) / runs,
            "mean_width": float(np.mean(self.widths or math.nan)),
            "mean_evaluations": float(np.mean(self.evaluations)),
            "estimate_rmse": root_mean_square(np.array(self.errors or [math.nan])),
            "silent_misses": self.missed_in_silence / judged,
        }
        return {name: value if math.isfinite(value) else None for name, value in found.items()}


def repeated(
    cell: Cell, plan_of: Callable[[Cell], Plan[Finished]], most_outputs: Callable[[Request], int]
) -> Plan[Finished]:
    """Return the first run of `cell`, with the study of each row over all its runs."""
    runs, studies = cell.repeat or 1, [_Study() for _ in cell.quantities]
    first = yield from plan_of(_again(cell, 0))
    endings: list[Finished | QmcxError] = [first]
    for start in range(1, runs + TOGETHER, TOGETHER):
        for ending in (each for each in endings if isinstance(each, Finished)):
            for row, study in enumerate(studies):
                study.add(ending, row)
        plans = [plan_of(_again(cell, k)) for k in range(runs)[start : start + TOGETHER]]
        endings = yield from InStep(plans, most_outputs).plan()
    return replace(first, studies=[study.columns(runs) for study in studies])
