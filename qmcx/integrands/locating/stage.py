"""The stage that fits an integrand's maps onto its infinite ranges."""

from dataclasses import replace

from qmcx.integrands.integrand import Integrand
from qmcx.jobs import Plan, Points
from qmcx.stages.base import Setup, Stage


class InfiniteRanges(Stage):
    name = "ranges"

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Integrand) and setup.problem.domain.has_infinite_ranges

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.integrands.locating.pilot import Searching
        from qmcx.stages.pilots import run_pilot
        from qmcx.tallies.values import Keeping

        integrand = setup.problem
        assert isinstance(integrand, Integrand)
        searching = Searching(integrand, setup.n * setup.m)
        kept = yield from run_pilot(
            setup, self.name, searching, Points(1, range(1)), Keeping(), "mc"
        )
        region, doubts = searching.found(kept.ravel())
        return replace(setup, problem=integrand.on(region), notes=setup.notes + doubts)
