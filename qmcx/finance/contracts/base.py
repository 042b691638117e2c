"""What every contract is: its dates, the readings that it needs, and the cash flows they give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import PRICE, Field, Fields, Settings
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import BarrierTerms, ExerciseTerms, Threshold
from qmcx.finance.market.assets import SEVERAL_ASSETS, Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Discount, Reading, Readings, Survival
from qmcx.kernels.arrays import Floats

RIGHT = Field("choice", "call or put", "call", choices=("call", "put"))
STRIKE = Field("number", "the strike", aliases=("K",), required=True, unit=PRICE)
MONITORING = Field(
    "choice", "at the dates, or at every instant", "discrete", choices=("discrete", "continuous")
)
USUAL = {"right": RIGHT, "strike": STRIKE, **SEVERAL_ASSETS}

CALL, PUT = 1, -1


def sign_of(settings: Settings) -> int:
    return PUT if settings["right"] == "put" else CALL


def vanilla_payoff(price: Floats, strike: Floats | float, sign: int) -> Floats:
    """Return max(sign × (price - strike), 0): the payoff of a call, or with sign -1 of a put."""
    gain = np.asarray(price - strike if sign == CALL else strike - price, dtype=float)
    return gain.clip(0.0, np.inf, out=gain)  # between two bounds, clip is quicker than maximum


class Growth(Enum):
    """How a payoff grows with the price. That decides whether its variance is finite."""

    BOUNDED = auto()
    LINEAR = auto()
    UNKNOWN = auto()


class Underlying(NamedTuple):
    """What a contract may know of its model when it is written."""

    market: Market
    states: tuple[str, ...]  # the name of each row of the `States` reading
    starts: tuple[float, ...]  # their values today


class CashFlow(NamedTuple):
    """Amounts, with the reading that discounts them from the time at which they are paid."""

    when: Reading  # a `Discount`, or another value of 1 such as `Touch`
    amounts: Floats | float  # (n,), or (dates, n) if `when` has a row for each of several dates

    def present_value(self, read: Readings, out: Floats | None = None) -> Floats:
        """Return each path's discounted amount, in `out` if that is given."""
        factors = read[self.when]
        if factors.ndim < 2:
            return np.multiply(self.amounts, factors, out=out)
        total = np.einsum("kn,kn->n", *np.broadcast_arrays(factors, self.amounts))
        return np.positive(total, out=out)


class Control(NamedTuple):
    """A control variate. It is paid at maturity, and neither `pay` nor `mean` is discounted."""

    readings: tuple[Reading, ...]
    pay: Callable[[Readings], Floats]
    mean: float


@dataclass(frozen=True)
class Contract(ABC):
    """An option's terms. A contract knows no model, and holds nothing that moves with the market.

    A subclass is a frozen dataclass that gives `name`, `summary`, `fields`, `read`, `readings` and
    `pay`. The keys of the market, the model and the dates are added to its `fields` for it. Those
    of several assets are not, so include `SEVERAL_ASSETS` to have them. Strikes, barriers and the
    fixings already made (today's price among them) are its own fields, so that they stay put when
    a Greek moves the spot.

    Everything else is optional, and has a default that is safe for any payoff. Another contract's
    declarations are not, so a new payoff subclasses this class.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields]
    # Its field `strike` may be a column of strikes, and `pay` then gives a row for each.
    takes_strikes: ClassVar[bool] = False
    # The user wrote the payoff, so its kinks and tails may be of any kind.
    user_written: ClassVar[bool] = False
    exercisable: ClassVar[bool] = False  # it gives `intrinsic`, or `exercise_values`

    schedule: Schedule

    @classmethod
    @abstractmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> "Contract":
        """Make the contract from checked settings. A key left out has its default, or None."""

    @property
    def dates(self) -> Times:
        """The times at which the contract looks at the price."""
        return self.schedule.fixings

    @property
    @abstractmethod
    def readings(self) -> tuple[Reading, ...]:
        """Every reading that `pay` and `cash_flows` take, but for the discounting at maturity."""

    @abstractmethod
    def pay(self, read: Readings) -> Floats:
        """Return the amount that each path pays at maturity, (n,), without discounting."""

    @cached_property
    def at_maturity(self) -> Discount:
        return Discount(self.schedule.maturity)

    def cash_flows(self, read: Readings) -> list[CashFlow]:
        """Return every payment. A contract that can pay before maturity overrides this."""
        return [CashFlow(self.at_maturity, self.pay(read))]

    def present_value(self, read: Readings, out: Floats | None = None) -> Floats:
        """Return the sum of each path's discounted cash flows, in `out` if that is given."""
        first, *others = self.cash_flows(read)
        total = first.present_value(read, out)
        for flow in others:
            total += flow.present_value(read)
        return total

    @property
    def jumps(self) -> bool:
        """Whether a small move of the path can make the payoff jump. If in doubt, it can."""
        return True

    @property
    def growth(self) -> Growth:
        return Growth.UNKNOWN

    @property
    def runs_user_code(self) -> bool:
        return False

    def doubts(self, market: Market) -> Iterator[str]:
        """Yield a warning for each term that is legal, but probably not what the user meant."""
        if self.dates[-1] < self.schedule.maturity:
            yield "the last fixing is before maturity, which sets the payment date only"

    # Closed forms

    def expectation(self, formulas: Formulas) -> float | None:
        """Return the mean of `pay`, if the model's formulas give it."""
        return None

    def exact_price(self, formulas: Formulas) -> float | None:
        """Return today's value of all the cash flows, if the model's formulas give it."""
        mean = self.expectation(formulas)
        return None if mean is None else formulas.discount(self.schedule.maturity) * mean

    def control(self, formulas: Formulas) -> Control:
        """Return the best control variate whose mean is known under these formulas."""
        reading, mean = formulas.control()
        return Control((reading,), lambda read: read[reading], mean)

    # For Greeks

    def aged(self, years: float, market: Market) -> Self:
        """Return the contract so many years later, before its first date, with no price moved."""
        return replace(self, schedule=self.schedule.aged(years))

    def keeps_its_form_at(self, spot: float) -> bool:
        """Return whether the price has no kink between today's spot and this one."""
        barriers = (r for r in self.readings if isinstance(r, Survival) and r.continuous)
        return all(barrier.corridor.holds(spot) for barrier in barriers)

    @property
    def proportional(self) -> bool:
        """Whether multiplying every price by a factor is known to multiply the payoff by it."""
        return False

    @property
    def linear(self) -> bool:
        """Whether the payoff is known to be linear in such a factor, so that it has no gamma."""
        return self.proportional

    @property
    def compares_assets(self) -> bool:
        """Whether the payoff itself may have a kink where two assets' prices are equal."""
        return False

    @property
    def jumps_with_rate(self) -> bool:
        """Whether the payoff itself uses the interest rate, and can jump as that moves."""
        return False

    # For smoothing

    def threshold(self, market: Market) -> Threshold:
        """Describe the payoff as a step or a ramp, or raise an InputError that says why not."""
        raise InputError(f"this {self.name} payoff is no step or ramp of a weighted sum of prices")

    @property
    def barrier_terms(self) -> BarrierTerms | None:
        """The contract's terms, if it is a call or put that a barrier starts or ends."""
        return None

    @property
    def on_geometric_average(self) -> bool:
        """Whether the payoff compares geometric averages of the prices, which are lognormal."""
        return False

    # For early exercise

    def intrinsic(self, price: Floats) -> Floats:
        """Return what exercise at this price would pay."""
        raise NotImplementedError

    @property
    def memory(self) -> tuple[float, ...]:
        """Today's value of each state, such as a running sum, that exercise depends on too."""
        return ()

    def remember(self, memory: Floats, price: Floats, date: int) -> Floats:
        """Return the states, (states, n), once the date with this index has fixed the price."""
        return memory

    def exercise_values(self, prices: Floats, memory: Floats) -> Floats:
        """Return what exercise pays at these prices, (any, n), and states, (any, states, n)."""
        return self.intrinsic(prices)

    @property
    def exercise_terms(self) -> ExerciseTerms:
        return ExerciseTerms()
