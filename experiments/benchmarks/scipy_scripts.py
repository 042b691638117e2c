"""What a careful NumPy and SciPy user would write for the same work. It never imports qmcx.

Run as a script, it prints the six rows of configs/european_call.yaml as CSV.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit
from scipy.stats import qmc

Array = NDArray[np.float64]
SPOT, STRIKE, RATE, SIGMA = 50.0, 50.0, 0.1, 0.3
BLOCK = 1024  # points at a time: the fastest power of two for 64 steps


def bridge_matrix(steps: int) -> Array:
    """Normals times this give a Brownian bridge; BLAS does that faster than a loop over steps."""
    paths = np.zeros((steps + 1, steps))
    paths[steps, 0], spans, used = 1.0, [(0, steps)], 1
    for left, right in spans:
        if right - left > 1:
            middle = (left + right) // 2
            paths[middle] = (paths[left] + paths[right]) / 2
            paths[middle, used] = math.sqrt((right - left) / steps) / 2
            spans += [(left, middle), (middle, right)]
            used += 1
    return paths[1:].T


def sobol_price(payoff: Callable[[Array], Array], steps: int, n: int, m: int) -> Array:
    estimates = np.zeros(m)
    for r, rng in enumerate(np.random.default_rng(1).spawn(m)):
        engine = qmc.Sobol(steps, rng=rng)
        for _ in range(n // BLOCK):
            u = engine.random(BLOCK)
            u += 2.0**-31  # its 30-bit points can be exactly 0
            estimates[r] += payoff(ndtri(u, out=u)).sum()
    return estimates * math.exp(-RATE) / n


def terminal_payoff(z: Array) -> Array:
    growth = RATE - SIGMA**2 / 2 + SIGMA / math.sqrt(z.shape[1]) * z.sum(axis=1)
    return np.maximum(SPOT * np.exp(growth) - STRIKE, 0)


def asian_price(steps: int, n: int, m: int) -> Array:
    matrix = SIGMA * bridge_matrix(steps)
    weights = SPOT * np.exp((RATE - SIGMA**2 / 2) * np.arange(1, steps + 1) / steps) / steps

    def payoff(z: Array) -> Array:
        logs = z @ matrix
        return np.maximum(np.exp(logs, out=logs) @ weights - STRIKE, 0)

    return sobol_price(payoff, steps, n, m)


def box_muller(u: Array) -> Array:
    radius, angle = np.sqrt(-2 * np.log1p(-u[:, 0::2])), 2 * np.pi * u[:, 1::2]
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])


def main() -> None:
    n, m, steps, rng = 10_000, 40, 10, np.random.default_rng(1)
    halton = qmc.Halton(steps, scramble=False).random(n)
    parts = np.array([3] * 6 + [2] * 4)
    cells = np.indices(parts.tolist()).reshape(steps, -1).T.astype(float)

    def shifted() -> Array:
        u = halton + rng.random(steps)
        return u - (u >= 1)

    def bfs() -> Array:
        kept = cells[rng.permutation(len(cells))[:n]]
        return ((kept + rng.random((n, steps))) / parts)[:, rng.permutation(steps)]

    d1 = (math.log(SPOT / STRIKE) + RATE + SIGMA**2 / 2) / SIGMA
    exact = SPOT * ndtr(d1) - STRIKE * math.exp(-RATE) * ndtr(d1 - SIGMA)
    print("sampler,normal,estimate,sd,se,half_width,a2")
    for name, draw in {"mc": lambda: rng.random((n, steps)), "halton": shifted, "bfs": bfs}.items():
        # ndtri stands in for Moro's formula, which is slower in NumPy.
        for normal, transform in {"box_muller": box_muller, "moro": ndtri}.items():
            x = math.exp(-RATE) * np.array(
                [terminal_payoff(transform(draw())).mean() for _ in range(m)]
            )
            z = np.sort(x - exact) / np.sqrt(np.mean((x - exact) ** 2))
            a2 = -m - np.arange(1, 2 * m, 2) @ (log_ndtr(z) + log_ndtr(-z[::-1])) / m
            se = x.std(ddof=1) / math.sqrt(m)
            print(
                name, normal, x.mean(), x.std(ddof=1), se, stdtrit(m - 1, 0.975) * se, a2, sep=","
            )


if __name__ == "__main__":
    main()
