"""Points into an array on one thread, set-up and randomisation included."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import openturns
import qmcpy
from scipy.special import ndtri
from scipy.stats import qmc

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from qmcx import kernels
from qmcx.kernels.arrays import aligned


def _uniform(points: Any, n: int, d: int) -> bool:
    """The right shape, and first two moments within five Monte Carlo standard errors."""
    x, limit = np.asarray(points), 5 * 0.3 / n**0.5
    moments = np.abs([x.mean(axis=0) - 1 / 2, (x * x).mean(axis=0) - 1 / 3])
    return x.shape == (n, d) and bool(moments.max() < limit)


def _line(work: str, sampler: str, n: int, d: int, peers: dict[str, Callable[[], Any]]) -> Line:
    """Against the fastest of the peers."""
    ours, floor, *others = race(
        lambda: qmcx.points(sampler, n, d),
        lambda: aligned(n, d).fill(0.5),
        *peers.values(),
        rounds=15,
        budget=3,
    )
    agree(work, all(_uniform(side.answer, n, d) for side in (ours, *others)))
    seconds, name = min((side.seconds, name) for side, name in zip(others, peers, strict=True))
    return Line(work, name, ours.seconds, seconds, floor.seconds)


def lines() -> Iterator[Line]:
    n, d, quiet = 2**18, 16, {"warn": False}
    line = partial(_line, n=n, d=d)
    peers: dict[str, Callable[[], Any]] = {
        "SciPy": lambda: qmc.Sobol(d, rng=1).random(n),
        "QMCPy": lambda: qmcpy.DigitalNetB2(d, seed=1, order="GRAY")(n, **quiet),
    }
    yield line("Sobol", "sobol", peers=peers)
    peers = {"SciPy": lambda: qmc.Halton(d, rng=1).random(n)}
    yield line("Halton, permuted", "halton:permute", peers=peers)
    peers = {"OpenTURNS, plain": lambda: openturns.FaureSequence(d).generate(n)}
    yield line("Faure, scrambled", "faure", peers=peers)
    peers = {"QMCPy": lambda: qmcpy.Faure(d, seed=1, randomize="LMS DS", **quiet)(n, **quiet)}
    yield line("Faure, scrambled", "faure", peers=peers)
    peers = {"QMCPy": lambda: qmcpy.Lattice(d, seed=1, order="LINEAR")(n, **quiet)}
    yield line("Lattice, vector cached", "lattice", peers=peers)
    peers = {"QMCPy": lambda: qmcpy.DigitalNetB2(d, seed=1, randomize="NUS")(2**14, **quiet)}
    yield _line("Sobol, Owen, N=2^14", "sobol:owen", 2**14, d, peers)
    peers = {"SciPy": lambda: qmc.LatinHypercube(d, rng=1).random(n)}
    yield line("Latin hypercube", "lhs", peers=peers)
    peers = {"NumPy `random`": lambda: np.random.default_rng(1).random((10**6, 10))}
    yield _line("BFS, d=10, N=10^6", "bfs", 10**6, 10, peers)

    u = np.random.default_rng(1).random((d, n))
    a, b, c = np.empty((3, d, n))
    ours, theirs, copy = race(
        lambda: kernels.inverse_normal(a, u), lambda: ndtri(u, out=b), lambda: np.copyto(c, u)
    )
    agree("the inverse normal, to 1e-14", np.abs(a / b - 1).max() < 1e-14)
    yield Line("Inverse normal", "`ndtri`", ours.seconds, theirs.seconds, copy.seconds)
