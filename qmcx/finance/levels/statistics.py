"""The time-step bias of an sd, a quantile or a CVaR, which can be large where the mean has none.

A pilot computes each statistic on two nested grids with the same noise. The difference of its
linearised replicates gives the change and its standard error, as that of the payoffs does for the
mean.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from qmcx.estimators.base import Outcome, OutputMean
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.levels.change import FEWEST_STEPS, GridChange, coupled_readings
from qmcx.finance.pricing import Pricing
from qmcx.jobs import Plan, Points
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import OnNormals, Output
from qmcx.quantities.base import OfOneOutput
from qmcx.stages.base import Setup
from qmcx.stages.pilots import run_pilot
from qmcx.stats.bias import Change, bias_bound
from qmcx.tallies.measures import Measuring
from qmcx.tallies.moments import pool

REPLICATES = 16
# A pilot has as many paths as the run, between the first two numbers. A far quantile may need more.
FEWEST_PATHS, USUAL_PATHS, MOST_PATHS = 1 << 15, 1 << 18, 1 << 21
PATHS_MARGIN = 10  # a pilot has this many times the paths that a sound error bar needs
FINEST_PILOT, MOST_WORK = 128, 1 << 26  # in steps, and in paths × steps
FINE, COARSE = 0, 1


class GridPair(OnNormals):
    """The discounted payoff on twice a pricing's substeps, and on its own, with the same noise."""

    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.outputs = pricing, (Output("the payoff"),) * 2
        self.traits = GridChange(pricing).traits

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        reads = coupled_readings(self.pricing, z, self.pricing.readings)
        for read, row in zip(reads, out, strict=True):
            self.pricing.contract.present_value(read, row)


class Ladder(NamedTuple):
    """How one statistic changes on ever finer grids."""

    changes: list[Change]
    value: float  # on the finest
    spread: float  # the sd of one path's linearised value

    def bias(self, substeps: int) -> float:
        coarsest = self.changes[0].substeps // 2
        return bias_bound(self.changes, max(substeps, coarsest)) * max(coarsest / substeps, 1)

    def least_bias(self, substeps: int) -> float:
        """Return the bias that the pilots have shown beyond doubt."""
        finer = [change for change in self.changes if change.substeps > substeps]
        whole = Change(0, sum(c.mean for c in finer), math.hypot(*(c.se for c in finer)))
        return max(change.least for change in (whole, *finer))


def _climb(
    setup: Setup, rows: list[OfOneOutput], pricing: Pricing, paths: int
) -> Plan[list[Ladder]]:
    """Return a ladder of one rung for each of `rows`: from the grid of `pricing` to the next."""
    pairs = [[replace(row, index=grid) for grid in (FINE, COARSE)] for row in rows]
    problem, tally, substeps = GridPair(pricing), Measuring(), 2 * pricing.substeps
    for row in (row for pair in pairs for row in pair):
        tally = row.tally(tally)
    points = Points(paths // REPLICATES, range(REPLICATES), substeps)
    kept = yield from run_pilot(setup, "substeps statistics", problem, points, tally)
    outcome = Outcome(tuple(OutputMean(m.mean, pool(m)) for m in kept.moments), points.n, (kept,))
    rungs = []
    for pair in pairs:
        fine, coarse = (row.answer(problem, outcome) for row in pair)
        change = Change.of(substeps, fine.replicates - coarse.replicates)
        rungs.append(Ladder([change], float(fine.replicates.mean()), fine.spread))
    return rungs


def ladders(setup: Setup, pricing: Pricing) -> Plan[dict[str, Ladder]]:
    """Measure each statistic on the grid of `pricing` and on finer ones, while that pays."""
    rows = [
        row
        for row in setup.quantities
        if isinstance(row, OfOneOutput) and PATHS_MARGIN * row.sound_evaluations <= MOST_PATHS
    ]
    if not rows:
        return {}
    usual = min(max(setup.n * setup.m, FEWEST_PATHS), USUAL_PATHS)
    wanted = max(usual, *(PATHS_MARGIN * row.sound_evaluations for row in rows))
    paths = 1 << (wanted - 1).bit_length()
    pricing = replace(pricing, construction=CONSTRUCTIONS["bridge"])
    # Beyond the finest pilot, the bias is extrapolated, as that of the mean is.
    while pricing.substeps % 2 == 0 and pricing.steps(pricing.substeps) > FINEST_PILOT:
        if not pricing.accepts(pricing.substeps // 2):
            break
        pricing = replace(pricing, substeps=pricing.substeps // 2)
    found = yield from _climb(setup, rows, pricing, paths)
    while True:
        pricing = pricing.finer
        rungs = zip(found, (yield from _climb(setup, rows, pricing, paths)), strict=True)
        found = [rung._replace(changes=each.changes + rung.changes) for each, rung in rungs]
        steps = pricing.steps(2 * pricing.substeps)
        is_noise = all(each.changes[-1].least <= 0 for each in found) and steps > 2 * FEWEST_STEPS
        if is_noise or steps >= FINEST_PILOT or 2 * steps * paths > MOST_WORK:
            return {str(row.statistic): each for row, each in zip(rows, found, strict=True)}
