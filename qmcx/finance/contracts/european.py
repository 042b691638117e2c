"""The plain call or put."""

from dataclasses import dataclass
from typing import ClassVar, Self

from qmcx.fields import Settings
from qmcx.finance.contracts.base import (
    CALL,
    RIGHT,
    STRIKE,
    Contract,
    Growth,
    Underlying,
    sign_of,
    vanilla_payoff,
)
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import ExerciseTerms, Threshold
from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Last, Readings
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class European(Contract):
    name = "european"
    summary = "the last price against the strike"
    fields: ClassVar = {"right": RIGHT, "strike": STRIKE}
    exercisable = True
    takes_strikes = True
    readings = (Last(),)
    jumps = False

    strike: float
    sign: int

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        return cls(schedule, settings["strike"], sign_of(settings))

    def intrinsic(self, price: Floats) -> Floats:
        return vanilla_payoff(price, self.strike, self.sign)

    def pay(self, read: Readings) -> Floats:
        return self.intrinsic(read[Last()])

    @property
    def growth(self) -> Growth:
        return Growth.LINEAR if self.sign == CALL else Growth.BOUNDED

    def expectation(self, formulas: Formulas) -> float | None:
        return formulas.vanilla(self.strike, self.sign)

    def threshold(self, market: Market) -> Threshold:
        return Threshold(self.sign * market.components[None], -self.sign * self.strike)

    @property
    def exercise_terms(self) -> ExerciseTerms:
        return ExerciseTerms(self.strike, self.sign, vanilla=True)
