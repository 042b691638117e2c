"""The samplers that shuffle or draw the most, and the L2 discrepancies."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import qmc

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from qmcx.stats.discrepancy import discrepancy

SAMPLERS = (
    *("hybrid", "supercube", "uwan", "bfs:exact", "mc:mt19937"),
    *("sobol:order3", "kronecker", "lattice:embedded"),
)
SCIPY_NAMES = {"l2_star": "L2-star", "centred": "CD", "wrap_around": "WD", "mixture": "MD"}


def _samplers() -> Iterator[Line]:
    """`paraboloid` costs little, so the points are most of the time."""
    spec = {"integrand": "paraboloid", "dimension": 10, "N": 2 * 4**10, "m": 4}
    runs = [partial(qmcx.run, spec | {"sampler": name}, workers=1) for name in ("mc", *SAMPLERS)]
    plain, *others = race(*runs, rounds=5, budget=2)
    (yardstick,) = plain.answer.rows
    for name, side in zip(SAMPLERS, others, strict=True):
        (row,) = side.answer.rows
        agree(name, abs(row["estimate"] - row["exact"]) < 10 * yardstick["se"])
        yield Line(f"`{name}`, d=10, N=2^21, m=4", "`mc`", side.seconds, plain.seconds)


def _discrepancies() -> Iterator[Line]:
    points = np.random.default_rng(1).random((2**12, 8))
    for name, method in SCIPY_NAMES.items():
        ours, theirs = race(
            partial(discrepancy, name, points),
            partial(qmc.discrepancy, points, method=method),
            budget=2,
        )
        root = theirs.answer if name == "l2_star" else theirs.answer**0.5
        agree(f"the {name} discrepancy", abs(ours.answer / root - 1) < 1e-6)
        yield Line(f"`{name}` discrepancy, N=2^12, d=8", "SciPy", ours.seconds, theirs.seconds)


def lines() -> Iterator[Line]:
    yield from _samplers()
    yield from _discrepancies()
