"""An integrand means what its writer meant, or is questioned, and the advice then works."""

import math
import re

import numpy as np
import pytest
import yaml
from scipy import stats

import qmcx
from qmcx import limits
from qmcx.integrands.distributions import make_distribution
from qmcx.spec import load_spec
from tests.support import assert_near, refusal, row, rows

pytestmark = pytest.mark.filterwarnings("error::qmcx.QmcxWarning")

BAR = {"F": {"dist": "normal", "mean": 1000, "sd": 50}, "D": {"dist": "discrete", "values": [20]}}


def warned(**integrand):
    return " ".join(load_spec({"integrand": integrand}).warnings)


def advised(message):
    """Return the last mapping that `message` tells the user to write."""
    return yaml.safe_load(re.findall(r"\{dist: [^}]*\}", message)[-1])


def mean_of(distribution):
    return row(integrand={"expr": "a", "inputs": {"a": distribution}}, N=1024)


def test_an_unused_input_is_named_with_the_built_in_that_took_its_place():
    message = warned(expr="4*F/(pi*d^2)", inputs=BAR)
    assert "D of `inputs` is never used, but d is, which means the dimension; write D" in message
    assert_near(row(integrand={"expr": "4*F/(pi*D^2)", "inputs": BAR}, N=256), 10 / math.pi)


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        ({"expr": "a / e", "inputs": {"a": "normal", "E": "expon"}}, "Euler's number"),
        ({"expr": "a * sum(j)", "inputs": {"a": "normal", "J": "expon"}}, "the vector 1, 2"),
        ({"expr": "sum(x)", "params": {"X": 2}}, "X of `params` is never used, but x is"),
        ({"expr": "x1 / d", "params": {"D": 2}}, "the dimension"),
        ({"expr": "h * d", "bounds": {"h": [0, 1], "D": [1, 2]}}, "D of `bounds`"),
        ({"expr": "x1 + x3", "inputs": ["normal"] * 3}, "x2 of `inputs` is never used; use or"),
        ({"python": lambda a: a, "inputs": {"a": "normal", "b": "normal"}}, "b of `inputs`"),
    ],
)
def test_unused_names_are_warned_of(integrand, words):
    assert words in warned(**integrand)


@pytest.mark.parametrize(
    "integrand",
    [
        {"expr": "1", "bounds": {"x": [0, 1], "y": [0, "x"]}},
        {"expr": "y^2", "bounds": {"x": [0, 1], "y": [0, 2]}},
        {"expr": "sum(x)", "inputs": {"a": "normal", "b": "expon"}},
        {"expr": "x1 + x2", "inputs": {"a": "normal", "b": "expon"}},
        {"expr": "x3", "inputs": "normal"},
        {"expr": {"p": "a", "q": "b"}, "inputs": {"a": "normal", "b": "expon"}},
        {
            "expr": "a",
            "inputs": {"a": {"dist": "normal", "mean": "k", "sd": 1}},
            "params": {"k": 1},
        },
        {"expr": "\u00b5 * d", "inputs": {"\u00b5": "normal", "d": "expon"}},
        {"python": lambda z: z.sum(axis=1), "inputs": {"a": "normal", "b": "normal"}},
        {"expr": "x1", "inputs": {"dist": "truncnorm", "a": -2, "b": 2, "loc": 145, "scale": 10}},
        {"expr": "x1", "inputs": {"dist": "truncnorm", "a": 8, "b": "inf"}},
        {"expr": "x1", "inputs": {"dist": "lognormal", "mu": 26, "sigma": 0.1}},
        {"expr": "x1", "inputs": {"dist": "normal", "mean": 5, "sd": 2, "truncate": [9, "inf"]}},
    ],
)
def test_ordinary_integrands_get_no_warning(integrand):
    assert not warned(**integrand)


def test_truncnorm_in_another_librarys_words_is_pointed_to_truncate():
    written = {"dist": "truncnorm", "lower": 125, "upper": 165, "mu": 145, "sigma": 10}
    form = advised(refusal(integrand={"expr": "x1", "inputs": written}))
    assert list(form) == ["dist", "mean", "sd", "truncate"]
    assert_near(mean_of(form | {"mean": 145, "sd": 10, "truncate": [125, 165]}), 145)


@pytest.mark.parametrize(
    ("written", "mean"),
    [
        ({"dist": "truncnorm", "a": 125, "b": 165, "loc": 145, "scale": 10}, 145),
        (stats.truncnorm(0, 10, loc=5, scale=2), 5),
        ({"dist": "lognormal", "mu": 50, "sigma": 5}, 50),
    ],
)
def test_parameters_in_the_wrong_units_are_questioned(written, mean):
    assert_near(mean_of(advised(warned(expr="x1", inputs=written))), mean)


def test_a_truncation_in_sds_is_questioned():
    written = {"dist": "normal", "mean": 145, "sd": 10, "truncate": [-2, 2]}
    assert "14.3 sds from the mean" in warned(expr="x1", inputs=written)


def test_a_lognormal_that_overflows_is_offered_mean_and_sd():
    written = {"dist": "lognormal", "mu": 500, "sigma": 270}
    assert_near(mean_of(advised(refusal(integrand={"expr": "x1", "inputs": written}))), 500)


@pytest.mark.parametrize(
    ("written", "mean"),
    [
        ({"dist": "log-normal", "Mu": 1, "Sigma": 0.2}, math.exp(1.02)),
        ({"dist": "Weibull-Min", "C": 2}, math.gamma(1.5)),
        ({"dist": "poisson", "Mu": 3}, 3),
        ({"dist": "exponnorm", "k": 2}, 2),
        ({"dist": "hypergeom", "m": 20, "n": 7, "N": 12}, 7 * 12 / 20),
    ],
)
def test_case_and_hyphens_do_not_matter_in_a_distribution(written, mean):
    assert_near(mean_of(written), mean)


def test_a_parameter_in_two_cases_is_refused():
    assert "given mu, Mu" in refusal(
        integrand={"expr": "x1", "inputs": {"dist": "poisson", "mu": 1, "Mu": 2}}
    )


@pytest.mark.parametrize("sample", [np.array([1.0, 2, 6]), [1, 2, 6]])
def test_a_sample_given_as_an_input_is_pointed_to_empirical(sample):
    for inputs in ({"a": sample}, sample):
        assert "{dist: empirical, values:" in refusal(integrand={"expr": "x1", "inputs": inputs})
    assert_near(mean_of({"dist": "empirical", "values": sample}), 3)


def test_a_file_given_as_an_input_is_pointed_to_empirical(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loads.csv").write_text("1\n2\n6\n")
    assert_near(mean_of(advised(refusal(integrand={"expr": "x1", "inputs": "loads.csv"}))), 3)


def test_a_frozen_distribution_keeps_its_settings():
    frozen = stats.levy_stable(1.5, 0.9)
    frozen.parameterization = "S0"
    spec = load_spec({"integrand": {"expr": "x1", "inputs": frozen}})
    ((_, distribution),) = spec.cells[0].problem.domain._runs
    assert distribution.tails(0.2517)[0] == pytest.approx(0.5, abs=1e-4)
    assert spec.live and not load_spec({"integrand": {"expr": "x1", "inputs": stats.t(3)}}).live


@pytest.mark.parametrize(
    "frozen",
    [stats.vonmises(4), stats.exponnorm(1.5), stats.foldnorm(2), stats.foldcauchy(4.7)],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_family_with_no_quantile_formula_is_not_solved_point_by_point(frozen, monkeypatch):
    u = np.array([1e-6, 0.01, 0.3, 0.5, 0.8, 0.999])
    expected, solved = frozen.ppf(u), []
    solve = stats.rv_continuous._ppf_single
    monkeypatch.setattr(
        stats.rv_continuous, "_ppf_single", lambda *given: solved.append(1) or solve(*given)
    )
    x = np.append(u, np.linspace(0.001, 0.999, 500))[None]
    written = {"dist": frozen.dist.name, frozen.dist.shapes: frozen.args[0]}
    make_distribution(written, {}).from_uniform(x)
    np.testing.assert_allclose(x[0, : len(u)], expected, rtol=1e-10, atol=1e-13)
    assert len(solved) < 200  # the table alone has some 2,000 nodes


def seeded(a):
    return a + np.random.default_rng(42).normal(size=np.shape(a))


def noise(shape, seed=7):
    np.random.seed(seed)
    return np.random.normal(size=shape)


def test_a_function_that_seeds_itself_is_told_so():
    with pytest.warns(qmcx.QmcxWarning), pytest.raises(qmcx.EvaluationError) as caught:
        qmcx.integrate(seeded, inputs={"a": "uniform"}, N=256)
    assert "seeds its own" in str(caught.value) and "vectorized" not in str(caught.value)
    inputs = {"a": "uniform", "noise": "normal"}
    assert_near(qmcx.integrate(lambda a, noise: a + noise, inputs=inputs, N=1024).row, 0.5)


@pytest.mark.parametrize(
    ("function", "call"), [(seeded, "default_rng(42)"), (lambda a: a + noise(()), "seed(7)")]
)
def test_a_fixed_seed_is_seen_point_by_point_too(function, call):
    assert f"calls {call}" in warned(python=function, inputs={"a": "uniform"}, vectorized=False)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: a + np.random.default_rng().normal(),
        lambda a: np.random.default_rng(int(a * 2**50)).normal(),
    ],
)
def test_a_seed_that_varies_is_not_questioned(function):
    assert not warned(python=function, inputs={"a": "uniform"}, vectorized=False)


def fragile(load, span):
    if np.any(load > 0.97):
        raise RuntimeError("no convergence")
    return load * span


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_function_that_raises_is_shown_the_inputs(vectorized):
    inputs = {"load": "uniform", "span": "expon"}
    with pytest.raises(qmcx.EvaluationError, match="no convergence") as caught:
        qmcx.integrate(fragile, inputs=inputs, N=256, vectorized=vectorized)
    assert float(re.search(r"load = ([\d.]+), span = ", str(caught.value))[1]) > 0.97


def test_variables_with_no_names_are_shown_how_to_get_them(cli):
    hint = re.search(r'--bounds\s+"([^"]+)"', " ".join(cli("integrate", "x*y").err.split()))
    assert_near(row(integrand={"expr": "x*y", "bounds": yaml.safe_load(hint[1])}, N=256), 0.25)
    assert "goes in `params`" in refusal(integrand={"expr": "k * x1"})


@pytest.mark.parametrize("name", ["yield", "lambda", "return", "del"])
def test_most_of_pythons_keywords_are_ordinary_names(name):
    assert_near(row(integrand={"expr": f"2*{name}", "inputs": {name: "uniform"}}, N=256), 1)
    inputs = {"a": {"dist": "exponential", "mean": f"1 / {name}"}}
    assert_near(row(integrand={"expr": "a", "inputs": inputs, "params": {name: 4}}, N=1024), 0.25)


def test_a_python_function_takes_a_keyword_with_an_underscore():
    inputs = {"yield": "uniform", "b": "uniform"}
    assert "yield_ for yield" in refusal(integrand={"python": lambda y, b: y, "inputs": inputs})
    integrand = {"python": lambda yield_, b, lambda_: lambda_ * yield_ * b, "inputs": inputs}
    assert_near(row(integrand=integrand | {"params": {"lambda": 8}}, N=256), 2)


def test_a_reserved_word_is_named():
    assert "`in` is a reserved word" in refusal(integrand={"expr": "2*in", "inputs": {"in": "t"}})


def test_derived_formulas_have_a_limit():
    derived = {f"f{k}": "y" for k in range(limits.DERIVED + 1)}
    assert "past the limit of 10,000" in refusal(
        integrand={"expr": {"y": "x1"}, "derived": derived}
    )


def test_each_of_many_derived_formulas_reads_its_own_output():
    outputs = {f"y{k}": f"x1 + {k}" for k in range(40)}
    derived = {f"f{k}": f"2 * y{k}" for k in range(40)}
    found = rows(integrand={"expr": outputs, "derived": derived}, N=64)
    for k, result in enumerate(found[40:]):
        assert_near(result, 1 + 2 * k)
