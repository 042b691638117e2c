"""Line charts of one result against one setting, with a line for each sampler or method."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, Status, plain
from qmcx.results.precision import sd_is_error, sd_of
from qmcx.stats.distributions import student_t
from qmcx.views.contests import METHOD_ROLES, error_of, grouped, incidental, rankable, varying
from qmcx.views.methods import Methods
from qmcx.views.naming import label, own_name
from qmcx.views.numbers import short
from qmcx.views.rates import rate_of
from qmcx.views.style import (
    LEGEND_LINE,
    UNRELIABLE,
    StandaloneFigure,
    line_style,
    literal,
    sampler_style,
)

TIME = "run time"  # no column has a space in its name, so a parameter cannot be taken for this
LEAST_SECONDS = 1e-6  # the precision of stored times

MONTE_CARLO_SLOPE = -0.5  # this guide is always drawn
GUIDE_SLOPES = {MONTE_CARLO_SLOPE: "$N^{-1/2}$", -1.0: "$N^{-1}$", -1.5: "$N^{-3/2}$"}
GUIDE_NEARNESS = 0.3  # the other guides are drawn only if a fitted slope is this near
GUIDE_DROP = 2.5  # the factor by which a guide runs below its series

LEAST_LOG_SPAN = 12  # a log axis spans at least this factor, or small differences look large
WIDE_SPAN = 30  # settings that differ by a larger factor get a log axis
MOST_N_TICKS = 6
LEAST_FOR_SD_BAR = 4  # replicates; with fewer, the sd's interval would span the whole chart
LONE_MARKER = 7  # the size, in points, of markers that no line joins
_X_LABELS = {"N": "evaluations in a replicate", TIME: "seconds for a replicate"}


class YQuantity(NamedTuple):
    """The quantity on a chart's y axis, and how to read it from a row."""

    name: str
    of: Callable[[Entry], float | None]
    label: str


def _cost(entry: Entry) -> float | None:
    return entry.evaluations if entry.status is Status.DONE else None


ERROR = YQuantity("error", error_of, "{measure} of one replicate")
ESTIMATE = YQuantity(
    "estimate", lambda entry: entry.row["estimate"], "{quantity}, with its interval"
)
COST = YQuantity("cost", _cost, "evaluations, where the tolerance was met")


class Chart(NamedTuple):
    y: YQuantity
    x: str  # a column, or TIME
    caption: str
    series: list[list[Entry]]
    names: list[str]  # one for each series
    quantity: str  # what its rows estimate, such as delta

    @property
    def entries(self) -> list[Entry]:
        return [entry for series in self.series for entry in series]

    @property
    def shows_rates(self) -> bool:
        return self.y is ERROR and self.x == "N"


def charts(run: Run, y: YQuantity, x: str) -> Iterator[Chart]:
    """Yield the charts of `y` against the column `x`: one for each value of the other settings."""
    along, methods = "N" if x == TIME else x, Methods(run)
    columns = [column for column in varying(run) if column not in (along, *incidental(run))]
    panels = [column for column in columns if run.identity[column].role not in METHOD_ROLES]
    drawn = [e for e in run.entries if y.of(e) is not None and e.row[along] is not None]
    for panel in grouped(drawn, panels):
        by_name = methods.split(panel, but=along)
        names, series = list(by_name), list(by_name.values())
        if max(map(len, series)) > 1 or (x == TIME and len(series) > 1):
            caption = label(run, panel[0], dict.fromkeys(["problem", *panels]))
            own = (own_name(run, panel[0], role) for role in ROW_ROLES)
            quantity = " ".join(filter(None, own)) or "estimate"
            yield Chart(y, x, caption, series, names, quantity)


def _position(entry: Entry, x: str) -> Any:
    """Return the x coordinate of `entry`: a number, or the text of a category."""
    if x == TIME:
        return max(entry.seconds, LEAST_SECONDS) / entry.row["m"]
    value = entry.row["n_used" if x == "N" else x]
    return literal(plain(value), width=16) if isinstance(value, str | bool) else value


def _guide_slopes(axes: Axes, chart: Chart) -> None:
    """Draw reference lines such as N^-1, each just under the series with the nearest slope."""
    fitted = {rate.slope: series for series in chart.series if (rate := rate_of(series))}
    if not fitted:
        return
    for slope, text in GUIDE_SLOPES.items():
        nearest = min(fitted, key=lambda fitted_slope: abs(fitted_slope - slope))
        if abs(nearest - slope) <= GUIDE_NEARNESS or slope == MONTE_CARLO_SLOPE:
            first, *_, last = fitted[nearest]
            ends = np.array([first.row["n_used"], last.row["n_used"]])
            heights = (error_of(first) or 0) / GUIDE_DROP * (ends / ends[0]) ** slope
            axes.plot(ends, heights, color="#999999", linewidth=0.8, zorder=1)
            end = ends[1], heights[1]
            axes.annotate(text, end, (3, -3), textcoords="offset points", color="#666666")


def _equal_efficiency(axes: Axes, chart: Chart) -> None:
    """Draw the line of constant variance × time that passes through the most efficient row."""
    trusted = [entry for entry in chart.entries if rankable(entry, by_cost=False)]
    if len(trusted) < 2 or max(map(len, chart.series)) > 1:  # lines show their own slopes
        return
    points = [(_position(entry, TIME), entry.row["sd"]) for entry in trusted]
    time, sd = min(points, key=lambda point: point[1] * math.sqrt(point[0]))
    times = np.array(axes.get_xlim())
    sds = sd * (times / time) ** MONTE_CARLO_SLOPE
    guide = Line2D(times, sds, color="#999999", linewidth=0.8, label="least variance × time")
    axes.add_artist(guide)  # unlike plot(), this leaves the axes' limits alone


def _tidy_log(axis: Axis, set_limits: Callable[[float, float], object]) -> None:
    """Widen a logarithmic `axis` to at least a decade, and choose its ticks.

    A span under two decades is labelled at 3 as well as at 1. One over three has no minor ticks.
    """
    low, high = axis.get_view_interval()
    padding = math.sqrt(max(LEAST_LOG_SPAN * low / high, 1))
    set_limits(low / padding, high * padding)
    axis.set_minor_formatter(NullFormatter())
    decades = math.log10(high / low)
    if decades < 2:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter(lambda value, _: short(value, 1))
    elif decades > 3:
        axis.set_minor_locator(NullLocator())


def _sd_interval(entry: Entry) -> tuple[float, float]:
    """Return a 95% interval for the sd of `entry`, allowing for rare errors that it may miss."""
    sd = sd_of(entry)
    margin = math.exp(student_t(0.95, sd.df) * math.sqrt(sd.log_variance))
    return sd.value / margin, sd.ceiling * margin


def _error_bar(entry: Entry, y: YQuantity) -> tuple[float, float] | None:
    """Return the ends of the bar through the point of `entry`, if its `y` has one."""
    if y is ESTIMATE and entry.row["ci_low"] is not None:
        return entry.row["ci_low"], entry.row["ci_high"]
    if y is ERROR and sd_is_error(entry) and len(entry.estimates) >= LEAST_FOR_SD_BAR:
        return _sd_interval(entry)
    return None


def _line(axes: Axes, chart: Chart, series: list[Entry], name: str, style: dict[str, Any]) -> None:
    """Draw one `series` of rows, with its fitted slope in the legend if `chart` is against N."""
    if chart.shows_rates and (rate := rate_of(series)):
        name += f" (slope {rate.slope:z.2f})"
    places = [_position(entry, chart.x) for entry in series]
    # Categories have no order, and short times may be jumbled.
    if isinstance(places[0], str) or len(places) == 1 or places != sorted(places):
        style = style | {"linestyle": "none", "markersize": LONE_MARKER}
    heights = np.array([chart.y.of(entry) for entry in series], float)
    axes.plot(places, heights, label=literal(name, width=34), **style)
    bars = [
        (p, *bar) for p, e in zip(places, series, strict=True) if (bar := _error_bar(e, chart.y))
    ]
    if bars:
        barred, low, high = zip(*bars, strict=True)
        axes.vlines(barred, low, high, color=style["color"], linewidth=1)
        axes.plot(barred * 2, low + high, "_", color=style["color"], markersize=5)


def _exact_line(axes: Axes, chart: Chart) -> None:
    known = {_position(entry, chart.x): entry.row["exact"] for entry in chart.entries}
    if None not in known.values():
        places = sorted(known)
        heights = [known[place] for place in places]
        axes.plot(places, heights, "_", color="black", markersize=11, label="exact", zorder=3)


def _ring_unreliable(axes: Axes, chart: Chart) -> None:
    if doubtful := [entry for entry in chart.entries if not entry.reliable]:
        places = [_position(entry, chart.x) for entry in doubtful]
        heights = np.array([chart.y.of(entry) for entry in doubtful], float)
        axes.scatter(places, heights, 110, "none", edgecolors=UNRELIABLE, label="unreliable")


def _x_axis(axes: Axes, chart: Chart) -> None:
    axes.set_xlabel(_X_LABELS.get(chart.x) or literal(chart.x))
    places = {_position(entry, chart.x) for entry in chart.entries}
    least, most = min(places), max(places)
    if isinstance(least, str):
        return
    if least > 0 and (chart.x in ("N", TIME) or most > WIDE_SPAN * least):
        axes.set_xscale("log")
        _tidy_log(axes.xaxis, axes.set_xlim)
        sizes = sorted({entry.row["N"] for entry in chart.entries})
        if chart.x == "N" and len(sizes) <= MOST_N_TICKS and places == set(sizes):
            axes.set_xticks(sizes, [f"{n:,}" if n < 10**7 else short(n, 2) for n in sizes])
            axes.xaxis.set_minor_locator(NullLocator())
    elif isinstance(least, int):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _y_axis(axes: Axes, chart: Chart) -> None:
    if chart.y is not ESTIMATE:
        axes.set_yscale("log")
        _tidy_log(axes.yaxis, axes.set_ylim)
    measures = {"sd" if sd_is_error(entry) else "rmse" for entry in chart.entries}
    measure = " or ".join(sorted(measures, reverse=True))
    axes.set_ylabel(literal(chart.y.label.format(measure=measure, quantity=chart.quantity)))


def draw(chart: Chart) -> Figure:
    legend_lines = math.ceil(len(chart.series) / 2)
    figure = StandaloneFigure(height=3.5 + LEGEND_LINE * legend_lines)
    axes = figure.subplots()
    lines_of_colour = Counter[str]()
    order_by = "N" if chart.x == TIME else chart.x
    for series, name in zip(chart.series, chart.names, strict=True):
        if not isinstance(_position(series[0], order_by), str):
            series.sort(key=lambda entry: _position(entry, order_by))
        sampler = series[0].row["sampler"]
        colour = sampler_style(sampler)["color"]
        _line(axes, chart, series, name, line_style(sampler, lines_of_colour[colour]))
        lines_of_colour[colour] += 1
    if chart.shows_rates:
        _guide_slopes(axes, chart)
    if chart.y is ESTIMATE:
        _exact_line(axes, chart)
    _ring_unreliable(axes, chart)
    _y_axis(axes, chart)
    _x_axis(axes, chart)
    if chart.x == TIME:
        _equal_efficiency(axes, chart)
    axes.set_title(literal(chart.caption))
    figure.legend(loc="outside lower center", ncols=2, fontsize=8.5)
    return figure
