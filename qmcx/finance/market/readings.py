"""What a contract may ask of a path. Equal readings of the same paths are taken once.

"The price" is the one that the assets combine into. A reading gives (n,) unless it says otherwise.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import ClassVar

import numpy as np

from qmcx import kernels
from qmcx.errors import EvaluationError
from qmcx.finance.market.assets import Market
from qmcx.finance.market.bridges import Bridges
from qmcx.finance.market.curves import Times
from qmcx.finance.market.paths import Paths
from qmcx.kernels.arrays import Floats, scratch


class PathDetail(Enum):
    """How much of a path a reading looks at."""

    LAST = auto()  # the last date
    DATES = auto()  # the contract's dates
    BRIDGES = auto()  # every instant, through a Brownian bridge over each step
    INTEGRAL = auto()  # every instant, through the trapezoid rule


class Scaling(Enum):
    """What happens to a reading when every price of a path is multiplied by one factor."""

    UNKNOWN = auto()
    PRICE = auto()  # it is multiplied by the factor
    LOG_PRICE = auto()  # it gains the factor's logarithm, once for each of its terms
    NONE = auto()  # it stays as it is


class Readings:
    """The readings of one block of paths, looked up as in `read[Last()]`.

    Unlike the paths themselves, the arrays outlive the next simulation.
    """

    def __init__(self, market: Market, values: dict["Reading", Floats]) -> None:
        self.market, self.values = market, values

    def __getitem__(self, reading: "Reading") -> Floats:
        return self.values[reading]


class Observer:
    """Takes readings of paths. `spare` holds the extra normals that some readings need."""

    def __init__(self, paths: Paths, spare: Floats | None = None) -> None:
        self.paths, self.spare = paths, np.empty((0, 0)) if spare is None else spare
        self._taken: dict[Reading, Floats] = {}

    def take(self, reading: "Reading") -> Floats:
        if reading not in self._taken:
            self._taken[reading] = reading.take(self)
        return self._taken[reading]

    @cached_property
    def bridges(self) -> Bridges:
        return Bridges.of(self.paths)

    def read(self, wanted: Iterable["Reading"]) -> Readings:
        values = {reading: self.take(reading) for reading in wanted}
        return Readings(self.paths.market, values)


class Reading:
    """A quantity that is computed from a path, such as its last price or its maximum.

    Readings are compared by their class and fields, so subclasses are frozen dataclasses.
    """

    scaling: ClassVar[Scaling] = Scaling.UNKNOWN

    def terms(self, dates: Times) -> float:
        """Return how many prices it adds up, or over how many years it integrates them."""
        return 1

    @property
    def detail(self) -> PathDetail:
        return PathDetail.DATES

    @property
    def is_weight(self) -> bool:
        """Whether it is a conditional probability given the steps, and not a sampled outcome."""
        return False

    def spare_normals(self, steps: int) -> int:
        """Return how many normals it needs beyond those that make a path of so many steps."""
        return 0

    def take(self, observer: Observer) -> Floats:
        raise NotImplementedError


class _Plain(Reading):
    """A reading without fields."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))


@dataclass(frozen=True)
class Discount(Reading):
    """Today's value of 1 that is paid at a time. For several times there is a row for each."""

    times: float | Times

    detail = PathDetail.LAST
    scaling = Scaling.NONE

    def take(self, observer: Observer) -> Floats:
        return observer.paths.discounts(self.times)


class Last(_Plain):
    """The price at the last date."""

    scaling = Scaling.PRICE
    detail = PathDetail.LAST

    def take(self, observer: Observer) -> Floats:
        paths = observer.paths
        if paths.log_linear:
            return paths.market.spot * np.exp(paths.geometric_returns(paths.at_dates)[-1])
        return paths.prices(paths.at_dates[-1:])[0]


class LastGeometricReturn(_Plain):
    """The log of the geometric basket at the last date, over today's."""

    scaling = Scaling.LOG_PRICE
    detail = PathDetail.LAST

    def take(self, observer: Observer) -> Floats:
        return observer.paths.geometric_returns(observer.paths.at_dates[-1:])[0].copy()


class Holdings(_Plain):
    """The weighted sum of the assets at the last date, with their cash dividends reinvested.

    Under a risk-neutral model its mean is the sum of `Market.forwards`, even where a dividend
    takes a price to 0.
    """

    scaling = Scaling.PRICE
    detail = PathDetail.LAST

    def take(self, observer: Observer) -> Floats:
        paths = observer.paths
        market, last, times = paths.market, paths.at_dates[-1], paths.grid.times
        if paths.logarithmic:
            value = np.einsum("a,an->n", market.holdings, np.exp(last))
        else:
            value = np.einsum("a,an->n", market.weights, last)
        for step, before in paths.before_dividend.items():
            both_sides = np.stack([before[: market.count], paths.positions[step]])
            cum_dividend, ex_dividend = paths.asset_prices(both_sides)
            then, at_the_end = market.carry([times[step], times[-1]])
            value += (market.weights * np.exp(at_the_end - then)) @ (cum_dividend - ex_dividend)
        return value


class DrivingMotion(_Plain):
    """The Brownian motion that drives the price, at the last date. Its mean is 0."""

    detail = PathDetail.LAST

    def take(self, observer: Observer) -> Floats:
        assert observer.paths.noise is not None
        return observer.paths.noise[:, 0].sum(axis=0)


class Prices(_Plain):
    """The price at each date, (dates, n)."""

    scaling = Scaling.PRICE

    def take(self, observer: Observer) -> Floats:
        return observer.paths.date_prices


class States(_Plain):
    """Each asset's own price and then the model's other rows, at each date: (dates, rows, n)."""

    def take(self, observer: Observer) -> Floats:
        paths = observer.paths
        prices = paths.asset_prices(paths.at_dates)
        others = paths.states[paths.grid.date_rows, paths.market.count :]
        return np.concatenate([prices, others], axis=1) if others.size else prices


@dataclass(frozen=True)
class Total(Reading):
    """The sum of the price over the first `fixings` dates, or its integral up to the last."""

    fixings: int
    continuous: bool = False

    scaling: ClassVar = Scaling.PRICE

    def terms(self, dates: Times) -> float:
        return dates[self.fixings - 1] if self.continuous else self.fixings

    @property
    def detail(self) -> PathDetail:
        return PathDetail.INTEGRAL if self.continuous else PathDetail.DATES

    def term(self, paths: Paths, positions: Floats) -> Floats:
        return paths.prices(positions)

    def take(self, observer: Observer) -> Floats:
        paths = observer.paths
        if not self.continuous:
            return self.sum(paths, paths.at_dates[: self.fixings])
        assert paths.arrivals is not None
        steps = paths.grid.date_steps[self.fixings - 1] + 1
        ends = self.term(paths, paths.departures[:steps]) + self.term(paths, paths.arrivals[:steps])
        return np.einsum("k,kn->n", paths.grid.lengths[:steps] / 2, ends)

    def sum(self, paths: Paths, positions: Floats) -> Floats:
        if paths.logarithmic and paths.market.count == 1:
            growth = np.exp(positions, out=scratch("growth", *positions.shape))
            return paths.market.spot * growth[:, 0].sum(axis=0)
        return self.term(paths, positions).sum(axis=0)


class TotalReturn(Total):
    """The sum or the integral of the log of the price over today's."""

    scaling = Scaling.LOG_PRICE

    def term(self, paths: Paths, positions: Floats) -> Floats:
        if paths.signed and positions.min() < 0:
            raise EvaluationError(
                "a path's price fell below 0, where it has no geometric average; use `average: "
                "arithmetic`, or equations that keep it above 0"
            )
        if paths.log_linear:
            return paths.geometric_returns(positions)
        return np.log(paths.prices(positions) / paths.market.spot)

    def sum(self, paths: Paths, positions: Floats) -> Floats:
        return self.term(paths, positions).sum(axis=0)


class TotalGeometricReturn(TotalReturn):
    """The sum or the integral of the geometric basket's log-return, however the assets combine."""

    def term(self, paths: Paths, positions: Floats) -> Floats:
        return paths.geometric_returns(positions)


@dataclass(frozen=True)
class Extreme(Reading):
    """The highest or lowest price: at the dates, or at any instant from today to the last."""

    highest: bool
    continuous: bool = False

    scaling = Scaling.PRICE

    @property
    def detail(self) -> PathDetail:
        return PathDetail.BRIDGES if self.continuous else PathDetail.DATES

    def spare_normals(self, steps: int) -> int:
        return steps if self.continuous else 0

    def take(self, observer: Observer) -> Floats:
        paths, pick = observer.paths, np.max if self.highest else np.min
        if self.continuous:
            extreme = observer.bridges.extreme(self.highest, observer.spare[: len(paths.grid)])
            positive = paths.market.long_only and not paths.signed
            return np.maximum(extreme, 0) if positive else extreme
        if paths.log_linear:
            return paths.market.spot * np.exp(pick(paths.geometric_returns(paths.at_dates), axis=0))
        return pick(paths.date_prices, axis=0)


@dataclass(frozen=True)
class Corridor:
    """The prices strictly between two barriers, either of which may be infinite."""

    lower: float = -math.inf
    upper: float = math.inf

    def holds(self, price: float) -> bool:
        return self.lower < price < self.upper

    def survival(self, extreme: Callable[[Extreme], Floats]) -> Floats:
        """Return 1 where the price is inside at every date, and 0 elsewhere.

        `extreme` gives the readings of the highest and lowest prices.
        """
        left = []
        if math.isfinite(self.lower):
            left.append(extreme(Extreme(highest=False)) <= self.lower)
        if math.isfinite(self.upper):
            left.append(extreme(Extreme(highest=True)) >= self.upper)
        return np.where(left[0] | left[-1], 0.0, 1.0)


@dataclass(frozen=True)
class Survival(Reading):
    """The chance, given the path's steps, that it never leaves the corridor. Touching is leaving.

    At the dates alone that is 0 or 1. Weighting by it needs no further coordinate, and keeps a
    payoff continuous.
    """

    corridor: Corridor
    continuous: bool = False

    @property
    def detail(self) -> PathDetail:
        return PathDetail.BRIDGES if self.continuous else PathDetail.DATES

    @property
    def is_weight(self) -> bool:
        return self.continuous

    def take(self, observer: Observer) -> Floats:
        if self.continuous:
            return observer.bridges.survival(self.corridor.lower, self.corridor.upper).prod(axis=0)
        return self.corridor.survival(observer.take)


class Touch(Survival):
    """Today's value of 1 that is paid when the path first leaves the corridor.

    With D the discount factor and F(s) the chance of having left by s, a step from a to b adds
    D(b) F(b) + the integral of r(s) D(s) F(s) over the step, by parts. The integral is sampled at
    one random instant, so the result is unbiased. Two normals serve all the steps: one picks the
    instant and the other the bridge's value then.
    """

    def spare_normals(self, steps: int) -> int:
        return 2 if self.continuous else 0

    def take(self, observer: Observer) -> Floats:
        paths, lower, upper = observer.paths, self.corridor.lower, self.corridor.upper
        rate, grid = paths.market.rate, paths.grid
        if not self.continuous:
            outside = (paths.date_prices <= lower) | (paths.date_prices >= upper)
            discounts = np.exp(-rate.integral(grid.dates))
            return np.where(outside.any(axis=0), discounts[outside.argmax(axis=0)], 0.0)
        share = np.empty_like(observer.spare[:1])
        kernels.normal_cdfs(share, observer.spare[:1])
        stays = observer.bridges.survival(lower, upper)
        stays_so_far = observer.bridges.partial_survival(lower, upper, share, observer.spare[1])
        exponents = rate.integral(grid.edges)[:, None]
        interest = np.diff(exponents, axis=0)  # the rate is constant within a step
        values = np.exp(-exponents[1:]) * (1 - stays)
        values += interest * np.exp(-exponents[:-1] - interest * share) * (1 - stays_so_far)
        values[1:] *= np.cumprod(stays[:-1], axis=0)
        return values.sum(axis=0)
