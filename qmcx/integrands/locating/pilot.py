"""The search as a problem that a stage can ask for."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from qmcx.integrands import notes
from qmcx.integrands.domains.bounds import Region
from qmcx.integrands.domains.stretches import Stretch
from qmcx.integrands.integrand import Integrand
from qmcx.integrands.locating.search import Finding, Search
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Output, Problem, Traits

# Evaluations for the search, and the most while it has seen only zeros. A user's function may be
# costly, so it gets an eighth of the measurement's evaluations, and at most as many again.
BUDGET, PATIENCE = 1 << 16, 1 << 22
LEAST_BUDGET = 1 << 11

_DOUBTS: dict[Finding, tuple[Note, ...]] = {
    Finding.LOCATED: (),
    Finding.NOTHING: (notes.NO_MASS_FOUND(),),
    Finding.NO_DECAY: (notes.NO_DECAY(),),
    Finding.SCATTERED: (notes.MASS_SCATTERED(),),
}


def _as_numbers(region: Region) -> list[float]:
    """Its maps. No shear is the identity."""
    shear = np.eye(len(region.whole_lines)) if region.shear is None else region.shear
    return [
        *(number for each in region.stretches.values() for number in astuple(each)),
        *shear.flat,
    ]


def _with_numbers(region: Region, numbers: Iterator[float]) -> Region:
    stretches = {
        axis: Stretch(*(type(old)(next(numbers)) for old in astuple(stretch)))
        for axis, stretch in region.stretches.items()
    }
    size = len(region.whole_lines)
    shear = np.reshape(list(numbers), (size, size))
    return region.stretched(stretches, shear if np.tril(shear, -1).any() else None)


class Searching(Problem):
    """The whole search as one evaluation, so that a worker makes it and the journal keeps it.

    Its outputs are the finding, and then the numbers of the maps.
    """

    def __init__(self, integrand: Integrand, evaluations: int) -> None:
        region = integrand.domain
        assert isinstance(region, Region)
        self.traits = Traits(integrand.name, 1, runs_user_code=integrand.traits.runs_user_code)
        self.function, self.region = integrand.function, region
        self.outputs = (Output(),) * (1 + len(_as_numbers(region)))
        self.budget, self.patience = BUDGET, PATIENCE // region.axes.dimension
        if self.traits.runs_user_code:
            self.budget = min(max(evaluations // 8, LEAST_BUDGET), BUDGET)
            self.patience = min(evaluations, self.patience)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        region, finding = Search(self.region, self.function, self.budget, self.patience).run()
        out[...] = np.array([finding, *_as_numbers(region)])[:, None]

    def found(self, outputs: Floats) -> tuple[Region, tuple[Note, ...]]:
        """The region with its fitted maps, and any reason to distrust them."""
        finding, *numbers = outputs.tolist()
        return _with_numbers(self.region, iter(numbers)), _DOUBTS[Finding(int(finding))]
