"""One row's replicates against the normal distribution: a histogram beside a Q-Q plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qmcx import kernels
from qmcx.kernels.arrays import Floats
from qmcx.results.model import Entry
from qmcx.results.precision import effective_sd
from qmcx.stats.anderson import CRITICAL
from qmcx.views.style import StandaloneFigure, literal, sampler_style

LEAST_REPLICATES = 5
LEAST_SPAN = 3.5  # sds on each side of 0, enough to show the whole normal curve
LEAST_BINS, MOST_BINS = 7, 60  # within these limits there are 2 sqrt(m) bins
MOST_DOTS = 400


def can_draw(entry: Entry) -> bool:
    """Return whether `entry` has enough replicates, with enough spread, to be worth drawing."""
    row = entry.row
    if len(entry.estimates) < LEAST_REPLICATES or not row["sd"] or not effective_sd(entry):
        return False
    return row["exact"] is None or bool(row["rmse"])


def _histogram(axes: Axes, errors: Floats, colour: str) -> None:
    span = max(LEAST_SPAN, float(np.abs(errors).max()))
    bins = min(max(int(2 * len(errors) ** 0.5), LEAST_BINS), MOST_BINS)
    axes.hist(errors, bins, range=(-span, span), density=True, color=colour, alpha=0.75)
    z = np.linspace(-span, span, 200)
    axes.plot(z, np.exp(-z * z / 2) / np.sqrt(2 * np.pi), color="black", linewidth=0.9)


def _quantile_plot(axes: Axes, sorted_errors: Floats, colour: str) -> None:
    m = len(sorted_errors)
    quantiles = (np.arange(m)[None] + 0.5) / m
    kernels.inverse_normal(quantiles, quantiles)
    some = np.unique(np.linspace(0, m - 1, MOST_DOTS).astype(int))
    axes.axline((0, 0), slope=1, color="black", linewidth=0.9)
    axes.plot(quantiles[0, some], sorted_errors[some], "o", color=colour, markersize=3)


def _a2_title(entry: Entry) -> str:
    if entry.row["a2"] is None:
        return "normal Q-Q plot"
    sign, word = (">", "reject") if entry.row["a2_reject"] else ("≤", "pass")
    return (
        f"normality: {word}, A² = {entry.row['a2']:.2f} {sign} {CRITICAL[entry.significance]:.3f}"
    )


def draw(entry: Entry, caption: str) -> Figure:
    row, colour = entry.row, sampler_style(entry.row["sampler"])["color"]
    if row["exact"] is None:
        centre, scale, meaning = row["estimate"], row["sd"], "deviation / sd"
    else:
        centre, scale, meaning = row["exact"], row["rmse"], "error / rmse"
    errors = np.sort(entry.estimates - centre) / scale
    figure = StandaloneFigure(height=2.9)
    left, right = figure.subplots(1, 2)
    _histogram(left, errors, colour)
    left.set(xlabel=meaning, ylabel="density", title=f"{len(errors)} replicates")
    _quantile_plot(right, errors, colour)
    right.set(xlabel="normal quantile", ylabel=meaning, title=_a2_title(entry))
    if not entry.reliable:
        caption += " (unreliable)"
    figure.suptitle(literal(caption, width=60), fontsize=10)
    return figure
