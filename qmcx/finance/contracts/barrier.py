"""Barrier options. Touching a barrier counts as crossing it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

from qmcx.errors import InputError
from qmcx.fields import PRICE, Field, Settings
from qmcx.finance.contracts.base import (
    CALL,
    MONITORING,
    USUAL,
    CashFlow,
    Contract,
    Growth,
    Underlying,
    sign_of,
    vanilla_payoff,
)
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import BarrierTerms
from qmcx.finance.market.assets import Market
from qmcx.finance.market.formulas import Distribution, Formulas
from qmcx.finance.market.readings import Corridor, Last, Reading, Readings, Survival, Touch
from qmcx.kernels.arrays import Floats

KNOCKS = ("down_out", "down_in", "up_out", "up_in")
BARRIER_FIELDS = {
    "monitoring": MONITORING,
    "rebate": Field(
        "number", "paid if it is knocked out, or never knocked in", 0.0, least=0, unit=PRICE
    ),
    "rebate_at": Field("choice", "when; else a knock-out's at the hit", choices=("hit", "expiry")),
}


@dataclass(frozen=True)
class Barrier(Contract):
    name = "barrier"
    summary = "a European option that a barrier starts or ends"
    fields: ClassVar = {
        **USUAL,
        "barrier": Field("number", "the level", above=0, required=True, unit=PRICE),
        "knock": Field("choice", "its side and effect", choices=KNOCKS, required=True),
        **BARRIER_FIELDS,
    }
    takes_strikes = True

    strike: float
    sign: int
    corridor: Corridor
    knocks_in: bool
    continuous: bool = False
    rebate: float = 0.0
    rebate_at_hit: bool = False

    @classmethod
    def read_corridor(cls, settings: Settings, spot: float) -> Corridor:
        level, knock = settings["barrier"], settings["knock"]
        corridor = Corridor(upper=level) if knock.startswith("up") else Corridor(lower=level)
        if settings["monitoring"] == "continuous" and not corridor.holds(spot):
            raise InputError(
                f"today's price of {spot:g} is already at or past this {knock} barrier; move the "
                "barrier, or price what is left of the option",
                "barrier",
            )
        return corridor

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        knocks_in, when = settings["knock"].endswith("in"), settings["rebate_at"]
        if knocks_in and when == "hit":
            raise InputError(
                "a knock-in pays its rebate at expiry, if it was never hit; remove it", "rebate_at"
            )
        return cls(
            schedule,
            strike=settings["strike"],
            sign=sign_of(settings),
            corridor=cls.read_corridor(settings, underlying.market.spot),
            knocks_in=knocks_in,
            continuous=settings["monitoring"] == "continuous",
            rebate=settings["rebate"],
            rebate_at_hit=settings["rebate"] > 0 and not knocks_in and when != "expiry",
        )

    @property
    def survival(self) -> Survival:
        return Survival(self.corridor, self.continuous)

    @property
    def touch(self) -> Touch:
        return Touch(self.corridor, self.continuous)

    @property
    def readings(self) -> tuple[Reading, ...]:
        if self.rebate_at_hit:
            return Last(), self.survival, self.touch
        return Last(), self.survival

    def pay(self, read: Readings) -> Floats:
        active = 1 - read[self.survival] if self.knocks_in else read[self.survival]
        amount = vanilla_payoff(read[Last()], self.strike, self.sign) * active
        if self.rebate and not self.rebate_at_hit:
            amount += self.rebate * (1 - active)
        return amount

    def cash_flows(self, read: Readings) -> list[CashFlow]:
        at_hit = [CashFlow(self.touch, self.rebate)] if self.rebate_at_hit else []
        return super().cash_flows(read) + at_hit

    @property
    def barrier_terms(self) -> BarrierTerms:
        return BarrierTerms._make(getattr(self, name) for name in BarrierTerms._fields)

    @property
    def jumps(self) -> bool:
        """Whether the payoff jumps. Under continuous monitoring, survival falls smoothly to 0."""
        return not self.continuous

    @property
    def growth(self) -> Growth:
        capped = math.isfinite(self.corridor.upper) and not self.knocks_in
        return Growth.LINEAR if self.sign == CALL and not capped else Growth.BOUNDED

    def _paid_beyond(self, distribution: Distribution, level: float) -> float:
        """Return the mean of the plain payoff, counted only where the price ends past `level`."""
        if math.isinf(level):
            return 0.0 if self.sign * level > 0 else distribution.vanilla(self.strike, self.sign)
        further = max(self.strike, level) if self.sign == CALL else min(self.strike, level)
        return distribution.gap(self.strike, further, self.sign)

    def _with_one_date(self, distribution: Distribution) -> tuple[float, float]:
        """Return the mean payoff without its rebate, and the chance of ending in the corridor."""
        lower, upper = self.corridor.lower, self.corridor.upper
        near, far = (lower, upper) if self.sign == CALL else (upper, lower)
        from_near, from_far = (
            self._paid_beyond(distribution, near),
            self._paid_beyond(distribution, far),
        )
        below = distribution.beyond(lower, -1) if math.isfinite(lower) else 0.0
        above = distribution.beyond(upper, 1) if math.isfinite(upper) else 0.0
        if self.knocks_in:
            value = (distribution.vanilla(self.strike, self.sign) - from_near) + from_far
        else:
            value = from_near - from_far
        return value, 1 - below - above

    def exact_price(self, formulas: Formulas) -> float | None:
        distribution, discount = (
            formulas.last_distribution(),
            formulas.discount(self.schedule.maturity),
        )
        if distribution is None:
            return None
        if self.continuous and (surviving := formulas.surviving_distribution(self.corridor)):
            value, survives = surviving.vanilla(self.strike, self.sign), surviving.beyond(0, 1)
            if self.knocks_in:
                value = max(distribution.vanilla(self.strike, self.sign) - value, 0.0)
            touch = formulas.touch(self.corridor) if self.rebate_at_hit else None
        elif not self.continuous and len(self.dates) == 1:
            value, survives = self._with_one_date(distribution)
            touch = (1 - survives) * formulas.discount(self.dates[0])
        else:
            return None
        if not self.rebate_at_hit:
            return discount * (value + self.rebate * (survives if self.knocks_in else 1 - survives))
        return None if touch is None else discount * value + self.rebate * touch

    def doubts(self, market: Market) -> Iterator[str]:
        yield from super().doubts(market)
        if self.corridor.holds(market.spot):
            return
        is_up = market.spot >= self.corridor.upper
        knock = ("up" if is_up else "down") + ("_in" if self.knocks_in else "_out")
        level = self.corridor.upper if is_up else self.corridor.lower
        yield (
            f"the spot is already at or past the {knock} barrier of {level:g}; only the fixings "
            "are monitored, so this does not count as a crossing"
        )
