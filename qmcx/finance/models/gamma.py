"""Quantiles of the gamma distribution at normal scores."""

import math
from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import Floats

REACH = 12  # normal scores are tabulated this far either way; further ones have the chance 1e-33
PIECES = 1536  # this many keep a quantile's relative error near 1e-9
TINY_LOG = -40  # below the exponential of this, the gamma CDF is a power, to within rounding


def log_gamma_quantiles(shape: float, z: Floats) -> Floats:
    """Return the logs of the quantiles at the normal scores z, since small ones underflow."""
    from scipy.special import gammainccinv, gammaincinv, log_ndtr, ndtr

    power_law = (log_ndtr(z) + math.lgamma(shape + 1)) / shape
    tails = ndtr(-np.abs(z))
    quantiles = np.where(z < 0, gammaincinv(shape, tails), gammainccinv(shape, tails))
    return np.where(power_law < TINY_LOG, power_law, np.log(np.maximum(quantiles, 1e-300)))


@lru_cache(maxsize=256)
def _cubics(shape: float) -> Floats:
    """Return the cubic Hermite interpolant of the log-quantile, lowest power first."""
    z, width = np.linspace(-REACH, REACH, PIECES + 1, retstep=True)
    logs = log_gamma_quantiles(shape, z)
    log_density = shape * logs - np.exp(logs) - math.lgamma(shape)  # of the log of the variate
    slopes = width * np.exp(-z * z / 2 - log_density) / math.sqrt(2 * math.pi)
    rise, left, right = np.diff(logs), slopes[:-1], slopes[1:]
    return np.stack([logs[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def gamma_quantiles(shape: float, z: Floats) -> Floats:
    """Return the quantiles at the normal scores z from a table, as SciPy's inversion is slow."""
    place = np.clip((z + REACH) * (PIECES / (2 * REACH)), 0, math.nextafter(PIECES, 0))
    piece = place.astype(np.intp)
    place -= piece
    logs = np.zeros_like(place)
    for coefficients in _cubics(shape)[::-1]:
        logs *= place
        logs += coefficients.take(piece)
    return np.exp(logs, out=logs)
