"""The stage that fits an integrand's maps onto its infinite ranges."""

from qmcx.integrands.integrand import Integrand
from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage


class InfiniteRanges(Stage):
    name = "ranges"

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Integrand) and setup.problem.domain.has_infinite_ranges

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.integrands.locating.procedure import train

        return train(setup)
