"""Reisinger and Giles, "Stochastic Simulation: Lecture 7": its call, and its basket."""

import numpy as np
from matplotlib.figure import Figure

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.views.style import sampler_style

# The published value and error bound.
BASKET = {
    ("mc", "sequential"): (7.0193, 0.0239),
    ("mc", "pca"): (7.0250, 0.0239),
    ("lhs", "sequential"): (7.0244, 0.0081),
    ("lhs", "pca"): (7.0220, 0.0015),
    ("sobol", "sequential"): (7.0228, 0.0007),
    ("sobol", "pca"): (7.0228, 0.0001),
}
# One asset of the basket.
CALL = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.2, "maturity": 1}
REPLICATES = 32
SIZES = [2**power for power in range(3, 16)]


def _call() -> str:
    """Plot each sampler's error and its bound of 3 se against the number of samples in all."""
    figure, samplers = Figure(figsize=(7.5, 3.2)), ("mc", "sobol:xor")
    totals, lines = REPLICATES * np.array(SIZES), []
    for axes, sampler in zip(figure.subplots(1, 2, sharey=True), samplers, strict=True):
        spec = {"option": CALL, "sampler": sampler, "N": SIZES, "m": REPLICATES, "seed": 1}
        rows = qmcx.run(spec, workers=1).rows
        errors = np.array([abs(row["estimate"] - row["exact"]) for row in rows])
        bounds = np.array([3 * row["se"] for row in rows])
        axes.loglog(totals, bounds, "--", color="black", label="3 se")
        axes.loglog(totals, errors, label="error", **sampler_style(sampler))
        axes.set(title=sampler, xlabel="samples in all", ylabel="error of the price")
        axes.label_outer()
        axes.legend()
        slope = np.polyfit(np.log(totals), np.log(bounds), 1)[0]
        held = f"{np.count_nonzero(errors <= bounds)} of {len(rows)}"
        lines.append([f"`{sampler}`", f"{slope:.2f}", f"{bounds[-1]:.5f}", held])
    image = picture(figure, "lecture-call", "The call's error and its bound against the samples")
    headings = ["Sampler", "Slope of the bound", "Bound at 2^20 samples", "Errors within it"]
    return f"{image}\n\n{table(headings, lines)}"


def _basket() -> str:
    ours, lines = rows_by("basket_call", "sampler", "construction"), []
    for key, (value, bound) in BASKET.items():
        estimate, three = ours[key]["estimate"], 3 * ours[key]["se"]
        lines.append([*key, f"{estimate:.4f} ({value:.4f})", f"{three:.4f} ({bound:.4f})"])
    return table(["Sampler", "Construction", "Value", "3 se"], lines)


PARTS: Parts = {"lecture-call": _call, "basket": _basket}
