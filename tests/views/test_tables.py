import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import qmcx
from qmcx.cli.commands import TOPICS
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.models import MODEL
from qmcx.integrands.distributions import FORMS
from qmcx.quantities.statistics import STATISTICS
from qmcx.spec.keys import METHODS, SPEC
from qmcx.views.latex import escaped
from qmcx.views.numbers import duration, short, supported
from tests.support import CALL, ROOT, csv_records, process

LABELS = ["=1+1", "<b>", "[red]", "a_b & 5%", "$x", "a|b", "*a* `b` \\c #1 ^~{", ":smile:"]
REFERENCE = ROOT / "results/reference"


@pytest.fixture
def labelled(cli):
    samplers = [{"name": "mc", "label": label} for label in LABELS]
    return qmcx.run({"integrand": "exp", "sampler": samplers, "N": 16, "m": 8}).save("out")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (8.36706679, 0.0034, "8.3671"),
        (8.36706679, 0.0996, "8.37"),
        (1.718281828459, 9e-8, "1.718281828"),
        (-1356914.09, 2345, "-1.3569e6"),
        (1234.5, 170, "1230"),
        (2.53256e-15, 4e-18, "2.5326e-15"),
        (-1e-5, 0.02, "0.000"),
        (0.1, 0, "0.1"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_supports(value, error, text):
    assert supported(value, error) == text


def test_short_numbers():
    assert [short(x) for x in (0.099996, 12345, 1.5e-7, 0, None)] == [
        "0.100",
        "12300",
        "1.50e-7",
        "0",
        "",
    ]
    assert [duration(x) for x in (0.004, 3, 600, 10**6)] == ["4.0 ms", "3.0 s", "10 min", "12 days"]


@pytest.mark.parametrize("name", [path.name for path in REFERENCE.iterdir()])
@pytest.mark.parametrize("width", [60, 80])
def test_tables_fit_and_no_number_is_cut(cli, monkeypatch, name, width):
    monkeypatch.setenv("COLUMNS", str(width))
    text = cli("table", REFERENCE / name, "--all").out
    assert max(map(len, text.splitlines())) <= width
    words = {word.lstrip("*!") for word in text.split()}
    rows = qmcx.load(REFERENCE / name).rows
    methods = {(row["sampler"], row["normal"], row["estimator"]) for row in rows}
    for row in rows:
        if row["se"]:
            assert {supported(row["estimate"], row["se"]), short(row["se"], 2)} <= words
            if len(methods) > 1 and row["a2"] is not None:  # a comparison keeps these too
                assert {short(row["sd"]), f"{row['a2']:.2f}", "2.323"} <= words


def test_an_ascii_terminal_gets_ascii(labelled):
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "NO_COLOR": "1"}
    for words in (
        ["table", labelled],
        ["list"],
        ["integrate", "x1", "--set", "integrand.label=é"],
        ["run", "é"],
    ):
        reply = process(*words, env=environment)
        text = reply.stdout + reply.stderr
        assert text.isascii() and "Traceback" not in text and "\x1b" not in text and text


def test_labels_stay_text_on_a_terminal_and_in_json(cli, labelled):
    assert all(label in cli("table", labelled).out for label in LABELS)
    assert [
        row["sampler"] for row in json.loads(cli("table", labelled, "--format", "json").out)
    ] == LABELS


def test_labels_stay_text_in_markdown(cli, labelled):
    tokens = (
        MarkdownIt()
        .enable(["table", "strikethrough"])
        .parse(cli("table", labelled, "--format", "markdown").out)
    )
    cells = [tokens[k + 2].children for k, token in enumerate(tokens) if token.type == "tr_open"][
        1:
    ]
    assert [[(child.type, child.content) for child in cell] for cell in cells] == [
        [("text", label)] for label in LABELS
    ]


def test_labels_stay_text_in_latex(cli, labelled):
    table = cli("table", labelled, "--format", "latex").out
    assert r"a\_b \& 5\% &" in table and r"\$x &" in table and "{[}red{]} &" in table
    assert (
        len(
            {
                len(re.findall(r"(?<!\\)&", line))
                for line in table.splitlines()
                if line.endswith(r"\\")
            }
        )
        == 1
    )
    if shutil.which("pdflatex"):
        Path("t.tex").write_text(
            f"\\documentclass{{article}}\\begin{{document}}\n{table}\\end{{document}}"
        )
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True)


def test_labels_stay_text_in_a_notebook(labelled):
    page = qmcx.load(labelled)._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_the_best_sd_is_marked_and_a_tie_is_too_close_to_call(cli):
    rows = csv_records(cli("table", REFERENCE / "european_call", "--format", "csv").out)
    assert [row["sampler"] for row in rows if row["best"] == "true"] == ["halton", "halton"]
    text = cli("table", REFERENCE / "european_call").out
    assert "Best is halton + moro, clearly" in text and "too close" not in text
    assert "Efficiency" in text and "(against mc + box_muller)" in " ".join(text.split())
    assert "too close to call" in cli("table", "european_call", "--compare", "mc,mc:mt19937").out


def test_a_biased_sampler_or_an_unseen_event_cannot_win(cli):
    qmcx.run({"integrand": "exp", "sampler": ["lhs:centre", "mc", "halton"], "N": 64}).save(
        "biased"
    )
    assert "Best is halton, clearly (the next, mc," in cli("table", "biased").out
    qmcx.run({"option": CALL | {"strike": 5000}, "sampler": ["mc", "halton"], "N": 64}).save(
        "unseen"
    )
    assert "Best" not in cli("table", "unseen").out


def test_fitted_rates_are_printed_with_margins(cli):
    text = cli("table", REFERENCE / "bfs_1d").out
    for sampler, truth in (("mc", -0.5), ("bfs", -1.5)):
        slope, margin = map(
            float, re.search(rf"exp, {sampler}: sd ~ N\^\((\S+) ± (\S+)\)", text).groups()
        )
        assert abs(slope - truth) < 2 * margin < 0.3


def test_a_verdict_owns_up_to_unequal_costs(cli):
    qmcx.run({"integrand": "exp", "sampler": "mc", "estimator": ["mean", "antithetic"]}).save("o")
    assert "Best at equal evaluations is mc + antithetic" in cli("table", "o").out


def test_replicates_that_agree_on_a_wrong_value_do_not_win(cli):
    step = {"expr": "x1 < 0.500001", "exact": 0.500001}
    qmcx.run({"integrand": step, "sampler": ["mc", "halton", "uwan"], "N": 1000}).save("o")
    text = cli("table", "o").out
    assert "halton" in text and "Best" not in text and "*0 " not in text


def test_a_wrong_exact_value_is_pointed_out(cli):
    text = cli("integrate", "exp(x1)", "--exact", 1.8, "--sampler", "mc").out
    assert "far outside the interval" in text and "alone is not bias" not in text


def test_a_tolerance_table_keeps_the_interval_and_the_winner(cli):
    lone = cli("integrate", "exp", "--abs-tol", "1e-8").out
    assert lone.count("\n") == 1 and "± " in lone and "95% interval" in lone
    flags = "--sampler", "sobol,mc", "--abs-tol", "1e-6", "--max-N", 4096
    assert (
        "sobol (the default), as no rival met the tolerance" in cli("integrate", "exp", *flags).out
    )


def test_latex_gets_no_raw_character_that_it_might_not_have():
    assert escaped("Δ√x²é") == r"$\Delta${}$\surd$x$^{2}$\'{e}"
    assert escaped("价") == r"\qmcxchar{价}{4EF7}"


def test_every_registry_is_listed(cli):
    listed = {}
    for item in json.loads(cli("list", "--format", "json").out):
        listed.setdefault(item["topic"], set()).add(item["name"].removesuffix(":P"))
        assert item["description"], item
    assert [topic.replace("laws", "distributions") for topic in listed] == list(TOPICS)
    registries = {"laws": FORMS, "statistics": STATISTICS, "options": CONTRACTS}
    registries |= {"models": MODEL.fields, "methods": METHODS}
    registries["constructions"] = SPEC["construction"].choices
    assert all(set(names) <= listed[topic] for topic, names in registries.items())
