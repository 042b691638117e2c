"""Figures of a run's answers: Sobol' indices, a distribution, an exercise boundary, estimates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qmcx.results.model import Entry
from qmcx.views.columns import level_of, rounded
from qmcx.views.style import (
    LEGEND_LINE,
    PALETTE,
    UNRELIABLE,
    StandaloneFigure,
    literal,
    sampler_style,
)

Named = dict[str, Entry]

MOST_INPUTS = 20  # only the inputs with the largest total indices are drawn
BINS = 40
BODY = 0.005, 0.995  # the probabilities between which a histogram is drawn
_ROW_INCHES = 0.36


def _interval_label(entries: list[Entry]) -> str:
    return f"with its {level_of(entries)} interval".replace("  ", " ")


def _whisker(axes: Axes, entry: Entry, place: float, colour: str) -> None:
    """Draw the interval of `entry` at the height `place`, dotted and labelled if unreliable."""
    low, high = entry.row["ci_low"], entry.row["ci_high"]
    if low is not None and high is not None:
        line = "-" if entry.reliable else ":"
        axes.plot([low, high], [place, place], line, marker="|", color=colour, linewidth=1)
    if not entry.reliable:
        end = entry.row["estimate"] if high is None else high, place
        axes.annotate(
            "unreliable", end, (4, 0), textcoords="offset points", va="center", color=UNRELIABLE
        )


def indices(first: Named, total: Named, caption: str) -> Figure:
    """Draw bars for the `first`-order and `total` indices of each input, the largest on top."""
    names = sorted(total, key=lambda name: total[name].row["estimate"], reverse=True)
    if len(names) > MOST_INPUTS:
        caption += f" (the {MOST_INPUTS} largest of {len(names)})"
    names = names[:MOST_INPUTS]
    figure = StandaloneFigure(height=1.4 + _ROW_INCHES * max(len(names), 3))
    axes, thickness = figure.subplots(), 0.38
    kinds = ("first order", first, -thickness / 2), ("total", total, thickness / 2)
    for (kind, entries, offset), colour in zip(kinds, PALETTE, strict=False):
        drawn = {k + offset: entries[name] for k, name in enumerate(names) if name in entries}
        shares = [entry.row["estimate"] for entry in drawn.values()]
        axes.barh(list(drawn), shares, thickness, color=colour, label=kind)
        for place, entry in drawn.items():
            _whisker(axes, entry, place, "black")
    axes.set_yticks(range(len(names)), [literal(name, width=16) for name in names])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.axvline(0, color="black", linewidth=0.6)
    share = f"share of the variance, {_interval_label(list(total.values()))}"
    axes.set(xlabel=share, title=literal(caption))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def distribution(asked: Named, output: str, caption: str) -> Figure:
    """Draw the histogram and distribution function of `output`, and the statistics in `asked`."""
    series = next(iter(asked.values())).series
    probabilities, quantiles = np.array(series["probabilities"]), np.array(series["quantiles"])
    figure = StandaloneFigure(height=3.1 + LEGEND_LINE * len(asked) / 2)
    left, right = figure.subplots(1, 2, sharex=True)
    low, high = np.interp(BODY, probabilities, quantiles)
    margin = (high - low or abs(high) or 1) / BINS / 2  # so that an atom at an end is in a bin
    edges = np.linspace(low - margin, high + margin, BINS + 1)
    shares = np.diff(np.interp(edges, quantiles, probabilities))
    left.stairs(shares / np.diff(edges), edges, fill=True, color="#a9c7dd")
    right.plot(quantiles, probabilities, color="#0072B2")
    reach = [edges[0], edges[-1]]
    for k, (name, entry) in enumerate(asked.items()):
        value, colour = entry.row["estimate"], PALETTE[1 + k % (len(PALETTE) - 1)]
        text = f"{name} = {rounded(entry, 'estimate')}{'' if entry.reliable else ' (unreliable)'}"
        left.axvline(value, color=colour, linewidth=1, linestyle="--", label=literal(text))
        right.axvline(value, color=colour, linewidth=1, linestyle="--")
        reach.append(value)
    left.set_xlim(min(reach) - 2 * margin, max(reach) + 2 * margin)
    left.set(xlabel=literal(output, width=24), ylabel="density")
    right.set(xlabel=literal(output, width=24), ylabel="cumulative probability", ylim=(0, 1.02))
    figure.suptitle(literal(caption, width=60), fontsize=10)
    figure.legend(loc="outside lower center", ncols=2, fontsize=8.5)
    return figure


def boundaries(lines: Named, caption: str) -> Figure:
    """Plot, for each row in `lines`, the price at which exercise starts on each date."""
    figure = StandaloneFigure(height=3.3 + LEGEND_LINE * (len(lines) // 2))
    axes = figure.subplots()
    for k, (name, entry) in enumerate(lines.items()):
        times, prices = entry.series["boundary_times"], entry.series["boundary_prices"]
        colour = PALETTE[k % len(PALETTE)]
        axes.plot(times, prices, "o-", markersize=2.5, color=colour, label=literal(name, width=34))
    axes.set_xlim(left=0)
    axes.set(xlabel="years", ylabel="price at which exercise starts", title=literal(caption))
    if len(lines) > 1:
        figure.legend(loc="outside lower center", ncols=2, fontsize=8.5)
    return figure


def estimates(entries: Named, caption: str) -> Figure:
    """Plot each estimate in `entries` with its interval, and the exact value if it is known."""
    figure = StandaloneFigure(height=1.5 + _ROW_INCHES * len(entries))
    axes = figure.subplots()
    for place, entry in enumerate(entries.values()):
        style = sampler_style(entry.row["sampler"])
        axes.plot(entry.row["estimate"], place, **style)
        _whisker(axes, entry, place, style["color"])
    if (exact := next(iter(entries.values())).row["exact"]) is not None:
        axes.axvline(exact, color="black", linewidth=0.8, label="exact")
        figure.legend(loc="outside lower center")
    axes.set_yticks(range(len(entries)), [literal(name, width=24) for name in entries])
    axes.set_ylim(len(entries) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
    estimate = f"estimate, {_interval_label(list(entries.values()))}"
    axes.set(xlabel=estimate, title=literal(caption))
    return figure
