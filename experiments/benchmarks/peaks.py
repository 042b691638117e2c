"""Narrow peaks against vegas, and normal orthants against SciPy. Each row names both errors."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import vegas
from scipy import stats

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from experiments.hard_integrals import PEAKS, Case
from qmcx.kernels.arrays import Floats

SEEDS = 8  # for the error of SciPy, which reports none


def _one_peak(x: Floats) -> Floats:
    return 1013.2118364296088 * np.exp(-100 * ((x - 0.5) ** 2).sum(axis=0))


def _two_peaks(x: Floats) -> Floats:
    near, far = (np.sqrt(((x - centre) ** 2).sum(axis=0)) for centre in (0.45, 0.7))
    return 247366.171 * (np.exp(-50 * near) + np.exp(-50 * far))


def _vegas(function: Callable[[Floats], Floats], bounds: list[list[float]]) -> Any:
    """As its tutorial advises: whole batches, a training run that is thrown away, and then few
    large iterations that adapt little. It makes about 560,000 evaluations, as qmcx does."""
    integrator = vegas.Integrator(bounds, ran_array_generator=np.random.default_rng(1).random)
    batched = vegas.rbatchintegrand(function)
    integrator(batched, nitn=10, neval=10_000)
    return integrator(batched, nitn=5, neval=100_000, alpha=0.1)


def _ours(case: Case, importance: str, n: int) -> dict[str, Any]:
    return qmcx.run(case.spec | {"importance": importance, "N": n}, workers=1).rows[0]


def _peaks() -> Iterator[Line]:
    one, two = PEAKS[:2]
    for case, function, bounds, importance in (
        (one, _one_peak, one.spec["integrand"]["bounds"], "adaptive"),
        (two, _two_peaks, [[0.0, 1.0]] * 5, "shift"),
    ):
        theirs, equal, small = race(
            partial(_vegas, function, bounds),
            partial(_ours, case, importance, 16384),
            partial(_ours, case, importance, 2048),
            budget=2,
        )
        agree(case.name, abs(theirs.answer.mean - case.exact) < 5 * theirs.answer.sdev)
        for ours, evaluations in ((equal, "as many evaluations"), (small, "N=2,048")):
            agree(case.name, abs(ours.answer["estimate"] - case.exact) < 5 * ours.answer["se"])
            work = f"{case.name}, `{importance}`, {evaluations}: se {ours.answer['se']:.0e}"
            yield Line(work, f"vegas: se {theirs.answer.sdev:.0e}", ours.seconds, theirs.seconds)


def _scipy_orthant(d: int, correlation: float, points: int, seed: int) -> float:
    covariance = np.full((d, d), correlation) + (1 - correlation) * np.eye(d)
    law = stats.multivariate_normal(cov=covariance, seed=seed, maxpts=points, abseps=0, releps=0)
    return float(law.cdf(np.zeros(d)))


def _orthants() -> Iterator[Line]:
    """SciPy's points are scaled until it takes about as long as qmcx."""
    # Equal correlations give a one-dimensional integral, here by mpmath.
    for d, correlation, exact in (
        (10, 0.5, 1 / 11),
        (10, 0.9, 0.3074668518592),
        (50, 0.3, 0.0017804469167865),
    ):
        run = partial(
            qmcx.integrate,
            "min(x) > 0",
            d,
            inputs={"dist": "normal"},
            correlation=correlation,
            importance="shift",
            workers=1,
        )
        points = 50_000
        ours, trial = race(run, partial(_scipy_orthant, d, correlation, points, 0), rounds=2)
        points = round(points * ours.seconds / trial.seconds)
        sides = (partial(_scipy_orthant, d, correlation, points, seed) for seed in range(SEEDS))
        theirs = race(*sides, rounds=1)
        error = math.sqrt(np.mean([(side.answer - exact) ** 2 for side in theirs]))
        agree("an orthant", abs(ours.answer.estimate - exact) < 5 * ours.answer.se)
        agree("an orthant", error < exact / 100)
        yield Line(
            f"orthant, d={d}, ρ={correlation}, `shift`: se {ours.answer.se:.0e}",
            f"SciPy: error {error:.0e}",
            ours.seconds,
            min(side.seconds for side in theirs),
        )


def lines() -> Iterator[Line]:
    yield from _peaks()
    yield from _orthants()
