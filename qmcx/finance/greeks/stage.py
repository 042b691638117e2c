"""`greeks`: choose each one's method, size its bump, and measure its own time-step bias."""

from typing import ClassVar

from qmcx.finance.greeks.keys import DIFFERENTIATION
from qmcx.finance.greeks.rows import GreekOf
from qmcx.jobs import Plan
from qmcx.stages.base import Setup, Stage


class Greeks(Stage):
    """The stage for Greeks. It follows those that settle the price, so it never changes that."""

    name = "greeks"
    fields: ClassVar = {"differentiation": DIFFERENTIATION}

    def wanted(self, setup: Setup) -> bool:
        return any(isinstance(quantity, GreekOf) for quantity in setup.quantities)

    def check(self, setup: Setup) -> None:
        from qmcx.finance.greeks.training import check

        check(setup)

    def train(self, setup: Setup) -> Plan[Setup]:
        from qmcx.finance.greeks.training import train

        return train(setup, self.name)
