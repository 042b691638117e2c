"""Preintegration: a step or a ramp, integrated along one direction in which its sum only rises.

Write the log-returns as x = r + a y, where y is standard normal and independent of the rest r. If
each weight w has the sign of its loading a, then B(y) = c + sum(w exp(r + a y)) rises with y, and
crosses 0 at one point t. Given r,

    E[B > 0] = Phi(-t),    E[max(B, 0)] = c Phi(-t) + sum(w exp(r + a^2 / 2) Phi(a - t)),

and both are smooth in r. See Griewank, Kuo, Leövey and Sloan (2018), "High dimensional integration
of kinks and jumps: smoothing by preintegration".

The control is the same sum with t fixed at its usual value, so its mean is known. For a ramp that
is the lower bound of Curran (1994), "Valuing Asian and portfolio options by conditioning on the
geometric mean price", from which the payoff differs only in the second order.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.finance.smoothing.base import Smoothed, normal_cdf
from qmcx.finance.smoothing.gaussian import LogReturns
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats, scratch

REDIRECTIONS = 3  # the direction is moved this many times to the gradient at its own root
MOST_SOLVED = 1024  # the most prices for which a direction is solved for
LEAST_LOADING = 1e-9  # a loading under this share of the largest has no sign
LARGEST_LOADING = 15.0  # the kernel looks 40 sds out, and exp(15 × 40) is still a double


class WeightedSum(NamedTuple):
    """B = constant + sum(weights × exp(returns))."""

    returns: LogReturns
    weights: Floats  # (dates, components)
    constant: float


class Direction(NamedTuple):
    """A direction of preintegration. Each array is (dates, components)."""

    coefficients: Floats  # y = sum(coefficients × (x - mean))
    loadings: Floats


def _along(total: WeightedSum, coefficients: Floats) -> Direction | None:
    """Return the direction with these coefficients, or None unless B is increasing along it."""
    covariances = total.returns.covariances_with(coefficients)
    variance = float((coefficients * covariances).sum())
    if not variance > LEAST_LOADING * float((coefficients**2 * total.returns.variances).sum()):
        return None
    loadings = covariances / math.sqrt(variance)
    rises, least = loadings * np.sign(total.weights), LEAST_LOADING * np.abs(loadings).max()
    if rises.min() < -least or rises.max() <= least:
        return None
    return Direction(coefficients / math.sqrt(variance), loadings)


def _nearest_rising(total: WeightedSum, gradient: Floats) -> Direction | None:
    """Return the direction with the gradient's loadings, but 0 where they would make B fall."""
    returns, shape = total.returns, gradient.shape
    if gradient.size > MOST_SOLVED:
        return None
    wanted = returns.covariances_with(gradient)
    wanted[wanted * total.weights < 0] = 0
    units = np.eye(gradient.size).reshape(-1, *shape)
    covariance = np.array([returns.covariances_with(unit).ravel() for unit in units])
    coefficients, *_ = np.linalg.lstsq(covariance, wanted.ravel(), rcond=None)
    return _along(total, coefficients.reshape(shape))


def _table(total: WeightedSum, direction: Direction, control: Floats | float = 0.0) -> Floats:
    """Return the table of `kernels.crossings`, with a row for each term of B."""
    columns = total.returns.means, total.weights, *direction, control
    return np.stack([column.ravel() for column in np.broadcast_arrays(*columns)], axis=1)


def _usual_crossing(total: WeightedSum, direction: Direction) -> float:
    """Return the root of B in y, on the path where each term has its conditional mean."""
    returns, out = total.returns, np.empty((3, 1))
    rest = returns.means + (returns.variances - direction.loadings**2) / 2
    table = _table(total, direction._replace(coefficients=np.zeros_like(rest)))
    kernels.crossings(out, rest.reshape(-1, 1), table, np.array([total.constant, 0.0]), 0)
    return float(out[0, 0])


def _direction(total: WeightedSum) -> tuple[Direction, float]:
    """Return the direction of B's gradient at its usual root, and that root.

    Integrating along it leaves the least variance to the other directions.
    """
    returns = total.returns
    gradient = total.weights * np.exp(returns.means)
    direction = _along(total, gradient) or _nearest_rising(total, gradient)
    if direction is None:
        raise InputError("there is no direction in which the payoff's weighted sum only rises")
    if np.abs(direction.loadings).max() > LARGEST_LOADING:
        raise InputError("the prices are too volatile for a double")
    crossing = _usual_crossing(total, direction)
    for _ in range(REDIRECTIONS):
        # Past a few sds the crossing hardly matters, and one term would swamp the others.
        aimed = _along(total, gradient * np.exp(direction.loadings * np.clip(crossing, -6, 6)))
        if aimed is None:
            break
        direction, crossing = aimed, _usual_crossing(total, aimed)
    return direction, crossing


class Preintegrated(Smoothed):
    """A step or a ramp, integrated in closed form along one direction."""

    def __init__(self, option: Valuation) -> None:
        super().__init__(option, highest_score=math.inf)
        payoff = self.pricing.contract.threshold(self.pricing.model.market)
        returns, self.step = LogReturns(self.pricing, len(payoff.weights)), payoff.step
        self.total = total = WeightedSum(returns, payoff.weights, payoff.constant)
        direction, crossing = _direction(total)
        a = direction.loadings
        if self.step:
            control = np.exp(a * crossing)
        else:
            control = np.exp(a * a / 2) * normal_cdf(a - crossing)
        self._table = _table(total, direction, control)
        self._numbers = np.array([total.constant, crossing])
        self._scale = payoff.scale * option.pricing.discount
        mean_rest = np.exp(returns.means + (returns.variances - a * a) / 2)
        control_mean = float((total.weights * control * mean_rest).sum())
        self.outputs = (replace(option.outputs[0], control_mean=control_mean),)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        total, n = self.total, z.shape[1]
        x = total.returns.draw(z[: self.normals_used]).reshape(-1, n)
        found = scratch("crossings", 3, n)
        kernels.crossings(found, x, self._table, self._numbers, 0 if self.step else 1)
        crossing, weighted_sum, control = found
        beyond = normal_cdf(-crossing)
        value = beyond if self.step else weighted_sum + total.constant * beyond
        np.multiply(value, self._scale, out=out[0])
        if controls is not None:
            controls[0] = control
