import os
import sys
import warnings

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.text import Text
from scipy import stats

import qmcx
from qmcx.views import fonts
from qmcx.views.plotting import plot
from tests.support import CALL, process
from tests.views.made import entry, run_of

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def test_the_bars_are_the_indices_with_their_intervals():
    # The variances 1 and 4 of two added terms give the shares 0.2 and 0.8.
    integrand = {"expr": "a + 2 * b", "inputs": {"a": NORMAL, "b": NORMAL}}
    results = qmcx.run({"integrand": integrand, "statistics": ["sensitivity"], "N": 512})
    (axes,) = results.plot().axes
    assert [text.get_text() for text in axes.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.8, 0.2] * 2, abs=0.02)
    drawn = {tuple(line.get_xdata()) for line in axes.lines}
    assert {(row["ci_low"], row["ci_high"]) for row in results.rows[:4]} <= drawn


def test_the_distribution_is_the_outputs_own():
    integrand = {"expr": "a", "inputs": {"a": NORMAL}}
    results = qmcx.run({"integrand": integrand, "statistics": ["quantile:0.9"], "N": 1024})
    left, right = results.plot("distribution").axes
    density, edges, _ = left.patches[0].get_data()
    assert density == pytest.approx(stats.norm.pdf((edges[1:] + edges[:-1]) / 2), abs=0.02)
    curve, marker = right.lines
    assert curve.get_ydata() == pytest.approx(stats.norm.cdf(curve.get_xdata()), abs=0.002)
    assert marker.get_xdata()[0] == results.rows[0]["estimate"]


def test_each_greek_has_a_chart_against_the_spot():
    values = {"price": [1.0, 4.0, 9.0], "delta": [0.2, 0.5, 0.8]}
    rows = [
        entry(0.01, heights[k], spot=spot, statistic=name)
        for k, spot in enumerate([90.0, 100.0, 110.0])
        for name, heights in values.items()
    ]
    (axes,) = plot(run_of(*rows), "estimate-spot-2").axes
    assert axes.get_ylabel().startswith("delta") and axes.get_xlabel() == "spot"
    assert axes.lines[0].get_xydata().tolist() == [[90, 0.2], [100, 0.5], [110, 0.8]]


def test_a_cells_boundary_is_drawn_once():
    series = {"boundary_times": [0.5, 1.0], "boundary_prices": [34.0, 40.0]}
    rows = [entry(0.01, series=series, statistic=name) for name in ("price", "upper_bound")]
    (line,) = plot(run_of(*rows), None).axes[0].lines
    assert line.get_xydata().tolist() == [[0.5, 34], [1, 40]]


def test_any_run_with_an_estimate_has_a_plot_and_a_wrong_name_lists_the_right_ones():
    results = qmcx.run({"integrand": "exp", "N": 16, "m": 1})
    assert results.plot().axes[0].lines[0].get_xdata()[0] == results.rows[0]["estimate"]
    with pytest.raises(qmcx.InputError, match="no figure 'time'; choose from intervals"):
        results.plot("time")
    with pytest.raises(qmcx.InputError, match="every row failed"):
        qmcx.run({"integrand": {"expr": "log(-x1)"}}).plot()


def _labelled(label):
    return qmcx.run({"integrand": {"name": "exp", "label": label}, "N": 16})


def test_a_chinese_label_gets_a_font_that_has_it():
    fonts._add_new_fonts()
    having = (
        font.name
        for font in font_manager.fontManager.ttflist
        if "Last" not in font.name and font_manager.get_font(font.fname).get_char_index(ord("积"))
    )
    if not any(having):
        pytest.skip("no Chinese font is installed")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = _labelled("积分").plot()
        figure.savefig(os.devnull, format="png")  # matplotlib itself warns of a missing glyph
    assert "积分" in "".join(text.get_text() for text in figure.findobj(Text))


def test_a_label_that_no_font_has_gives_one_warning(cli, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    monkeypatch.setattr(fonts, "_fallbacks", fonts._fallbacks.__wrapped__)
    reply = cli("report", _labelled("ひら").save("out"))
    assert reply.status == 0 and reply.err.count("\n") == 1
    assert reply.err.startswith("warning: no installed font has ひ ら")


def test_a_notebooks_backend_does_not_stop_a_report(cli):
    folder = qmcx.run({"integrand": "exp", "m": 1}).save("out")
    for backend in ("module://not_installed.backend_inline", "widget"):
        reply = process("report", folder, env=os.environ | {"MPLBACKEND": backend})
        assert (reply.returncode, reply.stderr) == (0, "")


def test_a_frame_has_typed_columns_even_where_they_are_empty():
    pytest.importorskip("pandas")
    integrand = {"expr": "a * x1", "params": {"a": [1, 2.5]}}
    results = qmcx.run({"integrand": integrand, "N": 16, "seed": [0, 2**70]})
    frame = results.to_frame()
    assert list(frame) == list(results.rows[0]) and frame["seed"][1] == 2**70
    types = [str(frame[name].dtype) for name in ("normal", "N", "a", "exact", "a2_reject")]
    assert types == ["string", "Int64", "float64", "float64", "boolean"]
    assert np.array_equal(frame["estimate"], [row["estimate"] for row in results.rows])
    assert frame[["normal", "exact", "a2_reject"]].isna().all(axis=None)


def test_without_pandas_the_hint_names_pandas_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install pandas$"):
        qmcx.run({"integrand": "exp", "N": 16}).to_frame()


def test_a_puts_boundary_lies_below_the_strike_and_rises_to_it():
    option = CALL | {"right": "put", "steps": 4, "exercise": "bermudan"}
    (line,) = qmcx.run({"option": option, "N": 256, "m": 4}).plot("boundary").axes[0].lines
    prices = list(line.get_ydata())
    assert len(prices) >= 3 and prices == sorted(prices) and prices[-1] <= CALL["strike"]
