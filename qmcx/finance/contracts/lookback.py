"""Lookback options. The extreme is over the past, today's price and what is monitored after."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import PRICE, Field, Settings
from qmcx.finance.contracts.base import (
    CALL,
    MONITORING,
    STRIKE,
    USUAL,
    Contract,
    Growth,
    Underlying,
    sign_of,
    vanilla_payoff,
)
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Extreme, Last, Reading, Readings
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class Lookback(Contract):
    name = "lookback"
    summary = "the best price against the strike; with no strike, against the last price"
    fields: ClassVar = {
        **USUAL,
        "strike": STRIKE._replace(required=False),
        "monitoring": MONITORING,
        "extreme": Field("number", "the running maximum or minimum so far", above=0, unit=PRICE),
    }
    jumps = False
    takes_strikes = True

    strike: float | None  # None if the extreme is the strike
    sign: int
    extreme: Extreme
    so_far: float

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        strike, sign, spot = settings["strike"], sign_of(settings), underlying.market.spot
        # A call with a fixed strike and a put with a floating one gain from the highest price.
        highest = sign != CALL if strike is None else sign == CALL
        continuous = settings["monitoring"] == "continuous"
        so_far = spot if settings["extreme"] is None else settings["extreme"]
        if so_far < spot if highest else so_far > spot:
            kind, side = ("maximum", "below") if highest else ("minimum", "above")
            raise InputError(
                f"this option's running {kind} includes today's price of {spot:g}, so it cannot "
                f"be {side} it; correct it, or leave it out",
                "extreme",
            )
        return cls(schedule, strike, sign, Extreme(highest, continuous), so_far)

    @property
    def readings(self) -> tuple[Reading, ...]:
        return (self.extreme, Last()) if self.strike is None else (self.extreme,)

    def pay(self, read: Readings) -> Floats:
        further = np.maximum if self.extreme.highest else np.minimum
        extreme = further(read[self.extreme], self.so_far)
        if self.strike is None:
            return np.abs(read[Last()] - extreme)
        return vanilla_payoff(extreme, self.strike, self.sign)

    @property
    def growth(self) -> Growth:
        return Growth.BOUNDED if self.strike is not None and self.sign != CALL else Growth.LINEAR

    def keeps_its_form_at(self, spot: float) -> bool:
        if not self.extreme.continuous:
            return True
        return spot <= self.so_far if self.extreme.highest else spot >= self.so_far

    def expectation(self, formulas: Formulas) -> float | None:
        distribution, sign = formulas.last_distribution(), self.sign
        if distribution is None:
            return None
        if not self.extreme.continuous:
            if len(self.dates) > 1:
                return None
            strike = self.so_far if self.strike is None else self.strike
            locked_in = max(sign * (self.so_far - strike), 0)
            return locked_in + distribution.vanilla(strike + sign * locked_in, sign)
        side, further = (1, max) if self.extreme.highest else (-1, min)
        reached = further(self.so_far, formulas.market.spot)
        level = reached if self.strike is None else further(reached, self.strike)
        excess = formulas.extreme_excess(level, side)
        if excess is None:
            return None
        against = distribution.asset_beyond(0, 1) if self.strike is None else self.strike
        return side * (level - against) + excess
