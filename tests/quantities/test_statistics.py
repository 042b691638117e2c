"""The statistics beyond the mean, against closed forms and the points themselves."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.runner import Listener, execute
from qmcx.runner.execution.journal import Journal
from qmcx.spec import load_spec
from qmcx.stats import intervals
from tests.support import BUILT_IN, CALL, assert_near, entries, refusal, row, rows

NORMAL = {"dist": "norm"}
LOGNORMAL = {"expr": "exp(x1 / 2)", "inputs": NORMAL}
Z = stats.norm.ppf(0.95)
LOGNORMAL_VALUES = {
    "mean": math.exp(1 / 8),
    "sd": math.sqrt(math.exp(1 / 2) - math.exp(1 / 4)),
    "quantile:0.95": math.exp(Z / 2),
    "cvar:0.95": math.exp(1 / 8) * stats.norm.cdf(0.5 - Z) / 0.05,
}
# Of Ishigami and Homma's function, from its closed form.
ISHIGAMI = {
    **dict(zip(["first:x1", "first:x2", "first:x3"], [0.3139051911, 0.4424111448, 0], strict=True)),
    "total:x1": 0.5575888552,
    "total:x2": 0.4424111448,
    "total:x3": 0.2436836641,
    "mean_dimension": 1.2436836641,
}
COIN = {
    "expr": {"evidence": "p^7 * (1-p)^13", "moment": "p^8 * (1-p)^13"},
    "bounds": {"p": [0, 1]},
    "derived": {"posterior_mean": "moment / evidence"},
}


def by_statistic(**spec):
    return {result["statistic"]: result for result in rows(**spec)}


def all_points(sampler, n, d, m):
    return np.concatenate([qmcx.points(sampler, n, d, replicate=r) for r in range(m)])


@pytest.mark.parametrize("sampler", ["mc", "sobol", "lattice", "lhs"])
def test_the_estimates_are_those_of_all_the_values_together(sampler):
    asked = ["sd", "quantile:0.5", "quantile:0.875", "cvar:0.875"]
    found = by_statistic(
        integrand={"expr": "x1 * exp(x2)"}, statistics=asked, sampler=sampler, N=64
    )
    x = all_points(sampler, 64, 2, 32)
    values = np.sort(x[:, 0] * np.exp(x[:, 1]))
    assert found["quantile:0.5"]["estimate"] == pytest.approx(values[1023], rel=1e-13)
    assert found["quantile:0.875"]["estimate"] == pytest.approx(values[1791], rel=1e-13)
    assert found["cvar:0.875"]["estimate"] == pytest.approx(values[1792:].mean(), rel=1e-13)
    assert values.std() <= found["sd"]["estimate"] <= values.std(ddof=2)


@pytest.mark.parametrize("estimator", ["mean", "antithetic", "stratified", "adaptive"])
@pytest.mark.parametrize("sampler", ["mc", "sobol:owen"])
def test_closed_forms_with_each_estimator(sampler, estimator):
    settings = {"name": estimator, "strata": 4} if estimator == "stratified" else estimator
    integrand = LOGNORMAL | {"exact": LOGNORMAL_VALUES}
    found = by_statistic(
        integrand=integrand,
        statistics=list(LOGNORMAL_VALUES),
        sampler=sampler,
        estimator=settings,
        N=2048,
    )
    for statistic, truth in LOGNORMAL_VALUES.items():
        assert found[statistic]["exact"] == truth and found[statistic]["a2"] > 0
        assert_near(found[statistic], truth)


@pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
def test_every_sampler_gives_every_statistic():
    """The deterministic and biased ones have no error bar to be judged by."""
    plain = [name for name in BUILT_IN if name.partition(":")[0] not in ("padded", "supercube")]
    asked = ["sd", "quantile:0.5", "sensitivity"]
    truth = {"sd": math.sqrt(5 / 12), "quantile:0.5": 1.5, "first:x1": 0.2, "total:x2": 0.8}
    spec = {"integrand": {"expr": "x1 + 2*x2"}, "statistics": asked, "N": 1024, "m": 4}
    for result in rows(**spec, sampler=plain):
        if result["statistic"] in truth:
            assert result["estimate"] == pytest.approx(truth[result["statistic"]], abs=0.15), result


def test_plain_monte_carlo_has_a_vrf_of_one():
    """So the linearised spread of one evaluation agrees with that of the replicates."""
    m, spec = 400, {"sampler": "mc", "N": 256, "m": 400}
    found = rows(integrand=LOGNORMAL, statistics=["sd", "quantile:0.9", "cvar:0.9"], **spec)
    found += rows(integrand="ishigami", statistics="sensitivity", **spec)
    found += rows(integrand=COIN, **spec)
    low, high = stats.chi2.ppf([1e-5, 1 - 1e-5], m - 1) / (m - 1)
    assert all(low < 1 / result["vrf"] < high for result in found), found


@pytest.mark.parametrize("location, scale", [(1e6, 1), (0, 1e-150), (0, 1e150)])
def test_location_and_scale_do_not_matter(location, scale):
    def run(f):
        asked = ["sd", "quantile:0.9", "cvar:0.9", "sensitivity"]
        return by_statistic(integrand={"expr": f}, statistics=asked, N=512)

    plain, moved = run("x1 + x1 * x2"), run(f"{location} + {scale} * (x1 + x1 * x2)")
    for statistic, result in plain.items():
        unit = scale if statistic.startswith(("sd", "quantile", "cvar")) else 1
        shift = location if statistic.startswith(("quantile", "cvar")) else 0
        assert (moved[statistic]["estimate"] - shift) / unit == pytest.approx(result["estimate"])
        assert moved[statistic]["se"] / unit == pytest.approx(result["se"], rel=1e-4)
        assert moved[statistic]["vrf"] == pytest.approx(result["vrf"], rel=1e-4)


def test_an_sd_and_a_cvar_allow_for_skew_unless_student_is_asked_for():
    spec = {"integrand": LOGNORMAL, "statistics": ["sd", "cvar:0.9"], "N": 256}
    for default, student in zip(rows(**spec), rows(**spec, interval="student"), strict=True):
        half_width = stats.t.ppf(0.975, 31) * student["se"]
        assert student["ci_high"] - student["estimate"] == pytest.approx(half_width)
        assert default["ci_high"] > student["ci_high"] and default["se"] == student["se"]


def test_a_cvar_allows_for_the_tail_that_no_point_has_reached():
    """Like the mean's allowance, over 1 - p: the excess over the quantile has the same tail."""
    spec = {"integrand": {"expr": "exp(x1)", "inputs": NORMAL}, "interval": "robust"}
    results = qmcx.run(spec | {"statistics": ["mean", "cvar:0.95"]}, workers=1)
    allowances = []
    for found, replicates in zip(results.rows, results.replicates, strict=True):
        skewed = intervals.allowing_for_skew(intervals.student(replicates, 0.95), replicates, 0.95)
        allowances.append(found["ci_high"] - found["estimate"] - skewed.above)
    assert allowances[0] > 0 and allowances[1] == pytest.approx(20 * allowances[0])


def test_a_quantile_of_counts_is_one_of_them():
    law = stats.poisson(4)
    integrand = {"expr": "x1", "inputs": {"dist": "poisson", "mu": 4}}
    found = by_statistic(integrand=integrand, statistics=["quantile:0.9", "cvar:0.9"], N=1024)
    q = law.ppf(0.9)
    assert (found["quantile:0.9"]["estimate"], found["quantile:0.9"]["se"]) == (q, 0)
    assert_near(found["cvar:0.9"], q + law.expect(lambda k: np.maximum(k - q, 0)) / 0.1)


def test_a_quantile_at_the_edge_of_an_atom_has_both_values_in_its_interval():
    spec = {"integrand": {"expr": "x1 > 0.9001"}, "statistics": ["quantile:0.9"], "sampler": "mc"}
    results = rows(**spec, N=256, seed=list(range(40)))
    assert {round(result["estimate"]) for result in results} == {0, 1}
    # Each misses with probability under 1%, so three misses have under 1%.
    assert sum(not result["ci_low"] <= 1e-12 for result in results) <= 2


def test_a_net_whose_replicates_agree_at_the_median_still_has_an_error_bar():
    result = row(integrand={"expr": "x1"}, statistics=["quantile:0.5"], N=1024)
    assert 0 < result["se"] < 3 / (1024 * 32)
    assert_near(result, 0.5)


def test_an_options_payoff_has_the_quantile_of_its_price():
    end = 50 * math.exp(0.1 - 0.3**2 / 2 + 0.3 * Z)
    found = by_statistic(option=CALL, statistics=["mean", "quantile:0.25", "quantile:0.95"], N=2048)
    assert found["quantile:0.25"]["estimate"] == 0
    assert_near(found["quantile:0.95"], math.exp(-0.1) * (end - 50))


def test_the_distribution_is_stored_for_the_report(tmp_path):
    spec = {"integrand": LOGNORMAL, "statistics": ["quantile:0.9"], "N": 1024}
    (entry,) = execute(load_spec(spec), Listener(), 1).entries
    p, q = entry.series["probabilities"], entry.series["quantiles"]
    assert 100 <= len(p) <= 110 and p == sorted(p)
    assert stats.norm.cdf(2 * np.log(q)) == pytest.approx(p, abs=1e-3)


@pytest.mark.parametrize("estimator", ["mean", "antithetic", {"name": "stratified", "strata": 4}])
def test_ishigamis_indices(estimator):
    found = by_statistic(
        integrand="ishigami", statistics="sensitivity", estimator=estimator, N=2048
    )
    assert list(found) == list(ISHIGAMI)
    for statistic, truth in ISHIGAMI.items():
        assert found[statistic]["exact"] == pytest.approx(truth, abs=1e-10)
        assert found[statistic]["n_used"] == 2048 * 5 * (2 if estimator == "antithetic" else 1)
        assert_near(found[statistic], truth, max_se=0.005)


def test_the_indices_are_scipys_on_the_same_points():
    def f(x):
        return x[0] * np.exp(x[1]) + x[2] ** 2

    u = all_points("mc", 512, 6, 1).T
    a, b = u[::2], u[1::2]
    mixed = [f(np.where(np.arange(3)[:, None] == i, b, a)) for i in range(3)]
    values = {"f_A": f(a)[None], "f_B": f(b)[None], "f_AB": np.array(mixed)[:, None]}
    theirs = stats.sobol_indices(func=values, n=512)
    ours = qmcx.integrate("x1*exp(x2) + x3^2", statistics="sensitivity", sampler="mc", N=512, m=1)
    # SciPy centres A and B together, and qmcx each alone: a difference of order 1 / N.
    for kind, expected in (("first", theirs.first_order), ("total", theirs.total_order)):
        found = [ours[f"{kind}:x{i}"].estimate for i in (1, 2, 3)]
        assert found == pytest.approx(expected, abs=4 / 512)


def test_each_output_has_indices_by_the_inputs_names():
    calls = []

    def model(load, width):
        calls.append(len(load))
        return {"sum": load + width, "alone": load}

    inputs = {"load": stats.norm(0, 2), "width": stats.norm(0, 1)}
    found = qmcx.integrate(model, inputs=inputs, statistics="sensitivity", N=1024)
    assert_near(found["sum:first:load"].row, 0.8)
    assert found["alone:total:width"].estimate == 0
    assert 0 <= sum(calls) - 32 * found["sum:first:load"].n_used < 32 * 1024


def test_a_rare_events_first_index_allows_for_pairs_of_hits_that_were_not_met():
    """For the product of two indicators of chance p, each first index is p / (1 + p)."""
    p, seeds = 0.01, 40
    integrand = {"expr": f"(x1 < {p}) * (x2 < {p})"}
    found = rows(
        integrand=integrand, statistics="sensitivity", sampler="mc", seed=list(range(seeds))
    )
    first = [result for result in found if result["statistic"] == "first:x1"]
    covered = sum(result["ci_low"] <= p / (1 + p) <= result["ci_high"] for result in first)
    assert sum(result["estimate"] < 1e-3 for result in first) > 10  # 59% meet no pair
    assert covered >= stats.binom.ppf(1e-3, seeds, 0.95)
    assert 0.5 < np.median([result["vrf"] for result in first]) < 2


def test_an_output_named_in_another_gets_a_remedy():
    assert "y is an output" in refusal(integrand={"expr": {"y": "x1", "z": "y > 0.5"}})


def test_a_box_gives_the_indices_of_uniform_inputs():
    integrand = {"expr": "x + y", "bounds": {"x": [0, 3], "y": [0, 4]}}
    found = by_statistic(integrand=integrand, statistics=["mean", "sensitivity"], N=1024)
    assert_near(found["mean"], 42, rounding=1e-9)
    assert_near(found["first:x"], 9 / 25)


def test_a_value_that_is_not_finite_is_named_where_it_is():
    with pytest.raises(qmcx.EvaluationError, match=r"nan at x = \(0\.[0-4]"):
        qmcx.integrate("sqrt(x1 - 0.5) + x2", statistics="sensitivity", N=64)


def test_a_ratio_has_the_delta_methods_error():
    results = qmcx.run({"integrand": COIN, "sampler": "mc", "N": 256})
    evidence, moment, ratio = results.replicates
    pooled = moment.mean() / evidence.mean()
    linear = pooled + (moment - pooled * evidence) / evidence.mean()
    assert ratio == pytest.approx(linear, abs=linear.std() / 100)  # the slope is a difference
    assert results.rows[2]["estimate"] == pytest.approx(pooled, rel=1e-13)
    assert_near(results.rows[2], 4 / 11)


def test_an_undefined_ratio_fails_alone_and_a_tolerance_outgrows_it():
    outputs = {"a": "x1 * (x1 > 0.9999)", "b": "x1 > 0.9999"}
    spec = {"integrand": {"expr": outputs, "derived": {"r": "a / b"}}, "sampler": "lhs", "N": 2}
    with pytest.warns(qmcx.QmcxWarning):
        a, _, ratio = rows(**spec)
    assert a["estimate"] == 0 and ratio["note"].startswith("failed: r is nan at the means a = 0")
    assert_near(rows(**spec, tolerance={"abs": 1e-3})[2], 0.99995)


def test_a_derived_value_keeps_a_control_variates_gain():
    outputs = {"a": "exp(x1)", "b": "1 + x1"}
    common = {"derived": {"r": "a - b"}, "sampler": "mc", "N": 256}
    plain = qmcx.integrate(outputs, **common)["r"]
    controlled = qmcx.integrate(outputs, control={"expr": "x1", "mean": 0.5}, **common)["r"]
    assert controlled.se < plain.se / 2
    assert_near(controlled.row, math.e - 2.5)


@pytest.mark.parametrize(
    "arguments, name, words",
    [
        ({"f": {"a": "x1", "b": "x2 - 0.5"}, "derived": {"r": "a / b"}}, "r", "far from linear"),
        ({"f": "x1", "statistics": ["mean", "cvar:0.999"]}, "cvar:0.999", "only 33 evaluations"),
        ({"f": "(x1 > 2) * x2", "statistics": "sensitivity"}, "total:x1", "never varied"),
        ({"f": "x1^-0.35", "statistics": ["mean", "sd"]}, "sd", "unreliable"),
    ],
)
def test_what_cannot_be_trusted_is_marked(arguments, name, words):
    with pytest.warns(qmcx.QmcxWarning):
        found = qmcx.integrate(**arguments, sampler="mc", N=1024)
    assert not found[name].reliable and not found.reliable and words in found[name].note


def test_a_tolerance_holds_for_every_row():
    asked = ["sd", "quantile:0.9999", "cvar:0.9", "sensitivity"]
    found = qmcx.integrate("x1 + x2^2", statistics=asked, abs_tol=2e-3)
    assert found.converged and found.reliable and found["sd"].N >= 8192
    assert all(result.ci_high - result.estimate <= 2e-3 for result in found.values())


def test_a_grown_run_gives_what_a_fixed_one_does():
    asked = ["sd", "quantile:0.9", "cvar:0.9"]
    grown = qmcx.integrate("x1 + x2^2", statistics=asked, abs_tol=2e-4)
    fixed = qmcx.integrate("x1 + x2^2", statistics=asked, N=grown["sd"].N)
    assert grown["sd"].N > 1024
    assert all(abs(grown[k].estimate - fixed[k].estimate) < fixed[k].se / 10 for k in asked)


class Stop(Listener):
    def advanced(self, share):
        if share > 0.4:
            raise KeyboardInterrupt


def test_workers_and_a_resume_give_the_same_bits(tmp_path):
    outputs = {"expr": {"a": "x1 + x2", "b": "x1 * x2"}, "derived": {"r": "a / b"}}
    asked = ["sd", "quantile:0.9", "cvar:0.9", "sensitivity"]
    spec = load_spec({"integrand": outputs, "statistics": asked, "N": 2**19, "m": 2})
    (tmp_path / "work").mkdir()
    journal = Journal(tmp_path / "work/journal", fresh=True)
    with pytest.raises(KeyboardInterrupt):
        execute(spec, Stop(), 1, journal=journal)
    journal.close(keep=True)
    journal = Journal(tmp_path / "work/journal", fresh=False)
    assert journal.marks
    resumed = execute(spec, Listener(), 1, journal=journal)
    journal.close(keep=False)
    assert resumed.rows == execute(spec, Listener(), 2).rows


@pytest.mark.parametrize(
    "written",
    ["[sd, quantile: 0.99]", "SD, Quantile:99%", "[sd, 'quantile:.990']", "[sd, quantile:1-0.01]"],
)
def test_spellings(written, cli, tmp_path):
    (tmp_path / "s.yaml").write_text(f"integrand: exp\nstatistics: {written}")
    spec = load_spec(tmp_path / "s.yaml")
    assert spec.resolved["statistics"] == ["sd", "quantile:0.99"]
    assert load_spec(spec.resolved).cells[0].rows == spec.cells[0].rows


def test_exact_by_output_and_statistic():
    exact = {"a": 0.5, "b": {"sd": "2 / sqrt(12)"}, "a:quantile:0.9": 0.9, "r": 2}
    found = qmcx.integrate(
        {"a": "x1", "b": "2 * x1"}, derived={"r": "b / a"}, statistics="mean, sd", exact=exact, N=64
    )
    assert {name: result.exact for name, result in found.items()} == pytest.approx(
        {"a": 0.5, "a:sd": None, "b": None, "b:sd": 2 / math.sqrt(12), "r": 2}
    )
    assert found["a:mean"] is found["a"] and "'b:sd'" in repr(found)
    with pytest.raises(KeyError, match="did you mean 'a:sd'"):
        found["a:sdd"]


def test_the_command_line(cli):
    flags = "--statistics", "sd,quantile:0.5", "-N", 256, "--format", "json"
    reply = cli("integrate", "x1", *flags)
    assert [result["statistic"] for result in json.loads(reply.out)] == ["sd", "quantile:0.5"]


TWO = {"expr": "x1 + x2"}
NAMED = {"expr": {"a": "x1", "b": "x2"}}


@pytest.mark.parametrize(
    "integrand, rest, words",
    [
        (TWO, {"statistics": "quantile:0.99999"}, "raise N to at least 262,144"),
        (TWO, {"statistics": "cvar:1e-12", "tolerance": {"abs": 1}}, "raise N and max_N"),
        (TWO, {"statistics": "quantile:99"}, "write 0.99"),
        (TWO, {"statistics": "quantile:1"}, "out of range"),
        (TWO, {"statistics": "quantile"}, "needs a probability"),
        (TWO, {"statistics": "median"}, "quantile:0.5"),
        (TWO, {"statistics": "sensitivty"}, "did you mean 'sensitivity'"),
        (TWO, {"statistics": ["cvar:0.9", "cvar:90%"]}, "listed twice"),
        (TWO, {"statistics": "quantile:0.5", "m": 20_000}, "past the limit"),
        (TWO, {"statistics": "cvar:0.5", "estimator": "median"}, "rest on counts"),
        (TWO | {"bounds": [0, 2]}, {"statistics": "sd"}, "give inputs"),
        (TWO | {"exact": 1}, {"statistics": "sd"}, "one value is the mean's"),
        (TWO | {"exact": {"sdd": 1}}, {"statistics": "sd"}, "no row is named 'sdd'"),
        (
            TWO | {"control": {"expr": "x1", "mean": 0.5}},
            {"statistics": "sd", "estimator": "control"},
            "corrects only a mean",
        ),
        (TWO | {"inputs": NORMAL, "correlation": 0.3}, {"statistics": "sensitivity"}, "correlated"),
        (TWO | {"inputs": NORMAL}, {"statistics": "sensitivity", "normal": "box_muller"}, "pairs"),
        ({"expr": "x1"}, {"statistics": "sensitivity"}, "one input"),
        (NAMED | {"derived": {"a": "a / b"}}, {}, "an output already"),
        (NAMED | {"derived": {"r": "a / x1"}}, {}, "x1"),
        (NAMED | {"derived": {"r": "2"}}, {}, "uses no output"),
        (TWO | {"derived": {"r": "2"}}, {}, "has no name"),
    ],
)
def test_refusals(integrand, rest, words):
    assert words in refusal(integrand=integrand, **rest)


def test_a_function_with_noise_of_its_own_has_no_indices():
    """Its unused input would get a total index of one half."""
    rng = np.random.default_rng(0)
    with pytest.raises(qmcx.EvaluationError, match="different values at the same point"):
        qmcx.integrate(
            lambda x: x[:, 0] + rng.random(len(x)), 2, statistics="sensitivity", N=64, workers=1
        )


def test_the_n_advised_for_a_quantile_gives_a_sound_row():
    spec = {"integrand": {"expr": "x1 + x2"}, "statistics": "quantile:0.99"}
    advised = int(refusal(**spec, N=16).rpartition(" ")[2])
    (found,) = entries(**spec, N=advised)
    assert found.reliable
    assert_near(found.row, 2 - 0.02**0.5)
