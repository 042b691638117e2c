"""The exponential and the standard normal distribution, elementwise. `out` may be the input."""

import math

import numpy as np

from qmcx.kernels.arrays import Floats


def exponentials(out: Floats, x: Floats) -> None:
    with np.errstate(over="ignore"):
        np.exp(x, out=out)


def normal_densities(out: Floats, x: Floats) -> None:
    with np.errstate(over="ignore"):
        out[...] = np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def normal_cdfs(out: Floats, x: Floats) -> None:
    from scipy.special import ndtr

    ndtr(x, out=out)


KERNELS = (exponentials, normal_densities, normal_cdfs)
