import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import qmcx
from tests.support import start


def measures(cli, *words):
    reply = cli("diagnose", *words, "--format", "json")
    assert reply.status == 0, reply.err
    return {row["measure"]: row for row in json.loads(reply.out)}


def test_points_are_the_same_on_stdout_and_in_files(cli):
    flags = "points", "halton", "-N", "20k", "-d", 5, "--seed", 3, "--replicate", 2
    expected, text = qmcx.points("halton", 20_000, 5, seed=3, replicate=2), cli(*flags).out
    assert text.startswith("x1,x2,x3,x4,x5\n")
    assert np.array_equal(np.loadtxt(text.splitlines()[1:], delimiter=","), expected)
    cli(*flags, "--out", "p.npy"), cli(*flags, "--out", "p.csv")
    assert np.array_equal(np.load("p.npy"), expected) and Path("p.csv").read_text() == text
    assert cli(*flags, "--out", "p.txt").status == 2 and sorted(os.listdir()) == ["p.csv", "p.npy"]


def test_points_never_replace_another_kind_of_file(cli):
    Path("keep.csv").write_text("name,price")
    assert cli("points", "mc", "--out", "keep.csv").status == 2
    assert Path("keep.csv").read_text() == "name,price"


def test_a_skip_past_32_bits(cli):
    lines = cli("points", "sobol:none", "--skip", 4294967294, "-N", 4, "-d", 1).out.split()[1:]
    assert [float(x) * 2**33 for x in lines] == [2**32 + 2, 2, 3, 2**32 + 3]


def test_a_reader_that_stops_early_is_no_error():
    run = start("points", "sobol", "-N", "2^39")
    assert run.stdout.readline() == "x1,x2\n"
    run.stdout.close()
    assert run.wait(timeout=60) == 0 and run.stderr.read() == ""


def test_diagnose_a_sampler(cli):
    found = measures(cli, "sobol", "-N", 256, "-d", 2, "--variation", 3)
    assert found["centred"]["value"] == pytest.approx(
        qmc.discrepancy(qmcx.points("sobol", 256, 2)) ** 0.5
    )
    assert (
        found["t_value"]["value"] == 0
        and found["koksma_hlawka"]["value"] == 3 * found["star"]["value"]
    )
    assert {"serial", "runs", "acf_1", "ljung_box", "bds", "extreme_upper"} < set(found)
    assert (
        "bound"
        in measures(cli, "faure", "-N", 625, "-d", 5, "--only", "star")["star_upper"]["note"]
    )
    assert (
        "base 5" in measures(cli, "faure", "-N", 625, "-d", 5, "--only", "net")["t_value"]["note"]
    )
    runs = measures(cli, "halton:none", "-N", 50, "-d", 1, "--skip", 1)["runs"]
    assert runs["value"] == pytest.approx(6.595, abs=5e-4)
    assert (
        "point 999"
        in measures(cli, "hybrid", "-N", 1000, "-d", 50, "--only", "independence")["serial"]["note"]
    )


def test_diagnose_refuses_hours_of_work_and_does_without_statsmodels(cli, monkeypatch):
    reply = cli("diagnose", "sobol", "-N", "2^22")
    assert reply.status == 2 and "quadratic" in reply.err
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.stattools", None)
    assert 'pip install "statsmodels' in measures(cli, "mc", "-N", 64)["bds"]["note"]


FORMS = {
    "plain": lambda text: text,
    "headless": lambda text: text.partition("\n")[2],
    "european": lambda text: (
        "\ufeff" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    ),
    "spaces": lambda text: text.replace(",", " "),
    "indexed": lambda text: "".join(
        f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(text.split())
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("d", [1, 3])
def test_a_points_file_reads_the_same_however_it_was_saved(cli, form, d):
    flags = "-N", 32, "-d", d
    Path("p.csv").write_bytes(FORMS[form](cli("points", "halton:none", *flags).out).encode())
    expected = measures(cli, "halton:none", *flags, "--only", "l2")["l2_star"]
    assert measures(cli, "p.csv", "--only", "l2")["l2_star"] == expected | {"points": "p.csv"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x1,x2\n0.1,0.2\n0.3,1.5", "p.csv:3: x2 is 1.5"),
        ("0.1,0.2\n0.3", "p.csv:2"),
        ("0.1\nnan", "not a number"),
        ("x1,x2", "no points"),
        ("x1,x2\n#DIV/0!,0.5\n0.1,0.2", "p.csv:2"),
        ("x1,x2\n0.1,\n0.2,", "p.csv:2"),
    ],
)
def test_a_bad_points_file_names_its_line(cli, text, words):
    Path("p.csv").write_text(text)
    reply = cli("diagnose", "p.csv")
    assert reply.status == 2 and words in reply.err


def test_an_npy_file_is_read_but_never_unpickled(cli):
    np.save("p.npy", qmcx.points("sobol", 16, 2))
    assert measures(cli, "p.npy", "--only", "net")["t_value"]["value"] == 0
    np.save("p.npy", np.array([{}], dtype=object))
    assert cli("diagnose", "p.npy").status == 2


def test_projections(cli):
    flags = "diagnose", "halton:none,halton:permute", "-d", 50, "--only", "none", "--plot", "p.svg"
    assert cli(*flags, "--coords", "49,50").status == 0
    assert Path("p.svg").read_text().count("<!-- x49 -->") == 2
    assert "at most 50" in cli(*flags, "--coords", "50,51").err


@pytest.mark.parametrize("command", ["points", "diagnose"])
@pytest.mark.parametrize(
    "change",
    ["integrand.inputs={dist: norm}", "Integrand.bounds=[0, 2]", "replicates=4", "confidence=0.9"],
)
def test_a_set_that_would_be_ignored_is_refused(cli, command, change):
    reply = cli(command, "sobol", "-N", 4, "--set", change)
    assert reply.status == 2 and "no bearing" in reply.err and not reply.out


def test_a_set_that_chooses_the_points_is_applied(cli):
    text = cli("points", "padded", "-N", 4, "--set", "sampler.leading=1", "--set", "d=3").out
    expected = qmcx.points({"name": "padded", "leading": 1}, 4, 3)
    assert np.array_equal(np.loadtxt(text.splitlines()[1:], delimiter=","), expected)


@pytest.mark.parametrize("flag", [("--set", "N=2"), ("--replicate", 1)])
def test_a_file_takes_no_flag_of_a_sampler(cli, flag):
    cli("points", "sobol", "-N", 4, "--out", "p.csv")
    reply = cli("diagnose", "p.csv", *flag)
    assert reply.status == 2 and f"{flag[0]} applies to samplers" in reply.err
