"""An `empirical` file's summaries and ambiguous separators are never taken as data silently."""

import numpy as np
import pytest

from qmcx import SpecError
from qmcx.spec import load_spec

AMOUNTS = [1500, 2500, 950, 3050]


@pytest.fixture
def observed(tmp_path):
    """Return the values that a file with these lines gives, and the warnings."""

    def reader(lines, column="amount"):
        (tmp_path / "a.csv").write_text(lines.replace(" / ", "\n"), encoding="utf-8")
        inputs = {"dist": "empirical", "file": tmp_path / "a.csv", "column": column}
        spec = load_spec({"integrand": {"expr": "x1", "inputs": inputs}})
        return spec.cells[0].flat["integrand", "inputs"][0]["file"].values.tolist(), spec.warnings

    return reader


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("id;amount / 1;1.500 / 2;2.500 / 3;950 / 4;3.050", "could be 1.5 or 1500"),
        ("amount / 1.234 / 2.567 / 953", "could be 1.234 or 1234"),
        (
            "id,amount / a,1500 / b,2500 / Subtotal,4000 / c,950 / d,3050 / Subtotal,4000",
            "lines 4, 7 are each the sum",
        ),
        (
            "id,amount / a,1500 / b,2500 / 小計,4000 / c,950 / 小計,950 / d,3050 / e,1 / 小計,3051",
            "lines 4, 6, 9",
        ),
        ("id,amount / Nord,4000 / a,1500 / b,2500 / Süd,4000 / c,950 / d,3050", "values below"),
        ("id,amount / 1,1500 / 2,2500 / Zwischensumme,4000 / 3,950 / 4,3050", "line 4 is the sum"),
        (
            "id;amount / a;1500 / b;2500 / c;950 / d;3050 / Moyenne;2000 / Écart type;951",
            "line 6 is the mean",
        ),
        ("amount / 1500 / 2500 / 950 / 3050 / 949.6", "line 6 is the standard deviation"),
        ("id;amount / 1;15 / 2;25 / 3;9 / 4;30 / Größter Wert;30", "line 6 is the greatest"),
        (
            "id,amount / a,1500 / b,2500 / c,950 / d,3050 / Summe,8000 / Anzahl,4",
            "line 6 is the sum",
        ),
        ("id,amount / Gesamt,8000 / a,1500 / b,2500 / c,950 / d,3050", "line 2 is the sum"),
    ],
)
def test_what_is_probably_not_data_is_refused(observed, lines, words):
    with pytest.raises(SpecError, match=words):
        observed(lines)


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        ("id;amount / 1;1500 / 2;2500 / 3;950 / 4;3050", AMOUNTS),
        ("id;amount / 1;1.5000 / 2;2.500 / 3;950", [1.5, 2.5, 950]),
        ("id;amount / 1;1.500 / 2;2.500.000 / 3;950", [1500, 2_500_000, 950]),
        ("id;amount / 1;1.500 / 2;2.500,5 / 3;950", [1500, 2500.5, 950]),
        ("id,amount / 1,1.500 / 2,2.500 / 3,3.050", [1.5, 2.5, 3.05]),
        ("amount / 1.234 / 2 / 3.456", [1.234, 2, 3.456]),
        ("amount / 1 / 2 / 3 / 1 / 1 / 2", [1, 2, 3, 1, 1, 2]),
        ("id,amount / a,1500 / b,2500 / c,4000 / d,950", [1500, 2500, 4000, 950]),
        ("id,amount / c,4000 / a,1500 / d,950 / b,2500 / e,3050 / f,4000", None),
    ],
)
def test_data_is_read_without_a_word(observed, lines, values):
    found, warnings = observed(lines)
    assert found == (values or [4000, 1500, 950, 2500, 3050, 4000]) and not warnings


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("id;amount / 1;1.500 / 2;2.500", "read as decimal points"),
        ("id;amount / 1;1500 / 2;2500 / 3;950 / 4;3050 / Ziel;1777", "line 6 is laid out unlike"),
    ],
)
def test_weaker_signs_get_a_warning(observed, lines, words):
    assert words in observed(lines)[1][0]


def test_fewer_than_one_in_a_hundred_ordinary_files_is_questioned(observed):
    rng, questioned = np.random.default_rng(0), 0
    columns = [
        lambda n: rng.integers(1, 7, n),
        lambda n: rng.poisson(40, n),
        lambda n: rng.normal(0, 600, n).round().astype(int),
        lambda n: rng.lognormal(6, 1, n).round(2),
        lambda n: 50 * rng.integers(1, 100, n),
    ]
    for trial in range(500):
        values = columns[trial % 5](rng.integers(8, 60))
        try:
            lines = " / ".join(["id,amount", *(f"{k},{v}" for k, v in enumerate(values))])
            questioned += bool(observed(lines)[1])
        except SpecError:
            questioned += 1
    assert questioned < 5
