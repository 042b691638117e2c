import contextlib
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from qmcx import InputError
from qmcx.expressions import Expression, Recurrence, Variable
from qmcx.expressions.parsing import least_dimension
from qmcx.expressions.terms import Graph

X = np.random.default_rng(0).random((3, 11))
NAMES = {"x": Variable("x", 3), "d": 3, "j": range(1, 4), "k": 2.5, "lambda": 4, "lambda_1": 7}


def value(text):
    with np.errstate(all="ignore"):
        return np.broadcast_to(Expression(text, NAMES)({"x": X}), 11)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x1^2 + 2^3^2", 512 - X[0] ** 2),
        ("2*x[0]^2", 2 * X[0] ** 2),
        ("x[-1] - x3 + x[d - 2]", X[1]),
        ("sum(j * x) + prod(x) / mean(x)", np.arange(1, 4) @ X + X.prod(0) / X.mean(0)),
        ("norm(x[1:] - x[:-1])", np.hypot(X[1] - X[0], X[2] - X[1])),
        (
            "max(x) - max(x1, x2, 0.5) + min(x[::2])",
            X.max(0) - np.maximum(X[:2].max(0), 0.5) + X[::2].min(0),
        ),
        ("(x1 > x2) + (x1 > x2) - (x1 <= x2)", np.where(X[0] > X[1], 2, -1)),
        ("0.2 < x1 < 0.8 and not x2 > 0.5", (abs(X[0] - 0.5) < 0.3) & (X[1] <= 0.5)),
        ("(x1 > 0.5) | (x2 > 0.5)", (X[:2] > 0.5).any(0)),
        (
            "where(x1 > 0.5, log(x1 - 0.5), k)",
            [math.log(x - 0.5) if x > 0.5 else 2.5 for x in X[0]],
        ),
        ("lambda if x1 > 0.5 else pi * e", np.where(X[0] > 0.5, 4, math.pi * math.e)),
        ("x1² − 2 × erf(x2)", X[0] ** 2 - 2 * np.array([math.erf(x) for x in X[1]])),
        ("sum(j)", 6),
        ("max(x1*105% - 1,0) + 5%", np.maximum(1.05 * X[0] - 1, 0) + 0.05),
        ("10*x1 % 3 + clip(x2,0,1) + lambda_1", 10 * X[0] % 3 + X[1] + 7),
        ("+".join(["x1"] * 900), 900 * X[0]),
        ("+".join(["x1"] * 3333), 3333 * X[0]),
        ("x2 < exp(" + "-".join(["1e-3*x1"] * 1200) + ")", X[1] < np.exp(-1.198 * X[0])),
        ("x1 - " + "1*" * 4900 + "-x2^2/k + 1", X[0] + X[1] ** 2 / 2.5 + 1),
        ("sum(j * cumsum(x))", np.arange(1, 4) @ X.cumsum(0)),
        ("cumprod(x)[1] + cumprod(j)[-1]", X[0] * X[1] + 6),
        ("sum(cummax(x) - cummin(x))", np.ptp(X[:2], axis=0) + np.ptp(X, axis=0)),
        ("sum(x / lag(x, k))", X[0] / 2.5 + X[1] / X[0] + X[2] / X[1]),
        ("sum(diff(x, 0.5)) + sum(lag(j, x1))", X[2] - 0.5 + X[0] + 3),
        ("real(exp(1j * x1)) + abs(x2 + 1j * x3)", np.cos(X[0]) + np.hypot(X[1], X[2])),
    ],
    ids=lambda item: item[:30] if isinstance(item, str) else "",
)
def test_meanings(text, expected):
    np.testing.assert_allclose(value(text), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "only numbers"),
        ("x.__class__", "a dot"),
        ("np.sin(x1)", "not np.sin"),
        ("[i for i in x]", "only numbers"),
        ("(k := 3)", "only numbers"),
        ("open(1)", "unknown function"),
        ("9^9^9^9", "overflows"),
        ("1e999", "too large"),
        ("1/0", "undefined"),
        ("sine(x1)", "did you mean 'sin'"),
        ("x4", "x1 to x3"),
        ("max(x1 - 1,000)", "comma between digits"),
        ("max(x1 - 0,5, 0)", "comma between digits"),
        ("5 % - x1", "percentage or a remainder"),
        ("sum(x[:4])", "past the ends"),
        ("x0", "x1 to x3"),
        ("x[3]", "0 to 2"),
        ("x[x1]", "fixed whole"),
        ("x^2", "reduce them"),
        ("sum(x + x[1:])", "lengths 2 and 3"),
        ("sum(x1)", "give it a vector"),
        ("2x1", "product with \\*"),
        ("x1 # + x2", "not an expression"),
        ("0,5 * x1", "decimals with a point"),
        ("x1 > 0.5 & x2 > 0.5", "bracketed"),
        ("log(x1, 2)", "1 argument"),
        ("cumsum(x1)", "give it a vector"),
        ("sum(lag(x, x))", "one number for its first place"),
        ("sum(x / 2j)", "imaginary or a multiple of j"),
        ("1j * x1 > 0", "needs real values"),
        ("1j * x1", "is complex"),
        ("x1+" * 4000 + "1", "limit of 10,000"),
        ("(" * 4000 + "1" + ")" * 4000, "nested"),
        ("-" * 9000 + "1", "nested"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


@pytest.mark.parametrize(
    "template",
    [
        *("{} < 1", "1 >= {}", "{} == 1", "{} != 1", "0 < 1 < {}", "not {}", "{} and 1", "0 or {}"),
        *("where({}, 1, 2)", "1 if {} > 0 else 2", "max({}, 0)", "min(0, 1, {})", "sign({})"),
        *("clip({}, 0, 1)", "clip(1, 0, {})", "{}^0", "1^{}", "hypot({}, 1 / (x1 - x1))"),
        *("all(x + {})", "any(0 * x * {})", "max(x * {})", "cummin(x * {})[2]", "factorial({})"),
        *("({} > 0) * (x1 > 0)", "~({} > 0)", "floor({})", "0 * {}"),
    ],
)
def test_nothing_hides_an_undefined_value(template):
    undefined = np.isnan(value(template.format("sqrt(x1 - 0.5)")))
    assert np.array_equal(undefined, X[0] < 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "x1 > 0.5 and sqrt(x1 - 0.5) < 0.4",
        "(sqrt(x1 - 0.5) < 0.4) & (x1 > 0.5)",
        "(x1 > 0.5) * (sqrt(x1 - 0.5) < 0.4)",
        "not (x1 <= 0.5 or sqrt(x1 - 0.5) >= 0.4)",
        "where(x1 > 0.5, sqrt(x1 - 0.5) < 0.4, 0)",
    ],
)
def test_a_test_may_guard_an_undefined_value(text):
    assert np.array_equal(value(text), (X[0] > 0.5) & (X[0] < 0.66))


def test_a_parameter_may_have_a_functions_name():
    expression = Expression("diff * sum(lag(x, lag))", NAMES | {"lag": 2, "diff": 3})
    np.testing.assert_allclose(expression({"x": X}), 3 * (2 + X[0] + X[1]))


def test_a_vector_is_given_when_asked_for():
    np.testing.assert_array_equal(Expression("2 * x", NAMES, length=3)({"x": X}), 2 * X)
    with pytest.raises(InputError, match="make it a vector of 3"):
        Expression("x1", NAMES, length=3)


def test_expressions_share_what_they_have_in_common():
    graph = Graph(NAMES)
    first, second = graph.read("exp(sum(x^2)) + 1"), graph.read("x1 * exp( sum(x**2) )")
    assert first.operands[0] is second.operands[1]


def test_least_dimension():
    assert [least_dimension(t) for t in ("sum(x)", "x2 * x11", "x[4] + x[-9]", "sum(x[:3])")] == [
        1,
        11,
        5,
        3,
    ]


def _grow(inner):
    """Pairs of text and its value, computed by NumPy as the text is built."""

    def quietly(function, *arguments):
        with np.errstate(all="ignore"):
            return function(*arguments) * 1.0

    def less(a, b):
        return np.where(np.isnan(a) | np.isnan(b), np.nan, np.less(a, b))

    signs = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "<": less}
    calls = {"sin": np.sin, "exp": np.exp, "abs": np.abs, "sqrt": np.sqrt, "-": np.negative}
    return st.one_of(
        st.builds(
            lambda s, a, b: (f"({a[0]} {s} {b[0]})", quietly(signs[s], a[1], b[1])),
            st.sampled_from(sorted(signs)),
            inner,
            inner,
        ),
        st.builds(
            lambda f, a: (f"{f}({a[0]})", quietly(calls[f], a[1])),
            st.sampled_from(sorted(calls)),
            inner,
        ),
        st.builds(lambda a: (f"({a[0]})^2", quietly(np.square, a[1])), inner),
        st.builds(lambda a, b: (f"max({a[0]}, {b[0]})", np.maximum(a[1], b[1])), inner, inner),
    )


LEAVES = st.sampled_from(
    [("x1", X[0]), ("x[2]", X[2]), ("sum(x)", X.sum(0)), ("k", 2.5), ("3", 3.0)]
)


@given(st.recursive(LEAVES, _grow, max_leaves=12))
def test_accepted_expressions_agree_with_numpy(pair):
    try:
        np.testing.assert_allclose(value(pair[0]), pair[1], rtol=1e-12)
    except InputError as error:
        assert "overflows or is undefined" in str(error)


PIECES = "x x1 j d 1 0 .5 1e308 ( ) [ ] : , - + * / ^ % < == & ~ not if else max sum where ' . True"


@given(st.text() | st.lists(st.sampled_from(PIECES.split()), max_size=12).map(" ".join))
@example("x[1e308]")
@example("x[::0]")
@example("max()")
@example("\ud800")
def test_any_text_gives_values_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert value(text).dtype == float


def test_more_inputs_or_shared_values_than_the_kernel_holds():
    powers = "+".join(f"x1^{k}.5" for k in range(20))
    np.testing.assert_allclose(value(powers), sum(X[0] ** (k + 0.5) for k in range(20)))
    sines = [f"sin({k} * x2)" for k in range(1, 41)]
    expected = np.sin(np.arange(1, 41)[:, None] * X[1])
    text = f"{'+'.join(sines)} + max({', '.join(sines)})"
    np.testing.assert_allclose(value(text), expected.sum(0) + expected.max(0))


def test_a_recurrence_reads_what_its_last_step_wrote():
    names = {"S": Variable("state", None, 0), "v": Variable("state", None, 1), "k": 0.7}
    names |= {"t": Variable("t", None), "dW": Variable("dW", None)}
    step = Recurrence.of([["S + v * S^k * dW", "v * exp(-t)"], ["v", "2"]], names)
    noise, times = np.random.default_rng(1).normal(0, 0.1, (5, 300)), np.arange(5.0)[:, None] / 9
    states, kept = np.ones((6, 2, 300)), np.empty((5, 2, 300))
    step([states[1:], kept], {"state": states[:-1], "t": times, "dW": noise})
    s, v = np.ones(300), 1.0
    for k in range(5):
        np.testing.assert_allclose(kept[k], np.broadcast_to([[v], [2]], (2, 300)), rtol=1e-14)
        s, v = s + v * s**0.7 * noise[k], v * math.exp(-times[k, 0])
    np.testing.assert_allclose(states[5, 0], s, rtol=1e-14)
    assert Recurrence.of([["erf(S)"]], names) is None
