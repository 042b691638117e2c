"""What every registered sampler must do. A new one is tested here by being registered."""

import contextlib
import itertools

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.samplers.base import replicate_keys
from qmcx.samplers.integers import first_primes
from qmcx.samplers.net import Net
from qmcx.spec.shorthand import point_set
from tests.support import BUILT_IN


def own(n, d, rng):
    return rng.random((n, d))


def made(spec):
    return point_set(spec, 2, 1, 0, 0)[0].sampler


def draw(sampler, n, d, replicates, seed=0):
    """(d, replicates, points)"""
    out = np.empty((d, len(replicates), sampler.size(n, d)))
    sampler.bind(n, d)(replicate_keys(sampler, seed, d, replicates))(out, 0, None)
    return out


ALL = [*BUILT_IN, own, {"name": "supercube", "base": "halton", "group": 2}]
ALL += [
    {"name": "padded", "base": "lhs", "leading": 2},
    {"name": "supercube", "base": "faure", "group": 2},
]
ALL += [
    {"name": "halton", "radix": first_primes(1003)[3:].tolist()},
    {"name": "hybrid", "radix": 3},
]


@pytest.fixture(scope="module", autouse=True)
def point_files(tmp_path_factory):
    """Write the files of the samplers below, in the folder where the tests then run."""
    folder = tmp_path_factory.mktemp("definitions")
    for name, source in (("net", "niederreiter"), ("lattice", "lattice:embedded")):
        (folder / f"{name}.txt").write_text(made(source).definition(2**32, 3000))
    with contextlib.chdir(folder):
        yield


ALL += [{"name": f"net:{variant}", "file": "net.txt"} for variant in Net.variants]
ALL += [{"name": "lattice:embedded_tent", "file": "lattice.txt"}]
each = pytest.mark.parametrize(
    "spec", ALL, ids=lambda spec: getattr(spec, "__name__", str(spec)[:60])
)


@each
@pytest.mark.parametrize(("n", "d"), [(2, 1), (100, 3), (1024, 9), (64, 1000)])
def test_shape_and_range(spec, n, d):
    d = min(d, 168) if spec == "halton:braaten_weller" else d  # which is its limit
    x = qmcx.points(spec, n, d)
    assert x.shape == (made(spec).size(n, d), d)
    assert x.min() >= 0 and x.max() < 1
    if len(x) != n:
        assert str(len(x)) in str(made(spec).note(n, d))


@each
def test_any_split_into_blocks_gives_the_same_points(spec):
    sampler, n, d = made(spec), 5000, 5
    whole = draw(sampler, n, d, range(2))
    size = whole.shape[2]
    cuts = sorted(
        {0, 1, 255, 256, 257, size, *np.random.default_rng(0).integers(size, size=9).tolist()}
    )
    fill = sampler.bind(n, d)(replicate_keys(sampler, 0, d, range(2)))
    for start, stop in reversed(list(itertools.pairwise(cuts))):
        block = np.empty((d, 2, stop - start))
        fill(block, start, None)
        assert np.array_equal(block, whole[:, :, start:stop])


@each
def test_a_replicate_depends_on_its_seed_and_number_alone(spec):
    sampler = made(spec)
    batch = draw(sampler, 50, 3, range(4))
    assert np.array_equal(batch[:, 2].T, qmcx.points(spec, 50, 3, replicate=2))
    for other in (batch[:, 1], draw(sampler, 50, 3, range(1), seed=1)[:, 0]):
        assert np.array_equal(batch[:, 0], other) != sampler.randomised


@each
def test_extensible_means_that_points_do_not_depend_on_n(spec):
    sampler = made(spec)
    few, many = draw(sampler, 10, 3, range(1)), draw(sampler, 3000, 3, range(1))
    assert np.array_equal(few, many[:, :, : few.shape[2]]) == (sampler.extensible or sampler.own)


@each
@pytest.mark.parametrize("n", [2, 3, 7])
def test_no_bias_at_tiny_n(spec, n):
    """Three integrands that a fixed marginal or a dependence between coordinates would bias."""
    sampler, m = made(spec), 4000
    x = draw(sampler, n, 3, range(m))
    errors = [
        (x**3).prod(axis=0).mean(axis=1) - 1 / 64,
        ((x[0] < 0.03) * 1.0 + (x[2] > 0.98)).mean(axis=1) - 0.05,
        np.abs(x[0] - x[1]).mean(axis=1) - 1 / 3,
    ]
    within = [abs(e.mean()) < 4.5 * e.std() / m**0.5 for e in errors]  # 1 in 150,000 by chance
    assert all(within) == sampler.unbiased


@each
def test_a_point_at_a_fixed_index_is_uniform(spec):
    """A biased set fails by its fine structure: its marginals take only a few values."""
    sampler = made(spec)
    x = draw(sampler, 12, 3, range(6400))[:, :, 1]
    boxes = np.histogramdd(x.T, bins=4, range=[(0, 1)] * 3)[0].ravel()
    margins = [np.histogram(coordinate, bins=100, range=(0, 1))[0] for coordinate in x]
    pvalues = [stats.chisquare(counts).pvalue for counts in (boxes, *margins)]
    assert (min(pvalues) > 1e-5) == sampler.unbiased


@each
def test_the_row_says_if_the_points_are_biased(spec):
    sampler = made(spec)
    note = qmcx.run({"integrand": "exp", "sampler": spec, "N": 8}).rows[0]["note"] or ""
    assert ("deterministic" in note) == (not sampler.randomised)
    assert ("biased though random" in note) == (sampler.randomised and not sampler.unbiased)


@each
def test_has_zeros_says_whether_a_coordinate_is_exactly_zero(spec):
    assert (qmcx.points(spec, 64, 3).min() == 0) == made(spec).has_zeros


def test_a_skip_leaves_the_origin_behind():
    spec = {"name": "sobol:none", "skip": 1}
    assert qmcx.points(spec, 64, 3).min() > 0 and not made(spec).has_zeros


@pytest.mark.parametrize(
    ("sampler", "n", "d", "words"),
    [
        ("sobol", 4, 21_202, "21,201 dimensions"),
        ("niederreiter", 4, 21_202, "21,201 dimensions"),
        ("faure", 4, 8192, "8,191 dimensions"),
        ("lattice", 2_000_000, 2, "1,200,000 points"),
        ({"name": "sobol", "skip": 2**40}, 4, 2, "skip \\+ N"),
        ({"name": "lattice", "z": [1, 4]}, 8, 2, "coprime"),
        ({"name": "lattice", "z": [1]}, 8, 2, "give 2"),
        ({"name": "padded", "base": "sobol:none"}, 8, 2, "unbiased base"),
        ("sobol:order3", 4, 7068, "7,067 dimensions"),
        ("lattice:embedded", 4, 4097, "4,096 dimensions"),
        ("lattice:embedded", 2**32 + 1, 2, "4,294,967,296 points"),
        ({"name": "lattice:embedded", "z": [1, 4]}, 7, 2, "must be odd"),
        ("uwan", 1, 2, "at least 2"),
    ],
)
def test_limits_are_named(sampler, n, d, words):
    with pytest.raises(qmcx.SpecError, match=words):
        qmcx.points(sampler, n, d)


def test_no_global_generator_is_touched():
    before = np.random.get_state()[1].copy()
    for spec in ALL:
        qmcx.points(spec, 8, 2)
    assert np.array_equal(before, np.random.get_state()[1])
