"""What every contract is: dates, the readings that it needs, and what it pays from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx.fields import Field, Fields, Settings
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.market.assets import SEVERAL_ASSETS, Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.readings import Reading, Readings
from qmcx.kernels.arrays import Floats

RIGHT = Field("choice", "call or put", "call", choices=("call", "put"))
STRIKE = Field("number", "the strike", least=0, aliases=("K",), required=True)
MONITORING = Field(
    "choice", "at the dates, or at every instant", "discrete", choices=("discrete", "continuous")
)
USUAL = {"right": RIGHT, "strike": STRIKE, **SEVERAL_ASSETS}

CALL, PUT = 1, -1


def sign_of(settings: Settings) -> int:
    return PUT if settings["right"] == "put" else CALL


def exercise(price: Floats, strike: Floats | float, sign: int) -> Floats:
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


class Control(NamedTuple):
    """A control variate, as of maturity like the payoff."""

    readings: tuple[Reading, ...]
    pay: Callable[[Readings], Floats]
    mean: float


@dataclass(frozen=True)
class Contract:
    """A frozen dataclass that knows no model, and holds nothing that moves with the market.

    A subclass gives `name`, `summary`, `fields`, `read`, `readings` and `pay`. The keys of the
    market, the model and the dates are added to its `fields` for it; those of several assets are
    not, so include `SEVERAL_ASSETS` to have them. Strikes, barriers and fixings already made
    (today's price among them) are its own fields, so they stay put when a Greek moves the spot.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields]
    # It has an `intrinsic` value at each date. problems/exercise knows only European and Digital.
    exercisable: ClassVar[bool] = False

    # Its field `strike` may be a column of strikes, and `pay` then gives a row for each.
    takes_strikes: ClassVar[bool] = False

    schedule: Schedule

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        """From checked settings, in which a key that was left out has its default or None."""
        raise NotImplementedError

    @property
    def dates(self) -> Times:
        """When it looks at the price."""
        return self.schedule.fixings

    @property
    def readings(self) -> tuple[Reading, ...]:
        """Every one that `pay` takes, and at least one."""
        raise NotImplementedError

    def pay(self, read: Readings) -> Floats:
        """The amount as of maturity, (n,). What is paid sooner earns interest until then."""
        raise NotImplementedError

    def intrinsic(self, price: Floats) -> Floats:
        """What exercise at this price would pay, if the contract is `exercisable`."""
        raise NotImplementedError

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

    def expectation(self, formulas: Formulas) -> float | None:
        """The mean of `pay`, monitored as the contract says, if the model's formulas give it."""
        return None

    def control(self, formulas: Formulas) -> Control:
        """The best control whose mean is known under these formulas."""
        reading, mean = formulas.control()
        return Control((reading,), lambda read: read[reading], mean)

    def advice(self, market: Market) -> str | None:
        return None

    def aged(self, years: float, market: Market) -> Self:
        """The same contract so many years later, before its first date, with no price moved."""
        return replace(self, schedule=self.schedule.aged(years))
