"""One option on two nested grids, driven by the same noise."""

import math
from dataclasses import replace

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem
from qmcx.problems.market.readings import Observer
from qmcx.problems.models.base import coarsen
from qmcx.problems.options.option import PYTHON_CALL_POINTS
from qmcx.problems.options.pricing import Pricing

CALL_COORDINATES = 1 << 19  # bounds the memory of a block of very long paths


def _values(pricing: Pricing, noise: Floats, spare: Floats) -> Floats:
    paths = pricing.source.stepper.aligned_walk(noise, pricing.watches)
    return pricing.value(Observer(paths, spare).read(pricing.contract.readings))


def coupled_values(fine: Pricing, coarse: Pricing, z: Floats) -> tuple[Floats, Floats]:
    """The discounted payoffs on each grid. `fine` has twice the substeps, and z is its normals.

    Each has just the law that it has alone.
    """
    source = fine.source
    noise = source.stepper.noise(source.increments(z[: source.path_normals]))
    spare = coarse_spare = z[source.path_normals :]
    if coarse.source.spare_normals < source.spare_normals:  # there is one for each step
        coarse_spare = coarsen(spare) / math.sqrt(2)
    coarse_noise = coarsen(noise)  # before the fine walk rotates it
    return _values(fine, noise, spare), _values(coarse, coarse_noise, coarse_spare)


class Halving(Problem):
    """What halving a pricing's steps changes, and the size of the payoff to compare that with."""

    name = "the change from halving the time steps"
    normal = "inverse"
    outputs = (Output("change"), Output("payoff"), Output("size"))

    def __init__(self, coarse: Pricing) -> None:
        self.coarse, self.fine = coarse, replace(coarse, substeps=2 * coarse.substeps)
        self.dimension = self.fine.source.dimension
        self.uses_blas = coarse.model.factors > 1
        self.runs_user_code = coarse.contract.runs_user_code
        self.call_points = min(max(CALL_COORDINATES // self.dimension, 1), PYTHON_CALL_POINTS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Halving) and other.coarse == self.coarse

    def __hash__(self) -> int:
        return hash(self.coarse)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        fine, coarse = coupled_values(self.fine, self.coarse, self.normals(u, self.dimension))
        out[0], out[1], out[2] = fine - coarse, fine, np.abs(fine)
