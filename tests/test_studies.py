"""Suites, ranges, one's own code, coverage studies, and the tables and figures made of them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.integrands import suites
from qmcx.stats.bootstrap import bootstrap_t
from qmcx.stats.intervals import student
from qmcx.views.profiles import ratios
from tests.support import CALL, CALL_PRICE, assert_near, csv_records, refusal, row, rows
from tests.views.made import entry, run_of

SUITE = {"integrand": {"suite": "genz", "instances": 2}, "dimension": 3}
OWN = """
import numpy as np

def korobov(n, d, rng, a):
    return (np.outer(np.arange(n), a ** np.arange(d)) / n + rng.random(d)) % 1

def mirrored(f, points, rng, share=0.5):
    return (share * f(points) + (1 - share) * f(1 - points)).mean(axis=0)
"""


@pytest.mark.parametrize(
    ("key", "written", "values"),
    [
        ("N", "2^3..2^6", [8, 16, 32, 64]),
        ("N", "10^1 .. 10^3", [10, 100, 1000]),
        ("seed", "-1..1", [-1, 0, 1]),
        ("m", ["2..3", 8], [2, 3, 8]),
        ("dimension", "1..2, 5", [1, 2, 5]),
    ],
)
def test_ranges(key, written, values):
    spec = {"integrand": "paraboloid", "sampler": "mc", "N": 8} | {key: written}
    assert [each[key] for each in rows(**spec)] == values


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("9..2", "backwards"),
        ("64..2^10", "both ends"),
        ("1..1000000", "powers"),
        ("1..", "not a range"),
    ],
)
def test_a_doubtful_range_is_refused(written, words):
    assert words in refusal(integrand="exp", N=written)


def test_each_instance_of_a_suite_has_its_exact_value_and_its_difficulty():
    found = rows(**SUITE, N=4096, sampler="sobol:owen")
    assert [(r["family"], r["instance"]) for r in found] == [
        (family, number) for family in suites.DIFFICULTIES for number in (1, 2)
    ]
    for each in found:
        assert_near(each, each["exact"])
    for family, _, settings in suites.instances(SUITE["integrand"], 3):
        assert sum(settings["a"]) == pytest.approx(suites.DIFFICULTIES[family])


def test_instances_depend_on_the_suites_own_seed_alone():
    def exacts(run_seed=0, **own):
        return [
            r["exact"] for r in rows(integrand=SUITE["integrand"] | own, d=3, N=8, seed=run_seed)
        ]

    assert exacts() == exacts(run_seed=5) and len(set(exacts() + exacts(seed=1))) == 24
    assert exacts(families="gaussian", instances=3)[:2] == exacts()[6:8]
    huge = {"integrand": {"suite": "genz", "instances": 1000}, "dimension": "1..9"}
    assert "54,000 cells" in refusal(**huge)


def test_own_samplers_and_estimators_take_params_and_are_checked(cli):
    Path("mine.py").write_text(OWN)
    spec = {
        "integrand": "keister",
        "dimension": 3,
        "sampler": {"python": "mine.py:korobov", "params": {"a": [33, 1]}},
        "estimator": ["antithetic", {"python": "mine.py:mirrored", "params": {"share": 0.5}}],
        "N": 1021,
    }
    Path("s.json").write_text(json.dumps(spec))
    found = json.loads(cli("run", "s.json", "--format", "json").out)
    assert [(r["a"], r["n_used"]) for r in found] == [(33, 2042)] * 2 + [(1, 2042)] * 2
    assert found[1]["estimate"] == pytest.approx(found[0]["estimate"], rel=1e-12)
    assert found[1]["sd"] < found[3]["sd"]
    assert cli("check", "results", "--scheduler", "local").status == 0


def test_an_own_estimator_prices_to_a_tolerance_with_its_own_random_numbers():
    def plain(f, points, rng):
        return f(rng.random(points.shape)).mean()

    found = row(option=CALL, estimator=plain, tolerance={"abs": 0.05})
    assert_near(found, CALL_PRICE)
    assert found["N"] > 1024 and 0.5 < found["vrf"] < 2


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (lambda f, points, rng: f(points), "must return one number"),
        (lambda f, points, rng: f(points + 1).mean(), "in the unit cube"),
        (lambda f, points, rng: math.nan, "finite"),
    ],
)
def test_a_faulty_estimator_fails_its_cell_with_the_cause(estimate, words):
    assert words in row(integrand="exp", estimator=estimate, N=16)["note"]
    assert "means only" in refusal(integrand="exp", estimator=estimate, statistics="sd")


def test_repeat_measures_what_theory_says_of_plain_monte_carlo():
    spec = {"integrand": {"expr": "x1", "inputs": "normal", "exact": 0}, "sampler": "mc"}
    spec |= {"N": 16, "m": 4, "confidence": 0.8}
    found = row(**spec, repeat=2000)
    assert row(**spec).items() <= found.items()
    assert abs(found["coverage"] - 0.8) < 4 * (0.16 / 2000) ** 0.5
    assert found["estimate_rmse"] == pytest.approx(1 / 8, rel=4 / 4000**0.5)
    mean_sd = stats.chi.mean(3) / 3**0.5
    assert found["mean_width"] == pytest.approx(2 * stats.t.ppf(0.9, 3) * mean_sd / 8, rel=0.04)
    assert found["mean_evaluations"] == 64 and found["flagged"] < 0.01


def test_repeat_counts_flags_and_follows_a_tolerance():
    found = row(integrand={"expr": "1 / x1", "exact": 1}, N=256, repeat=20)
    assert found["flagged"] == 1 and found["silent_misses"] == 0 and found["coverage"] < 1
    assert row(integrand={"expr": "x1", "exact": 1}, N=256, repeat=20)["silent_misses"] == 1
    spec = {"integrand": "exp", "sampler": "mc", "N": 16, "tolerance": {"abs": 0.016}}
    assert 32 * 64 < row(**spec, repeat=50)["mean_evaluations"] < 32 * 256


def test_a_study_is_saved_and_checked_and_a_parameter_keeps_its_name(cli):
    integrand = {"expr": "coverage * x1", "params": {"coverage": [1, 2]}, "exact": "coverage / 2"}
    results = qmcx.run({"integrand": integrand, "N": 64, "repeat": 5, "method": "auto"}, workers=2)
    assert qmcx.load(results.save("out")).rows == results.rows
    assert [r["coverage"] for r in results.rows] == [1, 2] and "repeat.coverage" in results.rows[0]
    assert cli("check", "out").status == cli("report", "out").status == 0
    assert "coverage" not in row(integrand="exp", N=8)


def test_the_bootstrap_t_interval_is_the_textbooks():
    x, rng = np.random.default_rng(1).exponential(size=30), np.random.default_rng(2)
    resamples = rng.choice(x, (100_000, 30))
    t = (resamples.mean(axis=1) - x.mean()) / stats.sem(resamples, axis=1)
    found = bootstrap_t(student(x, 0.9), x, 0.9)
    shares = [np.mean(t < -found.above / found.se), np.mean(t > found.below / found.se)]
    assert shares == pytest.approx([0.05, 0.05], abs=4 * (0.05 * 0.95 / 1999) ** 0.5)
    assert found.above > 1.2 * found.below


def test_bootstrap_t_covers_skewed_replicates_better_than_student():
    integrand = {"expr": "x1", "inputs": "expon", "exact": 1}
    spec = {"integrand": integrand, "sampler": "mc", "N": 1, "m": 12, "repeat": 2000}
    plain, resampled = rows(**spec, interval=["student", "bootstrap_t"])
    assert plain["coverage"] + 0.015 < resampled["coverage"] < 0.97
    assert "change m" in refusal(integrand="exp", m=3, interval="bootstrap_t")
    assert "use student" in refusal(integrand="exp", estimator="median", interval="bootstrap_t")


@pytest.fixture
def saved(cli):
    return qmcx.run(SUITE | {"sampler": ["mc", "sobol:owen"], "N": "2^6..2^9"}).save("out")


def test_a_pivot_table_holds_geometric_means(cli, saved):
    flags = "--by", "family,N", "--pivot", "sampler", "--value", "rmse"
    found = csv_records(cli("table", saved, *flags, "--format", "csv").out)
    logs = qmcx.load(saved).to_frame().assign(log=lambda frame: np.log(frame["rmse"]))
    expected = np.exp(logs.pivot_table("log", ["family", "N"], "sampler"))
    assert len(found) == 24
    for each in found:
        wanted = expected.loc[each["family"], int(each["N"])]
        assert [float(each[name]) for name in wanted.index] == pytest.approx(list(wanted))
    assert "over instance" in cli("table", saved, *flags).out
    assert "family" in cli("table", saved, "--by", "famly").err


def test_a_pivot_table_never_averages_two_settings_of_a_sampler(cli):
    samplers = ["mc", {"name": "padded", "leading": [1, 2]}]
    results = qmcx.run({"integrand": "keister", "dimension": 3, "sampler": samplers, "N": 64})
    folder, sds = results.save("out"), [row["sd"] for row in results.rows]
    for pivot in ("sampler", "method"):
        (found,) = json.loads(cli("table", folder, "--pivot", pivot, "--format", "json").out)
        assert list(found.values()) == sds and "padded + leading=2" in found
    found = json.loads(cli("table", folder, "--by", "sampler", "--format", "json").out)
    assert [each["sd"] for each in found] == sds


@pytest.mark.parametrize("form", ["rich", "markdown", "latex"])
def test_rates_and_efficiency_are_tables_in_every_format(cli, saved, form):
    results = qmcx.load(saved)
    for name, records in (("rates", results.rates), ("efficiency", results.efficiency)):
        assert json.loads(cli("table", saved, "--show", name, "--format", "json").out) == records
        assert cli("table", saved, "--show", name, "--format", form).out.count("owen") >= 12
    slopes = [each["rate"] for each in results.rates if each["method"] == "mc" and each["rate"]]
    assert np.mean(slopes) == pytest.approx(-0.5, abs=0.1)
    (mc, owen), (one, other) = results._run.entries[:8:4], results.efficiency[:2]
    ratio = mc.row["sd"] ** 2 * mc.seconds / (owen.row["sd"] ** 2 * owen.seconds)
    assert (one["efficiency"], other["efficiency"]) == (1, pytest.approx(ratio))


def test_a_profile_counts_the_problems_within_each_factor_of_the_best():
    sds = [(1, 2), (1, 4), (3, 1), (1, 1), (1, 8)]
    made = [
        entry(sd / 1000, sampler=name, k=float(k))
        for k, pair in enumerate(sds)
        for name, sd in zip(("halton", "mc"), pair, strict=True)
    ]
    found = ratios(run_of(*made))
    assert found["halton"] == pytest.approx([1, 1, 3, 1, 1])
    assert found["mc"] == pytest.approx([2, 4, 1, 1, 8])


def test_a_report_has_pdf_figures_on_request(cli):
    folder = qmcx.run(SUITE | {"sampler": ["mc", "halton"], "N": 64, "m": 3}).save("out")
    assert cli("report", folder, "--figures", "pdf").status == 0
    assert (folder / "figures" / "profile-1.pdf").read_bytes().startswith(b"%PDF")
    assert cli("report", folder).status == 0 and not list(folder.glob("figures/*.pdf"))


def test_a_design_refuses_an_own_estimator(cli):
    Path("mine.py").write_text("def mean(f, points, rng):\n    return f(points).mean()\n")
    Path("s.yaml").write_text("{integrand: exp, N: 8, estimator: {python: 'mine.py:mean'}}")
    reply = cli("design", "s.yaml", "--out", "runs.csv")
    assert reply.status == 2 and "use another estimator" in reply.err
