"""One option on two nested grids, driven by the same noise."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np

from qmcx.finance.market.readings import Observer, Reading, Readings
from qmcx.finance.models.base import coarsen
from qmcx.finance.option import PYTHON_CALL_POINTS, Option
from qmcx.finance.pricing import Pricing, Source
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem

FEWEST_STEPS = 4  # on fewer, the changes between grids say little of the limit
MOST_STEPS = 4096  # that qmcx chooses of itself
TOLERANCE_SHARE = 0.5  # that the bias may take; the rest is left for the sampling error
CALL_COORDINATES = 1 << 19  # bounds the memory of a block of very long paths


def coupled_readings(
    fine: Source, coarse: Source, z: Floats, wanted: Collection[Reading]
) -> tuple[Readings, Readings]:
    """On each grid. `fine` has twice the substeps, and z is its normals.

    Each has just the law that it has alone.
    """

    def read(source: Source, noise: Floats, spare: Floats) -> Readings:
        return Observer(source.stepper.aligned_walk(noise, source.watches), spare).read(wanted)

    noise = fine.stepper.bridged_noise(fine.increments(z[: fine.path_normals]))
    spare = coarse_spare = z[fine.path_normals : fine.dimension]
    if coarse.spare_normals < fine.spare_normals:  # there is one for each step
        coarse_spare = coarsen(spare) / math.sqrt(2)
    coarse_noise = coarsen(noise)  # before the fine walk rotates it
    return read(fine, noise, spare), read(coarse, coarse_noise, coarse_spare)


def coupled_values(fine: Pricing, coarse: Pricing, z: Floats) -> tuple[Floats, Floats]:
    """The discounted payoffs on each grid."""
    on_fine, on_coarse = coupled_readings(fine.source, coarse.source, z, fine.contract.readings)
    return fine.value(on_fine), coarse.value(on_coarse)


class Correction(Problem):
    """The change in an option's payoff from half its substeps: one level of a multilevel sum."""

    outputs = (Output(),)

    def __init__(self, option: Option) -> None:
        self.fine = option.pricing
        self.coarse = replace(self.fine, substeps=self.fine.substeps // 2)
        self.name, self.dimension, self.normal = option.name, option.dimension, option.normal
        self.uses_blas, self.runs_user_code = option.uses_blas, option.runs_user_code
        self.call_points = option.call_points

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        fine, coarse = coupled_values(self.fine, self.coarse, self.normals(u, self.dimension))
        np.subtract(fine, coarse, out=out[0])


class Halving(Problem):
    """What halving the steps changes, and the payoff to compare that with, for each pricing.

    The pricings' sources are equal.
    """

    name = "the change from halving the time steps"
    normal = "inverse"
    highest_score = math.inf

    def __init__(self, *pricings: Pricing) -> None:
        first, self.pricings = pricings[0], pricings
        self.coarse, self.fine = first.source, replace(first, substeps=2 * first.substeps).source
        self.dimension = self.fine.dimension
        self.outputs = (Output("the payoff"),) * (3 * len(pricings))  # its change, itself, its size
        self.uses_blas = first.model.factors > 1
        self.runs_user_code = first.contract.runs_user_code
        self.call_points = min(max(CALL_COORDINATES // self.dimension, 1), PYTHON_CALL_POINTS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Halving) and other.pricings == self.pricings

    def __hash__(self) -> int:
        return hash(self.pricings)

    def shared_work(self) -> Hashable | None:
        return None if self.runs_user_code else (Halving, self.coarse)

    def together(self, problems: Sequence[Problem]) -> Problem:
        halvings = (problem for problem in problems if isinstance(problem, Halving))
        return Halving(*(pricing for halving in halvings for pricing in halving.pricings))

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.dimension), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        wanted = [reading for pricing in self.pricings for reading in pricing.contract.readings]
        on_fine, on_coarse = coupled_readings(self.fine, self.coarse, z, wanted)
        for pricing, change, payoff, size in zip(
            self.pricings, out[0::3], out[1::3], out[2::3], strict=True
        ):
            payoff[...] = pricing.value(on_fine)
            np.subtract(payoff, pricing.value(on_coarse), out=change)
            np.abs(payoff, out=size)
