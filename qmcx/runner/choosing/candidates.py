"""Decides which methods are worth a pilot, from the problem's structure alone.

A method that cannot work is refused when its cell is built. These rules leave out methods that
could work but seldom win.
"""

from collections.abc import Iterator
from dataclasses import replace

from qmcx.registry import STAGES
from qmcx.spec.automatic import Method
from qmcx.stages.base import Setup

# The keys in the order that they are settled: those that change the integrand most come first.
KEYS = ("smoothing", "importance", "construction", "estimator", "sampler")

PERIODIC = "lattice:embedded"  # suits integrands that are periodic or vanish at the boundary
# Up to this many dimensions, a rule of higher order can show its rate at a usual N.
MOST_DIMENSIONS = {
    "lattice:embedded_tent": 32,
    "sobol:order2": 12,
    "sobol:order3": 4,
    PERIODIC: 12,
}
LEAST_TO_ROTATE, MOST_TO_ROTATE = 2, 128  # dimensions; a gradient costs one evaluation for each
MOST_FOR_PCA = 1024
# Up to this many dimensions, a map of each axis can mend a singular slope, or a mildly unbounded
# value, that no short pilot shows.
ALWAYS_MAPPED = 3


def trains_itself(setup: Setup) -> bool:
    """Tell whether the problem needs training under any method.

    If so, trying each construction would repeat that training.
    """
    plain = replace(setup, method={})
    return any(stage.wanted(plain) for stage in STAGES if not stage.only_inspects)


def _samplers(setup: Setup) -> Iterator[str]:
    width = setup.problem.width
    yield from (name for name, most in MOST_DIMENSIONS.items() if width <= most)
    balanced = setup.n & (setup.n - 1) == 0
    if not balanced and width <= MOST_DIMENSIONS["lattice:embedded_tent"]:
        yield "lattice:tent"  # the one rule that is as good at any N


def _constructions(setup: Setup) -> Iterator[str]:
    dimension = setup.problem.dimension
    if dimension < LEAST_TO_ROTATE or trains_itself(setup):
        return
    if setup.problem.construction:
        yield "bridge"
        if dimension <= MOST_FOR_PCA:
            yield "pca"
        yield "sequential"
    if dimension <= MOST_TO_ROTATE and setup.problem.normal:
        yield "gradient"


def values_for(key: str, setup: Setup) -> list[str]:
    """Return the values of the method key `key` that are worth trying."""
    match key:
        case "smoothing":
            return ["conditional", "none"]
        case "importance":
            return ["shift", "adaptive"] if setup.problem.normal else ["adaptive", "shift"]
        case "construction":
            return list(_constructions(setup))
        case "estimator":
            return ["control", "mean"]
        case _:
            return list(_samplers(setup))


def variations(
    leader: Method, key: str, setup: Setup, open_keys: frozenset[str]
) -> Iterator[Method]:
    """Yield the method `leader` with each value of `key` in turn.

    The weights of `importance: adaptive` often vanish at the cube's faces. The weighted function is
    then periodic, and may gain only with a plain lattice, so that pair is tried too.
    """
    for value in values_for(key, setup):
        method = leader._replace(**{key: value})
        yield method
        is_mapped = (key, value) == ("importance", "adaptive")
        if is_mapped and "sampler" in open_keys and PERIODIC in _samplers(setup):
            yield method._replace(sampler=PERIODIC)


def favourites(default: Method, open_keys: frozenset[str]) -> Iterator[Method]:
    """Yield the methods to start from, best first. Smoothing nearly always wins if it applies."""
    for changes in (
        {"smoothing": "conditional", "construction": "pca", "estimator": "control"},
        {"smoothing": "conditional", "estimator": "control"},
        {"smoothing": "conditional"},
    ):
        if "smoothing" in open_keys and open_keys.issuperset(changes):
            yield default._replace(**changes)
    yield default
