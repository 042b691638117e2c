"""`qmcx design`, and its file coming back with a simulator's outputs."""

import json
import math
from pathlib import Path

import pytest

import qmcx
from tests.support import csv_records, refusal

INPUTS = {
    "load": {"dist": "normal", "mean": 1000, "sd": 200},
    "bolts": {"dist": "discrete", "values": [2, 3, 4], "weights": [1, 2, 1]},
}
FORMULAS = {"stress": "load / bolts", "cost": "sqrt(bolts)"}
SIZES = {"N": 16, "m": 4}


def simulated(cli, more=None, **rest):
    """The rows of runs.csv, header first, once the simulator has been over it."""
    integrand = {"data": "runs.csv", "inputs": INPUTS, "label": "joint", **(more or {})}
    Path("s.yaml").write_text(json.dumps({"integrand": integrand, **SIZES, **rest}))
    assert cli("design", "s.yaml", "--out", "runs.csv").status == 0
    header, *table = (line.split(",") for line in Path("runs.csv").read_text().splitlines())
    for fields in table:
        load, bolts = map(float, fields[3:])
        fields += [repr(load / bolts), repr(math.sqrt(bolts))]
    return save([[*header, *FORMULAS], *table])


def save(table, separator=",", encoding="utf-8"):
    Path("runs.csv").write_text("".join(separator.join(row) + "\n" for row in table), encoding)
    return table


def estimates():
    return [row["estimate"] for row in qmcx.run("s.yaml").rows]


@pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
@pytest.mark.parametrize(
    "rest",
    [
        {"statistics": ["mean", "sd", "quantile:0.5", "sensitivity"]},
        {"sampler": ["mc", "halton", "lhs", "bfs", "lattice", "sobol:none"], "N": [16, 25]},
        {"estimator": ["antithetic", {"name": "stratified", "strata": 2}]},
        {"estimator": "antithetic", "statistics": "sensitivity", "seed": [1, 2]},
    ],
)
def test_the_file_gives_what_calling_the_function_would(cli, rest):
    derived = {"derived": {"ratio": "stress / cost"}}
    table = simulated(cli, derived, **rest)
    direct = {"expr": FORMULAS, "inputs": INPUTS, "label": "joint", **derived}
    results = qmcx.run("s.yaml")
    assert results.rows == qmcx.run({"integrand": direct, **SIZES, **rest}).rows
    ratios = [row for row in results.rows if row["output"] == "ratio"]
    assert len(table) - 1 == sum(row["n_used"] * row["m"] for row in ratios)


def test_bounds_weigh_the_values_and_a_spec_needs_no_function(cli):
    Path("s.yaml").write_text("integrand: {bounds: {t: [1, 4]}}\nN: 64")
    lines = cli("design", "s.yaml").out.splitlines()
    assert lines[0] == "cell,replicate,point,t" and len(lines) == 1 + 64 * 32
    save([[lines[0], "Speed (m/s)"], *([line, line.split(",")[3]] for line in lines[1:])])
    reply = cli("run", "s.yaml", "--set", "integrand.data=runs.csv", "--format", "csv")
    (row,) = csv_records(reply.out)
    assert row["output"] == "Speed (m/s)" and float(row["estimate"]) == pytest.approx(7.5, abs=0.02)


def test_a_design_on_bounds_that_saw_nothing_is_advised_to_tighten_them(cli):
    Path("s.yaml").write_text("integrand: {bounds: {t: [1, 4]}}\nN: 64")
    header, *lines = cli("design", "s.yaml").out.splitlines()
    save([[header, "y"], *([line, "0"] for line in lines)])
    reply = cli("run", "s.yaml", "--set", "integrand.data=runs.csv", "--format", "csv")
    (row,) = csv_records(reply.out)
    assert "tighten the bounds" in row["note"]


def as_german(table, digits):
    header, *rows = table
    return [header, *([f"{float(x):.{digits}G}".replace(".", ",") for x in row] for row in rows)]


@pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
@pytest.mark.parametrize("digits", [15, 9])
def test_the_file_may_come_back_from_a_spreadsheet(cli, digits):
    table = simulated(cli)
    clean = estimates()
    header, *rows = as_german(table, digits)
    rows.sort(key=lambda row: row[5])
    moved = [[row[5], *row[:5], row[6], ""] for row in [header, *rows]]
    moved[0][1:5] = [name.title() for name in moved[0][1:5]]
    save([["Runs of May"], [], *moved], ";", "utf-16")
    assert estimates() == pytest.approx(clean, rel=10.0 ** (1 - digits))


def replaced(table, row, column, text):
    table[row][column] = text
    return table


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda t: t[:19] + t[20:], "the row for cell 0, replicate 1, point 2 is missing"),
        (lambda t: [*t, t[3]], "runs.csv:66: cell 0, replicate 0, point 2 is on line 4 too"),
        (lambda t: replaced(t, 5, 1, "9"), "runs.csv:6: the design has no cell 0, replicate 9"),
        (lambda t: replaced(t, 5, 3, repr(float(t[5][3]) * (1 + 1e-8))), "runs.csv:6: load is"),
        (lambda t: replaced(t, 5, 5, ""), "runs.csv:6: stress is empty"),
        (lambda t: replaced(t, 5, 5, "#DIV/0!"), "runs.csv:6: stress: '#DIV/0!' is not a number"),
        (lambda t: replaced(t, 5, 5, "nan"), "runs.csv:6: stress: 'nan' is not a number"),
        (lambda t: replaced(t, 0, 3, "lead"), "no column 'load'"),
        (lambda t: replaced(t, 0, 6, "stress"), "2 columns named 'stress'"),
        (lambda t: [row[:5] for row in t], "no outputs yet"),
        (lambda t: t[:1], "in all, 64 rows are missing"),
        (lambda t: t[1:], "no header"),
    ],
)
def test_a_faulty_file_is_refused_by_row(cli, change, words):
    save(change(simulated(cli)))
    reply = cli("run", "s.yaml")
    assert reply.status == 2 and words in reply.err, reply.err


def test_another_seed_or_too_few_digits_is_refused(cli):
    table = simulated(cli)
    assert "keep 15 digits, and the seed" in cli("run", "s.yaml", "--seed", 1).err
    save(as_german(table, 4), ";")
    assert "rows differ from the design" in cli("run", "s.yaml").err


@pytest.mark.filterwarnings("ignore::qmcx.QmcxWarning")
def test_outputs_picks_among_the_columns(cli):
    header, *rows = simulated(cli, {"outputs": ["cost"]})
    save([[*header, "status"], *([*row, "ok"] for row in rows)])
    assert [row["output"] for row in qmcx.run("s.yaml").rows] == ["cost"]


def test_remarks_units_and_totals_are_passed_over(cli):
    header, *rows = simulated(cli)
    clean = cli("run", "s.yaml", "--format", "csv").out
    units, total = ["-", "-", "-", "N", "", "Pa"], ["Total", "", "", "", "", "1"]
    save([[*header, "status"], units, *([*row, "ok"] for row in rows), total])
    reply = cli("run", "s.yaml", "--format", "csv")
    assert reply.out == clean and "'status' starts with no numbers" in reply.err


def test_design_never_overwrites_results(cli):
    simulated(cli)
    before = Path("runs.csv").read_bytes()
    reply = cli("design", "s.yaml", "--out", "runs.csv")
    assert reply.status == 2 and "more than a bare design" in reply.err
    assert Path("runs.csv").read_bytes() == before


def test_check_notices_a_changed_file(cli):
    table = simulated(cli)
    assert cli("run", "s.yaml", "--out", "out").status == 0
    assert cli("check", "out").status == 0
    save(replaced(table, 5, 5, "1"))
    reply = cli("check", "out")
    assert reply.status == 1 and "runs.csv has changed" in reply.err + reply.out


@pytest.mark.parametrize(
    "more, rest, words",
    [
        ({}, {"tolerance": {"abs": 1}}, "size is fixed"),
        ({}, {"estimator": "adaptive", "N": 64}, "chooses points from the values"),
        ({}, {"N": 2**20}, "past the limit"),
        ({"inputs": {"point": INPUTS["load"]}}, {}, "column point of its own"),
        ({"inputs": None, "bounds": [0, "inf"]}, {}, "finite limits"),
    ],
)
def test_what_a_design_cannot_do_is_refused(cli, more, rest, words):
    integrand = {"data": "runs.csv", "inputs": INPUTS, **more}
    integrand = {key: value for key, value in integrand.items() if value}
    Path("s.yaml").write_text(json.dumps({"integrand": integrand, **rest}))
    reply = cli("design", "s.yaml", "--out", "runs.csv")
    assert reply.status == 2 and words in reply.err and not Path("runs.csv").exists()


def test_a_file_that_is_not_there_yet_says_how_to_make_it(cli):
    assert "qmcx design SPEC --out runs.csv" in refusal(integrand={"data": "runs.csv"})
