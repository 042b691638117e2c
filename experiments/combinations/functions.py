"""The user's Python functions that the drawn specs call."""

from collections.abc import Callable

import numpy as np

from qmcx.kernels.arrays import Floats


def smooth(x: Floats, k: float = 1) -> Floats:
    return np.cos(k * x[:, 0]) + x[:, 1] * x[:, 2]


def two_columns(x: Floats, k: float = 1) -> Floats:
    return np.column_stack([np.abs(x[:, 0] - k * x[:, 1]), 2 + np.sin(x[:, 2])])


def at_one_point(x: Floats, k: float = 1) -> float:
    return float(max(x[0], k * x[1]) + x[2])


def first_input(x: Floats) -> Floats:
    return x[:, 0]


def capped_average(S: Floats, K: float) -> Floats:
    return (S.mean(axis=1) - K).clip(0, 20)


def latin_hypercube(n: int, d: int, rng: np.random.Generator, width: float = 1) -> Floats:
    return (rng.random((n, d)).argsort(axis=0) + width * rng.random((n, d))) / n


def mirrored(
    f: Callable[[Floats], Floats], points: Floats, rng: np.random.Generator, share: float = 0.5
) -> Floats:
    return np.asarray((share * f(points) + (1 - share) * f(1 - points)).mean(axis=0))
