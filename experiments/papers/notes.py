"""The three studies of option prices: adaptive stratification, the basket, and scrambled Faure."""

import numpy as np
from matplotlib.figure import Figure

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.problems.base import NORMALS
from qmcx.views.numbers import short, supported
from qmcx.views.style import sampler_style

# Awalee's price and variance, by estimator and beta.
ADAPTIVE = {("mean", None): (3.40284, 14.9593), ("adaptive", 0.78): (3.40248, 14.9485)}
# Reisinger and Giles' value and error bound.
BASKET = {
    ("mc", "sequential"): (7.0193, 0.0239),
    ("mc", "pca"): (7.0250, 0.0239),
    ("lhs", "sequential"): (7.0244, 0.0081),
    ("lhs", "pca"): (7.0220, 0.0015),
    ("sobol", "sequential"): (7.0228, 0.0007),
    ("sobol", "pca"): (7.0228, 0.0001),
}


def _adaptive() -> str:
    lines = []
    for key, row in rows_by("adaptive_call", "estimator", "beta").items():
        scaled = row["N"] * row["sd"] ** 2
        price, variance = (f" ({x})" for x in ADAPTIVE[key]) if key in ADAPTIVE else ("", "")
        estimate, payoff = supported(row["estimate"], row["se"]), f"{scaled * row['vrf']:.3f}"
        lines.append([key[0], key[1] or "", estimate + price, payoff + variance, short(scaled)])
    return table(
        ["Estimator", "β", "Price", "Payoff's variance", "N × estimator's variance"], lines
    )


def _basket() -> str:
    ours, lines = rows_by("basket_call", "sampler", "construction"), []
    for key, (value, bound) in BASKET.items():
        estimate, three = ours[key]["estimate"], 3 * ours[key]["se"]
        lines.append([*key, f"{estimate:.4f} ({value:.4f})", f"{three:.4f} ({bound:.4f})"])
    return table(["Sampler", "Construction", "Value", "3 se"], lines)


def _faure() -> str:
    lines = (
        [
            normal,
            supported(r["estimate"], r["se"]),
            short(r["sd"]),
            f"{r['a2']:.2f}",
            "yes" if r["a2_reject"] else "no",
        ]
        for (normal,), r in rows_by("faure_call", "normal").items()
    )
    return table(["Normal", "Price", "sd", "A²", "Reject"], lines)


def _histograms() -> str:
    """1,000 normals each: Box-Muller takes 500 points in two dimensions."""
    figure, curve = Figure(figsize=(9, 2.6)), np.linspace(-4, 4, 200)
    cases = [
        (sampler, normal) for sampler in ("halton", "faure") for normal in ("moro", "box_muller")
    ]
    for axes, (sampler, normal) in zip(figure.subplots(1, 4, sharey=True), cases, strict=True):
        d = 1 + (normal == "box_muller")
        z = qmcx.points(sampler, 1000 // d, d).T
        NORMALS[normal](z, z)
        axes.hist(z.ravel(), 32, range=(-4, 4), density=True, color=sampler_style(sampler)["color"])
        axes.plot(curve, np.exp(-(curve**2) / 2) / np.sqrt(2 * np.pi), color="black", linewidth=0.9)
        axes.set(title=f"{sampler}, {normal}", xlabel="z", ylabel="density")
        axes.label_outer()
    return picture(figure, "normals", "Histograms of 1,000 normals by Moro and Box-Muller")


def parts() -> Parts:
    yield "adaptive", _adaptive()
    yield "basket", _basket()
    yield "faure", _faure()
    yield "normals", _histograms()
