"""The public names: what was released stays, and each is documented with an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import qmcx

RELEASED = {
    "run": "spec * workers scheduler",
    "load": "dir *",
    "integrate": "f dimension * bounds inputs params vectorized exact control sampler estimator N "
    "m seed abs_tol rel_tol max_N confidence workers",
    "points": "sampler N dimension * seed replicate",
    "bfs_seq": "s N hyper_rect shuffle exact_N * seed",
    "anderson_darling": "values mean *",
    "Integral": "estimate se sd ci_low ci_high N m n_used exact note converged row *",
}
ERRORS = ("ClusterError", "EvaluationError", "InputError", "ResultsError", "SpecError")


def documented():
    for name in qmcx.__all__:
        yield name, (item := getattr(qmcx, name))
        if inspect.isclass(item):
            for method, function in vars(item).items():
                if inspect.isfunction(function) and not method.startswith("_"):
                    yield f"{name}.{method}", function


DOCUMENTED = dict(documented())


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_still_bind(name):
    positional, keywords = (part.split() for part in RELEASED[name].split("*"))
    signature = inspect.signature(getattr(qmcx, name))
    bound = signature.bind(*positional, **{word: word for word in keywords})
    assert bound.arguments == {word: word for word in positional + keywords}


def test_released_errors_keep_their_bases():
    assert all(issubclass(getattr(qmcx, name), qmcx.QmcxError) for name in ERRORS)
    assert issubclass(qmcx.SpecError, qmcx.InputError) and issubclass(qmcx.InputError, ValueError)
    assert issubclass(qmcx.QmcxWarning, UserWarning)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_docstring_names_each_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item = DOCUMENTED[name]
    text = inspect.getdoc(item)
    if inspect.isfunction(item):
        section = text.partition("Parameters\n----------\n")[2].partition("\n---")[0]
        headings = re.findall(r"^(\S.*?) : ", section, re.MULTILINE)
        described = {word.lstrip("*") for heading in headings for word in heading.split(", ")}
        assert described == set(inspect.signature(item).parameters) - {"self"}
    test = doctest.DocTestParser().get_doctest(text, {"qmcx": qmcx, "np": np}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert result.attempted and not result.failed


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(qmcx.QmcxWarning) as caught:
        qmcx.integrate("x1", N=1000)
    assert caught[0].filename == __file__
