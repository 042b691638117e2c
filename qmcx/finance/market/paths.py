"""A block of simulated paths, and the prices along them. Exponentials are taken late."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qmcx.finance.market.assets import Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.grid import Grid
from qmcx.kernels.arrays import Floats, scratch


@dataclass(eq=False)
class Paths:
    """Simulated paths on a grid. The arrays are scratch space, valid until the next simulation.

    A state has a row for each asset and then the model's own rows, such as Heston's variance. An
    asset's row is its *position*: the log of its price over today's if `logarithmic`, and else
    the price itself. Methods that take positions take them as (any, assets, n).
    """

    market: Market
    grid: Grid
    logarithmic: bool
    start: Floats  # (rows, n or 1)
    states: Floats  # (steps, rows, n): at the end of each step, after any jump or dividend
    signed: bool = False  # an asset's price may be below 0
    before_dividend: dict[int, Floats] = field(default_factory=dict)  # step: state, (rows, n)
    # The next two are filled only for readings that look between the steps.
    arrivals: Floats | None = None  # (steps, assets, n): positions before any jump or dividend
    # (steps, assets, n or 1): the variance of each position's diffusion.
    variances: Floats | None = None
    noise: Floats | None = None  # the random increments that drove the steps

    @property
    def positions(self) -> Floats:
        return self.states[:, : self.market.count]

    @cached_property
    def at_dates(self) -> Floats:
        """The positions at the contract's dates."""
        return self.positions[self.grid.date_rows]

    @cached_property
    def departures(self) -> Floats:
        """The positions at the start of each step."""
        first = np.broadcast_to(self.start[: self.market.count], self.positions.shape[1:])
        return np.concatenate([first[None], self.positions[:-1]])

    @property
    def log_linear(self) -> bool:
        """Whether the combined price's log-return is a weighted sum of the positions."""
        return self.logarithmic and self.market.log_linear

    def discounts(self, times: float | Times) -> Floats:
        """Return today's value of 1 paid at one time, or a row for each of several times.

        Every path has the market's factors. The paths of a model whose rate is random override
        this, and give a column for each path.
        """
        return self.market.discounts(times)

    def asset_prices(self, positions: Floats) -> Floats:
        """Return each asset's own price, without its weight."""
        if self.logarithmic:
            return np.exp(positions) * self.market.spots[:, None]
        return positions.copy()

    def geometric_returns(self, positions: Floats) -> Floats:
        """Return the log of the geometric basket over its price today, (any, n)."""
        if not self.logarithmic:
            positions = np.log(positions / self.market.spots[:, None])
        if self.market.count == 1:
            return positions[:, 0]
        return np.einsum("a,kan->kn", self.market.shares, positions)

    def prices(self, positions: Floats) -> Floats:
        """Return the combined price, (any, n)."""
        market = self.market
        if self.log_linear or market.combine == "geometric":
            return market.spot * np.exp(self.geometric_returns(positions))
        amounts, units = market.weights, positions
        if self.logarithmic:
            amounts = market.holdings
            units = np.exp(positions, out=scratch("growth", *positions.shape))
        if market.combine == "arithmetic":
            return np.einsum("a,kan->kn", amounts, units)
        pick = np.max if market.combine == "max" else np.min
        return pick(units * amounts[:, None], axis=1)

    @cached_property
    def date_prices(self) -> Floats:
        """The combined price at the contract's dates, (dates, n)."""
        return self.prices(self.at_dates)
