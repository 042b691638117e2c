"""The laws of inputs, against SciPy and closed forms."""

import json
import math

import jsonschema
import numpy as np
import pytest
from scipy import special, stats

import qmcx
from qmcx.integrands.distributions import make_distribution
from qmcx.integrands.distributions.scipy_families import ScipyFamily, _Quantiles
from qmcx.spec import load_spec
from qmcx.spec.schema import schema
from tests.support import assert_near, refusal, row, rows

INF = math.inf
TAILS = 10.0 ** -np.linspace(1, 15.9, 150)
U = np.concatenate([np.random.default_rng(0).random(3000), TAILS, 1 - TAILS])


def law_of(written):
    spec = load_spec({"integrand": {"expr": "x1", "inputs": written}})
    return spec.cells[0].problem.domain


def quantiles(written, u=U):
    return law_of(written).from_cube(u[None].copy()).x[0]


def at_scores(written, z):
    return law_of(written).from_scores(np.array([z], dtype=float)).x[0]


@pytest.mark.parametrize(
    "law",
    [
        *(stats.gamma(2.5, loc=1, scale=3), stats.gamma(0.1), stats.chi2(300), stats.f(3, 7)),
        *(stats.t(1.5), stats.t(5), stats.beta(2, 5), stats.beta(0.4, 0.6), stats.pareto(1.1)),
        *(stats.laplace(), stats.triang(0.3), stats.uniform(-1, 3)),
        *(
            stats.poisson(3),
            stats.poisson(4e4),
            stats.binom(20, 0.5),
            stats.poisson_binom([0.1, 0.7, 0.5]),
            stats.geom(0.01, loc=0.5),
        ),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_tables_give_scipys_quantiles_into_both_tails(law):
    np.testing.assert_allclose(
        quantiles(law), law.ppf(U), rtol=1e-12, atol=1e-13 * (law.ppf(0) < 0)
    )


@pytest.mark.parametrize(
    ("name", "shapes"), [("gamma", {"a": 2}), ("t", {"df": 5}), ("beta", {"a": 2, "b": 5})]
)
def test_tables_answer_nearly_every_point_themselves(name, shapes):
    table = _Quantiles(ScipyFamily(name, tuple(shapes.items())).functions()).polynomials
    _, missing = table(special.ndtri(U[None, :3000]))
    assert len(missing) < 30


def test_a_table_does_not_depend_on_the_order_of_its_use():
    first, second = (_Quantiles(ScipyFamily("gamma", (("a", 3),)).functions()) for _ in range(2))
    second(U[None, :1], are_scores=False)
    second(U[None, -9:], are_scores=False)
    assert np.array_equal(first(U[None], False).copy(), second(U[None], False))


def test_a_tail_where_scipy_has_run_out_of_digits_is_not_tabulated():
    """This law's isf is flat beyond 1e-15."""
    exact = -special.ndtri((1 - U) * special.ndtr(-1))
    np.testing.assert_allclose(quantiles(stats.truncnorm(1, INF)), exact, rtol=1e-12)


def test_a_point_on_a_step_gets_scipys_value():
    u = np.arange(1, 64) / 64
    assert np.array_equal(quantiles(stats.binom(5, 0.5), u), stats.binom(5, 0.5).ppf(u))


def test_scores_reach_beyond_the_cube():
    z = np.array([-20, -8, 0.3, 8, 9, 30])
    np.testing.assert_allclose(at_scores("expon", z), -special.log_ndtr(-z), rtol=1e-12)
    rare = {"dist": "discrete", "values": [0, 1, 2], "weights": [1, 1e-17, 1e-100]}
    assert at_scores(rare, z).tolist() == [0, 0, 0, 0, 1, 2]


@pytest.mark.parametrize(
    ("written", "same"),
    [
        ({"dist": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
        ({"dist": "lognormal", "mu": 1, "sigma": 2}, stats.lognorm(2, scale=math.e)),
        ({"dist": "lognormal", "s": 2}, stats.lognorm(2)),
        ({"dist": "lognormal", "mean": 2, "sd": 2 * 3**0.5}, stats.lognorm(math.log(4) ** 0.5)),
        ({"dist": "uniform", "low": 1, "high": "2 * pi"}, stats.uniform(1, 2 * math.pi - 1)),
        ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "triangular", "low": 0, "mode": 0, "high": 1}, stats.triang(0)),
        (
            {"dist": "discrete", "values": [2, 0, 1, 1, 9], "weights": [1, 1, 1, 1, 0]},
            stats.binom(2, 0.5),
        ),
        ({"dist": "exponential", "mean": 4}, stats.expon(scale=4)),
        ({"dist": "pert", "low": 1, "mode": 2, "high": 5}, stats.beta(2, 4, 1, 4)),
        ({"dist": "empirical", "values": [3, 1, 2]}, stats.randint(1, 4)),
        ({"dist": "normal", "truncate": [-1, 2]}, stats.truncnorm(-1, 2)),
        ({"dist": "normal", "truncate": [20, "inf"]}, stats.truncnorm(20, INF)),
        ({"dist": "normal", "truncate": ["-inf", -20]}, stats.truncnorm(-INF, -20)),
        ({"dist": "expon", "truncate": [50, INF]}, stats.expon(50)),
        ({"dist": stats.expon(), "truncate": [-5, 2]}, stats.truncexpon(2)),
        ({"dist": "uniform", "truncate": [0.5, 7]}, stats.uniform(0.5, 0.5)),
        (
            {"dist": "triangular", "low": 0, "mode": 1, "high": 3, "truncate": [1, 9]},
            stats.triang(0, 1, 2),
        ),
        ({"dist": "geom", "p": 0.3, "truncate": [4, INF]}, stats.geom(0.3, loc=3)),
        ({"dist": "randint", "low": 0, "high": 9, "truncate": [1.5, 4]}, stats.randint(2, 5)),
        ({"dist": "discrete", "values": [1, 2, 3, 4], "truncate": [2, 3]}, stats.randint(2, 4)),
    ],
)
def test_friendlier_forms_and_truncation(written, same):
    u = U[:3000]
    np.testing.assert_allclose(quantiles(written, u), same.ppf(u), rtol=1e-11, atol=1e-14)
    np.testing.assert_allclose(at_scores(written, special.ndtri(u)), same.ppf(u), 1e-11, 1e-14)


class Rising(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (Rising(a=0, b=1, name="uniform")(), 2 / 3),
        (Rising(a=0, b=1, name="norm"), 2 / 3),
        (stats.rv_histogram(([1, 3], [0, 1, 2])), 1.25),
        (stats.rv_discrete(values=([1, 5], [0.25, 0.75])), 4),
        (stats.Normal(mu=2, sigma=3), 2),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=4, sigma=1)]), 2),
        (stats.exp(stats.Uniform(a=0, b=1)), math.e - 1),
        (stats.make_distribution(stats.gamma)(a=3) * 2, 6),
    ],
    ids=lambda item: type(item).__name__,
)
def test_a_law_given_as_an_object_is_that_law_whatever_its_name(law, mean):
    assert_near(qmcx.integrate("a", inputs={"a": law}, N=256, sampler="sobol:owen").row, mean)


@pytest.mark.parametrize(
    ("inputs", "correlation", "probability"),
    [
        ("normal", 0.5, 1 / 4),
        ("normal", 1, 1 / 2),
        ("normal", [[1, 0.3, -0.4], [0.3, 1, 0.6], [-0.4, 0.6, 1]], 0.1677073920713),
        (["logistic", "normal", {"dist": "uniform", "low": -1, "high": 1}], 0.5, 1 / 4),
        (stats.multivariate_normal([0, 0, 0], [[4, 1, 3], [1, 1, 1.5], [3, 1.5, 9]]), None, 1 / 4),
    ],
)
def test_orthants_under_a_copula(inputs, correlation, probability):
    """Sheppard's formula: 1/8 plus the sum of the correlations' arcsines over 4 pi."""
    result = qmcx.integrate("all(x > 0)", 3, inputs=inputs, correlation=correlation, N=2048)
    assert_near(result.row, probability, 1e-15)


def test_the_failure_probability_config():
    """The value is by quadrature over F."""
    for result in qmcx.run("failure_probability", workers=1).rows:
        assert_near(result, 0.0291981946248)


def test_params_sweep_through_a_law_and_names_take_the_place_of_d():
    inputs = {"d": {"dist": "normal", "mean": "mu", "sd": "mu / 10"}, "dist": {"dist": "expon"}}
    integrand = {"expr": "d^2 * dist", "inputs": inputs, "params": {"mu": [1, 3]}}
    for result in rows(integrand=integrand, sampler="mc", N=1024):
        assert_near(result, 1.01 * result["mu"] ** 2)


def test_a_spec_reads_back_and_fits_the_schema():
    inputs = {"b": {"dist": "normal", "truncate": [0, INF]}, "a": stats.gamma(2)}
    integrands = [
        {"expr": {"p": "a", "q": "b"}, "inputs": inputs, "correlation": 0.2, "exact": {"p": 2}},
        {"expr": "exp(-y)", "bounds": {"x": [1, 0], "y": ["x", INF]}},
        {"expr": "x1 * x2", "inputs": stats.multivariate_normal([1, 2], [[2, 1], [1, 2]])},
        {"name": "sobol_g", "a": [[0, 1, 9]]},
    ]
    spec = {"integrand": integrands, "N": 16, "m": 2}
    resolved = json.loads(json.dumps(load_spec(spec).resolved, allow_nan=False))
    jsonschema.validate(resolved, schema())
    assert rows(**resolved) == rows(**spec)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("1.5\n2\n7\n", None),
        ("\ufeffload\r\n1,5\r\n2\r\n7\r\n", None),
        (",load\n0,1.5\n1,2\n2,7\n", None),
        (",0\n0,1.5\n1,2\n2,7\n", None),
        (
            "Test 3;;\n# by hand\nday;load (kN);x\n1;1,5;9\n2;2;9\n3;NA;9\n4;7;9\n5;;9\n",
            "load (kN)",
        ),
        ("9\t1.5\n9\t2\n9\t7e0\n\n", 2),
        ('2020,2021\n"1.5",0\n2,0\n7,0', "2020"),
        ("ID,LOAD\n#1,1.5\n2,2\n#3,7", "load"),
        ("kind,load\ntotal,1.5\npartial,2\ntotal,7", "load"),
    ],
)
def test_an_empirical_file_as_people_save_it(tmp_path, text, column):
    (tmp_path / "loads.csv").write_bytes(text.encode())
    law = {"dist": "empirical", "file": tmp_path / "loads.csv"} | (
        {"column": column} if column else {}
    )
    assert quantiles(law, np.array([0.3, 0.35, 0.65, 0.7])).tolist() == [1.5, 2, 2, 7]


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("a,b\n1,2\n", None, "choose one with `column`, from a, b"),
        ("load,b\n1,2\n", "lod", "did you mean 'load'"),
        ("a\n1\nlots\n", None, "line 3: 'lots' is not a number"),
        ("a\n", None, "no numbers"),
        ("", None, "no numbers"),
        ("a,b\n1,5,2\n", "a", "line 2 has more fields"),
        ("0\n" + "0.5\n" * 20, None, "a value or a header"),
        ("a,b\n1,2\n", 3, "from 1 to 2"),
        ("a\n1\n#DIV/0!\n2\n", None, "line 3: '#DIV/0!' is not a number"),
        ("Tag,Last\nMo,1.5\nDi,2\nMi,7\nSumme,10.5\n", "Last", "line 5 is the sum"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, column, words):
    (tmp_path / "loads.csv").write_text(text)
    law = {"dist": "empirical", "file": tmp_path / "loads.csv"} | (
        {"column": column} if column else {}
    )
    assert words in refusal(integrand={"expr": "x1", "inputs": law})


def test_a_samples_summary_rows_are_left_out_with_a_warning(tmp_path):
    (tmp_path / "loads.csv").write_text("day,load\nMon,1\nTue,5\nTotal,6\nAverage,3\nMax,5\n")
    law = {"dist": "empirical", "file": tmp_path / "loads.csv", "column": "load"}
    with pytest.warns(qmcx.QmcxWarning, match=r"line [456] is labelled") as caught:
        (found,) = qmcx.run({"integrand": {"expr": "x1", "inputs": law}}, workers=1).rows
    assert len(caught) == 3 and found["estimate"] == 3


def test_a_data_frame_is_refused_as_its_labels_may_be_in_another_order():
    frame = pytest.importorskip("pandas").DataFrame([[1, 0.5], [0.5, 1]])
    with pytest.raises(qmcx.QmcxError, match=r"^a data frame's labels are not read"):
        qmcx.integrate("x1 * x2", inputs="normal", correlation=frame)


def test_a_param_that_a_limit_uses_must_be_a_number():
    integrand = {"expr": "exp(-x1)", "bounds": [0, "a"], "params": {"a": "inf"}}
    assert "an infinite end is written in its own place" in refusal(integrand=integrand)


def test_check_notices_a_changed_sample(cli, tmp_path):
    (tmp_path / "loads.csv").write_text("1\n2\n6\n")
    spec = tmp_path / "spec.yaml"
    spec.write_text("integrand: {expr: x1, inputs: {dist: empirical, file: loads.csv}}\nN: 64")
    cli("run", spec, "--out", tmp_path / "saved")
    assert cli("check", tmp_path / "saved").status == 0
    (tmp_path / "loads.csv").write_text("1\n2\n7\n")
    reply = cli("check", tmp_path / "saved")
    assert reply.status == 1 and "loads.csv has changed" in reply.out + reply.err


def test_samples_and_objects_travel_to_workers(tmp_path):
    (tmp_path / "loads.csv").write_text("1\n2\n6\n")
    inputs = {"a": {"dist": "empirical", "file": tmp_path / "loads.csv"}, "b": stats.Normal()}
    (tmp_path / "model.py").write_text("def f(b, a):\n    return a + b * b\n")
    spec = {"integrand": {"python": f"{tmp_path}/model.py:f", "inputs": inputs}, "N": 1024}
    (result,) = qmcx.run(spec, workers=2).rows
    assert result == row(**spec)
    assert_near(result, 4)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ({"dist": "normal", "mean": 0, "sd": -1}, "sd is -1; it must be above 0"),
        ({"dist": "normal", "mean": 0, "std": 1}, "Or write {dist: normal, mean: ..., sd: ...}"),
        ({"dist": "normal", "mean": "inf", "sd": 1}, "not finite"),
        ({"dist": "normal", "mean": [1, 2], "sd": 1}, "is one number"),
        ({"dist": "gamma", "a": [1, 2]}, "name it in `params`"),
        ({"dist": "lognormal", "mean": 1, "sigma": 1}, "mu: ..., sigma: ..."),
        ({"dist": "lognormal", "mu": 3e6, "sigma": 1}, "are of the logarithm"),
        ({"dist": "uniform", "low": 2, "high": 1}, "low must be below high"),
        ({"dist": "triangular", "low": 0, "mode": 3, "high": 1}, "mode is 3"),
        ({"dist": "discrete", "values": [1, 2], "weights": [1]}, "2 values but 1 weights"),
        ({"dist": "discrete", "values": [1, 2], "weights": [1, -1]}, "0 or more"),
        ({"dist": "empirical", "file": "absent.csv"}, "does not exist"),
        ({"dist": "normal", "truncate": [1, 0]}, "lower end first"),
        ({"dist": "expon", "truncate": [-2, -1]}, "no probability there"),
        ({"dist": "poisson", "mu": 2, "truncate": [1.2, 1.8]}, "no probability there"),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 0}, "add `truncate: [low, high]`"),
        ({"dist": "pert", "low": 0, "high": 1}, "takes low, mode and high"),
        (3.5, "is not a distribution"),
        ({"dist": "weibull", "c": 2}, "it is called 'weibull_min'"),
        ({"dist": "normal", "mean": "load", "sd": 1}, "its distribution uses the input load"),
        ("normal(0, 1)", "write a distribution as a mapping"),
        (stats.gamma, "needs its parameters"),
        (stats.Normal(mu=[0, 1], sigma=1), "no single median"),
    ],
)
def test_a_bad_law_is_refused_by_name(law, words):
    message = refusal(integrand={"expr": "load", "inputs": {"load": law}})
    assert "inputs: load: " in message and words in message


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semi-definite"),
        (-0.6, "must be at least -0.5"),
        ([[1, 0.5], [0.5, 1]], "3 rows of 3"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "not symmetric: row 1, column 2"),
        ([[0.5, 0, 0], [0, 1, 0], [0, 0, 1]], "not covariances"),
        (1.5, "at most 1"),
    ],
)
def test_a_bad_correlation_is_refused(correlation, words):
    assert words in refusal(
        integrand={"expr": "x3", "inputs": ["normal"] * 3, "correlation": correlation}
    )


@pytest.mark.parametrize(
    ("written", "law", "low"),
    [
        ({"dist": "poisson", "mu": 3}, stats.poisson(3), 30),
        ({"dist": "geom", "p": 0.5}, stats.geom(0.5), 61),
    ],
)
def test_a_discrete_law_truncated_beyond_where_one_less_its_tail_rounds(written, law, low):
    values = np.arange(low, low + 200)
    mean = np.average(values, weights=law.pmf(values))
    inputs = written | {"truncate": [low, INF]}
    assert_near(row(integrand={"expr": "x1", "inputs": inputs}, sampler="mc", N=1024), mean)


def test_bad_laws_are_named_together():
    message = refusal(integrand={"expr": "a + b", "inputs": {"a": "gamma", "b": "beta"}})
    assert "a: gamma takes" in message and "b: beta takes" in message


def test_a_lognormal_has_the_moments_that_it_is_given():
    law = make_distribution({"dist": "lognormal", "mean": 3e6, "sd": 3e5}, {})
    same = stats.lognorm(law.sigma, scale=math.exp(law.mu))
    assert (same.mean(), same.std()) == pytest.approx((3e6, 3e5), rel=1e-12)
