"""Our files in the programs that people open them with. `make documents` runs these."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import qmcx
from tests.support import ROOT

pytestmark = pytest.mark.documents

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", '=HYPERLINK("x")']
LABELS = [
    *FORMULAS,
    *(
        "a,b;c",
        'say "hi"',
        "a_b & 5% #1",
        r"$x$ \end{tabular} ^~{",
        "[1pt]",
        "*",
        "<a|b>",
        "!`a ?`",
    ),
    *(
        "Δ√σ ≤ ∞",
        "x² + y₁⁻³",
        "Ωμ°",
        "naïve Łódź Straße ő",
        "e\N{COMBINING ACUTE ACCENT}",
        "€ – “q”",
    ),
    *("«þą»", "цена", "价格 ひらがな", "🙂"),
]
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def call(*words):
    assert shutil.which(words[0]), f"install {words[0]}"
    reply = subprocess.run(words, capture_output=True, text=True, errors="replace")
    assert reply.returncode == 0, reply.stdout[-2000:]
    return reply.stdout


@pytest.fixture
def results(cli):
    samplers = [{"name": "mc", "label": label} for label in LABELS]
    integrands = [{"name": "exp", "label": "Δ & √2 价"}, {"expr": "-1/x1"}]
    results = qmcx.run({"integrand": integrands, "sampler": samplers, "N": 256, "m": 8})
    results.save("out")
    return results


def _cells(row):
    for cell in row.iter(f"{TABLE}table-cell"):
        assert cell.get(f"{TABLE}formula") is None
        is_number = cell.get(f"{OFFICE}value-type") == "float"
        text = "".join("".join(paragraph.itertext()) for paragraph in cell)
        value = float(cell.get(f"{OFFICE}value")) if is_number else text
        yield from [value] * int(cell.get(f"{TABLE}number-columns-repeated", 1))


def opened_in_libreoffice(file):
    """Its rows as LibreOffice read them: commas, double quotes, UTF-8, formulas evaluated."""
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    reading = "--infilter=CSV:44,34,76,1,,1033,false,false,false,false,false,0,true"
    call("soffice", profile, "--headless", reading, "--convert-to", "fods", str(file))
    sheet = ElementTree.parse(Path(file).with_suffix(".fods").name)
    names, *rows = (list(_cells(row)) for row in sheet.iter(f"{TABLE}table-row"))
    return [dict(zip(names, row, strict=False)) for row in rows]


def test_libreoffice_keeps_labels_as_text_and_numbers_as_numbers(results):
    Path("control.csv").write_text("a\n=1+1\n")
    with pytest.raises(AssertionError):  # so a formula would be noticed
        opened_in_libreoffice("control.csv")
    for read, row in zip(opened_in_libreoffice("out/summary.csv"), results.rows, strict=True):
        for column in ("problem", "sampler"):
            assert read[column].removeprefix("'") == row[column]
        for column in ("N", "estimate", "se", "ci_low"):
            assert read[column] == pytest.approx(row[column], rel=1e-14)
    replicates = [row["estimate"] for row in opened_in_libreoffice("out/replicates.csv")]
    assert replicates == pytest.approx([x for each in results.replicates for x in each], rel=1e-14)


def compiled(*tables):
    """The text of the PDF. Each table's comments are set too, as they would be in a caption."""
    body = "\n\n".join(tables).replace("\n% ", "\n\n")
    page = r"\pdfpagewidth=60cm \pdfpageheight=200cm \textwidth=50cm \textheight=190cm"
    document = f"\\documentclass{{article}}{page}\\begin{{document}}\n{body}\n\\end{{document}}"
    Path("t.tex").write_text(document, encoding="utf-8")
    call("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex")
    return call("pdftotext", "-layout", "t.pdf", "-")


def test_latex_sets_awkward_labels_with_no_package(cli, results):
    text = compiled(cli("table", "out", "--format", "latex").out)
    for shown in ("=1+1", "5% #1", "[1pt]", "<a|b>", "√", "σ", "≤", "∞", "Straße", "U+4EF7"):
        assert shown in text
    assert "unreliable" in text and "Best is" in text


def test_latex_sets_every_baseline_and_every_list(cli):
    folders = sorted((ROOT / "results/reference").iterdir())
    tables = [cli("table", folder, "--format", "latex").out for folder in folders]
    text = compiled(*tables, cli("list", "--format", "latex").out)
    assert "sobol" in text and "heston" in text and "U+" not in text
