"""Three ways to turn independent normals into Brownian motion at given times."""

import math
from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.problems.options.factors import principal

CONSTRUCTIONS = ("sequential", "bridge", "pca")
Times = tuple[float, ...]


@lru_cache(maxsize=64)
def recurrence_steps(times: Times, construction: str) -> Floats:
    """Rows (row, left, right, their weights, scale, drift) for `kernels.recurrence`.

    The drift column is for a drift of 1 a year.
    """
    t, last = [*times, 0.0], len(times) - 1  # index -1 is time 0
    if construction == "sequential":
        gaps = ((k, t[k] - t[k - 1]) for k in range(last + 1))
        return np.array([(k, k - 1, -1, k > 0, 0, math.sqrt(gap), gap) for k, gap in gaps])
    steps = [(last, -1, -1, 0.0, 0.0, math.sqrt(t[last]), t[last])]
    spans = [(-1, last)]
    for left, right in spans:  # grows as it goes, so coarse spans come first
        if right - left > 1:
            k = (left + right) // 2
            weight = (t[k] - t[left]) / (t[right] - t[left])
            scale = math.sqrt(weight * (t[right] - t[k]))
            steps.append((k, left, right, (1 - weight) * (left >= 0), weight, scale, 0.0))
            spans += [(left, k), (k, right)]
    return np.array(steps)


@lru_cache(maxsize=4)
def principal_paths(times: Times) -> Floats:
    """The principal components as columns. Even steps have sines in closed form."""
    t, n = np.array(times), len(times)
    if not np.allclose(t, t[-1] * np.arange(1, n + 1) / n, rtol=1e-14, atol=0):
        return principal(np.minimum.outer(t, t))
    angles = np.arange(1, 2 * n, 2) * math.pi / (2 * n + 1)
    matrix = np.outer(np.arange(1.0, n + 1), angles)
    np.sin(matrix, out=matrix)
    matrix *= math.sqrt(t[-1] / n / (2 * n + 1)) / np.sin(angles / 2)
    return matrix


def terminal_weights(times: Times, construction: str) -> Floats:
    """What each normal adds to the last value; those past the end add nothing."""
    if construction == "pca":
        return principal_paths(times)[-1]
    scales = recurrence_steps(times, construction)[:, 5]
    return scales if construction == "sequential" else scales[:1]
