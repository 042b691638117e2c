"""Runs the search of the infinite ranges on a worker, and applies the maps that it found."""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from qmcx.estimators.control import Control
from qmcx.integrands import notes
from qmcx.integrands.domains.bounds import Region
from qmcx.integrands.domains.stretches import Stretch
from qmcx.integrands.functions.base import Function
from qmcx.integrands.integrand import Integrand
from qmcx.integrands.locating.search import Coverage, Search
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Problem
from qmcx.stages.base import Setup
from qmcx.stages.pilots import run_procedure

# Evaluations for the search, and the most while it has seen only zeros. A user's function may be
# costly, so it gets an eighth of the measurement's evaluations, and at most as many again.
BUDGET, PATIENCE = 1 << 16, 1 << 22
LEAST_BUDGET = 1 << 11

_DOUBTS: dict[Coverage, tuple[Note, ...]] = {
    Coverage.LOCATED: (),
    Coverage.NOTHING: (notes.NO_MASS_FOUND(),),
    Coverage.NO_DECAY: (notes.NO_DECAY(),),
    Coverage.SCATTERED: (notes.MASS_SCATTERED(),),
}


def _as_data(region: Region) -> tuple[Any, ...]:
    """Return the maps of `region` as plain data, which a journal can hold."""
    return tuple(map(astuple, region.stretches.values())), region.shear


def _from_data(region: Region, data: tuple[Any, ...]) -> Region:
    stretches, shear = data
    by_axis = zip(region.stretches, stretches, strict=True)
    return region.stretched({axis: Stretch(*fields) for axis, fields in by_axis}, shear)


@dataclass
class _Both(Function):
    """A function and its control variate, as the outputs of one."""

    function: Function
    control: Function

    def __call__(self, x: Floats) -> list[Floats]:
        return [*(np.array(row) for row in self.function.explore(x)), *self.control.explore(x)]


@dataclass(frozen=True)
class _Locate:
    """The procedure that a worker runs. Its first fields are arguments of `Search`."""

    budget: int
    patience: int
    controlled: bool  # the maps must cover the control variate's mass too

    def __call__(self, integrand: Problem) -> tuple[int, Any]:
        assert isinstance(integrand, Integrand) and isinstance(integrand.domain, Region)
        search = Search(integrand.domain, integrand.function, self.budget, self.patience)
        region, coverage = search.run()
        evaluations = search.evaluations
        if self.controlled and integrand.control:
            sizes = self.budget, self.patience
            if not Search(integrand.domain, integrand.control, *sizes).reaches(region):
                both = _Both(integrand.function, integrand.control)
                region, coverage = (search := Search(integrand.domain, both, *sizes)).run()
                evaluations += search.evaluations
        return evaluations, (int(coverage), _as_data(region))


def train(setup: Setup) -> Plan[Setup]:
    integrand, evaluations = setup.problem, setup.n * setup.m
    assert isinstance(integrand, Integrand) and isinstance(integrand.domain, Region)
    budget, patience = BUDGET, PATIENCE // integrand.dimension
    if integrand.traits.runs_user_code:
        budget = min(max(evaluations // 8, LEAST_BUDGET), BUDGET)
        patience = min(evaluations, patience)
    locate = _Locate(budget, patience, controlled=isinstance(setup.estimator, Control))
    coverage, maps = yield from run_procedure(setup, integrand, locate)
    located = integrand.on(_from_data(integrand.domain, maps))
    return replace(setup, problem=located, notes=setup.notes + _DOUBTS[Coverage(coverage)])
