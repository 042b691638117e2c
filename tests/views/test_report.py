import os
import re
from pathlib import Path

import pytest

import qmcx
from qmcx.views.style import sampler_style
from tests.support import BUILT_IN, CALL


def figures():
    return sorted({re.sub(r"-\d+$", "", path.stem) for path in Path("out/figures").glob("*.png")})


@pytest.mark.parametrize(
    ("spec", "kinds"),
    [
        ({"integrand": "exp", "m": 1}, []),
        ({"integrand": {"expr": "log(-x1)"}}, []),
        ({"integrand": {"expr": "x1"}, "sampler": "grid", "N": [2, 4]}, ["estimate-N"]),
        ({"option": CALL, "tolerance": {"abs": [1, 0.1]}, "m": 4}, ["cost-abs"]),
        ({"integrand": "exp", "N": 16}, ["replicates"]),
        (
            {"integrand": "exp", "sampler": ["mc", "grid"], "N": [16, 64], "m": 2},
            ["convergence", "time"],
        ),
        ({"integrand": "keister", "d": [1, 2], "m": 2}, ["error-dimension"]),
        (
            {"option": CALL | {"strike": [40, 50], "right": ["call", "put"]}, "m": 2},
            ["error-strike", "estimate-strike"],
        ),
    ],
)
def test_only_the_figures_that_a_run_supports(cli, spec, kinds):
    qmcx.run(spec).save("out")
    assert cli("report", "out")[:2] == (0, "out/report.html\n") and figures() == kinds
    count = len(list(Path("out/figures").glob("*.svg")))
    assert (
        Path("out/report.html").read_text().count("<img")
        == count
        == len(list(Path("out/figures").glob("*.png")))
    )


def test_the_page_is_self_contained_and_labels_stay_text(cli):
    label = "_<script>$\\frac{$"
    spec = {
        "integrand": {"name": "exp", "label": label},
        "sampler": {"label": label},
        "N": [8, 16],
        "m": 5,
    }
    qmcx.run(spec).save("out")
    assert cli("report", "out").status == 0
    page = Path("out/report.html").read_text()
    assert page.count("<script") == 1 and "&lt;script&gt;" in page and "kernels" in page
    targets = re.findall(r'(?:src|href)="([^"]*)', page)
    assert all(target.startswith(("data:", "#")) for target in targets)


def test_a_report_replaces_only_its_own_files_and_goes_with_its_results(cli):
    qmcx.run({"integrand": "exp", "N": 16}).save("out")
    Path("out/report.html").write_text("mine")
    assert cli("report", "out").status == 2 and Path("out/report.html").read_text() == "mine"
    os.remove("out/report.html")
    assert cli("report", "out").status == cli("report", "out").status == 0
    Path("out/figures/mine.png").touch()
    qmcx.run({"integrand": "trig", "N": 16}).save("out")
    assert os.listdir("out/figures") == ["mine.png"] and not Path("out/report.html").exists()
    assert Path("out/previous-001/report.html").exists()


def test_no_two_samplers_look_alike():
    assert len({tuple(sampler_style(name).values()) for name in BUILT_IN}) == len(BUILT_IN)
    assert (
        sampler_style("sobol") == sampler_style("sobol:linear")
        and sampler_style("sobol:owen")["color"] == sampler_style("sobol")["color"]
    )


def test_a_parameter_named_time_is_plotted_as_itself(cli):
    integrand = {"expr": "exp(time * x1)", "params": {"time": [0.5, 1.5]}}
    qmcx.run({"integrand": integrand, "sampler": "mc", "N": 64, "m": 2}).save("out")
    assert cli("report", "out").status == 0 and figures() == ["error-time", "estimate-time"]
    assert "<!-- time -->" in Path("out/figures/error-time-1.svg").read_text()
