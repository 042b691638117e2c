"""The change in an option's payoff when its time steps are halved, with the same noise."""

import math
from collections.abc import Collection, Hashable, Sequence
from typing import Self

import numpy as np

from qmcx.finance.market.readings import Observer, Reading, Readings
from qmcx.finance.models.base import coarsen
from qmcx.finance.option import PYTHON_CALL_POINTS
from qmcx.finance.pricing import PathSource, Pricing
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem, Traits

FEWEST_STEPS = 4  # on fewer steps, the changes between grids say little about the limit
MOST_STEPS = 4096  # the most that qmcx chooses of itself
TOLERANCE_SHARE = 0.5  # the bias may take this share of a tolerance, and sampling error the rest
CALL_COORDINATES = 1 << 19  # bounds the memory of a block of very long paths

CHANGE, PAYOFF, SIZE = range(3)  # the outputs of a `GridChange` for one pricing


def coupled_readings(pricing: Pricing, z: Floats, wanted: Collection[Reading]) -> list[Readings]:
    """Return the readings on the grid with twice the substeps, and on the pricing's own grid.

    z holds the finer grid's normals. Each set of readings has the distribution that it has alone.
    """
    fine, coarse = pricing.finer.source, pricing.source

    def read(source: PathSource, noise: Floats, spare: Floats) -> Readings:
        return Observer(source.stepper.aligned_walk(noise, source.details), spare).read(wanted)

    noise = fine.stepper.bridged_noise(fine.increments(z[: fine.path_normals]))
    spare = coarse_spare = z[fine.path_normals : fine.dimension]
    if coarse.spare_normals < fine.spare_normals:  # there is one for each step
        coarse_spare = coarsen(spare) / math.sqrt(2)
    coarse_noise = coarsen(noise)  # this must come before the fine walk, which rotates the noise
    return [read(fine, noise, spare), read(coarse, coarse_noise, coarse_spare)]


class GridChange(Valuation):
    """The discounted payoff on twice the pricing's substeps, less that on its own.

    It is one level of a multilevel sum, and what a pilot measures to estimate a time-step bias.
    With `with_payoffs`, the finer payoff and its absolute value follow as two more outputs. Several
    pricings with equal path sources give their outputs in turn.
    """

    def __init__(self, *pricings: Pricing, with_payoffs: bool = False) -> None:
        self.pricing, self.pricings, self.with_payoffs = pricings[0], pricings, with_payoffs
        dimension = self.pricing.finer.source.dimension
        self.traits = Traits(
            "the change from halving the time steps",
            dimension,
            normal="inverse",
            uses_blas=self.pricing.model.factors > 1,
            runs_user_code=self.pricing.contract.runs_user_code,
            highest_score=math.inf,
            call_points=min(max(CALL_COORDINATES // dimension, 1), PYTHON_CALL_POINTS),
        )
        self.outputs = (Output("the payoff"),) * (len(pricings) * (3 if with_payoffs else 1))

    def _key(self) -> Hashable:
        return self.pricings, self.with_payoffs, self.normal

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GridChange) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def under(self, pricing: Pricing) -> Self:
        return type(self)(pricing)

    def shared_work(self) -> Hashable | None:
        can_share = self.with_payoffs and not self.traits.runs_user_code
        return (GridChange, self.pricing.source) if can_share else None

    def together(self, problems: Sequence[Problem]) -> Problem:
        changes = (problem for problem in problems if isinstance(problem, GridChange))
        return GridChange(*(p for change in changes for p in change.pricings), with_payoffs=True)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        wanted = [reading for pricing in self.pricings for reading in pricing.readings]
        on_fine, on_coarse = coupled_readings(self.pricing, z, wanted)
        for pricing, rows in zip(self.pricings, np.split(out, len(self.pricings)), strict=True):
            payoff = pricing.contract.present_value(on_fine)
            np.subtract(payoff, pricing.contract.present_value(on_coarse), out=rows[CHANGE])
            if self.with_payoffs:
                rows[PAYOFF], rows[SIZE] = payoff, np.abs(payoff)
