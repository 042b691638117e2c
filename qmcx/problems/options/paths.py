"""Normals to price paths, and the things a payoff can ask of a path."""

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.options import brownian, factors
from qmcx.problems.options.market import Market


class Simulator:
    """Makes log-returns since time 0, (steps, assets, n), or only their last step.

    Coordinates go step by step, assets within a step. With `pca` they go by falling variance.
    """

    def __init__(self, market: Market, construction: str, last_only: bool) -> None:
        times, self.assets, self.last_only = market.times, market.count, last_only
        self.pca = construction == "pca"
        self.mix: Floats | None = None
        self.order = None
        scale, drift = market.volatilities[0], market.drifts[0]
        if self.assets > 1:
            scale, drift = 1.0, 0.0
            if self.pca:
                self.mix = factors.principal(market.covariance)
                over_time = (brownian.principal_paths(times) ** 2).sum(axis=0)
                variances = np.outer(over_time, (self.mix**2).sum(axis=0)).ravel()
                levels = np.round(variances / (variances[0] or 1), 12)  # ties keep their order
                self.order = np.argsort(np.argsort(-levels, kind="stable"))
            else:
                self.mix = market.volatilities[:, None] * factors.cholesky(market.correlation)
        self.trend = np.outer(times[-1:] if last_only else times, market.drifts)[..., None]
        self.rows = len(times) * self.assets
        if last_only:
            self.table = brownian.terminal_weights(times, construction) * scale
            self.rows = len(self.table) * self.assets
        elif self.pca:
            self.table = brownian.principal_paths(times) * scale
        else:
            self.table = brownian.recurrence_steps(times, construction) * [*[1] * 5, scale, drift]

    def __call__(self, z: Floats) -> Floats:
        n = z.shape[1]
        if self.order is not None and self.rows > self.assets:
            z = np.take(z, self.order, axis=0, out=scratch("ordered", *z.shape), mode="clip")
        z = z.reshape(-1, self.assets * n)
        out = scratch("paths", len(self.trend), self.assets * n)
        if self.last_only:
            np.einsum("k,kn->n", self.table, z, out=out[0])
        elif self.pca:
            np.matmul(self.table, z, out=out)
        else:
            kernels.recurrence(out, z, self.table)
        out = out.reshape(-1, self.assets, n)
        if self.mix is not None:
            out = np.matmul(self.mix, out, out=scratch("mixed", *out.shape))
        if self.last_only or self.pca or self.mix is not None:
            out += self.trend
        return out


class Path:
    """The combined price at each fixing, for a block of points. Exponentials are taken late."""

    def __init__(self, market: Market, returns: Floats) -> None:
        self.market, self.returns = market, returns
        self._levels: Floats | None = None

    def geometric_returns(self) -> Floats:
        """Log-returns of the geometric basket, (steps, n)."""
        if self.market.count == 1:
            return self.returns[:, 0]
        return np.einsum("a,kan->kn", self.market.shares, self.returns)

    def _growth(self) -> Floats:
        return np.exp(self.returns, out=scratch("growth", *self.returns.shape))

    def asset_levels(self) -> Floats:
        return np.exp(self.returns) * self.market.spots[:, None]

    def levels(self) -> Floats:
        market = self.market
        if self._levels is None:
            if market.lognormal:
                self._levels = market.spot * np.exp(self.geometric_returns())
            elif market.combine == "arithmetic":
                self._levels = np.einsum("a,kan->kn", market.holdings, self._growth())
            else:
                pick = np.max if market.combine == "max" else np.min
                self._levels = pick(self._growth() * market.holdings[:, None], axis=1)
        return self._levels

    def last(self) -> Floats:
        if self.market.lognormal:
            return self.market.spot * np.exp(self.geometric_returns()[-1])
        return self.levels()[-1]

    def extreme(self, highest: bool) -> Floats:
        pick = np.max if highest else np.min
        if self.market.lognormal:
            return self.market.spot * np.exp(pick(self.geometric_returns(), axis=0))
        return pick(self.levels(), axis=0)

    def total(self) -> Floats:
        if self.market.count == 1:
            return self.market.spot * self._growth()[:, 0].sum(axis=0)
        return self.levels().sum(axis=0)

    def total_return(self) -> Floats:
        """The sum over fixings of log(price / spot)."""
        if self.market.lognormal:
            return self.geometric_returns().sum(axis=0)
        return np.log(self.levels() / self.market.spot).sum(axis=0)
