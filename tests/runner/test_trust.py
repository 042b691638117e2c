"""A row is right within its error bar, or says that it cannot be trusted."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qmcx
from experiments.trust import problems
from qmcx.api.running import execute
from qmcx.runner.planning import stopping
from qmcx.spec import load_spec
from qmcx.stats import intervals, tail_index, trust
from qmcx.tallies import tails
from tests.support import CALL, CALL_PRICE, csv_bytes, row, rows

HARD, SOUND = problems.hard(), problems.sound()
BELL = "exp(-sum(x^2))"


def flagged(result):
    return (result["note"] or "").startswith("unreliable: ")


def covers(result, value):
    return result["ci_low"] <= value <= result["ci_high"]


def least_successes(trials, chance):
    """Fewer than this happens once in 10,000 times."""
    return stats.binom.ppf(1e-4, trials, chance)


@pytest.mark.parametrize("case", HARD, ids=lambda case: case.name)
def test_a_hard_problem_is_covered_or_flagged(case):
    result = row(**case.spec)
    assert flagged(result) or abs(result["estimate"] - case.value) < 4 * result["se"]


@pytest.mark.parametrize("case", SOUND, ids=lambda case: case.name)
def test_a_sound_problem_is_right_and_not_flagged(case):
    result = row(**case.spec)
    assert not flagged(result)
    assert abs(result["estimate"] - case.value) <= 5 * result["se"] + 1e-7 * abs(case.value)


@pytest.mark.parametrize(
    ("expr", "keys", "words"),
    [
        (BELL, {"dimension": 10, "bounds": [-10, 10]}, "narrow peak"),
        (f"5 + {BELL}", {"dimension": 2, "bounds": [-1000, 1000]}, "tighten the bounds"),
        ("x1 + 1e4 * (x2 > 0.99998)", {}, "rare jump"),
        ("exp(-abs(x1))", {"bounds": [-1e12, 1e12]}, "all 524,288 evaluations gave 0"),
        ("x1 < 2^-18", {}, "evaluations differ from 0"),
        ("1 / x1", {}, "seems to diverge: its upper tail"),
        ("-1 / x1^2", {}, "seems to diverge: its lower tail"),
        ("x1^-0.9", {}, "likely too low; use --auto"),
        ("log(x1) / sqrt(x1)", {}, "likely too high; set `interval: robust`"),
        ("x1^-0.47", {}, "too skewed for Student's interval"),
        ("x1 < 0.5 + 2^-14 + 1e-9", {}, "all agree on where the function jumps"),
    ],
)
def test_the_note_names_the_cause_at_any_scale(expr, keys, words):
    for scale in ("1", "1e-30", "1e30"):
        with pytest.warns(qmcx.QmcxWarning, match="unreliable"):
            result = qmcx.integrate(f"{scale} * ({expr})", **keys)
        assert not result.reliable and result.note.startswith("unreliable: ")
        assert words in result.note and "reliable=False" in repr(result)


@pytest.mark.parametrize("importance", ["none", "shift"])
@pytest.mark.parametrize(
    ("problem", "has_bounds"),
    [
        ({"integrand": {"expr": "abs(x1 - 3) < 1e-9", "bounds": [0, 10]}}, True),
        ({"integrand": {"expr": "abs(x1 - 3) < 1e-9", "inputs": "norm"}}, False),
        ({"option": {**CALL, "type": "custom", "payoff": "abs(S[-1] - K) < 1e-9"}}, False),
    ],
)
def test_tighter_bounds_are_advised_only_where_there_are_bounds(problem, has_bounds, importance):
    result = row(**problem, importance=importance, N=1024)
    assert flagged(result) and "raise N" in result["note"]
    assert ("tighten the bounds" in result["note"]) == has_bounds


@pytest.mark.parametrize(
    ("expr", "keys"),
    [
        ("pi", {}),
        ("x1 - x1", {"exact": 0}),
        ("x1 < 0.25", {}),
        ("sin(x1)^2 + cos(x1)^2", {}),
        ("x1^3", {"inputs": "norm", "estimator": "antithetic"}),
        ("x1", {"inputs": {"dist": "poisson", "mu": 3}}),
        ("1e9 + 1e-3 * x1", {}),
        ("1e-30 * log(x1)", {}),
        ("1e30 / norm(x)", {"dimension": 3}),
        ("x1 * x2", {"N": 4, "m": 2}),
    ],
)
def test_what_only_looks_odd_is_left_alone(expr, keys):
    assert qmcx.integrate(expr, **keys).reliable


@pytest.mark.parametrize("estimator", ["antithetic", "control", "stratified", "adaptive"])
def test_every_estimator_is_diagnosed(estimator):
    control = {"expr": "x1", "mean": 0.5}
    heavy, light = rows(
        integrand={"expr": ["x1^-0.8", "exp(x1)"], "control": control}, estimator=estimator
    )
    assert flagged(heavy) and not flagged(light)


@pytest.mark.parametrize("estimator", ["stratified", "adaptive"])
def test_the_last_stratum_is_diagnosed_too(estimator):
    assert flagged(row(integrand={"expr": "(1 - x1)^-0.8"}, estimator=estimator))


def test_the_allowance_is_the_stated_multiple_of_a_pareto_laws_missing_mean():
    size, shape = 2**18, 0.6
    values = ((np.arange(size) + 0.5) / size) ** -shape
    seen = trust.Evidence(tails.measure(values), size, 32, values.mean(), values.std(), se=1e-3)
    missing = size ** (shape - 1) * shape / (1 - shape)
    diagnosis = trust.diagnose(seen)
    assert diagnosis.below == 0
    assert diagnosis.above == pytest.approx(trust.ALLOWANCE * missing, rel=0.3)  # Hill's own bias


def test_a_jump_on_which_replicates_agree_gets_the_rule_of_three():
    result = qmcx.integrate("5 * (x1 < 0.5 + 2^-14 + 1e-9)", interval="robust")
    assert result.se == 0 and result.reliable
    assert result.ci_high - result.estimate == pytest.approx(5 * 3 / (32 * 2**14))


EULER = {  # its mean is 100 (1 + 1 / 16)^8, where the equation's is 100 exp(1 / 2)
    "model": {"name": "sde", "start": 100, "drift": "S / 2", "diffusion": "S / 10"},
    "strike": 0,
    "maturity": 1,
    "substeps": 8,
    "exact": 100 * math.exp(0.5),
}


def test_an_exact_value_within_the_stated_bias_is_not_far_off():
    (entry,) = execute(load_spec({"option": EULER, "N": 256}), 1).entries
    assert 20 * entry.row["se"] < abs(entry.row["estimate"] - EULER["exact"]) < entry.bias
    assert "far outside" not in entry.row["note"]


def test_a_tolerance_must_hold_the_half_width_and_the_bias_together():
    def measured(**keys):
        spec = {"option": EULER, "sampler": "mc", "N": 64, **keys}
        (entry,) = execute(load_spec(spec), 1).entries
        return entry, entry.row["ci_high"] - entry.row["estimate"]

    entry, half_width = measured()
    allowed = entry.bias + 0.9 * half_width
    assert half_width < allowed
    grown, narrower = measured(tolerance={"abs": allowed})
    assert grown.row["N"] > 64 and narrower + grown.bias <= allowed


def test_auto_is_not_advised_where_it_could_not_weigh_the_values():
    mean, _ = rows(integrand={"expr": "x1^-0.9"}, statistics=["mean", "quantile:0.5"])
    assert flagged(mean) and "--auto" not in mean["note"]


def test_a_flag_changes_no_number():
    results = qmcx.run({"integrand": {"expr": "x1^-0.5"}})
    (result,), (replicates,) = results.rows, results.replicates
    interval = stats.t.interval(0.95, 31, replicates.mean(), stats.sem(replicates))
    assert flagged(result) and (result["ci_low"], result["ci_high"]) == pytest.approx(interval)


def test_strict_fails_an_unreliable_row_and_workers_do_not_matter(cli):
    Path("s.yaml").write_text(json.dumps({"integrand": {"expr": "x1^-0.6"}, "N": 2**19, "m": 4}))
    assert cli("run", "s.yaml", "--workers", 1, "--out", "one").status == 0
    assert cli("run", "s.yaml", "--workers", 3, "--out", "three", "--strict").status == 1
    assert csv_bytes("one") == csv_bytes("three") and flagged(qmcx.load("one").rows[0])
    for words in (["table", "one"], ["table", "s.yaml"], ["integrate", "1 / x1"]):
        assert (cli(*words).status, cli(*words, "--strict").status) == (0, 1)
    assert cli("integrate", "x1", "--strict").status == 0


def test_a_tolerance_is_not_met_on_a_missed_peak(cli):
    flags = "-d", 10, "--bounds", "[-10,10]", "--abs-tol", 1e-2, "--max-N", 4096
    reply = cli("integrate", BELL, *flags)
    assert reply.status == 1 and "unreliable" in reply.err and "did not cure" in reply.err


def test_doubling_goes_on_until_a_peak_is_resolved():
    result = qmcx.integrate(BELL, 2, bounds=[-200, 200], abs_tol=10)
    assert result.converged and result.reliable and result.N > 4096
    assert abs(result.estimate - math.pi) < 4 * result.se


@pytest.mark.parametrize("expr", ["1 / x1", "1 / x1^2", "x1^-0.9"])
def test_doubling_stops_on_a_tail_that_it_cannot_cure(expr, monkeypatch):
    monkeypatch.setattr(stopping, "STEADY_EVALUATIONS", 2**21)
    result = qmcx.integrate(expr, rel_tol=0.05)
    assert not result.converged and result.N == 2**16
    assert "more points cannot cure" in result.note and "raise max_N" not in result.note


def test_a_mild_singularity_converges_with_its_tail_counted():
    arcsine = {"expr": "1 / sqrt(1 - x1^2)"}
    results = rows(integrand=arcsine, tolerance={"abs": 1e-2}, seed=list(range(100)))
    assert not any(flagged(r) or "not met" in r["note"] for r in results)
    assert all(r["ci_high"] - r["estimate"] <= 1e-2 for r in results)
    assert sum(covers(r, math.pi / 2) for r in results) >= least_successes(100, 0.95)


@pytest.mark.parametrize(
    ("problem", "value"),
    [({"option": CALL}, CALL_PRICE), ({"integrand": {"expr": "x1^-0.6"}}, 2.5)],
)
def test_the_robust_interval_holds_students_and_covers(problem, value):
    results = rows(**problem, N=1024, interval=["student", "robust"], seed=list(range(300)))
    student, robust = results[:300], results[300:]
    for plain, wide in zip(student, robust, strict=True):
        assert wide["estimate"] == plain["estimate"] and wide["interval"] == "robust"
        assert wide["ci_low"] <= plain["ci_low"] and wide["ci_high"] >= plain["ci_high"]
    assert sum(map(flagged, robust)) <= 300 - least_successes(300, 0.98)
    assert sum(covers(r, value) for r in robust) >= least_successes(300, 0.95)
    assert sum(covers(r, value) for r in robust) > sum(covers(r, value) for r in student)


def test_halls_interval_inverts_his_transformation():
    x = np.random.default_rng(0).exponential(size=32)
    plain = intervals.student(x, 0.9)
    wide = intervals.allowing_for_skew(plain, x, 0.9)
    skew = np.mean(((x - x.mean()) / x.std(ddof=1)) ** 3) / 32**0.5
    w = -wide.above / plain.se  # the studentised mean, if the truth is at the upper end
    assert w + skew * w**2 / 3 + skew**2 * w**3 / 27 + skew / 6 == pytest.approx(
        stats.t.ppf(0.05, 31)
    )
    assert wide.below == plain.below
    mirrored = intervals.allowing_for_skew(intervals.student(-x, 0.9), -x, 0.9)
    assert mirrored.below == pytest.approx(wide.above)


@pytest.mark.parametrize("shape", [0.3, 0.5, 1.0])
def test_the_tail_fit_recovers_a_pareto_law(shape):
    size = 10**6
    extremes = ((np.arange(256) + 0.5) / size) ** -shape
    fitted = tail_index.fit(extremes, size)
    assert fitted.index == pytest.approx(shape, rel=0.01)
    likeliest = stats.genpareto.fit(extremes[:-1] - extremes[-1], floc=0)[0]
    assert fitted.shape == pytest.approx(likeliest, abs=0.02)
    if shape < 1:  # the integral of u^-shape - size^shape from 0 to 1 / size
        assert fitted.missing == pytest.approx(size ** (shape - 1) * shape / (1 - shape), rel=0.02)


def test_a_parameter_named_interval_keeps_its_column():
    integrand = {"expr": "x1 * interval", "params": {"interval": [2]}}
    result = row(integrand=integrand, interval="robust", N=64)
    assert (result["interval"], result["spec.interval"]) == (2, "robust")


def _covered_or_flagged(value, **spec):
    results = rows(**spec, seed=list(range(40)))
    return sum(
        (r["note"] or "").startswith("unreliable") or r["ci_low"] <= value <= r["ci_high"]
        for r in results
    )


LEAST_OF_FORTY = stats.binom.ppf(1e-3, 40, 0.95)


@pytest.mark.parametrize(
    ("expr", "value", "keys"),
    [
        ("exp(x1) * (x1 < 0.333)", math.exp(0.333) - 1, {"N": 1024}),
        ("exp(x1) * (x1 < 0.333)", math.exp(0.333) - 1, {"tolerance": {"rel": 1e-4}}),
        ("x1 + 5 * (x2 < 0.333)", 2.165, {"N": 1024}),
        ("(1400 + 200 * x1) * (x2 < 0.002)", 3, {"N": 1024}),
    ],
)
def test_a_jump_on_a_slope_that_every_replicate_puts_in_the_same_place(expr, value, keys):
    """Each threshold is within a twentieth of a stratum of a multiple of 1 / 1024."""
    assert _covered_or_flagged(value, integrand={"expr": expr}, **keys) >= LEAST_OF_FORTY


@pytest.mark.parametrize("expr", ["exp(x1) * (x1 < 0.5)", "max(x1 - 0.333, 0)"])
def test_a_kink_or_a_jump_at_a_round_place_is_not_flagged(expr):
    results = rows(integrand={"expr": expr}, N=1024, seed=list(range(40)))
    assert not any("unreliable" in r["note"] for r in results)


@pytest.mark.parametrize(
    ("expr", "law", "value"),
    [
        ("2^x1", {"dist": "geom", "p": 0.5}, math.inf),
        ("1.9^x1", {"dist": "geom", "p": 0.5}, 19),
        ("5^x1", {"dist": "poisson", "mu": 3}, math.exp(12)),
    ],
)
def test_a_heavy_tail_of_few_distinct_values(expr, law, value):
    assert _covered_or_flagged(value, integrand={"expr": expr, "inputs": law}) >= LEAST_OF_FORTY


def test_a_derived_value_that_no_evaluation_moved_is_flagged():
    outputs = {"gross": "x1", "net": "min(x1, 30)"}
    integrand = {"expr": outputs, "inputs": "expon", "derived": {"ceded": "gross - net"}}
    *_, ceded = rows(integrand=integrand, N=1024)
    assert ceded["note"].startswith("unreliable: no evaluation moved")
