"""The lecture notes "Quasi-Monte Carlo Methods": their point sets, and their exercises."""

import numpy as np
from matplotlib.figure import Figure

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.problems.base import NORMALS
from qmcx.views.numbers import short, supported
from qmcx.views.style import sampler_style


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


PARTS: Parts = {"faure": _faure, "normals": _histograms}
