"""What a table must never hide: an unreliable row, a bias, a setting, the error bar."""

import io
import json
import shutil

import pytest

import qmcx
from qmcx.notes.reading import UNRELIABLE
from qmcx.notes.sampling import NO_EXACT
from qmcx.views.markup import markdown
from qmcx.views.settings import settings_lines
from qmcx.views.summary import summary_table
from qmcx.views.terminal import show
from tests.support import CALL, csv_records
from tests.views.made import entry, run_of


@pytest.fixture
def divergent(cli):
    spec = {"integrand": [{"expr": "1/x1"}, "exp"], "sampler": ["mc", "sobol"], "N": 1024}
    folder = qmcx.run(spec).save("out")
    return folder, shutil.copy(folder / "summary.csv", "lone.csv")


def test_an_unreliable_row_is_marked_and_not_ranked_in_every_format(cli, divergent):
    for source in divergent:
        for form, best in (("rich", "*"), ("markdown", "**"), ("latex", r"\boldmath")):
            lines = cli("table", source, "--format", form).out.splitlines()
            rows = [line for line in lines if "!" in line and ("mc" in line or "sobol" in line)]
            assert len(rows) == 2 and not any(best in row for row in rows)
            assert all("unreliable" in row for row in rows)
            assert any("unreliable: the " in line for line in lines)
        reply = cli("table", source, "--format", "csv")
        assert [row["best"] for row in csv_records(reply.out)] == ["false"] * 3 + ["true"]
        assert reply.err.count("warning: 1/x1") == 2
        records = json.loads(cli("table", source, "--format", "json").out)
        assert [record["best"] for record in records] == [False, False, False, True]
    assert qmcx.load(divergent[0])._repr_html_().count(">!") >= 2


def test_a_cause_stays_with_its_remedy_and_like_notes_are_given_once():
    def notes(count):
        causes = (UNRELIABLE(cause=f"index {k}.5; raise N") for k in range(count))
        rows = [entry(1, notes=[c, NO_EXACT()], k=float(k)) for k, c in enumerate(causes)]
        return [note if isinstance(note, str) else note.text for note in table_of(*rows).notes]

    assert notes(2)[:2] == [f"({k + 1}) unreliable: index {k}.5; raise N" for k in range(2)]
    assert notes(2).count(f"Note: {NO_EXACT()}") == 1
    assert sum("raise N" in note for note in notes(30)) == 1


def table_of(*entries):
    return summary_table(run_of(*entries), timed=False)


def test_a_stated_bias_has_a_column():
    assert "|  bias |" in markdown(table_of(entry(0.1, bias=0.012)))
    assert "0.012" in table_of(entry(0.1, bias=0.012)).rows[0]
    assert "bias" not in markdown(table_of(entry(0.1)))


@pytest.mark.parametrize("width", [30, 50, 70])
def test_the_error_bar_stays_beside_long_labels(cli, monkeypatch, width):
    samplers = [
        {"name": name, "label": f"{name}, as our desk has run it since May"}
        for name in ("mc", "lhs")
    ]
    qmcx.run({"integrand": "exp", "sampler": samplers, "N": 64}).save("out")
    monkeypatch.setenv("COLUMNS", str(width))
    words = cli("table", "out").out.split()
    assert words.index("estimate") < words.index("se") < words.index("A²")


HESTON = {"name": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.3, "rho": 0}
NO_VOLATILITY = {key: value for key, value in CALL.items() if key != "volatility"}


@pytest.mark.parametrize(
    ("spec", "shown", "hidden"),
    [
        ({"integrand": "exp"}, [], ["="]),
        ({"integrand": "exp", "skip": 64, "seed": 3}, ["skip=64", "seed=3"], []),
        ({"integrand": "exp", "sampler": ["mc", {"skip": 64}]}, ["skip=64"], []),
        ({"integrand": "exp", "estimator": "stratified", "sampler": "mc"}, ["strata=10"], []),
        ({"integrand": "exp", "tolerance": {"rel": 0.1}}, ["rel: 0.1"], []),
        ({"integrand": "genz_gaussian"}, ["a=1", "u=0.5"], ["genz"]),
        ({"integrand": {"expr": "x1", "bounds": [0, 2], "label": "f"}}, ["expr=x1", "[0, 2]"], []),
        (
            {"integrand": {"expr": "a * b * x1", "params": {"a": [1, 2], "b": 3}}},
            ["b=3"],
            ["a=", "expr"],
        ),
        (
            {"integrand": {"expr": "R", "inputs": {"R": {"dist": "normal", "mean": 1, "sd": 2}}}},
            ["R: normal(mean=1, sd=2)"],
            [],
        ),
        ({"option": CALL | {"strike": [40, 50]}}, ["spot=50", "rate=0.1"], ["strike", "monit"]),
        (
            {"option": CALL | {"type": ["european", "asian"], "steps": 2}},
            ["include_spot=false"],
            ["combine"],
        ),
        (
            {"option": CALL | {"type": "barrier", "barrier": 40, "knock": "down_out", "steps": 2}},
            ["monitoring=discrete", "steps=2", "barrier=40", "knock=down_out"],
            [],
        ),
        (
            {"option": NO_VOLATILITY | {"model": HESTON, "substeps": 1}},
            ["heston(v0=0.04", "qe"],
            [],
        ),
        (
            {"option": [CALL | {"label": "near"}, CALL | {"label": "far", "maturity": 9}]},
            ["near: spot=50", "far: spot=50", "maturity=9"],
            [],
        ),
    ],
)
def test_settings_with_no_column_stand_under_the_title(cli, monkeypatch, spec, shown, hidden):
    results = qmcx.run(spec | {"N": 64, "m": 4}, workers=1)
    lines = settings_lines(results._run)
    assert [text for text in shown if text not in "\n".join(lines)] == []
    assert [text for text in hidden if text in "\n".join(lines)] == []
    monkeypatch.setenv("COLUMNS", "300")
    assert "\n".join(lines) in cli("table", results.save("out"), "--all").out


def test_a_long_setting_is_cut_short():
    (line,) = settings_lines(run_of(entry(1), option={"fixings": [k / 7 for k in range(1, 251)]}))
    assert len(line) < 160 and line.endswith("(250 in all)")


def test_many_method_columns_become_one_before_a_table_is_split(monkeypatch):
    plain = {"construction": "bridge", "importance": "none", "interval": "student"}
    fancy = {"construction": "gradient", "importance": "adaptive", "interval": "robust"}
    table = table_of(
        entry(1, **plain), entry(0.1, sampler="lattice:embedded", estimator="control", **fancy)
    )
    for width, first in ((200, "sampler"), (80, "method")):
        monkeypatch.setenv("COLUMNS", str(width))
        show(table, printed := io.StringIO())
        (names,) = (line for line in printed.getvalue().splitlines() if "estimate" in line.split())
        assert names.split()[0] == first and {"se", "sd"} <= set(names.split())
