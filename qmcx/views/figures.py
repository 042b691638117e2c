"""The figures that a run supports."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from qmcx import kernels
from qmcx.fields import IDENTITY
from qmcx.results.model import Entry, Run, describe, plain
from qmcx.stats.anderson import CRITICAL
from qmcx.views.contests import effective_sd, grouped, rankable, telling, varying
from qmcx.views.style import DASHES, literal, look
from qmcx.views.verdicts import error_of, rate_of

MOST_CHARTS, MOST_DISTRIBUTIONS = 8, 15  # of one kind
REFERENCE_SLOPES = {-0.5: "$N^{-1/2}$", -1.0: "$N^{-1}$", -1.5: "$N^{-3/2}$"}


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


class Gallery(NamedTuple):
    title: str
    pictures: list[Picture]
    left_out: int


class Chart(NamedTuple):
    """Error against `x`, with a line for each series."""

    x: str
    caption: str
    series: list[list[Entry]]
    naming: list[str]


def _charts(run: Run, x: str) -> Iterator[Chart]:
    along = "N" if x == "time" else x
    columns = [column for column in varying(run) if column != along]
    incidental = ["N"] * ("tolerance" in run.spec) + ["m"] * (
        not isinstance(run.spec.get("m"), list)
    )
    columns = [column for column in columns if column not in incidental]
    naming = [c for c in columns if run.identity[c].role in ("sampler", "method")]
    panels = [column for column in columns if column not in naming]
    drawn = [e for e in run.entries if error_of(e) and e.row[along] is not None]
    for panel in grouped(drawn, panels):
        series = grouped(panel, naming)
        if max(map(len, series)) > 1 or (x == "time" and len(series) > 1):
            caption = describe(panel[0].row, ["problem", *(c for c in panels if c != "problem")])
            yield Chart(x, caption, series, telling(panel, naming) or ["sampler"])


def _position(entry: Entry, x: str) -> Any:
    if x == "time":
        return max(entry.seconds, 1e-6) / entry.row["m"]
    value = entry.row["n_used" if x == "N" else x]
    return literal(plain(value), 16) if isinstance(value, str | bool) else value


def _reference_slopes(axes: Axes, chart: Chart) -> None:
    firsts = [min(series, key=lambda entry: entry.row["n_used"]) for series in chart.series]
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    fitted = [
        (rate.slope, first)
        for s, first in zip(chart.series, firsts, strict=True)
        if (rate := rate_of(s))
    ]
    for slope, label in REFERENCE_SLOPES.items():
        nearest = min(fitted, key=lambda pair: abs(pair[0] - slope), default=None)
        if nearest and abs(nearest[0] - slope) <= 0.3:
            ends = np.array([nearest[1].row["n_used"], right * (left / right) ** 0.045])
            heights = (error_of(nearest[1]) or bottom) / 2.5 * (ends / ends[0]) ** slope
            axes.plot(ends, heights, color="#999999", linewidth=0.8, zorder=1)
            axes.annotate(
                label, (ends[1], heights[1]), (3, -3), textcoords="offset points", color="#666666"
            )


def _span_a_decade(axis: Axis, set_limits: Callable[[float, float], object]) -> None:
    """A narrower log axis would make much of small differences."""
    low, high = axis.get_view_interval()
    pad = max(12 * low / high, 1) ** 0.5
    set_limits(low / pad, high * pad)
    if high > 1000 * low:
        axis.set_minor_locator(NullLocator())


def _draw(chart: Chart) -> Figure:
    figure = Figure(figsize=(5.2, 3.5 + 0.19 * -(-len(chart.series) // 2)))
    axes, seen = figure.subplots(), Counter[str]()
    places = [_position(entry, chart.x) for series in chart.series for entry in series]
    words = isinstance(places[0], str)
    for series in chart.series:
        if not words:
            series.sort(key=lambda entry: _position(entry, "N" if chart.x == "time" else chart.x))
        label, sampler = describe(series[0].row, chart.naming), series[0].row["sampler"]
        if chart.x == "N" and (rate := rate_of(series)):
            label += f" (slope {rate.slope:z.2f})"
        style, turn = look(sampler), seen[sampler]
        style |= {"markerfacecolor": "white"} if turn % 2 else {}
        style |= {"marker": "*" if turn > 3 else "X"} if turn > 1 else {}
        seen[sampler] += 1
        axes.plot(
            [_position(entry, chart.x) for entry in series],
            [error_of(entry) or 0 for entry in series],
            linestyle="none" if words or len(series) == 1 else DASHES[turn % len(DASHES)],
            label=literal(label, 34),
            **style,
        )
    axes.set_yscale("log")
    if (
        not words
        and min(places) > 0
        and (chart.x in ("N", "time") or max(places) > 30 * min(places))
    ):
        axes.set_xscale("log")
    elif isinstance(places[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if chart.x == "N":
        _reference_slopes(axes, chart)
    for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        if axis.get_scale() == "log":
            _span_a_decade(axis, set_limits)
    measures = {"sd" if rankable(e) else "rmse" for series in chart.series for e in series}
    names = {"N": "evaluations in a replicate", "time": "seconds for a replicate"}
    axes.set_xlabel(names.get(chart.x, literal(chart.x)))
    axes.set_ylabel(f"{' or '.join(sorted(measures, reverse=True))} of one replicate")
    axes.set_title(literal(chart.caption))
    figure.legend(loc="outside lower center", ncols=2, fontsize=8.5)
    return figure


def _distribution(entry: Entry, caption: str) -> Figure:
    row, colour = entry.row, look(entry.row["sampler"])["color"]
    known = row["exact"] is not None
    errors = np.sort(entry.estimates - row["exact" if known else "estimate"])
    m, scale = len(errors), row["rmse" if known else "sd"]
    errors /= scale
    quantiles = (np.arange(m)[None] + 0.5) / m
    kernels.inverse_normal(quantiles, quantiles)
    figure = Figure(figsize=(5.2, 2.9))
    left, right = figure.subplots(1, 2)
    span = max(3.5, float(np.abs(errors).max()))
    bins = min(max(int(2 * m**0.5), 7), 60)
    left.hist(errors, bins, range=(-span, span), density=True, color=colour, alpha=0.75)
    z = np.linspace(-span, span, 200)
    left.plot(z, np.exp(-z * z / 2) / np.sqrt(2 * np.pi), color="black", linewidth=0.9)
    meaning = "error / rmse" if known else "deviation / sd"
    left.set(xlabel=meaning, ylabel="density", title=f"{m} replicates")
    some = np.unique(np.linspace(0, m - 1, 400).astype(int))
    right.axline((0, 0), slope=1, color="black", linewidth=0.9)
    right.plot(quantiles[0, some], errors[some], "o", color=colour, markersize=3)
    title = "normal Q-Q plot"
    if row["a2"] is not None:
        sign, word = (">", "reject") if row["a2_reject"] else ("≤", "pass")
        title = f"A² = {row['a2']:.2f} {sign} {CRITICAL[entry.significance]:.3f}: {word}"
    right.set(xlabel="normal quantile", ylabel=meaning, title=title)
    figure.suptitle(literal(caption, 60), fontsize=10)
    return figure


def galleries(run: Run) -> Iterator[Gallery]:
    """Call within `styled()`."""
    swept = [c for c in varying(run) if c == "dimension" or c not in IDENTITY]
    kinds = [("convergence", "N", "Convergence")] * ("tolerance" not in run.spec)
    kinds += [
        (
            f"error-{k}" if not x.isascii() else f"error-{x}".replace(".", "-"),
            x,
            f"Error against {x}",
        )
        for k, x in enumerate(swept)
    ]
    for name, x, title in (*kinds, ("time", "time", "Error against time")):
        charts = list(_charts(run, x))
        shown = enumerate(islice(charts, MOST_CHARTS), 1)
        if pictures := [Picture(f"{name}-{k}", c.caption, _draw(c)) for k, c in shown]:
            yield Gallery(title, pictures, len(charts) - len(pictures))
    entries = [e for e in run.entries if len(e.estimates) >= 5 and e.row["sd"] and effective_sd(e)]
    if entries and "tolerance" not in run.spec:
        largest = max(entry.row["N"] for entry in entries)
        entries = [entry for entry in entries if entry.row["N"] == largest]
    naming = list(dict.fromkeys(["problem", *telling(run.entries, varying(run)), "sampler"]))
    pictures = []
    for k, entry in enumerate(entries[:MOST_DISTRIBUTIONS], 1):
        caption = describe(entry.row, naming)
        pictures.append(Picture(f"replicates-{k}", caption, _distribution(entry, caption)))
    if pictures:
        yield Gallery("The replicates' distribution", pictures, len(entries) - len(pictures))
