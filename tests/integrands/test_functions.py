"""Python functions as people write them, and several outputs."""

import cmath
import math
from collections import namedtuple

import numpy as np
import pytest

import qmcx
from tests.support import assert_near, csv_records, process, refusal, rows

Pair = namedtuple("Pair", "p q")
SIDES = {"a": [0, 1], "b": [0, 2]}  # the integrals of a and b are 1 and 2


def means(**integrand):
    found = rows(integrand=integrand, N=256, sampler="sobol:owen")
    return {result.get("output"): round(result["estimate"], 3) for result in found}


@pytest.mark.parametrize(
    ("f", "options", "expected"),
    [
        (lambda b, a: {"p": a, "q": b}, {}, {"p": 1, "q": 2}),
        (lambda b, a: {"p": a, "q": b}, {"outputs": ["q"]}, {"q": 2}),
        (lambda a, b: Pair(a, b), {}, {"p": 1, "q": 2}),
        (lambda a, b: (a, b), {}, {"y1": 1, "y2": 2}),
        (lambda x: x, {}, {"y1": 1, "y2": 2}),
        (lambda x: x, {"outputs": ["p", "Stress (MPa)"]}, {"p": 1, "Stress (MPa)": 2}),
        (lambda x: x[:, 1:], {}, {None: 2}),
        (lambda b: b, {}, {None: 2}),
        (lambda **inputs: inputs["b"], {}, {None: 2}),
        (lambda a, k, b: k * b, {"params": {"k": 3}}, {None: 6}),
        (lambda a, b: a + 1j * b, {}, {"real": 1, "imag": 2}),
        (lambda a, b: {"p": a, "z": 1j * b}, {}, {"p": 1, "z_real": 0, "z_imag": 2}),
    ],
)
@pytest.mark.parametrize("vectorized", [True, False])
def test_arguments_and_returns(f, options, expected, vectorized):
    if not vectorized and f.__code__.co_varnames == ("x",) and None in expected:
        f = lambda x: x[1:]  # noqa: E731
    assert means(python=f, bounds=SIDES, vectorized=vectorized, **options) == expected


def test_expressions_give_an_output_each_and_complex_ones_two():
    texts = {"p": "a", "wave": "exp(1j * b)"}
    wave = (cmath.exp(2j) - 1) / 1j
    expected = {"p": 1, "wave_real": round(wave.real, 3), "wave_imag": round(wave.imag, 3)}
    assert means(expr=texts, bounds=SIDES) == expected


def test_each_output_is_what_it_would_be_alone_with_its_own_exact_value():
    texts = {"evidence": "p^7 * (1-p)^13", "moment": "p^8 * (1-p)^13"}
    exact = {"evidence": "1 / 1627920", "moment": "4 / 11 / 1627920"}  # beta functions
    together = rows(
        integrand={"expr": texts, "bounds": {"p": [0, 1]}, "exact": exact}, sampler="mc"
    )
    for result, text in zip(together, texts.values(), strict=True):
        assert_near(result, result["exact"])
        alone = qmcx.integrate(text, bounds={"p": [0, 1]}, sampler="mc")
        assert alone.estimate == result["estimate"]


def test_the_command_takes_outputs_named_limits_and_laws():
    def estimates(*words):
        done = process("integrate", *words, "-N", 512, "--format", "csv")
        return [round(float(record["estimate"]), 2) for record in csv_records(done.stdout)]

    assert estimates("{area: 1, y: max(y, 0)}", "--bounds", "{x: [0, 3], y: [0, x]}") == [4.5, 4.5]
    assert estimates("a * b", "--inputs", "{a: normal, b: normal}", "--correlation", 0.5) == [0.5]


def test_a_function_in_a_file_may_have_outputs_or_end_its_process(tmp_path):
    source = "import os\ndef f(a, b):\n    print('hello')\n    return dict(p=a, q=b)\n"
    (tmp_path / "model.py").write_text(source + "def g(x):\n    os._exit(0)\n")
    assert means(python=f"{tmp_path}/model.py:f", bounds=SIDES) == {"p": 1, "q": 2}
    assert qmcx.spec.load_spec({"integrand": {"python": f"{tmp_path}/model.py:g"}}).cells


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        ({"python": lambda a, c: a, "bounds": SIDES}, "missing a required argument: 'c'"),
        ({"python": lambda x, y: x, "dimension": 2}, "name the inputs after them"),
        ({"python": lambda x: x, "bounds": {"x": [0, 1], "y": [0, 1]}}, "or the whole point"),
        ({"expr": {"p": "x1", "q": "x2"}, "exact": 1}, "say whose value this is"),
        ({"expr": {"z": "1j * x1", "z_real": "x1"}}, "two outputs are named 'z_real'"),
        ({"expr": "x1", "bounds": {"x2": [0, 1], "b": [0, 1]}}, "unknown name 'x1'"),
        ({"expr": "x1", "correlation": 0.5}, "joins the distributions of `inputs`"),
    ],
)
def test_refusals(integrand, words):
    assert words in refusal(integrand=integrand)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: x, {"outputs": ["p"]}, "2 values at each point, but `outputs` names 1"),
        (lambda x: {"p": x.sum()}, {}, r"shape \(\) as p"),
        (lambda x: {"p": x[:, 0]}, {"outputs": ["q"]}, "but not q"),
        (lambda x: np.emath.sqrt(x[:, 0] - 0.01), {}, "complex values here"),
        (lambda a, b: math.exp(a), {"bounds": SIDES}, "`vectorized: false` passes numbers"),
    ],
)
def test_wrong_returns(f, options, words):
    with pytest.raises(qmcx.EvaluationError, match=words):
        qmcx.integrate(f, 2, N=256, **options)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sin(x[:, 0]) + np.sum(x**2),
        lambda x: np.sin(x[:, 0]) + 1e-7 * np.sum(x**2),
        lambda x: x[:, 0] * np.exp(-np.linalg.norm(x)),
        lambda x: x[:, 0] / x[:, 0].max(),
        lambda x: 1e6 + x[:, 0] - x.mean(),
        lambda x: np.cumsum(x, axis=0)[:, 1],
        lambda x: np.sort(x, axis=0)[:, 0],
        lambda x: x[:, 0] / len(x),
        lambda x: x[:, 0] + x[0, 1],
        lambda x: np.full(len(x), x.sum()),
        lambda x: x[:, 0] > np.median(x) + np.ptp(x) / 3,
        lambda x: x[:, 0] + np.mean(x) > 1,
        lambda x: {"fine": x[:, 0], "not": x[:, 1] * np.prod(x)},
        lambda x: x.sum() + np.random.default_rng().random(len(x)),
    ],
)
def test_a_value_that_depends_on_the_other_points_is_refused(f):
    with pytest.raises(qmcx.EvaluationError, match="depends on the other points"):
        qmcx.integrate(f, 2)


def converged_together(x):
    root = np.ones(len(x))
    while np.abs(root - np.cos(x[:, 0] * root)).max() > 1e-7:
        root = np.cos(x[:, 0] * root)
    return root


WEIGHTS = np.random.default_rng(0).normal(size=(2, 64))
BUFFER = np.empty(8192)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sin(x[:, 0]) + np.sum(x**2, axis=1),
        lambda x: 1e3 + np.tanh(x.astype("f") @ WEIGHTS.astype("f")) @ WEIGHTS[0].astype("f"),
        lambda x: ((x + 1e-7) @ WEIGHTS - x @ WEIGHTS) ** 2 @ WEIGHTS[1] + x[:, 0] * 1e-12,
        lambda x: np.random.default_rng().random(len(x)) < x[:, 0] / 100,
        lambda x: np.exp(x[:, 0], out=BUFFER[: len(x)]),
        lambda x: np.where(x[:, 0] > 0.5, np.sqrt(x[:, 0] - 0.5), 0) < 0.3,
        lambda x: (x[:, 0] > 0.5) & (np.log(x[:, 0] - 0.5) < -1),
        lambda x: np.nan_to_num(np.sqrt(x[:, 0] - 0.5)) > 0.1,
        converged_together,
    ],
)
def test_a_sound_function_is_let_pass_with_its_values_intact(f):
    result = qmcx.integrate(f, 2, N=2048, m=2)
    if not isinstance(f(np.ones((1, 2)))[0], np.bool_):
        points = [qmcx.points("sobol", 2048, 2, replicate=r) for r in range(2)]
        assert result.estimate == pytest.approx(np.mean([f(p).mean() for p in points]), rel=1e-6)
    assert math.isfinite(result.estimate)


def test_the_checks_cost_a_few_points():
    sizes = []
    qmcx.integrate(lambda x: sizes.append(len(x)) or x[:, 0], 3, workers=1)
    assert sum(sizes) - 32 * 16384 <= 6 and len(sizes) == 64 + 2


@pytest.mark.parametrize(
    "f",
    [
        "sqrt(x1) - x2 < 0",
        lambda x: np.sqrt(x[:, 0]) - x[:, 1] < 0,
        lambda x: np.where(np.column_stack([np.log(x[:, 0])])[:, 0] >= 0, 1.0, x[:, 1]),
    ],
)
def test_a_nan_hidden_by_a_comparison_names_its_point(f):
    with pytest.raises(qmcx.EvaluationError, match=r"nan at x1? = \(?-"):
        qmcx.integrate(f, 2, inputs="normal", N=64)


@pytest.mark.parametrize(
    "f", [lambda a, b: 1 if np.sqrt(a) < b else 0, lambda x: max(0, np.log(x[0]))]
)
def test_nor_is_one_hidden_point_by_point(f):
    with pytest.raises(qmcx.EvaluationError, match="compares a nan"):
        qmcx.integrate(f, inputs={"a": "normal", "b": "normal"}, vectorized=False, N=64)


def test_a_payoff_cannot_hide_a_nan_either():
    option = {"type": "custom", "payoff": "log(S[-1] - 90) > 0", "spot": 100, "volatility": 0.3}
    (result,) = rows(option=option | {"maturity": 1}, N=64)
    assert "failed: the value is nan" in result["note"]
