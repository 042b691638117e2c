"""The figures that a run supports."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from qmcx import kernels
from qmcx.fields import IDENTITY
from qmcx.results.model import Entry, Run, describe
from qmcx.stats.anderson import CRITICAL
from qmcx.views.charts import TIME, charts, draw
from qmcx.views.contests import effective_sd, telling, varying
from qmcx.views.style import literal, look

MOST_CHARTS, MOST_DISTRIBUTIONS = 8, 15  # of one kind


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


class Gallery(NamedTuple):
    title: str
    pictures: list[Picture]
    left_out: int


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


def _kinds(run: Run) -> Iterator[tuple[str, str, str, str]]:
    """The file name, title, y and x of each kind of chart worth trying."""
    tolerance = "tolerance" in run.spec
    if not tolerance:
        yield "convergence", "Convergence", "error", "N"
        if not any(entry.row["sd"] or entry.row["rmse"] for entry in run.entries):
            yield "estimate-N", "Estimate against N", "estimate", "N"
    for k, x in enumerate(c for c in varying(run) if c == "dimension" or c not in IDENTITY):
        word, column = x.replace(".", "-") if x.isascii() else k, run.identity[x]
        if column == ("number", "problem"):
            yield f"estimate-{word}", f"Estimate against {x}", "estimate", x
        y = "cost" if tolerance else "error"
        yield f"{y}-{word}", f"{y.title()} against {x}", y, x
    yield "time", "Error against time", "error", TIME


def galleries(run: Run) -> Iterator[Gallery]:
    """Call within `styled()`."""
    for name, title, y, x in _kinds(run):
        found = list(charts(run, y, x))
        shown = enumerate(found[:MOST_CHARTS], 1)
        if pictures := [Picture(f"{name}-{k}", c.caption, draw(c)) for k, c in shown]:
            yield Gallery(title, pictures, len(found) - len(pictures))
    entries = [e for e in run.entries if len(e.estimates) >= 5 and e.row["sd"] and effective_sd(e)]
    entries = [e for e in entries if e.row["rmse"] or e.row["exact"] is None]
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
