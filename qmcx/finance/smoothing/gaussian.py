"""The log-prices of an option under geometric Brownian motion, as one Gaussian vector."""

from functools import cached_property

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats


def check_gaussian(pricing: Pricing) -> None:
    """Raise an InputError unless the combined price is a weighted sum of lognormal prices."""
    model, market = pricing.model, pricing.model.market
    if not model.lognormal:
        raise InputError(f"it needs lognormal prices, which {model.name} lacks")
    if pricing.source.grid.dividends:
        raise InputError("after a cash dividend the price is no longer lognormal")
    if market.picks_one_asset:
        raise InputError(f"the {market.combine} of several assets is no weighted sum of them")


class LogReturns:
    """The log-return of each of the market's components, at the contract's last `dates` dates.

    Arrays are (dates, components).
    """

    def __init__(self, pricing: Pricing, dates: int) -> None:
        self.pricing, self.dates = pricing, dates
        self.merged = pricing.model.market.is_geometric_basket
        self._steps = list(pricing.source.grid.date_steps[-dates:])

    def _components(self, by_asset: Floats) -> Floats:
        """Turn an array with the assets on its second axis into one with the components there."""
        if not self.merged:
            return by_asset
        return np.einsum("a,ka...->k...", self.pricing.model.market.shares, by_asset)[:, None]

    @cached_property
    def means(self) -> Floats:
        stepper = self.pricing.source.stepper
        return self._components(np.cumsum(stepper.carry - stepper.variance / 2, axis=0))[
            self._steps
        ]

    @cached_property
    def _sds(self) -> Floats:
        """The sd of each asset's log-return over each step of the grid."""
        return np.sqrt(self.pricing.source.stepper.variance)

    @cached_property
    def variances(self) -> Floats:
        market = self.pricing.model.market
        if not self.merged:
            return np.cumsum(self._sds**2, axis=0)[self._steps]
        loads = self._sds * market.shares
        each_step = np.einsum("ka,ab,kb->k", loads, market.correlations, loads)
        return np.cumsum(np.maximum(each_step, 0))[self._steps, None]

    def covariances_with(self, weights: Floats) -> Floats:
        """Return each log-return's covariance with sum(weights × log-returns), in linear time.

        A step's increment enters every later date, so it weighs the sum of their weights.
        """
        market = self.pricing.model.market
        by_step = np.zeros_like(self._sds)
        by_step[self._steps] = weights * market.shares if self.merged else weights
        later = np.cumsum(by_step[::-1], axis=0)[::-1]
        increments = self._sds * np.einsum("ab,kb->ka", market.correlations, self._sds * later)
        return self._components(np.cumsum(increments, axis=0))[self._steps]

    def draw(self, z: Floats) -> Floats:
        """Simulate the log-returns by the option's own construction, as (dates, components, n)."""
        paths = self.pricing.source.simulator.paths(z)
        return self._components(paths.at_dates[-self.dates :])
