"""`importance: shift` and `adaptive`, against closed forms."""

import math
import os

import numpy as np
import pytest
import yaml
from scipy import stats

import qmcx
from experiments.hard_integrals import HEAVY_TAILS, PEAKS, RARE_EVENTS, TRAPS, tail
from qmcx import kernels
from qmcx.api.running import execute
from qmcx.problems.transforms.mixture import Cluster, Mixture, centred
from qmcx.problems.transforms.rotation import Rotation
from qmcx.spec import load_spec
from tests.support import (
    BUILT_IN,
    CALL,
    assert_near,
    csv_bytes,
    entries,
    figures,
    process,
    refusal,
    row,
    rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
each_method = pytest.mark.parametrize("importance", ["shift", "adaptive"])

CASES = {case.name: case for case in (*PEAKS, *RARE_EVENTS, *HEAVY_TAILS, *TRAPS)}
NORMAL = {"dist": "norm"}
RARE = {"integrand": {"expr": "x1 + x2 > 6", "inputs": NORMAL}}
RARE_VALUE = tail(6 / math.sqrt(2))


def entry(**spec):
    (only,) = execute(load_spec(spec), 1).entries
    return only


def note_of(result, code):
    return next((note for note in result.notes if note.code == code), None)


def test_a_mixture_weighs_by_the_density_that_it_draws_from():
    rng = np.random.default_rng(0)
    axes = stats.ortho_group.rvs(3, random_state=rng)
    rotation, centre = Rotation(axes), np.array([3.0, -1.0, 2.0])
    scales = np.array([[0.2, 1.0, 2.0], [0.5, 1.0, 4.0]])
    mixture = Mixture([Cluster(centre, rotation, scales, np.array([2.0, 1.0])), centred(3, 1.0)])
    z, log_weights = mixture.draw(rng.random((3, 40_000)), kernels.inverse_normal)
    matrix = rotation.forward(np.eye(3))
    laws = [stats.multivariate_normal(centre, matrix * s**2 @ matrix.T) for s in scales]
    own = stats.multivariate_normal(np.zeros(3)).pdf(z.T)
    density = laws[0].pdf(z.T) / 2 + laws[1].pdf(z.T) / 4 + own / 4
    weights = np.exp(log_weights)
    np.testing.assert_allclose(weights, own / density, rtol=1e-9)
    assert abs(weights.mean() - 1) < 4 * weights.std() / math.sqrt(len(weights))
    assert weights.max() <= 4 * (1 + 1e-12)


@pytest.mark.parametrize(
    "name", [case.name for case in RARE_EVENTS if case.spec["dimension"] <= 10]
)
def test_rare_events_are_within_two_percent_from_a_million_evaluations(name):
    # A mixture fits the exponentials' curved boundary so loosely that 1 row in 4 is flagged.
    result = entry(**CASES[name].spec, importance="adaptive" if "exponentials" in name else "shift")
    assert_near(result.row, CASES[name].exact)
    assert result.row["estimate"] == pytest.approx(CASES[name].exact, rel=0.02, abs=0)
    assert result.reliable
    assert 32 * 16384 + note_of(result, "trained").figures["evaluations"] < 10**6


@each_method
@pytest.mark.parametrize("name", ["one or all nine", "plane or slab", "rare and costly"])
def test_a_region_that_few_widened_points_hit_is_found_or_flagged(name, importance):
    """It holds 16% to 48% of the answer, and the first search missed it in most runs."""
    spec = CASES[name].spec | {"importance": importance, "seed": [0, 1]}
    for result in execute(load_spec(spec), 1).entries:
        if result.reliable:
            assert_near(result.row, CASES[name].exact)


@each_method
@pytest.mark.parametrize(
    "name",
    [
        *("one peak, d=4", "two peaks, d=5", "Gaussian on ±1000, d=2", "Gaussian on ±10, d=10"),
        *("Laplace on ±1e8", "x^-0.9", "exp(4 Z)", "Pareto mean", "long volatile call"),
        *("unequal planes, d=10", "any of 10", "peak on a plateau", "peak on a slope", "far peaks"),
    ],
)
def test_peaks_tails_and_second_regions_come_out_right(name, importance):
    result = entry(**CASES[name].spec, importance=importance)
    assert_near(result.row, CASES[name].exact)
    assert result.row["se"] < 3e-3 * CASES[name].exact
    assert result.reliable


@each_method
@pytest.mark.parametrize("name", ["(1 - x)^-0.9", "1 / x", "1 / x^2"])
def test_mass_that_doubles_cannot_reach_is_flagged(name, importance):
    result = entry(**CASES[name].spec, importance=importance, N=2048)
    assert note_of(result, "beyond_doubles")
    assert not result.reliable


def test_an_end_of_the_range_that_rounds_to_the_singularity_is_flagged_if_it_matters():
    def run(power):
        integrand = {"expr": f"(x1 - 1)^-{power} + 0 * x6", "bounds": [1, 2]}
        return entry(integrand=integrand, importance="adaptive", N=4096)

    assert note_of(run(0.9), "beyond_doubles")
    mild = run(0.5)
    assert mild.reliable
    assert_near(mild.row, 2, mild.bias)


def test_a_nan_where_plain_points_could_fall_is_still_an_error():
    with pytest.raises(qmcx.EvaluationError, match="of a pilot"):
        qmcx.integrate("sqrt(x1)", inputs=NORMAL, importance="shift")


def test_more_regions_than_can_be_followed_are_flagged():
    integrand = {"expr": "max(x) > 5", "inputs": NORMAL}
    assert not entry(integrand=integrand, dimension=60, importance="shift", N=1024).reliable


def test_a_search_that_finds_nothing_says_so():
    result = entry(integrand={"expr": "abs(x1 - 0.3) < 1e-12"}, importance="shift", N=256)
    assert note_of(result, "nothing_found")
    assert not result.reliable


def test_a_peak_that_was_found_by_luck_is_never_half_the_answer_in_silence():
    integrand = {"expr": "exp(-sum((x - 3000)^2)) + exp(-sum((x + 5000)^2))", "bounds": [-1e4, 1e4]}
    for seed in range(6):
        result = entry(integrand=integrand, dimension=2, importance="shift", seed=seed)
        assert not result.reliable or abs(result.row["estimate"] - 2 * math.pi) < 0.01


@each_method
def test_the_interval_covers(importance):
    results = rows(**RARE, importance=importance, N=1024, seed=list(range(60)))
    covered = sum(result["ci_low"] <= RARE_VALUE <= result["ci_high"] for result in results)
    assert covered >= stats.binom.ppf(1e-3, 60, 0.95)


@each_method
def test_a_black_box_indicator_and_the_count_of_its_calls(importance):
    calls = []

    def fails(x):
        calls.append(len(x))
        return x[:, 0] * x[:, 1] > 12

    def run(**keywords):
        calls.clear()
        integrand = {"python": fails, "inputs": NORMAL}
        return entries(integrand=integrand, dimension=2, N=4096, **keywords)[0], sum(calls)

    _, plain_calls = run()
    entry, all_calls = run(importance=importance)
    assert_near(entry.row, 6.74864170400e-7)
    stated = figures(entry, "trained")["evaluations"]
    # Each pilot also repeats a few points, to see that a value does not depend on its batch.
    assert stated <= all_calls - plain_calls < 1.01 * stated


def test_a_region_around_the_origin_has_no_direction():
    integrand = {"expr": "sum(x^2) > 60", "inputs": NORMAL}
    result = row(integrand=integrand, dimension=6, importance="shift", N=4096, m=16)
    assert_near(result, stats.chi2.sf(60, 6), max_se=1.5e-12)


def test_no_peak_of_three_in_twenty_dimensions_is_lost():
    case = CASES["three peaks, d=20"]
    for result in rows(**case.spec, importance="shift", N=4096, seed=[0, 1, 2, 3]):
        assert result["estimate"] == pytest.approx(case.exact, rel=0.1)
    assert not entry(**case.spec, importance="adaptive", N=1024).reliable


def test_a_small_run_gets_a_small_pilot():
    result = entry(integrand={"expr": "exp(x1 + x2)"}, importance="shift", N=128, m=8)
    assert note_of(result, "trained").figures["evaluations"] <= 128 * 8 / 4


@each_method
def test_each_output_is_served_and_a_ratio_of_them_too(importance):
    integrand = {
        "expr": {"far": "x1 > 5", "near": "x2 < -3", "square": "x1^2"},
        "inputs": NORMAL,
        "derived": {"ratio": "far / near"},
    }
    truths = {"far": tail(5), "near": tail(3), "square": 1, "ratio": tail(5) / tail(3)}
    results = rows(integrand=integrand, dimension=2, importance=importance, N=4096)
    assert {result["output"] for result in results} == set(truths)
    for result in results:
        assert_near(result, truths[result["output"]])
        assert result["se"] < 0.01 * truths[result["output"]]


@each_method
def test_every_estimator(importance):
    option = CALL | {"strike": 150, "type": "asian", "average": "geometric", "steps": 4}
    estimators = ["mean", "antithetic", "control", "stratified", "adaptive", "median"]
    for result in rows(option=option, importance=importance, estimator=estimators, N=2048):
        assert_near(result, result["exact"])
        assert result["se"] < 0.01 * result["exact"]


@each_method
def test_every_sampler(importance):
    for result in rows(**RARE, importance=importance, sampler=BUILT_IN, N=2048):
        assert result["estimate"] == pytest.approx(RARE_VALUE, rel=0.15), result


@each_method
def test_a_tolerance(importance):
    result = qmcx.integrate("x1 + x2 > 6", inputs=NORMAL, importance=importance, rel_tol=5e-3)
    assert result.converged
    assert_near(result.row, RARE_VALUE)


def test_none_is_the_plain_run_and_the_key_sweeps():
    spec = {"option": CALL | {"strike": 120}, "N": 1024}
    none, shift = rows(**spec, importance=["none", "shift"])
    assert none == row(**spec) | {"importance": "none"}
    assert shift["importance"] == "shift"
    assert shift["se"] < none["se"] / 20


def test_what_weights_cannot_give_is_refused():
    assert "another distribution" in refusal(
        **RARE, importance="shift", statistics=["quantile:0.9"]
    )
    assert "sensitivity" in refusal(**RARE, importance="adaptive", statistics=["sensitivity"])
    assert "normal: inverse" in refusal(**RARE, importance="shift", normal="box_muller")
    assert "1,024 dimensions" in refusal(**RARE, importance="shift", dimension=1025)


def test_the_command(cli):
    reply = cli("integrate", "x1 > 6", "--inputs", "normal", "--importance", "shift", "-N", 2048)
    assert reply.status == 0
    assert "9.86" in reply.out


def test_results_repeat_on_other_workers_and_other_kernels(tmp_path):
    spec = {
        "integrand": [
            {**CASES[name].spec["integrand"], "dimension": CASES[name].spec["dimension"]}
            for name in ("four branches", "two peaks, d=5", "Laplace on ±1e8")
        ],
        "importance": ["shift", "adaptive"],
        "N": 2048,
    }
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(spec))
    for workers in (1, 2):
        done = process("run", "a.yaml", "--out", workers, "--workers", workers, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert csv_bytes(tmp_path / "1") == csv_bytes(tmp_path / "2")
    done = process("check", "1", cwd=tmp_path, env=os.environ | {"QMCX_KERNELS": "numpy"})
    assert done.returncode == 0, done.stdout
