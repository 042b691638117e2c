"""Low-discrepancy sequences against SciPy, known answers and box counts."""

import itertools

import numpy as np
import pytest
from scipy.stats import qmc

import qmcx
from tests.support import rows


def least_t(x, base, m):
    """The textbook definition: count the points in every elementary box."""
    for t in range(m + 1):
        shapes = (
            k for k in itertools.product(range(m - t + 1), repeat=x.shape[1]) if sum(k) == m - t
        )
        boxes = (np.floor(x * base ** np.array(k) + 1e-12) for k in shapes)
        if all((np.unique(box, axis=0, return_counts=True)[1] == base**t).all() for box in boxes):
            return t


@pytest.mark.parametrize(("n", "d"), [(4096, 40), (64, 21_201)])
def test_sobol_equals_scipy(n, d):
    assert np.array_equal(qmcx.points("sobol:none", n, d), qmc.Sobol(d, scramble=False).random(n))


@pytest.mark.filterwarnings("ignore:The balance properties")
def test_sobol_equals_scipy_past_the_tabulated_direction_numbers():
    engine = qmc.Sobol(200, scramble=False).fast_forward(2**20 + 5)
    ours = qmcx.points({"name": "sobol:none", "skip": 2**20 + 5}, 16, 200)
    assert np.array_equal(ours, engine.random(16))


def test_sobol_stays_a_net_past_32_bits():
    x = qmcx.points({"name": "sobol:none", "skip": 2**39}, 256, 2)
    assert least_t(x, 2, 8) == 0 and (x * 2**39 % 1 == 0.5).all()


def test_halton_equals_scipy_and_the_known_answers():
    x = qmcx.points("halton:none", 5000, 300)
    np.testing.assert_allclose(x, qmc.Halton(300, scramble=False).random(5000), rtol=0, atol=5e-16)
    np.testing.assert_allclose(x[:4, :2], [[0, 0], [1 / 2, 1 / 3], [1 / 4, 2 / 3], [3 / 4, 1 / 9]])


def test_faure_equals_the_known_answers():
    ninths = [
        [0, 0, 0],
        [3, 3, 3],
        [6, 6, 6],
        [1, 4, 7],
        [4, 7, 1],
        [7, 1, 4],
        [2, 8, 5],
        [5, 2, 8],
        [8, 5, 2],
    ]
    np.testing.assert_allclose(9 * qmcx.points("faure:none", 9, 3), ninths, atol=1e-14)


def test_halton_faure_uses_faures_permutations():
    x = qmcx.points("halton:faure", 7, 4)
    digits = (x - x[0]) % 1
    np.testing.assert_allclose(5 * digits[:5, 2], [0, 3, 2, 1, 4], atol=1e-12)
    np.testing.assert_allclose(7 * digits[:, 3], [0, 2, 5, 3, 1, 4, 6], atol=1e-12)


@pytest.mark.parametrize("variant", ["start", "permute", "none"])
def test_halton_keeps_its_strata(variant):
    x = qmcx.points(f"halton:{variant}", 8 * 9 * 5, 3)
    assert len(np.unique(np.floor(x * [8, 9, 5] + 1e-12), axis=0)) == len(x)


@pytest.mark.parametrize("family", ["sobol", "niederreiter"])
@pytest.mark.parametrize("variant", ["linear", "xor", "owen"])
def test_binary_scrambles_keep_the_net(family, variant):
    t = least_t(qmcx.points(f"{family}:none", 256, 4), 2, 8)
    assert t <= 3  # the sum of the polynomials' degrees less one each: 0 + 0 + 1 + 2
    for replicate in range(3):
        assert least_t(qmcx.points(f"{family}:{variant}", 256, 4, replicate=replicate), 2, 8) == t


@pytest.mark.parametrize(("d", "base", "m"), [(2, 2, 7), (3, 3, 5), (4, 5, 4), (7, 7, 2)])
@pytest.mark.parametrize("variant", ["linear", "none"])
def test_faure_is_a_net_with_t_0(variant, d, base, m):
    assert least_t(qmcx.points(f"faure:{variant}", base**m, d), base, m) == 0


def test_every_niederreiter_coordinate_is_stratified():
    x = qmcx.points("niederreiter:none", 512, 3000)
    assert (np.sort(x, axis=0) * 512 == np.arange(512)[:, None]).all()


def test_owen_scrambling_is_nested_not_linear():
    def xor_of_first_four(variant):
        return np.bitwise_xor.reduce((qmcx.points(f"sobol:{variant}", 4, 8) * 2**40).astype(int))

    assert not xor_of_first_four("linear").any() and xor_of_first_four("owen").all()


def test_owen_has_the_variance_of_stratified_sampling_in_one_dimension():
    (result,) = rows(integrand={"expr": "x1"}, sampler="sobol:owen", N=64, m=4000)
    assert result["sd"] ** 2 * 12 * 64**3 == pytest.approx(1, abs=4 * (2 / 4000) ** 0.5)


@pytest.mark.parametrize("sampler", ["mc", "mc:mt19937", "halton", "faure", "sobol:owen"])
def test_skip_moves_the_start(sampler):
    skipped = qmcx.points({"name": sampler, "skip": 40_000}, 50, 3)
    assert np.array_equal(skipped, qmcx.points(sampler, 40_050, 3)[40_000:])


@pytest.mark.parametrize(
    ("sampler", "d", "power"),
    [
        ("mc", 2, 1),
        ("bfs:exact", 1, 3),
        ("bfs:exact", 2, 2),
        ("bfs:exact", 4, 1.5),
        ("sobol:owen", 2, 3),
    ],
)
def test_variance_falls_at_the_theoretical_rate(sampler, d, power):
    sizes, m = [2**8, 2**16], 128
    small, large = rows(integrand="genz_oscillatory", dimension=d, sampler=sampler, N=sizes, m=m)
    span = np.log(sizes[1] / sizes[0])
    logs = np.log(2) / span if sampler == "sobol:owen" else 0  # its variance has a factor log N
    fitted = 2 * np.log(small["sd"] / large["sd"]) / span
    assert abs(fitted - power) < 4 * (4 / m) ** 0.5 / span + logs
