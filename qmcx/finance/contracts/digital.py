"""The cash-or-nothing option."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.finance.contracts.base import USUAL, Contract, Growth, Underlying, sign_of, vanilla_payoff
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import ExerciseTerms, Threshold
from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Last, Readings
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class Digital(Contract):
    name = "digital"
    summary = "a fixed sum if the last price is beyond the strike"
    fields: ClassVar = {**USUAL, "cash": Field("number", "the sum paid", 1.0)}
    exercisable = True
    takes_strikes = True
    readings = (Last(),)
    growth = Growth.BOUNDED

    strike: float
    sign: int
    cash: float

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        return cls(schedule, settings["strike"], sign_of(settings), settings["cash"])

    def intrinsic(self, price: Floats) -> Floats:
        return np.where(vanilla_payoff(price, self.strike, self.sign) > 0, self.cash, 0.0)

    def pay(self, read: Readings) -> Floats:
        return self.intrinsic(read[Last()])

    def expectation(self, formulas: Formulas) -> float | None:
        level = math.nextafter(self.strike, self.sign * math.inf)  # a certain price may equal it
        chance = formulas.beyond(level, self.sign)
        return None if chance is None else self.cash * chance

    def threshold(self, market: Market) -> Threshold:
        weights = self.sign * market.components[None]
        return Threshold(weights, -self.sign * self.strike, scale=self.cash, step=True)

    @property
    def exercise_terms(self) -> ExerciseTerms:
        if self.cash < 0:
            raise InputError("nobody exercises in order to pay; make it positive", "cash")
        return ExerciseTerms(self.strike, self.sign, most=self.cash)
