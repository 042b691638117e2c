"""Asian options: the average price against a strike, or the last price against the average."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import PRICE, YEARS, Field, Settings
from qmcx.finance.contracts.base import (
    CALL,
    MONITORING,
    STRIKE,
    USUAL,
    Contract,
    Control,
    Growth,
    Underlying,
    sign_of,
    vanilla_payoff,
)
from qmcx.finance.contracts.european import European
from qmcx.finance.contracts.fixed_amount import FixedAmount
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import Threshold
from qmcx.finance.market.assets import Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Averaging, Formulas
from qmcx.finance.market.readings import (
    Last,
    LastGeometricReturn,
    Reading,
    Readings,
    Total,
    TotalGeometricReturn,
    TotalReturn,
)
from qmcx.kernels.arrays import Floats

_PAST = {
    "count": Field("integer", "how many fixings were made", least=0, most=10**9),
    "years": Field("number", "for how long a continuous average has run", least=0, unit=YEARS),
    "average": Field(
        "number", "their average, of the contract's kind", above=0, required=True, unit=PRICE
    ),
}


class Fixed(NamedTuple):
    """A part of the average that is known already."""

    weight: float  # a count of fixings, or years
    average: float


def _read_fixed(settings: Settings, spot: float) -> tuple[Fixed, ...]:
    fixed, past = [], settings["past"]
    continuous = settings["monitoring"] == "continuous"
    if settings["include_spot"]:
        if continuous:
            raise InputError("one instant adds nothing to an integral; remove it", "include_spot")
        fixed.append(Fixed(1, spot))
    if past is not None:
        right, wrong = ("years", "count") if continuous else ("count", "years")
        if wrong in past or right not in past:
            raise InputError(
                f"with {settings['monitoring']} monitoring, write {{{right}: ..., average: ...}}",
                "past",
            )
        fixed.append(Fixed(past[right], past["average"]))
    return tuple(fixed)


@dataclass(frozen=True)
class Asian(Contract):
    name = "asian"
    summary = "the average price against the strike; with no strike, the last price against it"
    fields: ClassVar = {
        **USUAL,
        "strike": STRIKE._replace(required=False),
        "average": Field("choice", "over time", "arithmetic", choices=("arithmetic", "geometric")),
        "include_spot": Field("flag", "count today's price in the average", False),
        "monitoring": MONITORING,
        "past": Field("section", "the fixings already made", fields=_PAST),
    }
    jumps = False
    takes_strikes = True

    strike: float | None  # None if the average is the strike
    sign: int
    geometric: bool = False
    continuous: bool = False
    fixed: tuple[Fixed, ...] = ()
    seasoned: bool = False

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Contract:
        market, geometric = underlying.market, settings["average"] == "geometric"
        if geometric and not market.long_only:
            raise InputError("a geometric average needs positive weights; change one", "average")
        if geometric and market.spot <= 0:
            raise InputError("a geometric average needs a price above 0; change it", "average")
        asian = cls(
            schedule,
            strike=settings["strike"],
            sign=sign_of(settings),
            geometric=geometric,
            continuous=settings["monitoring"] == "continuous",
            fixed=_read_fixed(settings, market.spot),
            seasoned=settings["past"] is not None,
        )
        if not schedule.fixings:
            return asian._once_fixed()
        if asian.floating and asian.terms == 1 and len(asian.dates) == 1 and not asian.continuous:
            raise InputError(
                "with no strike, the last price meets the average, which is that same price; add "
                "`strike`, or `steps` for more fixings"
            )
        return asian

    def _once_fixed(self) -> Contract:
        """Return what is left of an option whose average is known."""
        weights, averages = zip(*self.fixed, strict=True)
        if not sum(weights):
            raise InputError("no fixing has been made, and none is to come; give some", "past")
        if self.geometric:
            average = math.exp(np.average(np.log(averages), weights=weights))
        else:
            average = self.fixed_total / sum(weights)
        at_maturity = Schedule((self.schedule.maturity,), self.schedule.maturity)
        if self.strike is None:
            return European(at_maturity, average, self.sign)
        return FixedAmount(at_maturity, max(self.sign * (average - self.strike), 0.0))

    @property
    def floating(self) -> bool:
        return self.strike is None

    @property
    def dates(self) -> Times:
        """The fixings, and for a floating strike also the maturity, where it meets the price."""
        fixings, maturity = self.schedule
        return (*fixings, maturity) if self.floating and fixings[-1] < maturity else fixings

    @cached_property
    def terms(self) -> float:
        """The divisor of the average: the count of all fixings, or all the years."""
        fixings = self.schedule.fixings
        to_come = fixings[-1] if self.continuous else len(fixings)
        return to_come + sum(part.weight for part in self.fixed)

    @cached_property
    def fixed_total(self) -> float:
        return sum(part.weight * part.average for part in self.fixed)

    def averaging(self, market: Market) -> Averaging:
        offset = sum(part.weight * math.log(part.average / market.spot) for part in self.fixed)
        return Averaging(self.schedule.fixings, self.terms, offset, self.continuous)

    @cached_property
    def total(self) -> Total:
        kind = TotalReturn if self.geometric else Total
        return kind(len(self.schedule.fixings), self.continuous)

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        return (self.total, Last()) if self.floating else (self.total,)

    def pay(self, read: Readings) -> Floats:
        total = read[self.total]
        if self.geometric:
            offset = self.averaging(read.market).offset
            average = read.market.spot * np.exp((total + offset) / self.terms)
        else:
            average = (total + self.fixed_total) / self.terms
        if self.strike is None:
            return vanilla_payoff(read[Last()], average, self.sign)
        return vanilla_payoff(average, self.strike, self.sign)

    @property
    def growth(self) -> Growth:
        if self.sign != CALL and not self.floating:
            return Growth.BOUNDED
        # An average gives the late, volatile prices only part of the weight, so it can have a
        # finite variance where the last price has none.
        return Growth.LINEAR if self.floating and self.sign == CALL else Growth.UNKNOWN

    def _geometric_mean(self, formulas: Formulas, averaging: Averaging) -> float | None:
        if self.strike is None:
            return formulas.average_strike(averaging, self.sign)
        distribution = formulas.geometric_distribution(averaging)
        return distribution.vanilla(self.strike, self.sign) if distribution else None

    def expectation(self, formulas: Formulas) -> float | None:
        market, fixings = formulas.market, self.schedule.fixings
        if self.geometric:
            if not market.log_linear:
                return None
            return self._geometric_mean(formulas, self.averaging(market))
        if self.strike is None or self.continuous:
            return None
        to_reach = self.terms * self.strike - self.fixed_total  # what the future fixings must add
        if len(fixings) == 1 and (distribution := formulas.last_distribution()):
            return distribution.vanilla(to_reach, self.sign) / self.terms
        if self.seasoned and to_reach <= 0 and market.long_only:  # it is sure to end in the money
            total = formulas.total(fixings)
            return None if total is None else max(self.sign * (total - to_reach), 0) / self.terms
        return None

    def control(self, formulas: Formulas) -> Control:
        """Return the same option on the geometric average, with the same past fixings.

        Kemna and Vorst (1990), "A pricing method for options based on average asset values".
        """
        market, count = formulas.market, len(self.schedule.fixings)
        if not (formulas.steps_are_exact and market.long_only):
            return super().control(formulas)
        averaging = self.averaging(market)
        if self.continuous:  # each date stands for an equal share of the time
            per_year = count / self.schedule.fixings[-1]
            averaging = Averaging(
                averaging.times, averaging.terms * per_year, averaging.offset * per_year
            )
        mean = self._geometric_mean(formulas, averaging)
        if mean is None or not math.isfinite(mean):
            return super().control(formulas)
        total, last = TotalGeometricReturn(count), LastGeometricReturn()

        def pay(read: Readings) -> Floats:
            spot = read.market.geometric_spot
            average = spot * np.exp((read[total] + averaging.offset) / averaging.terms)
            if self.strike is None:
                return vanilla_payoff(spot * np.exp(read[last]), average, self.sign)
            return vanilla_payoff(average, self.strike, self.sign)

        return Control((total, last) if self.floating else (total,), pay, mean)

    def threshold(self, market: Market) -> Threshold:
        if self.continuous or self.geometric:
            raise InputError("this average is no weighted sum of the prices at the dates")
        shares = np.zeros(len(self.dates))
        shares[: len(self.schedule.fixings)] = 1 / self.terms
        constant = self.fixed_total / self.terms
        if self.strike is None:
            shares, constant = -shares, -constant
            shares[-1] += 1
        else:
            constant -= self.strike
        return Threshold(self.sign * np.outer(shares, market.components), self.sign * constant)

    @property
    def on_geometric_average(self) -> bool:
        return self.geometric

    @property
    def proportional(self) -> bool:
        return self.floating and not self.fixed_total

    @property
    def linear(self) -> bool:
        """Once the past fixings alone reach the strike, the payoff has no kink left."""
        if self.strike is None or self.geometric:
            return self.proportional
        return self.fixed_total >= self.strike * self.terms

    def aged(self, years: float, market: Market) -> Self:
        """Age the contract. A continuous average takes in today's price as time passes."""
        fixed = (*self.fixed, Fixed(years, market.spot)) if self.continuous else self.fixed
        return replace(self, schedule=self.schedule.aged(years), fixed=fixed)
