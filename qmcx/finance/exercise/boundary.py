"""The price at which a policy on one asset starts to exercise."""

import numpy as np

from qmcx.finance.contracts.base import CALL
from qmcx.finance.exercise.features import Features
from qmcx.finance.exercise.grid import exercise_grid
from qmcx.finance.exercise.policy import Policy, exercises
from qmcx.finance.pricing import Pricing

PRICES = 1000  # this many prices are tried at each node, across the training paths' range
DIGITS = 5


def boundary(pricing: Pricing, policy: Policy, sign: int) -> tuple[list[float], list[float]]:
    """Return the times and prices of the exercise boundary, with any other state at its mean.

    Each price is the threshold that gains most according to the policy's own fit. A node is left
    out if the policy exercises there at no likely price.
    """
    layout, times = policy.layout, exercise_grid(pricing).times
    basis, (origins, scales) = layout.basis, layout.frames.swapaxes(0, 1)
    places = (np.arange(PRICES) + 0.5) * (layout.bins / PRICES)
    if sign == CALL:  # deepest in the money first
        places = places[::-1]
    found: dict[float, float] = {}
    for period in np.flatnonzero(policy.can_exercise).tolist():
        inputs = np.zeros((1, basis.inputs, PRICES))
        inputs[0, : basis.variables] = origins[period, :, None]
        inputs[0, 0] += places / scales[period, 0]
        prices = basis.price_at(inputs[0, 0])
        payoffs = pricing.contract.exercise_values(prices[None], np.empty((1, 0, PRICES)))[0]
        (time_values,), _ = policy.fitted(Features(payoffs, inputs, None), period)
        possible = np.abs(inputs[0, 0]) < 1 if basis.positive else np.isfinite(prices)
        best = np.cumsum(np.where(possible & (payoffs > 0), time_values, 0)).argmin()
        if possible[best] and exercises(payoffs, time_values)[best]:
            found.setdefault(float(times[period]), float(f"{prices[best]:.{DIGITS}g}"))
    return list(found), list(found.values())
