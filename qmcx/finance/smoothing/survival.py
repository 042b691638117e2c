"""A discrete barrier, with each step drawn on the condition that it survives.

The path then never crosses, and carries the product of its steps' chances of surviving as a weight.
The last step is integrated in closed form. See Glasserman and Staum (2001), "Conditioning on
one-step survival for barrier option simulations".

A knock-in gathers, at each step, the chance of crossing times the plain option's value from there.
"""

import math
from dataclasses import replace

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.finance.contracts.base import CALL
from qmcx.finance.smoothing.base import Smoothed, normal_cdf
from qmcx.finance.smoothing.gaussian import LogReturns
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import BELOW_ONE, Floats
from qmcx.problems.base import LEAST_UNIFORM


def _between(low: Floats, high: Floats) -> Floats:
    """Return P(low < Z < high), from whichever tail keeps its digits."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.abs(normal_cdf(side * high) - normal_cdf(side * low))


def _step_between(
    lower: float, upper: float, centres: Floats, sd: float, z: Floats
) -> tuple[Floats, Floats]:
    """Return the chance of landing between two positions, and a landing drawn from those.

    The landing has the same quantile among them as z has among normals.
    """
    side = -1.0 if math.isinf(upper) else 1.0  # reflect, so that a small chance is a lower tail
    far, near = sorted((side * lower, side * upper))
    outside = normal_cdf((far - side * centres) / sd) if math.isfinite(far) else 0.0
    chance = normal_cdf((near - side * centres) / sd) - outside
    ranks = np.clip(outside + chance * normal_cdf(side * z), LEAST_UNIFORM, BELOW_ONE)[None]
    kernels.inverse_normal(ranks, ranks)
    return chance, centres + side * sd * ranks[0]


class Surviving(Smoothed):
    """A discrete barrier by one-step survival. A *position* is a log-return of the price."""

    def __init__(self, option: Valuation) -> None:
        super().__init__(option)
        pricing, market = option.pricing, option.pricing.model.market
        contract, dates = pricing.contract.barrier_terms, pricing.contract.dates
        assert contract is not None
        if contract.continuous:
            raise InputError("a continuous barrier is smooth already")
        self.returns = returns = LogReturns(pricing, len(dates))
        if not market.log_linear:
            raise InputError("a barrier must be on one asset, or on a geometric basket")
        self.drifts = np.diff(returns.means[:, 0], prepend=0)
        self.sds = np.sqrt(np.diff(returns.variances[:, 0], prepend=0))
        if not self.sds.all():
            raise InputError("the price must have some volatility between every two dates")
        self.contract, self.spot, self.discount = contract, market.spot, pricing.discount
        self.lower = self._position(contract.corridor.lower)
        self.upper = self._position(contract.corridor.upper)
        self.rebates = np.full(returns.dates, contract.rebate)  # for a hit at each date
        if contract.rebate_at_hit:
            self.rebates *= market.compounding(dates, pricing.contract.schedule.maturity)
        sd = math.sqrt(returns.variances[-1, 0])
        (plain,) = self._paid(returns.means[-1], sd, -math.inf, math.inf).tolist()
        self.outputs = (replace(option.outputs[0], control_mean=plain),)

    def _position(self, price: float) -> float:
        return math.log(price / self.spot) if price > 0 else -math.inf

    def _paid(self, centres: Floats, sd: float, lower: float, upper: float) -> Floats:
        """Return Black's value of the call or put, if it is paid only between two positions."""
        strike, sign = self.contract.strike, self.contract.sign
        if sign == CALL:
            lower = max(lower, self._position(strike))
        else:
            upper = min(upper, self._position(strike))
        if lower >= upper:
            return np.zeros_like(centres)
        low, high = (lower - centres) / sd, (upper - centres) / sd
        forwards = self.spot * np.exp(centres + sd * sd / 2)
        return sign * (forwards * _between(low - sd, high - sd) - strike * _between(low, high))

    def _knocked_in(self, k: int, centres: Floats, z: Floats) -> Floats:
        """Return the chance of crossing at step k, times the plain option's value from there on."""
        sd, value = self.sds[k], np.zeros_like(centres)
        drift_left = self.drifts[k + 1 :].sum()
        sd_left = math.sqrt((self.sds[k + 1 :] ** 2).sum())
        for low, high in ((-math.inf, self.lower), (self.upper, math.inf)):
            if low < high:
                chance, positions = _step_between(low, high, centres, sd, z)
                value += chance * self._paid(positions + drift_left, sd_left, -math.inf, math.inf)
        return value

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        free, n = self.returns.draw(z[: self.normals_used])[:, 0], z.shape[1]  # with no barrier
        knocks_in, lower, upper = self.contract.knocks_in, self.lower, self.upper
        positions, before, weights, value = np.zeros(n), np.zeros(n), np.ones(n), np.zeros(n)
        for k in range(len(free) - 1):
            centres, sd = positions + self.drifts[k], self.sds[k]
            normals, before = (free[k] - before - self.drifts[k]) / sd, free[k]
            chance, positions = _step_between(lower, upper, centres, sd, normals)
            if knocks_in:
                value += weights * self._knocked_in(k, centres, normals)
            else:
                value += weights * (1 - chance) * self.rebates[k]
            weights *= chance
        centres, sd = positions + self.drifts[-1], self.sds[-1]
        chance = _between((lower - centres) / sd, (upper - centres) / sd)
        if knocks_in:
            last = self._paid(centres, sd, -math.inf, lower) + self._paid(
                centres, sd, upper, math.inf
            )
            value += weights * (last + chance * self.contract.rebate)
        else:
            last = self._paid(centres, sd, lower, upper)
            value += weights * (last + (1 - chance) * self.rebates[-1])
        np.multiply(value, self.discount, out=out[0])
        if controls is not None:  # the plain option, given the last step but one
            controls[0] = self._paid(before + self.drifts[-1], sd, -math.inf, math.inf)
