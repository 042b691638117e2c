"""The regression's inputs: the state as dimensionless variables, and martingale increments.

The first variable follows the contract's price. The others are the runners-up under `max` and
`min`, the assets of any other basket, or the model's own rows, such as Heston's variance.

A *shock* is a martingale increment over one period. It is an asset's gain over its
forward, a Brownian increment, or a Hermite polynomial of one. Shocks times functions of the
variables hedge the option. That leaves its mean alone and removes nearly all its variance, both
from the regression and from the price. Rasmussen (2005), "Control variates for Monte Carlo
valuation of American options"; Belomestny, Bender and Schoenmakers (2009), "True upper bounds for
Bermudan products via non-nested Monte Carlo".
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.finance.contracts.base import Growth
from qmcx.finance.exercise.grid import ExerciseGrid, Walk
from qmcx.finance.market.paths import Paths
from qmcx.finance.models.base import Model
from qmcx.kernels.arrays import Floats, scratch

MOST_RANKED = 5  # under max or min, an asset ranked lower than this seldom catches up
# When each leading asset has its own fit, and there are many periods in all, fewer assets are
# ranked. That keeps the regression's sums small.
FEWER_RANKED, MANY_PERIODS = 3, 500
MOST_VARIABLES = 12  # a larger basket is seen through its price and its largest holdings
MOST_GROUPS = 8
# Up to these counts of variables, the polynomial has every product of degree 3, or of degree 2.
CUBIC_VARIABLES, QUADRATIC_VARIABLES = 2, 6
# A normal is clipped to this size before it is cubed, since a payoff is nearly linear far from its
# kink. The result is still odd, so its mean is still 0.
CUBE_REACH = 2.5

ONE, PRICE = 0, 1  # the first two factors; see kernels/twins/regression.py


class Features(NamedTuple):
    payoffs: Floats  # (nodes, n): the value of exercise, discounted to today
    inputs: Floats  # (periods, variables and shocks, n), with the variables at each one's start
    groups: Floats | None  # (periods, n): which asset leads, where that matters


def _relative(prices: Floats, today: Floats | float, out: Floats | None = None) -> Floats:
    """Return tanh of half the log-return, which is bounded even at a price of 0."""
    return np.divide(prices - today, prices + today, out=out)


@dataclass(frozen=True)
class Basis:
    """How paths become a regression's inputs and terms. A Greek's bump leaves it as it is."""

    model: Model  # today's model, before any bump
    horizon: float
    periods: int
    memory: int  # how many states the contract has of its own
    # The regression sees this root of the price. Prices that range over powers of ten would
    # otherwise crowd into the first and last bins.
    stretch: float = 1.0

    @cached_property
    def positive(self) -> bool:
        """Whether the contract's price stays at or above 0."""
        return self.model.risk_neutral and self.model.market.long_only

    @cached_property
    def ranked(self) -> bool:
        return self.model.market.picks_one_asset

    @cached_property
    def unit(self) -> float:
        """A typical amount of money."""
        return float(np.abs(self.model.market.holdings).sum()) or 1.0

    @cached_property
    def market_variables(self) -> int:
        most = MOST_RANKED if self.ranked else MOST_VARIABLES
        if self.groups > 1 and self.groups * self.periods > MANY_PERIODS:
            most = FEWER_RANKED
        return min(len(self.model.states), most)

    @property
    def variables(self) -> int:
        return self.market_variables + self.memory

    @cached_property
    def groups(self) -> int:
        """The number of separate fits: one for each asset that may lead, if the assets differ.

        Ranking the assets forgets which is which, and that matters only if they differ.
        """
        market = self.model.market
        kinds = {replace(asset, spot=1.0, weight=1.0) for asset in market.assets}
        pairs = market.correlations[np.triu_indices(market.count, 1)]
        unlike = len(kinds) > 1 or len(set(pairs)) > 1 or not self.model.exact_steps
        return market.count if self.ranked and unlike and market.count <= MOST_GROUPS else 1

    @cached_property
    def uses_gains(self) -> bool:
        """Whether the hedge may hold the asset itself.

        The asset's gain must have mean 0, and must not give a bounded payoff an infinite variance.
        """
        return self.model.risk_neutral and self.model.has_finite_variance(self.horizon)

    @cached_property
    def linear_shocks(self) -> int:
        """How many shocks come before the two Hermite polynomials."""
        model = self.model
        if model.market.count > 1:
            return self.market_variables
        if not self.uses_gains:
            return min(model.factors, MOST_VARIABLES)
        return 1 if model.factors == 1 else 1 + model.factors

    @property
    def inputs(self) -> int:
        return self.variables + self.linear_shocks + 2

    @cached_property
    def polynomial(self) -> list[tuple[int, int, int]]:
        """The terms without a shock, as triples of factors."""
        others = range(PRICE + 1, self.variables + 1)
        if self.variables == 1:
            return [(ONE, ONE, ONE), (ONE, ONE, PRICE), (ONE, PRICE, PRICE)]
        if self.variables <= CUBIC_VARIABLES:
            return list(combinations_with_replacement([ONE, PRICE, *others], 3))
        pairs = list(combinations_with_replacement([ONE, PRICE, *others], 2))
        if self.variables > QUADRATIC_VARIABLES:
            pairs = [(a, b) for a, b in pairs if a in (ONE, PRICE, b)]
        return [(ONE, *pair) for pair in pairs] + [(others[0],) * 3]

    @cached_property
    def terms(self) -> NDArray[np.int64]:
        """All the regression's terms: the polynomial, then shocks times 1 or a variable."""
        every = list(range(self.variables + 1))
        lead, *rest, square, cube = range(self.variables + 1, self.inputs + 1)
        hedge = [(ONE, factor, lead) for factor in every]
        for own, shock in enumerate(rest, start=PRICE + 1):
            factors = every if self.variables <= CUBIC_VARIABLES else [ONE, PRICE, *every[own:][:1]]
            hedge += [(ONE, factor, shock) for factor in factors]
        hedge += [(ONE, factor, square) for factor in every[: PRICE + 2]]
        return np.array([*self.polynomial, *hedge, (ONE, ONE, cube)], dtype=np.int64)

    def price_variable(self, prices: Floats, out: Floats | None = None) -> Floats:
        today = self.model.market.spot
        if self.stretch > 1:
            return _relative((prices / today) ** (1 / self.stretch), 1.0, out)
        if self.positive:
            return _relative(prices, today, out)
        return np.divide(prices - today, self.unit, out=out)

    def price_at(self, variable: Floats) -> Floats:
        """Return the price at which `price_variable` has this value."""
        today = self.model.market.spot
        if self.positive:
            return today * np.abs((1 + variable) / (1 - variable)) ** self.stretch
        return today + variable * self.unit

    def features(self, grid: ExerciseGrid, walk: Walk) -> Features:
        """Return what the regression sees of the paths. The inputs are scratch space."""
        model, contract, (states, normals, discounts) = grid.model, grid.contract, walk
        market, n = model.market, states.shape[2]
        assets = states[:, : market.count]
        if model.logarithmic:
            assets = np.exp(assets, out=scratch("asset prices", *assets.shape))
            assets *= market.spots[:, None]
        if market.count == 1 and market.weights[0] == 1:
            prices = assets[:, 0]
        else:
            prices = Paths(market, grid.time_grid, False, states[0], states).prices(assets)
        inputs = scratch("inputs", grid.periods, self.inputs, n)
        variables, shocks = inputs[:, : self.market_variables], inputs[:, self.variables :]
        memory = states[:, len(model.states) :]
        inputs[:, self.market_variables : self.variables] = memory[:-1]
        self.price_variable(prices[:-1], out=variables[:, 0])

        gains = np.divide(
            assets[1:], grid.growth[..., None], out=scratch("gains", *assets[1:].shape)
        )
        gains -= assets[:-1]
        gains *= np.outer(grid.takes_time, market.weights / self.unit)[..., None]
        if self.stretch > 1 and contract.growth is Growth.BOUNDED:
            # Damp the gains, or a small error in the hedge of a high price would meet a huge gain.
            gains *= 2 / (1 + prices[:-1, None] / self.model.market.spot)
        groups = None
        if self.ranked:
            lead, groups = self._ranks(variables, shocks, assets[:-1], gains, normals)
        elif market.count > 1:
            lead = self._basket(variables, shocks, assets[:-1], prices[:-1], gains, normals)
        else:
            lead = self._one_asset(variables, shocks, states[:-1], gains, normals)
        square, cube = shocks[:, -2], shocks[:, -1]
        np.multiply(lead, lead, out=square)
        np.clip(lead, -CUBE_REACH, CUBE_REACH, out=cube)
        cube *= cube * cube - 3
        square -= grid.takes_time[:, None]  # across a dividend every shock is 0
        payoffs = contract.exercise_values(prices, memory)
        return Features(payoffs * discounts, inputs, groups)

    # Each of the next three methods writes the variables after the price and the linear shocks. It
    # returns the standard normal that moves the price most.

    def _one_asset(
        self, variables: Floats, shocks: Floats, states: Floats, gains: Floats, normals: Floats
    ) -> Floats:
        starts = np.array(self.model.starts[1 : self.market_variables])
        np.subtract(states[:, 1 : self.market_variables], starts[:, None], out=variables[:, 1:])
        first = 0
        if self.uses_gains:
            shocks[:, 0], first = gains[:, 0], 1
        shocks[:, first : self.linear_shocks] = normals[:, : self.linear_shocks - first]
        return normals[:, 0]

    def _ranks(
        self, variables: Floats, shocks: Floats, assets: Floats, gains: Floats, normals: Floats
    ) -> tuple[Floats, Floats | None]:
        market = self.model.market
        periods, _, n = assets.shape
        sign = -1 if market.combine == "max" else 1  # so that the leader's key is the least
        keys = np.multiply(
            assets, sign * market.weights[:, None], out=scratch("keys", *assets.shape)
        )
        ranked, leaders = (
            scratch("ranked", periods, self.market_variables, n),
            np.empty((periods, n)),
        )
        kernels.rank_rows(ranked, shocks[:, : self.market_variables], leaders, keys, gains)
        ranked += sign * np.finfo(float).tiny  # this avoids 0 / 0 where two prices are 0
        _relative(ranked[:, 1:], ranked[:, :1], out=variables[:, 1:])
        lead = np.take_along_axis(normals, leaders.astype(np.intp)[:, None], axis=1)[:, 0]
        return lead, leaders if self.groups > 1 else None

    def _basket(
        self,
        variables: Floats,
        shocks: Floats,
        assets: Floats,
        prices: Floats,
        gains: Floats,
        normals: Floats,
    ) -> Floats:
        market = self.model.market
        largest = np.argsort(-np.abs(market.holdings), kind="stable")[: self.market_variables - 1]
        returns = _relative(assets, market.spots[:, None])
        variables[:, 1:] = returns[:, largest]
        if self.positive:  # the price variable already gives their common level
            variables[:, 1:] -= returns.mean(axis=1, keepdims=True)
        shocks[:, 1 : self.market_variables] = gains[:, largest]
        exposures = market.holdings / self.unit
        if market.combine == "geometric":
            exposures = market.shares
            deltas = prices[:, None] / (market.weights.sum() * assets)
            gains = gains * np.where(assets > 0, deltas, 0)
        gains.sum(axis=1, out=shocks[:, 0])
        variance = exposures @ market.correlations @ exposures
        if variance < 1e-6:  # the assets' moves cancel, so any one of them serves
            return normals[:, 0]
        return np.einsum("a,kan->kn", exposures / np.sqrt(variance), normals[:, : market.count])
