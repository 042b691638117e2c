"""How the sd of a randomised estimate falls with the number of points: as n to the power -rate."""

import numpy as np
from numpy.typing import ArrayLike

from qmcx.kernels.arrays import Floats

MONTE_CARLO_RATE = 0.5  # no sampler that qmcx forecasts for converges more slowly


def rate_between(n: float, sd: ArrayLike, later_n: float, later_sd: ArrayLike) -> Floats:
    """Return the rate at which the sd fell between two sizes.

    One pilot is enough for a rate, since at n = 1 the sd is that of a single evaluation.
    """
    return np.log(np.divide(sd, later_sd)) / np.log(later_n / n)


def sd_at(n: float, known_n: float, known_sd: ArrayLike, rate: ArrayLike) -> Floats:
    """Predict the sd at n points from the sd at another size."""
    return np.multiply(known_sd, np.power(n / known_n, np.negative(rate)))
