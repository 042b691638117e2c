"""`greeks`: choose each one's method, size its bump, and measure its own time-step bias."""

from typing import ClassVar

from qmcx.jobs import Plan
from qmcx.problems.greeks.keys import DIFFERENTIATION
from qmcx.quantities.greeks import GreekOf
from qmcx.stages.base import Setup, Stage


class Greeks(Stage):
    """It comes after the stages that settle the price, which so stays as it is without Greeks."""

    name = "greeks"
    fields: ClassVar = {"differentiation": DIFFERENTIATION}

    def wanted(self, setup: Setup) -> bool:
        return any(isinstance(quantity, GreekOf) for quantity in setup.quantities)

    def check(self, setup: Setup) -> None:
        from qmcx.stages.greeks.training import check

        check(setup)

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.stages.greeks.training import train

        return train(setup, self.name)
