"""Line charts of one result against one setting, with a line for each sampler or method."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from qmcx.results.model import Entry, Run, describe, plain
from qmcx.views.contests import grouped, incidental, rankable, telling, varying
from qmcx.views.numbers import short
from qmcx.views.style import DASHES, literal, look
from qmcx.views.verdicts import error_of, rate_of

TIME = "run time"  # no column has a space in its name, so a parameter cannot be taken for this
REFERENCE_SLOPES = {-0.5: "$N^{-1/2}$", -1.0: "$N^{-1}$", -1.5: "$N^{-3/2}$"}

_HEIGHTS: dict[str, Callable[[Entry], Any]] = {
    "error": error_of,
    "estimate": lambda entry: entry.row["estimate"],
    "cost": lambda entry: entry.evaluations if entry.status == "done" else None,
}
_LABELS = {
    "N": "evaluations in a replicate",
    TIME: "seconds for a replicate",
    "estimate": "estimate, with its interval",
    "cost": "evaluations, where the tolerance was met",
}


class Chart(NamedTuple):
    y: str  # error, estimate or cost
    x: str  # a column, or TIME
    caption: str
    series: list[list[Entry]]
    naming: list[str]


def charts(run: Run, y: str, x: str) -> Iterator[Chart]:
    along = "N" if x == TIME else x
    columns = [column for column in varying(run) if column not in (along, *incidental(run))]
    naming = [c for c in columns if run.identity[c].role in ("sampler", "method")]
    panels = [column for column in columns if column not in naming]
    drawn = [e for e in run.entries if _HEIGHTS[y](e) is not None and e.row[along] is not None]
    for panel in grouped(drawn, panels):
        series = grouped(panel, naming)
        if max(map(len, series)) > 1 or (x == TIME and len(series) > 1):
            caption = describe(panel[0].row, ["problem", *(c for c in panels if c != "problem")])
            yield Chart(y, x, caption, series, telling(panel, naming) or ["sampler"])


def _position(entry: Entry, x: str) -> Any:
    if x == TIME:
        return max(entry.seconds, 1e-6) / entry.row["m"]
    value = entry.row["n_used" if x == "N" else x]
    return literal(plain(value), 16) if isinstance(value, str | bool) else value


def _reference_slopes(axes: Axes, chart: Chart) -> None:
    """Each runs just under the series whose fitted slope is nearest to it, if one is near."""
    fitted = [(rate.slope, series) for series in chart.series if (rate := rate_of(series))]
    for slope, label in REFERENCE_SLOPES.items():
        nearest = min(fitted, key=lambda pair: abs(pair[0] - slope), default=None)
        if nearest and (abs(nearest[0] - slope) <= 0.3 or slope == -0.5):
            first, *_, last = nearest[1]
            ends = np.array([first.row["n_used"], last.row["n_used"]])
            heights = _HEIGHTS["error"](first) / 2.5 * (ends / ends[0]) ** slope
            axes.plot(ends, heights, color="#999999", linewidth=0.8, zorder=1)
            end = ends[1], heights[1]
            axes.annotate(label, end, (3, -3), textcoords="offset points", color="#666666")


def _tidy_log(axis: Axis, set_limits: Callable[[float, float], object]) -> None:
    """Show at least a decade: a narrower axis would make much of small differences."""
    low, high = axis.get_view_interval()
    pad = max(12 * low / high, 1) ** 0.5
    set_limits(low / pad, high * pad)
    axis.set_minor_formatter(NullFormatter())
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter(lambda value, _: short(value, 1))
    elif high > 1000 * low:
        axis.set_minor_locator(NullLocator())


def _line(axes: Axes, chart: Chart, series: list[Entry], turn: int, joined: bool) -> None:
    """`turn` counts the earlier lines of this colour."""
    label, style = describe(series[0].row, chart.naming), look(series[0].row["sampler"])
    if (chart.y, chart.x) == ("error", "N") and (rate := rate_of(series)):
        label += f" (slope {rate.slope:z.2f})"
    style |= {"markerfacecolor": "white"} if turn % 2 else {}
    style |= {"marker": "*" if turn > 3 else "X"} if turn > 1 else {}
    places = [_position(entry, chart.x) for entry in series]
    joined = joined and len(places) > 1 and places == sorted(places)  # short times may be jumbled
    style["linestyle"] = DASHES[turn % len(DASHES)] if joined else "none"
    axes.plot(places, list(map(_HEIGHTS[chart.y], series)), label=literal(label, 34), **style)
    if chart.y == "estimate" and all(entry.row["ci_low"] is not None for entry in series):
        low, high = ([entry.row[end] for entry in series] for end in ("ci_low", "ci_high"))
        axes.vlines(places, low, high, color=style["color"], linewidth=1)


def draw(chart: Chart) -> Figure:
    figure = Figure(figsize=(5.2, 3.5 + 0.19 * -(-len(chart.series) // 2)))
    axes, turns = figure.subplots(), Counter[str]()
    places = {_position(entry, chart.x) for series in chart.series for entry in series}
    numeric = not isinstance(min(places), str)
    for series in chart.series:
        if numeric:
            series.sort(key=lambda entry: _position(entry, "N" if chart.x == TIME else chart.x))
        colour = look(series[0].row["sampler"])["color"]
        _line(axes, chart, series, turns[colour], joined=numeric)
        turns[colour] += 1
    if (chart.y, chart.x) == ("error", "N"):
        _reference_slopes(axes, chart)
    if chart.y != "estimate":
        axes.set_yscale("log")
        _tidy_log(axes.yaxis, axes.set_ylim)
    if numeric and min(places) > 0 and (chart.x in ("N", TIME) or max(places) > 30 * min(places)):
        axes.set_xscale("log")
        _tidy_log(axes.xaxis, axes.set_xlim)
        sizes = sorted({entry.row["N"] for series in chart.series for entry in series})
        if chart.x == "N" and len(sizes) <= 6 and places == set(sizes):
            axes.set_xticks(sizes, [f"{n:,}" if n < 10**7 else short(n, 2) for n in sizes])
            axes.xaxis.set_minor_locator(NullLocator())
    elif isinstance(min(places), int):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    measures = {"sd" if rankable(e) else "rmse" for series in chart.series for e in series}
    error = f"{' or '.join(sorted(measures, reverse=True))} of one replicate"
    axes.set_xlabel(_LABELS[chart.x] if chart.x in ("N", TIME) else literal(chart.x))
    axes.set(ylabel=_LABELS.get(chart.y, error), title=literal(chart.caption))
    figure.legend(loc="outside lower center", ncols=2, fontsize=8.5)
    return figure
