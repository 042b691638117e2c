"""Time-stepping schemes for the models that cannot be simulated exactly.

Each kernel begins at the state `start`, and writes the state at the end of each step. A step uses
one row of `table` (its constants) and one row of `noise` (Brownian increments). Unless `variances`
is None, it gets the variance of each step's diffusion term.
"""

from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

SWITCH = 1.5  # Andersen's ψc: the exponential branch is used if variance / mean² is above it
TINY = 1e-300  # takes the place of 0 in a denominator


class _Draw(NamedTuple):
    value: Floats
    exponent: Floats  # tilt × value - log E[exp(tilt × value)]


def _quadratic_exponential(mean: Floats, variance: Floats, z: Floats, tilt: float) -> _Draw:
    """Draw a non-negative value with this `mean` and `variance`, increasing in the normal `z`.

    Andersen (2008), "Simple and efficient simulation of the Heston stochastic volatility model". If
    the variance is small the value is (√centre + √spread z)². Otherwise it is 0 or exponential. The
    first form is computed as a distance from the mean, so that a large `tilt` loses no digits.
    """
    from scipy.special import ndtr

    wide = variance > SWITCH * mean**2
    half = np.where(wide, 0, variance / 2)
    centre = np.sqrt(mean**2 - half)
    spread = half / (mean + centre + TINY)
    distance = 2 * np.sqrt(spread * centre) * z + spread * (z * z - 1)
    room = 1 - 2 * tilt * spread
    value = np.maximum(mean + distance, 0)
    exponent = tilt * (distance + spread - 2 * tilt * spread * centre / room) + np.log(room) / 2

    mean, z = mean[wide], z[wide]
    scale = (variance[wide] + mean**2) / (2 * mean + TINY)  # the exponential's mean
    odds = np.maximum(mean / scale / np.maximum(ndtr(-z), TINY), 1)
    value[wide] = scale * np.log(odds)
    room = 1 - tilt * scale
    exponent[wide] = tilt * value[wide] + np.log(room / (room + tilt * mean))
    return _Draw(value, exponent)


def heston_qe(
    states: Floats, variances: Floats | None, start: Floats, noise: Floats, table: Floats
) -> None:
    """Step (log-return, variance) by Andersen's QE scheme with his martingale correction.

    The price is correlated with the variance through the term `tilt` times the new variance.
    """
    x, v = start
    for k, row in enumerate(table.tolist()):
        length, carry, mean_0, mean_1, variance_0, variance_1, along, across, tilt, own_share = row
        z_variance = along * noise[k, 0] + across * noise[k, 1]
        z_own = across * noise[k, 0] - along * noise[k, 1]
        mean, variance = mean_0 + mean_1 * v, variance_0 + variance_1 * v
        draw = _quadratic_exponential(mean, variance, z_variance, tilt)
        integral = length / 2 * (v + draw.value)
        own = own_share * integral
        x, v = x + (carry + draw.exponent - own / 2 + np.sqrt(own) * z_own), draw.value
        states[k] = x, v
        if variances is not None:
            variances[k] = integral


def heston_last(out: Floats, motion: Floats, table: Floats) -> None:
    """Step only the variance by QE, and find the final log-return's distribution given its path.

    `motion` has the values of the variance's Brownian motion. Row 0 of `out` holds today's variance
    on entry, and the final variance on return. Rows 1 and 2 get the mean and the variance of the
    log-return, which is conditionally normal. `table` is as in `heston_qe`.
    """
    v, before = out[0], 0.0
    out[1:] = 0
    for now, row in zip(motion, table.tolist(), strict=True):
        length, carry, mean_0, mean_1, variance_0, variance_1, _, _, tilt, own_share = row
        z = (now - before) / length**0.5
        draw = _quadratic_exponential(mean_0 + mean_1 * v, variance_0 + variance_1 * v, z, tilt)
        own = own_share * length / 2 * (v + draw.value)
        out[1] += carry + draw.exponent - own / 2
        out[2] += own
        v, before = draw.value, now
    out[0] = v


def heston_euler(
    states: Floats, variances: Floats | None, start: Floats, noise: Floats, table: Floats
) -> None:
    """Step by Euler's scheme with full truncation: v may go below 0, and counts as 0 there.

    Lord, Koekkoek and van Dijk (2010), "A comparison of biased simulation schemes for stochastic
    volatility models".
    """
    x, v = start
    for k, (length, carry, kappa, theta, along, across) in enumerate(table.tolist()):
        used = np.maximum(v, 0)
        root = np.sqrt(used)
        x = x + (carry - length / 2 * used + root * noise[k, 0])
        shock = along * noise[k, 0] + across * noise[k, 1]
        v = v + (kappa * length * (theta - used) + root * shock)
        states[k] = x, v
        if variances is not None:
            variances[k] = length * used


def heston_align(states: Floats, noise: Floats, start: Floats, table: Floats) -> None:
    """Rotate the price's noise that is independent of the variance, and update the path to match.

    Step k adds s[k] z[k] to the log-price, where s follows from the variance and z is standard
    normal. The plane rotation that takes `even`, the direction of the noise's last value, to that
    of s leaves z standard normal. After it, that last value alone decides the sum.
    """
    length, even, before, after, along, across = table.T[..., None]
    v = np.maximum(np.concatenate([start[None, 1], states[:, 1]]), 0)
    s = np.sqrt(before * v[:-1] + after * v[1:])
    z = across * noise[:, 0] - along * noise[:, 1]
    norm, z_even = np.sqrt((s * s).sum(axis=0)), (even * z).sum(axis=0)
    varies = norm > 0
    norm[~varies] = 1
    by_even = -(z_even + (s * z).sum(axis=0) / norm) / (1 + (even * s).sum(axis=0) / norm)
    turn = np.where(varies, by_even * even + (by_even + 2 * z_even) / norm * s, 0)
    states[:, 0] += np.cumsum(s * turn, axis=0)
    noise[:, 0] += across * length * turn
    noise[:, 1] -= along * length * turn


def cev_steps(
    prices: Floats, variances: Floats | None, start: Floats, noise: Floats, table: Floats
) -> None:
    """Step a CEV price by a quadratic-exponential draw that matches two moments.

    In units of `anchor`, a step from S has the mean growth × S and the variance spread × S^(2
    beta). Beta must be above 0.
    """
    price = start
    for k, (growth, spread, to_normal, beta, anchor) in enumerate(table.tolist()):
        level = price / anchor
        variance = spread * level ** (2 * beta)
        draw = _quadratic_exponential(growth * level, variance, to_normal * noise[k], 0.0)
        prices[k] = price = anchor * draw.value
        if variances is not None:
            variances[k] = anchor**2 * variance


KERNELS = (heston_qe, heston_last, heston_euler, heston_align, cev_steps)
