"""A known amount that is paid at maturity, which is what an option becomes once it is fixed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qmcx.fields import Settings
from qmcx.finance.contracts.base import Contract, Growth, Underlying
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Last, Readings
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class FixedAmount(Contract):
    name = "fixed_amount"
    readings = (Last(),)  # only to count the paths
    jumps = False
    linear = True
    growth = Growth.BOUNDED

    amount: float

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        return cls(schedule, settings["amount"])

    def pay(self, read: Readings) -> Floats:
        return np.full_like(read[Last()], self.amount)

    def expectation(self, formulas: Formulas) -> float:
        return self.amount
