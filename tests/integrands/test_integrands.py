import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import qmcx
from qmcx.integrands.catalogue import CATALOGUE, CatalogueFunction
from tests.support import assert_near, assert_sd_matches, refusal, row, rows

ANY_DIMENSION = [name for name, entry in CATALOGUE.items() if not entry.dimension]


@pytest.mark.parametrize(
    ("name", "d", "exact"),
    [
        ("exp", 1, math.e - 1),
        ("circle", 1, math.pi),
        ("nested_root", 1, 1.0453013081391912),
        ("trig", 1, 1.2427937123275423),
        ("paraboloid", 15, 11),
        ("cube_distance", 6, 0.6617071822671762),
        ("x_ge_y", 2, 0.5),
        ("keister", 3, 2.168309102165481),
        ("keister", 25, -1356914.097897919),
        ("keister", 200, math.pi**100 * special.hyp1f1(100, 0.5, -0.25)),
    ],
)
def test_known_values(name, d, exact):
    result = row(integrand=name, dimension=d, sampler="sobol:owen", N=2048)
    assert result["exact"] == pytest.approx(exact, rel=1e-13)
    assert_near(result, exact)


@pytest.mark.parametrize("name", ANY_DIMENSION)
@pytest.mark.parametrize("d", [1, 2, 7])
def test_exact_values_hold_in_any_dimension_and_for_other_parameters(name, d):
    params = {key: {"a": 1.7, "u": 0.3}[key] for key in CATALOGUE[name].fields}
    for given in ({}, params):
        result = row(
            integrand={"name": name, **given}, dimension=d, sampler="sobol:owen", N=8192, m=64
        )
        assert_near(result, result["exact"], 1e-14, max_se=0.02 * abs(result["exact"]))


@pytest.mark.parametrize("name", [name for name in ANY_DIMENSION if name != "keister"])
def test_exact_values_agree_with_quadrature(name):
    f = CatalogueFunction({"name": name, "a": 1.7, "u": 0.3}, 2)
    options = {"points": [0.3, 0.5]}
    value = integrate.nquad(lambda *x: f(np.array(x)[:, None])[0][0], [(0, 1)] * 2, opts=options)[0]
    assert f.exact == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "sds"),
    [
        ("exp", [4.9e-3, 9.0e-5, 4.9e-7]),
        ("circle", [8.9e-3, 2.1e-4, 2.6e-6]),
        ("nested_root", [2.7e-3, 7.2e-5, 1.9e-6]),
        ("trig", [9.8e-3, 1.2e-4, 1.1e-6]),
    ],
)
def test_sds_match_an_independent_implementation(name, sds):
    results = rows(integrand=name, sampler=["mc", "halton", "bfs"], N=10_000, m=300)
    for result, sd in zip(results, sds, strict=True):
        assert_sd_matches(result["sd"], 300, sd, 600)


@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        ({"expr": "sin(x1) * x2^2", "bounds": [[0, "pi"], [0, 3]]}, 18),
        ({"expr": "sum(x)", "bounds": [[1, 3]], "dimension": 3}, 48),
        ({"expr": "x1 * x3", "bounds": [-1, 2]}, 6.75),
        (
            {
                "expr": "x1^2 * x2",
                "inputs": [{"dist": "norm", "loc": 1, "scale": 2}, {"dist": "expon"}],
            },
            5,
        ),
        ({"expr": "sum(x^2)", "inputs": {"dist": "norm", "scale": 3}, "dimension": 3}, 27),
        (
            {
                "expr": "x1 + x2",
                "inputs": [{"dist": "poisson", "mu": 3}, {"dist": "gamma", "a": 2}],
            },
            5,
        ),
    ],
)
def test_bounds_and_inputs(integrand, exact):
    assert_near(row(integrand=integrand, sampler="sobol:owen", N=512, m=64), exact)


def test_unrandomised_points_stay_inside_an_inputs_support():
    laws = [{"dist": "poisson", "mu": 1}, {"dist": "logistic"}]
    assert (
        row(integrand={"expr": "(x1 < 0) + 0 * x2", "inputs": laws}, sampler="sobol:none")[
            "estimate"
        ]
        == 0
    )


def test_params_sweep_and_reach_exact():
    integrand = {"expr": "sum(x^k)", "params": {"k": [2, 3.5]}, "exact": "d / (k + 1)"}
    results = rows(integrand=integrand, dimension=2, sampler="bfs", N=256)
    assert [(r["k"], r["exact"]) for r in results] == [(2, 2 / 3), (3.5, 2 / 4.5)]
    for result in results:
        assert_near(result, result["exact"])


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        ({"expr": "x1", "bounds": [[1, 1]]}, "is empty"),
        ({"expr": "x1", "bounds": [["inf", "inf"]]}, "is empty"),
        ({"expr": "x1", "bounds": [[0, 1]] * 2, "dimension": 3}, "2 entries"),
        ({"expr": "x1", "bounds": [[0, 1]], "inputs": "norm"}, "not both"),
        ({"expr": "x1", "inputs": "nrom"}, "no distribution"),
        ({"expr": "x1", "inputs": {"dist": "gamma"}}, "needs a"),
        ({"expr": "x1", "inputs": {"dist": "norm", "scale": -1}}, "not defined"),
        ({"expr": "x1", "inputs": {"dist": "norm", "sd": 2}}, "takes loc, scale"),
        ({"expr": "x1", "params": {"d": 2}}, "rename"),
        ({"expr": "x1", "exact": "x1"}, "unknown name"),
        ({"name": "exp", "dimension": 2}, "1-dimensional"),
        ({"name": "exp", "bounds": [[0, 2]]}, "applies to expr, python"),
        ({"name": "keister", "dimension": 5000}, "range of a double"),
        ({"name": "genz_gaussian", "a": 0}, "above 0"),
        ({"name": "sobol_g", "a": [0, 99, 99]}, "a list inside a list"),
        ({"name": "sobol_g", "a": [[0, 1]], "dimension": 3}, "2 values, but 3 axes"),
        ({"name": "ishigami", "a": [[1, 2, 3]]}, "is one number"),
    ],
)
def test_refusals(integrand, words):
    assert words in refusal(integrand=integrand)


def test_a_function_gets_its_own_copy_of_the_points_of_qmcx_points():
    seen = []

    def f(x):
        seen.append(x.copy())
        x[:] = 0
        return x[:, 0]

    qmcx.integrate(f, 3, sampler="halton", N=50, m=1, seed=5)
    assert np.array_equal(max(seen, key=len), qmcx.points("halton", 50, 3, seed=5))


def test_point_by_point_equals_vectorised():
    slow = qmcx.integrate(lambda x, k: math.exp(k * x[0]), params={"k": 2}, vectorized=False, N=512)
    assert slow.estimate == pytest.approx(qmcx.integrate("exp(2 * x1)", N=512).estimate, rel=1e-14)


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: x.T, r"shape \(4, \d+\)"),
        (lambda x: x.sum(), r"shape \(\)"),
        (lambda x: x.sum(axis=0), r"shape \(4,\)"),
        (lambda x: None, "real numbers"),
        (lambda x: x[:, 0].astype(str), "real numbers"),
        (lambda x: np.ma.log(x[:, 0] - 0.5), "nan at x"),
        (lambda x: x[:, 9], r"IndexError at test_integrands.py:\d+"),
        (lambda x: np.full(len(x), 1e308), "too large"),
    ],
)
def test_a_wrong_return_is_named_even_when_the_block_is_square(f, words):
    with pytest.raises(qmcx.EvaluationError, match=words):
        qmcx.integrate(f, 4, N=4, m=1)


def test_a_failure_names_the_point_in_the_users_coordinates():
    x = 10 * qmcx.points("sobol", 64, 1)[:, 0]
    first = int(np.argmax(x < 1))
    note = row(integrand={"expr": "sqrt(x1 - 1)", "bounds": [0, 10]}, N=64)["note"]
    assert f"nan at x = ({x[first]:.6g}), point {first} of replicate 0" in note


def test_python_objects_as_params_and_inputs():
    def form(x, matrix, scale):
        return scale * ((x @ matrix) * x).sum(axis=1)

    laws = [stats.norm(1, 2), stats.gamma(3, scale=2)]
    result = qmcx.integrate(
        form, inputs=laws, params={"matrix": np.eye(2), "scale": 2}, sampler="mc"
    )
    assert_near(result.row, 2 * (5 + 48))
    assert qmcx.integrate("sum(w * x)", 2, params={"w": [2, 4]}).estimate == pytest.approx(3)


@pytest.mark.parametrize("name", [name for name, entry in CATALOGUE.items() if entry.by_axis])
def test_a_value_for_each_axis(name):
    vectors = {
        key: {"a": [0.5, 3, 1.2], "u": [0.3, 0.8, 0.6]}[key] for key in CATALOGUE[name].by_axis
    }
    swept = {key: [vector] for key, vector in vectors.items()}
    result = row(integrand={"name": name, **swept}, sampler="sobol:owen", N=4096)
    assert result["dimension"] == 3
    assert_near(result, result["exact"], 1e-14)
    alike = CatalogueFunction({"name": name, **{key: [0.7] * 40 for key in vectors}}, None)
    single = CatalogueFunction({"name": name, **dict.fromkeys(vectors, 0.7)}, 40)
    assert alike.exact == pytest.approx(single.exact, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("name", "mean"),
    [("ishigami", 3.5), ("borehole", 77.651316521), ("wing_weight", 268.07523683174)],
)
def test_engineering_models(name, mean):
    """The means are by Gauss-Legendre product rules."""
    result = row(integrand=name, sampler="sobol:owen", N=4096)
    assert result["exact"] == mean and result["se"] < 2e-4 * mean
    assert_near(result, mean)


def test_known_indices_are_the_published_ones():
    """As checked against scipy.stats.sobol_indices."""
    ishigami = CatalogueFunction({"name": "ishigami"}, None).statistics()
    g = CatalogueFunction(
        {"name": "sobol_g", "a": [0, 1, 4.5, 9, 99, 99, 99, 99]}, None
    ).statistics()
    keys = ("first:x1", "total:x3", "mean_dimension")
    assert [ishigami[key] for key in keys] == pytest.approx(
        [0.3139051911, 0.2436836641, 1.2436836641]
    )
    assert [g[key] for key in keys] == pytest.approx([0.7161921689, 0.0343169102, 1.0745394129])
