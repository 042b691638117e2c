"""BFS, grids and Latin designs, by counting points in cells."""

import itertools

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.samplers.bfs import Bfs, grids_around
from tests.support import assert_sd_matches, row

CELLS = {
    10_000: [10000, 10000, 10164, 10000, 10584, 10000, 12288, 11664, 13122, 11664],
    100_000: [100000, 100172, 101614, 104976, 100000, 100842, 112500, 102400, 110592, 104976],
    500_000: [500000, 500556, 505600, 511758, 537824, 531441, 518616, 562500, 512000, 589824],
}


def occupied(x, parts):
    return len(np.unique(np.floor(x * parts), axis=0))


@pytest.mark.parametrize("n", CELLS)
def test_bfs_grid_sizes(n):
    assert [grids_around(n, s)[1].cells for s in range(1, 11)] == CELLS[n]


def test_bfs_roots_are_taken_in_integers():
    assert occupied(qmcx.points("bfs", 1000, 3), 10) == 1000


def test_bfs_puts_one_point_in_each_kept_cell_and_draws_the_finer_axis_at_random():
    choices = [[5, 4, 4], [4, 5, 4], [4, 4, 5]]
    sets = (qmcx.points("bfs", 75, 3, replicate=r) for r in range(300))
    fits = np.array([[occupied(x, parts) == 75 for parts in choices] for x in sets])
    assert (fits.sum(axis=1) == 1).all()
    assert stats.chisquare(fits.sum(axis=0)).pvalue > 1e-4


def test_bfs_variants():
    assert occupied(qmcx.points("bfs:cube", 10_000, 3), 22) == 10_000
    assert Bfs("cube", {}).grid(10_000, 3).cells == 10_648
    assert Bfs("nearest", {}).grid(10_000, 9).cells == 8748
    assert occupied(qmcx.points("bfs:nearest", 17, 2), 4) == 16
    assert (
        row(integrand="paraboloid", dimension=3, sampler="bfs:full", N=10_000, m=2)["n_used"]
        == 10_164
    )


def slow_boxes(count, axes):
    if not axes:
        return [[]]
    k = round(count ** (1 / axes))
    ends = [i * count // k for i in range(k + 1)]
    slabs = itertools.pairwise(ends)
    return [[(a / count, b / count), *box] for a, b in slabs for box in slow_boxes(b - a, axes - 1)]


@pytest.mark.parametrize(("n", "d"), [(7, 2), (100, 3), (1001, 4), (37, 1)])
def test_bfs_exact_has_one_point_in_each_box_of_volume_1_over_n(n, d):
    low, high = np.array(slow_boxes(n, d)).transpose(2, 0, 1)
    np.testing.assert_allclose((high - low).prod(axis=1), 1 / n)
    x = qmcx.points("bfs:exact", n, d)[:, None]
    assert (((x >= low) & (x < high)).all(axis=2).sum(axis=0) == 1).all()


def test_bfs_seq_takes_the_papers_arguments():
    assert qmcx.bfs_seq(3, 10_000).shape == (10_000, 3)
    assert len(qmcx.bfs_seq(3, 10_000, exact_N=False)) == 10_164
    assert len(qmcx.bfs_seq(3, 10_000, hyper_rect=False, exact_N=False)) == 10_648
    assert len(qmcx.bfs_seq(3, 1000, False, True, False)) == 1000
    ordered = qmcx.bfs_seq(2, 9, shuffle=False, seed=4)
    assert np.floor(3 * ordered).tolist() == [[i, j] for i in range(3) for j in range(3)]
    assert sorted(ordered.tolist()) == sorted(qmcx.bfs_seq(2, 9, seed=4).tolist())
    assert not np.array_equal(qmcx.bfs_seq(2, 9), qmcx.bfs_seq(2, 9))


@pytest.mark.parametrize(
    ("d", "n", "sds"),
    [
        (2, 100_000, [1.3e-3, 9.8e-6, 5.4e-5, 4.7e-6]),
        (3, 10_000, [5.2e-3, 1.0e-4, 7.2e-4, 2.8e-4]),
        (15, 10_000, [1.2e-2, 9.6e-4, 8.9e-3, 7.3e-3]),
    ],
)
def test_sds_on_the_paraboloid_match_an_independent_implementation(d, n, sds):
    for sampler, sd in zip(["mc", "halton", "bfs", "bfs:exact"], sds, strict=True):
        result = row(integrand="paraboloid", dimension=d, sampler=sampler, N=n, m=200)
        assert_sd_matches(result["sd"], 200, sd, 600)


@pytest.mark.parametrize("sampler", ["lhs", "lhs:centre", "hybrid:plain", "hybrid"])
def test_each_column_hits_each_stratum_once_in_an_independent_order(sampler):
    n = 4096
    x = qmcx.points(sampler, n, 30)
    assert (np.sort(np.floor(x * n), axis=0) == np.arange(n)[:, None]).all()
    for j in range(29):
        counts = np.histogram2d(x[:, j], x[:, j + 1], 16, [(0, 1)] * 2)[0]
        assert 1e-5 < stats.chi2_contingency(counts).pvalue < 1 - 1e-5


@pytest.mark.parametrize("n", [5, 100, 20_000])
def test_lhs_has_the_variance_that_uniform_permutations_give(n):
    """For (x1 - 1/2)(x2 - 1/2) at midpoints it is Hoeffding's permutation variance."""
    m = 1500
    result = row(integrand={"expr": "(x1 - 0.5) * (x2 - 0.5)"}, sampler="lhs:centre", N=n, m=m)
    assert_sd_matches(result["sd"], m, (1 - n**-2) / 12 / (n - 1) ** 0.5, digits=0)


def test_hybrid_columns_are_van_der_corput_points():
    x = qmcx.points("hybrid:plain", 20_000, 2)
    expected = np.sort(stats.qmc.Halton(1, scramble=False).random(20_000), axis=0)
    assert (np.sort(x, axis=0) == expected).all()


def test_the_grid_is_cell_midpoints_and_says_what_it_used():
    assert (4 * qmcx.points("grid", 5, 2)).tolist() == [[1, 1], [1, 3], [3, 1], [3, 3]]
    result = row(integrand="paraboloid", dimension=3, sampler="grid", N=1100)
    assert result["n_used"] == 1000 and "10^3" in result["note"]
    assert result["estimate"] - result["exact"] == pytest.approx(3 / (12 * 100))  # concavity bias


def test_uwan_pairs_mirror_about_their_cells_centre():
    x = qmcx.points("uwan", 18, 2)
    pairs = x[np.argsort(np.floor(3 * x) @ [3, 1])].reshape(9, 2, 2)
    np.testing.assert_allclose(
        3 * pairs.mean(axis=1), [[i + 0.5, j + 0.5] for i, j in np.ndindex(3, 3)]
    )


def test_padded_and_supercube_are_nets_where_they_claim_to_be():
    padded = qmcx.points({"name": "padded", "leading": 2}, 256, 4)
    cube = qmcx.points({"name": "supercube", "group": 2}, 256, 4)
    assert (
        occupied(padded[:, :2], 16) == occupied(cube[:, :2], 16) == occupied(cube[:, 2:], 16) == 256
    )
    assert occupied(padded[:, 2:], 16) < 200 and 120 < occupied(cube[:, ::2], 16) < 200
