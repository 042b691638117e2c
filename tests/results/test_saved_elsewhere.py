"""Point files and summaries as pandas, R and spreadsheets save them."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import qmcx
from qmcx.errors import InputError, ResultsError
from qmcx.fields import Column
from qmcx.results import pointfiles
from qmcx.results.csvfiles import encoding_doubt, read_table
from qmcx.text import csv_number

POINTS = [[0.25, 0.625], [0.75, 0.125], [0.5, 0.875]]


def read_points(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    said = []
    return pointfiles.read(tmp_path / "p.csv", said.append).tolist(), " ".join(said)


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,0.25,0.625\n1,0.75,0.125\n2,0.5,0.875",
        "Unnamed: 0,x1,x2\n0,0.25,0.625\n1,0.75,0.125\n2,0.5,0.875",
        '"","V1","V2"\n"1",0.25,0.625\n"2",0.75,0.125\n"3",0.5,0.875',
        "# points\nx1;x2\n0,25;0,625\n0,75;0,125\n0,5;0,875",
        "My points, as sent\n0,25;0,625\n0,75;0,125\n0,5;0,875",
        "```csv\nx2,remark,x1\n0.625,seen,0.25\n0.125,,0.75\n0.875,,0.5\n```",
        "# one; two\n0.25,0.625\n0.75,0.125\n0.5,0.875",
        "points\nx1\tx2\n0.25\t0.625\n0.75\t0.125\n0.5\t0.875",
    ],
)
def test_a_point_file_reads_as_the_clean_one(tmp_path, text):
    assert read_points(tmp_path, text) == (POINTS, "")


@pytest.mark.parametrize(
    ("text", "points", "words"),
    [
        ("0,1\n0.25,0.625\n0.75,0.125\n0.5,0.875", POINTS, "p.csv:1: 0,1 is read as pandas'"),
        ("0\n0.5\n0.25", [[0], [0.5], [0.25]], "0 is read as a point"),
        ("0,1\n0.0,0.0\n0.5,0.5", [[0, 0], [0.5, 0.5]], ""),
        ("0\n0.0\n0.5", [[0], [0.5]], ""),
        (",0\n0,0.25\n1,0.5", [[0.25], [0.5]], ""),
        ("0,1\n1,0\n0.5,0.5", [[0, 1], [1, 0], [0.5, 0.5]], ""),
        ("x1,x2\n0,1\n0.5,0.5", [[0, 1], [0.5, 0.5]], ""),
    ],
)
def test_a_header_that_is_also_a_point_is_settled_or_said(tmp_path, text, points, words):
    read, said = read_points(tmp_path, text)
    assert read == points and words in said and bool(said) == bool(words)


@pytest.mark.parametrize(
    ("field", "mark", "value"),
    [
        ("1,100", ".", 1100),
        ("1,100", ",", 1.1),
        ("1.100", ",", 1100),
        ("1.100", None, 1.1),
        ("0,100", ".", 0.1),
        ("-1,234.5", None, -1234.5),
        ("1.234,5", None, 1234.5),
        ("1\u00a0234,5", None, 1234.5),
        ("1'234'567", None, 1234567),
    ],
)
def test_the_files_decimal_mark_tells_thousands_from_decimals(field, mark, value):
    assert csv_number(field, mark) == value


def test_a_number_that_nothing_settles_is_refused():
    with pytest.raises(InputError, match=r"could be 1\.1 or 1100"):
        csv_number("1,100")


def resaved(path, spell, delimiter):
    """Each field as `spell` gives it."""
    text = io.StringIO()
    rows = csv.reader(path.read_text().splitlines())
    csv.writer(text, delimiter=delimiter).writerows(map(spell, row) for row in rows)
    path.write_text(text.getvalue())


def english(field):
    return {"1100": "1,100", "1024": "1,024"}.get(field, field)


def german(field):
    words = {"true": "WAHR", "false": "FALSCH", "1100": "1.100", "1024": "1.024"}
    return words.get(field, field.replace(".", ",") if field[:1] in "-0123456789" else field)


@pytest.mark.parametrize(("spell", "delimiter"), [(english, ","), (german, ";")])
def test_a_summary_with_thousands_and_translated_flags(cli, spell, delimiter):
    spec = {"integrand": {"expr": "k * x1", "params": {"k": [1.125, 1100]}, "exact": "k / 2"}}
    results = qmcx.run(spec | {"sampler": "mc", "N": 1024, "m": 8})
    folder = results.save("out")
    clean = cli("table", folder, "--format", "csv").out
    for name in ("summary.csv", "replicates.csv"):
        resaved(folder / name, spell, delimiter)
    loaded = qmcx.load(folder)
    assert loaded.rows == results.rows and np.array_equal(loaded.replicates, results.replicates)
    (folder / "summary.csv").rename("alone.csv")
    assert cli("table", "alone.csv", "--format", "csv").out == clean


def test_columns_that_differ_in_case_are_two_and_a_doubled_one_is_refused(tmp_path):
    columns, path = {"N": Column("integer"), "n": Column("integer")}, tmp_path / "s.csv"
    path.write_text("problem,n,N\nf,1,16\n")
    assert list(read_table(path, columns)) == [{"N": 16, "n": 1}]
    for header, words in (("problem,N,m", "no column n"), ("problem,N,N", "2 columns named N")):
        path.write_text(f"{header}\nf,1,16\n")
        with pytest.raises(ResultsError, match=words):
            list(read_table(path, columns))


def test_a_label_in_an_unknown_code_page_is_doubted(tmp_path):
    (tmp_path / "s.csv").write_bytes("problem,N\nВася,1\n".encode("cp1251"))
    assert "s.csv:2: read as 'Âàñÿ'" in encoding_doubt(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "spec",
    [
        {"integrand": {"expr": "x1^n + M", "params": {"n": [1, 2], "M": [0, 1]}}, "N": 256},
        {"integrand": "exp", "N": 16, "tolerance": {"abs": 0.01}},
        {"integrand": "exp", "N": 16, "tolerance": {"abs": 0.001, "max_N": 256}},
        {"integrand": "exp", "N": [16, 64]},
        {"integrand": {"expr": {"a": "x1", "b": "x1^2"}}, "statistics": ["mean", "sd"], "N": 64},
    ],
)
def test_a_summary_alone_gets_the_verdicts_of_its_folder(cli, spec):
    folder = qmcx.run(spec | {"sampler": ["mc", "sobol"], "m": 8}).save("out")
    whole = cli("table", folder, "--format", "json").out
    alone = (folder / "summary.csv").rename("alone.csv")
    assert cli("table", alone, "--format", "json").out == whole


def test_a_users_remarks_and_retyping_do_not_part_rivals_in_a_lone_summary(cli):
    spec = {"integrand": {"name": "exp", "label": "é f"}, "sampler": ["mc", "sobol"], "N": 64}
    folder = qmcx.run(spec).save("out")
    header, mc, sobol = (folder / "summary.csv").read_text().splitlines()
    retyped = mc.replace("é f", "e\u0301\u00a0f").replace(",mean,", ",MEAN,")
    lines = [f"{header.replace('ci_low', 'CI low')},Remarks", f"{retyped},seen", f"{sobol},later"]
    Path("alone.csv").write_text("\n".join(lines))
    assert cli("table", "alone.csv", "--format", "json") == cli("table", folder, "--format", "json")
    joined = [f"{header},year", f"{mc},2025", f"{mc},2026"]
    Path("joined.csv").write_text("\n".join(joined))
    assert ",year," in cli("table", "joined.csv", "--format", "csv").out
