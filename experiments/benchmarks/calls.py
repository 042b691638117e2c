"""A small call from Python, where the time goes to everything but the arithmetic."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import integrate, stats

import qmcx
from experiments.benchmarks.timing import Line, agree, race

D, N, M, CALLS = 3, 1024, 8, 50


def _ours(seed: int) -> Any:
    return qmcx.integrate(lambda x: np.exp(-(x * x).sum(axis=1)), D, N=N, m=M, seed=seed)


def _theirs(seed: int) -> Any:
    return integrate.qmc_quad(
        lambda x: np.exp(-(x * x).sum(axis=0)),
        [0] * D,
        [1] * D,
        n_points=N,
        n_estimates=M,
        qrng=stats.qmc.Sobol(D, rng=seed),
    )


def _repeated(call: Callable[[int], Any]) -> Callable[[], list[Any]]:
    return lambda: [call(seed) for seed in range(CALLS)]


def lines() -> Iterator[Line]:
    ours, theirs = race(_repeated(_ours), _repeated(_theirs))
    agree("the small integral", abs(ours.answer[0].estimate - theirs.answer[0].integral) < 1e-4)
    work = f"`qmcx.integrate` of a NumPy function, d={D}, N={N}, m={M}"
    yield Line(work, "SciPy's `qmc_quad`, Sobol", ours.seconds / CALLS, theirs.seconds / CALLS)
