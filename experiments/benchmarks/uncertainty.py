"""Indices against SciPy and SALib, and ten outputs against one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling
from scipy import stats

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from qmcx.kernels.arrays import Floats

POINTS = 2**19  # what the defaults draw in all; each side evaluates d + 2 times at each
G_COEFFICIENTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def _ishigami(x: Floats) -> Floats:
    return np.sin(x[0]) * (1 + 0.1 * np.square(x[2] ** 2)) + 7 * np.sin(x[1]) ** 2


def _g(x: Floats) -> Floats:
    a = G_COEFFICIENTS[:, None]
    return ((np.abs(4 * x - 2) + a) / (1 + a)).prod(axis=0)


class Model(NamedTuple):
    name: str
    entry: dict[str, object]  # in qmcx's catalogue
    function: Callable[[Floats], Floats]  # the same in NumPy, of points (d, n)
    dimension: int
    low: float
    high: float


G_ENTRY: dict[str, object] = {"name": "sobol_g", "dimension": 8, "a": [G_COEFFICIENTS.tolist()]}
MODELS = (
    Model("Ishigami", {"name": "ishigami"}, _ishigami, 3, -np.pi, np.pi),
    Model("Sobol's g, d=8", G_ENTRY, _g, 8, 0, 1),
)


def index_rows(model: Model, points: int, seed: int, **settings: object) -> list[dict]:
    """The first-order indices and then the totals, as each side gives them."""
    spec = {
        "integrand": model.entry,
        "statistics": "sensitivity",
        "seed": seed,
        "m": 32,
        **settings,
    }
    return qmcx.run(spec | {"N": points // int(str(spec["m"]))}, workers=1).rows[:-1]


def by_qmcx(model: Model, points: int, seed: int, **settings: object) -> Floats:
    return np.array([row["estimate"] for row in index_rows(model, points, seed, **settings)])


def by_scipy(model: Model, points: int, seed: int) -> Floats:
    laws = [stats.uniform(model.low, model.high - model.low)] * model.dimension
    found = stats.sobol_indices(func=model.function, n=points, dists=laws, rng=seed)
    return np.append(found.first_order, found.total_order)


def by_salib(model: Model, points: int, seed: int) -> Floats:
    """With the fewest resamples that it takes: its default of 100 would be most of its time."""
    d = model.dimension
    names, bounds = [f"x{j}" for j in range(d)], [[model.low, model.high]] * d
    problem = {"num_vars": d, "names": names, "bounds": bounds}
    x = salib_sampling.sample(problem, points, calc_second_order=False, seed=seed)
    values = model.function(x.T)
    found = salib_analysis.analyze(problem, values, calc_second_order=False, num_resamples=2)
    return np.append(found["S1"], found["ST"])


def _indices() -> Iterator[Line]:
    for model in MODELS:
        sides = (partial(side, model, POINTS, 1) for side in (by_qmcx, by_scipy, by_salib))
        ours, *peers = race(*sides, rounds=3, budget=4)
        for name, theirs in zip(("`scipy.stats.sobol_indices`", "SALib"), peers, strict=True):
            agree(model.name, np.allclose(ours.answer, theirs.answer, atol=2e-3))
            yield Line(f"Indices of {model.name}, 2^19 points", name, ours.seconds, theirs.seconds)


def _flow(x: Floats) -> Floats:
    """The borehole function, of the unit cube."""
    low = np.array([0.05, 100, 63_070, 990, 63.1, 700, 1120, 9855])
    high = np.array([0.15, 50_000, 115_600, 1110, 116, 820, 1680, 12_045])
    rw, r, tu, hu, tl, hl, length, kw = (low + (high - low) * x).T
    g = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (g * (1 + 2 * length * tu / (g * rw**2 * kw) + tu / tl))


def _flow_over_levels(x: Floats, count: int) -> dict[str, Floats]:
    flow = _flow(x)
    return {f"over{level}": np.maximum(flow - 10 * level, 0) for level in range(count)}


def _formulas(count: int) -> dict[str, str]:
    return {f"y{k}": f"exp(-sum(x^2) / 4) * cos(x1 + x2) * (x1 + {k})" for k in range(count)}


def _outputs() -> Iterator[Line]:
    works: dict[str, Callable[[int], Callable[..., object] | dict[str, str]]] = {
        "a borehole in NumPy": lambda count: partial(_flow_over_levels, count=count),
        "a short formula": _formulas,
    }
    for name, outputs in works.items():
        ten, one = race(*(partial(qmcx.integrate, outputs(k), 8, workers=1) for k in (10, 1)))
        agree(name, next(iter(ten.answer.values())).estimate == one.answer.estimate)
        yield Line(f"Ten outputs of {name}, d=8", "one of them", ten.seconds, one.seconds)


def lines() -> Iterator[Line]:
    yield from _indices()
    yield from _outputs()
