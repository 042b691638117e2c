"""What the three files hold, and reading them back."""

import csv
import json
import shutil

import numpy as np
import pytest

import qmcx
from tests.support import CALL, ROOT, assert_same_row, csv_bytes, csv_records

FROZEN = ROOT / "tests/fixtures/format_1"
SPEC = {
    "option": CALL | {"strike": [45, 1 / 12], "label": '=a;b, "c"'},
    "sampler": ["bfs", "sobol:none"],
    "N": 64,
    "m": 4,
}


@pytest.fixture
def saved(tmp_path):
    results = qmcx.run(SPEC)
    results.save(tmp_path / "out")
    return results, tmp_path / "out"


def test_the_columns(saved):
    summary, replicates = (data.decode().splitlines()[0] for data in csv_bytes(saved[1]))
    identity = "problem,dimension,sampler,normal,construction,estimator,N,m,strike"
    statistics = (
        "n_used,estimate,exact,pct_error,sd,se,ci_low,ci_high,rmse,vrf,a2,a2_pvalue,a2_reject,note"
    )
    assert (summary, replicates) == (f"{identity},{statistics}", f"{identity},replicate,estimate")


def test_everything_round_trips(saved, tmp_path):
    results, folder = saved
    loaded = qmcx.load(folder)
    assert loaded.rows == results.rows
    assert all(map(np.array_equal, loaded.replicates, results.replicates))
    assert csv_bytes(loaded.save(tmp_path / "copy")) == csv_bytes(folder)
    assert str(tmp_path) not in (folder / "run.json").read_text()


@pytest.mark.parametrize("label", ["=1+1", "+1", "-x", "@SUM(A1)", "'=1", "''-"])
def test_a_label_cannot_become_a_formula(tmp_path, label):
    qmcx.run(
        {"integrand": {"name": "exp", "label": label}, "sampler": {"label": label}, "N": 8}
    ).save(tmp_path)
    for data in csv_bytes(tmp_path):
        record = csv_records(data.decode())[0]
        assert record["problem"] == record["sampler"] == "'" + label
    assert qmcx.load(tmp_path).rows[0]["problem"] == label


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16"), (",", "cp1252")]
)
def test_a_spreadsheets_save_reads_the_same(saved, cli, delimiter, encoding):
    def as_a_spreadsheet_has_it(field):
        try:
            return f"{float(field):.15G}".replace(".", ",")
        except ValueError:
            return field.upper() if field in ("true", "false") else field

    results, folder = saved
    for name in ("summary.csv", "replicates.csv"):
        header, *rows = csv.reader((folder / name).read_text().splitlines())
        with (folder / name).open("w", encoding=encoding, newline="") as file:
            rows = [
                header,
                *(map(as_a_spreadsheet_has_it, row) for row in reversed(rows)),
                [""] * 5,
            ]
            csv.writer(file, delimiter=delimiter).writerows(rows)
    for got, expected in zip(qmcx.load(folder).rows, results.rows, strict=True):
        assert_same_row(got, expected, 1e-14)
    assert cli("check", folder).status == 0


def edit_record(folder, **changes):
    (folder / "run.json").write_text(
        json.dumps(json.loads((folder / "run.json").read_text()) | changes)
    )


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda f: edit_record(f, format_version=99), "upgrade qmcx"),
        (lambda f: edit_record(f, cells=[{}]), "damaged"),
        (lambda f: edit_record(f, columns=[]), "damaged"),
        (lambda f: cut(f / "run.json", 200), "damaged"),
        (lambda f: (f / "run.json").write_text("[]"), "damaged"),
        (lambda f: (f / "run.json").unlink(), "cannot read"),
        (lambda f: cut(f / "summary.csv", 0), "no column"),
        (lambda f: cut(f / "summary.csv", 250), "summary.csv:2"),
        (lambda f: cut(f / "replicates.csv", -40), "replicates.csv"),
        (lambda f: (f / "replicates.csv").unlink(), "cannot read"),
    ],
)
def test_a_newer_or_damaged_file_gets_a_clear_message(saved, cli, damage, words):
    damage(saved[1])
    for command in ("table", "check", "report"):
        reply = cli(command, saved[1])
        assert reply.status == 2 and words in reply.err


def test_the_frozen_version_1_folder_opens_whole_and_still_checks(cli, tmp_path):
    folder = shutil.copytree(FROZEN, tmp_path / "moved")
    loaded = qmcx.load(folder)
    assert csv_bytes(loaded.save("again")) == csv_bytes(FROZEN) and len(loaded.rows) == 16
    reply = cli("check", folder)
    assert reply.status == 0 and "the copy in run.json was run" in reply.err


def test_version_1_notes_get_their_codes_from_their_words(tmp_path):
    saved = qmcx.load(FROZEN).save(tmp_path / "migrated")
    record = json.loads((saved / "run.json").read_text())
    codes = [[note["code"] for note in cell.get("notes", ())] for cell in record["cells"]]
    assert record["format_version"] == 2
    assert (codes[0], codes[-1]) == ([], ["deterministic", "zero_as_median", "no_exact"])


def test_the_frozen_version_2_folder_opens_whole_and_still_checks(cli, tmp_path):
    frozen = FROZEN.with_name("format_2")
    folder = shutil.copytree(frozen, tmp_path / "moved")
    again = qmcx.load(folder).save("again")
    before, after = (json.loads((each / "run.json").read_text()) for each in (frozen, again))
    assert csv_bytes(again) == csv_bytes(frozen) and after["cells"] == before["cells"]
    assert {"notes", "bias", "choice", "series"} < {key for cell in after["cells"] for key in cell}
    assert cli("check", folder).status == 0


def test_a_summary_alone_still_makes_a_table(saved, cli):
    shutil.copy(saved[1] / "summary.csv", "mailed.csv")
    whole, alone = (cli("table", source, "--format", "json") for source in (saved[1], "mailed.csv"))
    assert alone == whole and "strike=45" in cli("table", "mailed.csv").out
    assert cli("table", saved[1] / "replicates.csv") == cli("table", saved[1])
    assert cli("table", shutil.copy(saved[1] / "replicates.csv", "other.csv")).status == 2


def test_a_blanked_estimate_is_refused_alone_and_in_its_folder(saved, cli):
    results, folder = saved
    text = (folder / "summary.csv").read_text().replace(repr(results.rows[0]["estimate"]), "")
    for path in (folder / "summary.csv", folder.parent / "alone.csv"):
        path.write_text(text)
        assert "lacks values" in cli("table", path).err
