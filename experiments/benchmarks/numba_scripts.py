"""The loop that a Numba user would write for the Asian call, on pseudo-random numbers."""

import math

import numba
import numpy as np

from experiments.benchmarks.scipy_scripts import RATE, SIGMA, SPOT, STRIKE, Array


@numba.njit(fastmath=True)
def asian_price(steps: int, n: int, m: int, rng: np.random.Generator) -> Array:
    """A `Generator` draws normals by the ziggurat, much faster than `np.random.normal` does."""
    drift, scale = (RATE - SIGMA**2 / 2) / steps, SIGMA / math.sqrt(steps)
    estimates = np.zeros(m)
    for r in range(m):
        total = 0.0
        for _ in range(n):
            log_return = growth = 0.0
            for _ in range(steps):
                log_return += drift + scale * rng.standard_normal()
                growth += math.exp(log_return)
            total += max(SPOT * growth / steps - STRIKE, 0.0)
        estimates[r] = math.exp(-RATE) * total / n
    return estimates
