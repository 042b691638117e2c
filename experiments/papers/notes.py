"""The lecture notes "Quasi-Monte Carlo Methods": their point sets, and their exercises."""

import numpy as np
from matplotlib.figure import Figure

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.problems.base import NORMALS
from qmcx.views.numbers import short, supported
from qmcx.views.projections import projections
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


def _scrambled_halton() -> str:
    names = "halton:shift", "halton:braaten_weller"
    points = {name: qmcx.points({"name": name, "radix": [227, 229]}, 1000, 2) for name in names}
    figure = projections(points, [(1, 2)])
    return picture(figure, "braaten-weller", "Halton points in the bases 227 and 229")


def _randomisations() -> str:
    call = {"spot": 50, "strike": 50, "rate": 0.1, "volatility": 0.3, "maturity": 1, "steps": 10}
    samplers = ["sobol:shift", "sobol:xor", "sobol", "halton", "halton:braaten_weller", "hybrid"]
    in_base_3 = {"name": "hybrid", "radix": 3, "label": "hybrid in base 3"}
    spec = {"option": call, "construction": "sequential", "N": 8192, "m": 200}
    rows = qmcx.run(spec | {"sampler": [*samplers, in_base_3]}).rows
    lines = ([r["sampler"], supported(r["estimate"], r["se"]), short(r["sd"], 2)] for r in rows)
    return table(["Sampler", "Price", "sd"], lines)


PARTS: Parts = {
    "faure": _faure,
    "braaten-weller": _scrambled_halton,
    "randomisations": _randomisations,
    "normals": _histograms,
}
