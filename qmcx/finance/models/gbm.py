"""Correlated geometric Brownian motions: dS = (r - q) S dt + σ S dW.

Black and Scholes (1973), "The pricing of options and corporate liabilities". The log-returns are
Gaussian and are drawn exactly.
"""

from functools import cached_property

import numpy as np

from qmcx.finance.market.brownian import BrownianMotions, Construction
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.paths import Paths
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Model, Shortcut, Simulator, Stepper, Track, accumulate
from qmcx.finance.models.black_scholes import BlackScholes, log_drifts
from qmcx.finance.models.summaries import Summariser
from qmcx.kernels.arrays import Floats

# The Brownian motion's clock is the variance, plus this share of calendar time so that it never
# stands still.
IDLE_SPEED = 1e-6
SUMMARISED_FROM = 32  # with fewer dates than this, whole paths stay in cache anyway


class GeometricBrownianMotion(Model):
    name = "gbm"
    summary = "geometric Brownian motion, as in Black and Scholes"
    several_assets = True
    exact_steps = True
    scale_free = True
    lognormal = True

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def formulas(self, horizon: float) -> Formulas:
        return BlackScholes(self.market, horizon)

    @property
    def exact_bridges(self) -> bool:
        return self.market.log_linear

    @property
    def certain(self) -> bool:
        return not any(asset.volatility.largest for asset in self.market.assets)

    def has_smooth_paths(self, parameter: str) -> bool:
        return True

    def motion_scales(self, grid: Grid, details: frozenset[PathDetail]) -> Floats:
        if self.is_direct(grid, details):
            return self.market.volatilities([0.0])[0]
        return super().motion_scales(grid, details)

    def is_direct(self, grid: Grid, details: frozenset[PathDetail]) -> bool:
        """Return whether one scaled Brownian motion for each asset is the whole path."""
        at_dates_only = details <= {PathDetail.LAST, PathDetail.DATES}
        return at_dates_only and self.market.flat and not grid.dividends and grid.start == 0

    def simulator(
        self, grid: Grid, construction: Construction, details: frozenset[PathDetail]
    ) -> Simulator:
        if not self.is_direct(grid, details):
            return super().simulator(grid, construction, details)
        market, today, last_only = self.market, np.zeros(1), details == {PathDetail.LAST}
        volatilities, drifts = market.volatilities(today)[0], log_drifts(market, today)[0]
        motions = BrownianMotions(
            grid.times, construction, volatilities, drifts, market.correlations, last_only
        )
        made = Grid(grid.times[-1:], date_steps=(0,)) if last_only else grid
        start = np.zeros((market.count, 1))
        return Simulator(motions.rows, lambda z: Paths(market, made, True, start, motions(z)))

    def shortcut(
        self, grid: Grid, construction: Construction, details: frozenset[PathDetail]
    ) -> Shortcut | None:
        market, today = self.market, np.zeros(1)
        all_dates = (
            len(grid) == len(grid.date_steps) >= SUMMARISED_FROM and PathDetail.DATES in details
        )
        if not (all_dates and self.is_direct(grid, details)) or market.count > 1:
            return None
        volatility, drift = market.volatilities(today)[0, 0], log_drifts(market, today)[0, 0]
        table = construction.recurrence(grid.times, volatility, drift)
        return None if table is None or not market.long_only else Summariser(table, market)

    def certain_paths(self, grid: Grid, details: frozenset[PathDetail]) -> Paths:
        if not self.is_direct(grid, details):
            return super().certain_paths(grid, details)
        returns = self.market.carry(grid.times)[..., None]
        return Paths(self.market, grid, True, np.zeros((self.market.count, 1)), returns)


class _Stepper(Stepper):
    @cached_property
    def clock(self) -> Times:
        """The accumulated variance, in which a log-return is a Brownian motion with a drift."""
        if all(asset.volatility.flat for asset in self.model.market.assets):
            return super().clock
        variances = np.cumsum(self.variance.mean(axis=1))
        typical = max(asset.volatility.largest for asset in self.model.market.assets) ** 2
        return tuple((variances + IDLE_SPEED * typical * np.array(super().clock)).tolist())

    @cached_property
    def scales(self) -> Floats:
        return np.sqrt(self.variance / np.diff(self.clock, prepend=0)[:, None])[..., None]

    @cached_property
    def drifts(self) -> Floats:
        return (self.carry - self.variance / 2)[..., None]

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        moves = np.multiply(noise, self.scales[steps], out=track.states)
        moves += self.drifts[steps]
        accumulate(state, moves)
        if track.variances is not None:
            track.variances[...] = self.variance[steps, :, None]
