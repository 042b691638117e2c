"""Integrands on one worker: laws with slow quantiles, and an expression."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from qmcx.integrands.distributions import scipy_families as scipy_laws

N, M = 2**16, 32  # about 2 million values
LAWS = {
    "gamma(2.5)": stats.gamma(2.5),
    "t(5)": stats.t(5),
    "beta(2, 5)": stats.beta(2, 5),
    "poisson(20)": stats.poisson(20),
}


def _mean(f: str, dimension: int, n: int = 2**14, **keys: Any) -> float:
    spec = {"integrand": {"expr": f, **keys}, "dimension": dimension, "N": n, "m": M}
    return float(qmcx.run(spec, workers=1).rows[0]["estimate"])


def _points(n: int, d: int) -> Any:
    return np.vstack([qmcx.points("sobol", n, d, replicate=r) for r in range(M)])


def _law(name: str, law: Any, u: Any) -> Line:
    def with_a_new_table() -> float:
        scipy_laws.shared_quantiles.cache_clear()
        return _mean("x1", 1, N, inputs=law)

    ours, theirs = race(with_a_new_table, lambda: law.ppf(u).mean(), budget=2)
    agree(name, abs(ours.answer - theirs.answer) < 1e-12 * law.std())
    work = f"The mean of {name}, 2^21 values, table and points included"
    return Line(work, "SciPy's `ppf` on ready points", ours.seconds, theirs.seconds)


def _sines() -> Line:
    x = _points(2**14, 16)
    columns = np.ascontiguousarray(x.T)
    ours, *theirs = race(
        lambda: _mean("prod(sin(x))", 16),
        lambda: np.sin(x).prod(axis=1).mean(),
        lambda: np.sin(columns).prod(axis=0).mean(),
    )
    agree("prod(sin(x))", abs(ours.answer / theirs[0].answer - 1) < 1e-12)
    work = "`prod(sin(x))`, d=16, 2^19 points included"
    return Line(work, "NumPy on ready points", ours.seconds, min(side.seconds for side in theirs))


def lines() -> Iterator[Line]:
    u = _points(N, 1)
    for name, law in LAWS.items():
        yield _law(name, law, u)
    yield _sines()
