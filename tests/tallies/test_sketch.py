"""The sketch and the law that is read from it, against sorting every value."""

from functools import reduce

import numpy as np
import pytest
from scipy import special

from qmcx.quantities.distribution import EmpiricalDistribution
from qmcx.tallies import fourth, sketch

N, M, PIECES = 2**16, 8, 16
PROBABILITIES = (0.5, 0.99)
SHAPES = {
    "normal": special.ndtri,
    "far and narrow": lambda u: 1e9 + 1e-2 * special.ndtri(u),
    "tiny": lambda u: 1e-200 * np.log(u),
    "huge": lambda u: 1e200 * np.log(u),
    "heavy": lambda u: (1 - u) ** -0.7,
    "atom at zero": lambda u: np.maximum(special.ndtri(u) - 0.2, 0),
    "counts": lambda u: np.floor(-30 * np.log1p(-u)),
    "two humps": lambda u: u + 100 * (u > 0.3),
}


def sketched(replicate):
    parts = [sketch.measure(piece, PROBABILITIES) for piece in np.split(replicate, PIECES)]
    return reduce(lambda a, b: sketch.merge(a, b, PROBABILITIES), parts)


def uniforms(order):
    """Jittered cells have the least error that a sampler can have, so they ask most of a sketch."""
    rng = np.random.default_rng(1)
    if order == "random":
        return rng.random((M, N))
    u = (np.arange(N) + rng.random((M, N))) / N
    return u if order == "rising" else u.reshape(M, -1, PIECES).transpose(0, 2, 1).reshape(M, N)


@pytest.mark.parametrize("order", ["random", "balanced", "rising"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_sketch_adds_little_to_the_sampling_error(shape, order):
    u = uniforms(order)
    values = SHAPES[shape](u)
    law, ordered = EmpiricalDistribution([[sketched(row) for row in values]]), np.sort(u.ravel())
    assert law.size == N * M
    for p, found in zip(PROBABILITIES, law.quantiles(np.array(PROBABILITIES)), strict=True):
        rank = int(np.ceil(p * N * M)) - 1
        # One standard error is sqrt(N M p (1 - p)) ranks for random points, and about 1 otherwise.
        slack = {"random": int(np.sqrt(N * M * p * (1 - p)) / 10), "balanced": 0, "rising": 2}[
            order
        ]
        low, high = SHAPES[shape](ordered[rank] + np.array([-slack, slack]) / (N * M))
        assert low <= found <= high
        excess = np.maximum(values - found, 0).mean(axis=1)
        unit = excess.max()
        error = np.abs(law.mean_excess(found) - excess).max() / unit
        # Rising pieces meet the quantile inside a wide gap, whose jitter is not kept.
        assert error <= (excess / unit).std() / (4 if order == "rising" else 10) + 1e-12


def test_a_sketch_grows_only_as_the_logarithm():
    sizes = [len(sketch.knot_ranks(10**power, (0.5,))) for power in (4, 8, 12)]
    assert sizes[2] - sizes[1] == pytest.approx(sizes[1] - sizes[0], rel=0.02)
    assert sizes[2] < 7000
    assert len(sketched(uniforms("random")[0]).knots) <= len(sketch.knot_ranks(N, PROBABILITIES))


def test_few_distinct_values_are_all_kept_with_their_counts():
    values = SHAPES["counts"](uniforms("random")[0])
    kept, (distinct, counts) = sketched(values), np.unique(values, return_counts=True)
    assert np.array_equal(kept.knots, distinct) and np.array_equal(kept.at, counts)


def test_pooled_powers_give_the_kurtosis_of_the_whole():
    values = 1e6 + np.sort(np.random.default_rng(2).exponential(size=3000))
    parts = [fourth.powers(part[None]) for part in np.split(values, [100, 2000])]
    deviations = values - values.mean()
    expected = np.mean(deviations**4) / np.mean(deviations**2) ** 2
    assert fourth.pool_powers(parts).kurtosis == pytest.approx(expected, rel=1e-8)
