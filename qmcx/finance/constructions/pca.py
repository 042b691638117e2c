"""Principal components: the normals go by the variance that each explains.

Acworth, Broadie and Glasserman (1998), "A comparison of some Monte Carlo and quasi Monte Carlo
techniques for option pricing". On n equal steps of length h the components are sines: column k
is sqrt(h / (2n + 1)) sin(j a) / sin(a / 2) at step j, with a = (2k - 1) pi / (2n + 1). Åkesson
and Lehoczky (1998), "Discrete eigenfunction expansion of multi-dimensional Brownian motion and
the Ornstein-Uhlenbeck process".
"""

import math
from functools import lru_cache

import numpy as np

from qmcx import limits
from qmcx.finance.constructions.sines import sine_builder
from qmcx.finance.market import factors
from qmcx.finance.market.brownian import Builder, Construction
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats

FAST_FROM = 256  # on fewer equal steps, a matrix product is quicker than a fast transform


def equally_spaced(times: Times) -> bool:
    even = times[-1] * np.arange(1, len(times) + 1) / len(times)
    return np.allclose(times, even, rtol=1e-14, atol=0)


def _angles(n: int) -> Floats:
    return np.arange(1, 2 * n, 2) * math.pi / (2 * n + 1)


def _amplitudes(times: Times) -> Floats:
    """Return the amplitude of each sine, for equal steps."""
    n = len(times)
    return math.sqrt(times[-1] / n / (2 * n + 1)) / np.sin(_angles(n) / 2)


def _is_fast(times: Times) -> bool:
    return len(times) >= FAST_FROM and equally_spaced(times)


@lru_cache(maxsize=4)
def components(times: Times) -> Floats:
    """Return the principal components of Brownian motion at these times, as columns."""
    n = len(times)
    if not equally_spaced(times):
        return factors.principal(np.minimum.outer(times, times))
    matrix = np.outer(np.arange(1.0, n + 1), _angles(n))
    np.sin(matrix, out=matrix)
    matrix *= _amplitudes(times)
    return matrix


class PrincipalComponents(Construction):
    name = "pca"
    summary = "the first coordinate sets the largest principal component"
    most_steps = limits.PCA_STEPS
    uses_blas = True
    continuous = False  # eigenvectors can change their sign or order under the smallest move

    def builder(self, times: Times, scale: float, drift: float) -> Builder:
        if _is_fast(times):
            return sine_builder(_amplitudes(times) * scale, np.multiply(times, drift))
        matrix, trend = components(times) * scale, np.multiply(times, drift)[:, None]

        def build(out: Floats, z: Floats) -> None:
            np.matmul(matrix, z, out=out)
            if drift:
                out += trend

        return build

    def terminal_weights(self, times: Times) -> Floats:
        if _is_fast(times):
            return np.sin(len(times) * _angles(len(times))) * _amplitudes(times)
        return components(times)[-1]

    def root(self, scales: Floats, correlation: Floats) -> Floats:
        return factors.principal(correlation * np.outer(scales, scales))

    def order(self, times: Times, root: Floats) -> np.ndarray:
        """Order the pairs by variance: the product of the eigenvalues over time and assets."""
        if _is_fast(times):
            over_time = _amplitudes(times) ** 2  # the sines all have the same length
        else:
            over_time = (components(times) ** 2).sum(axis=0)
        variances = np.outer(over_time, (root**2).sum(axis=0)).ravel()
        rounded = np.round(variances / (variances[0] or 1), 12)  # so that ties keep their order
        return np.argsort(np.argsort(-rounded, kind="stable"))
