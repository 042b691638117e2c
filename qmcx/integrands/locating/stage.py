"""The stage that fits an integrand's maps onto its infinite ranges."""

from dataclasses import replace

from qmcx import samplers
from qmcx.integrands.integrand import Integrand
from qmcx.jobs import Plan, Points, Request
from qmcx.stages.base import Setup, Stage


class InfiniteRanges(Stage):
    name = "ranges"

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Integrand) and setup.problem.domain.has_infinite_ranges

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.integrands.locating.pilot import Searching
        from qmcx.tallies.whole import Whole

        integrand = setup.problem
        assert isinstance(integrand, Integrand)
        searching = Searching(integrand, setup.n * setup.m)
        job = self.pilot(setup, searching, samplers.create({"name": "mc"}), Whole())
        (kept,) = yield [Request(job, Points(1, range(1)))]
        region, doubts = searching.found(kept.values.ravel())
        return replace(setup, problem=integrand.on(region), notes=setup.notes + doubts)
