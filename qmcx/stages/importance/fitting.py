"""Tools for weighted samples: effective size, tempering, shrinkage and rounding."""

import math

import numpy as np

from qmcx.kernels.arrays import Floats

# Trained numbers keep this many bits, so that last-bit differences between CPUs cannot move them.
BITS = 10

# Tempering aims at an effective sample size of this share of the points, this many points for each
# dimension, or this many in all, whichever is largest.
EFFECTIVE_SHARE, EFFECTIVE_A_DIMENSION, LEAST_EFFECTIVE = 0.1, 8, 30
MOST_EFFECTIVE_SHARE = 0.6  # with more, a round would learn next to nothing
# Weights that need tempering at all get more of it in many dimensions, where a fit to few points
# drifts towards one peak and loses the others.
STEP_A_DIMENSION, MOST_STEP_SHARE = 32, 0.3
HALVINGS = 64  # the most times that the power is halved; weights of 1e-300 and 1 are then alike


def effective_size(weights: Floats) -> float:
    """Return the number of equally weighted points that would be as precise (Kish, 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def weights_from(logs: Floats) -> Floats:
    """Return weights that add up to 1, from their logarithms `logs`."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def tempered(logs: Floats, d: int) -> tuple[Floats, float]:
    """Raise the weights to the highest power, up to 1, that leaves a large effective sample.

    `logs` are the weights' logarithms and d is the dimension. Returns the weights and the power.
    Tempered weights describe a distribution between the proposal and the target, so a fit to them
    is a safe step: Koblents and Miguez (2015), "A population Monte Carlo scheme with transformed
    weights and its application to stochastic kinetic models".
    """
    count = len(logs)
    wanted = max(EFFECTIVE_SHARE * count, EFFECTIVE_A_DIMENSION * d, LEAST_EFFECTIVE)
    wanted = min(wanted, MOST_EFFECTIVE_SHARE * count)
    logs = logs - logs.max()
    if effective_size(np.exp(logs)) >= wanted:
        return weights_from(logs), 1.0
    wanted = max(wanted, min(STEP_A_DIMENSION * d, MOST_STEP_SHARE * count))
    too_few, enough = 0.0, float(HALVINGS)
    while enough - too_few > 0.25:
        halvings = (too_few + enough) / 2
        if effective_size(np.exp(logs * 2**-halvings)) >= wanted:
            enough = halvings
        else:
            too_few = halvings
    return weights_from(logs * 2**-enough), 2**-enough


def denoised(estimates: Floats, noise: float) -> Floats:
    """Shrink the `estimates` towards 0 as far as their standard error, `noise`, explains them.

    Those beyond Donoho and Johnstone's (1994) universal threshold are kept. The rest shrink
    together, as in James and Stein (1961), "Estimation with quadratic loss".
    """
    doubtful = np.abs(estimates) < noise * math.sqrt(2 * math.log(len(estimates) + 1))
    squares = float(estimates[doubtful] @ estimates[doubtful])
    expected = np.count_nonzero(doubtful) * noise**2
    kept = 1 - expected / squares if squares > expected else 0.0
    return np.where(doubtful, kept * estimates, estimates)


def rounded(numbers: Floats) -> Floats:
    """Round the `numbers` to BITS significant bits."""
    fractions, exponents = np.frexp(numbers)
    return np.ldexp(np.round(np.ldexp(fractions, BITS)), exponents - BITS)


def rounded_within(places: Floats, scales: Floats | float) -> Floats:
    """Round the `places` to about a thousandth of the `scales` on which they matter."""
    grain = np.ldexp(1.0, np.frexp(scales)[1] - BITS)
    return np.round(places / grain) * grain
