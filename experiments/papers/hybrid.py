"""The web essay "Quasi-Monte Carlo Simulation": its hybrid sequence, and regular grids."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.kernels.arrays import Floats
from qmcx.kernels.twins import interior
from qmcx.stats import independence
from qmcx.views.numbers import short
from qmcx.views.projections import projections
from qmcx.views.style import PALETTE

PATHS, STEPS = 1000, 50
DRAWN_LAGS = 24


def _van_der_corput() -> Floats:
    return qmcx.points({"name": "halton:none", "skip": 1}, STEPS, 1)[:, 0]


def _pvalues(path: Floats) -> list[float]:
    """As in the essay, the correlogram and BDS are of the path made normal."""
    z = ndtri(interior(path))
    tests = [
        independence.serial(path),
        independence.runs(path),
        independence.ljung_box(independence.correlogram(z, 10), len(z)),
        independence.bds(z),
        independence.bds_bootstrap(z),
    ]
    return [test[1] if test else 0.0 for test in tests]


def _independence() -> str:
    lines = []
    for sampler in ("hybrid:plain", "mc", "halton:none"):
        paths = qmcx.points({"name": sampler, "skip": int(sampler == "halton:none")}, PATHS, STEPS)
        rejected = np.mean(np.array(list(map(_pvalues, paths))) < 0.05, axis=0)
        lines.append([f"`{sampler}`", *(f"{share:.1%}" for share in rejected)])
    runs = independence.runs(_van_der_corput())
    assert runs
    headings = ["Paths rejected at 5%", "Serial", "Runs", "Ljung-Box", "BDS", "BDS, bootstrap"]
    return (
        f"{table(headings, lines)}\n\n"
        f"On van der Corput points 1 to 50, the runs test gives z = {runs[0]:.3f} (6.595) and "
        f"p = {runs[1]:.2e} (4.25e-11)."
    )


def _grids() -> str:
    ours, lines = rows_by("grid_dimensions", "dimension", "sampler"), []
    for d in dict.fromkeys(d for d, _ in ours):
        bias = ours[d, "grid"]["estimate"] - ours[d, "grid"]["exact"]
        errors = (short(ours[d, sampler]["rmse"], 2) for sampler in ("uwan", "hybrid", "mc"))
        lines.append([d, "+" * (bias > 0) + short(bias, 2), *errors])
    return table(["d", "`grid` error", "`uwan` rmse", "`hybrid` rmse", "`mc` rmse"], lines)


def _points() -> str:
    names = "halton:none", "halton:permute", "hybrid:plain", "mc"
    figure = projections({name: qmcx.points(name, PATHS, STEPS) for name in names}, [(49, 50)])
    return picture(figure, "hybrid-points", "Coordinates 49 and 50 of four samplers")


def _correlograms() -> str:
    """Draw the correlogram of the hybrid's last path, and of the van der Corput sequence."""
    series = {
        "a path of hybrid:plain": qmcx.points("hybrid:plain", PATHS, STEPS)[-1],
        "van der Corput points 1 to 50": _van_der_corput(),
    }
    figure, lags = Figure(figsize=(7.5, 2.9)), range(1, DRAWN_LAGS + 1)
    for axes, (title, path) in zip(figure.subplots(1, 2, sharey=True), series.items(), strict=True):
        band = 2 / math.sqrt(STEPS)
        axes.axhspan(-band, band, color=PALETTE[0], alpha=0.3, linewidth=0, label="±2 / √50")
        axes.bar(
            lags, independence.correlogram(ndtri(interior(path)), DRAWN_LAGS), color=PALETTE[5]
        )
        axes.set(title=title, xlabel="lag", ylabel="autocorrelation", ylim=(-1, 1))
        axes.set_xticks(lags[3::4])
        axes.label_outer()
    figure.axes[0].legend()
    return picture(figure, "correlogram", "Correlograms of a hybrid path and of van der Corput")


PARTS: Parts = {
    "hybrid-points": _points,
    "correlogram": _correlograms,
    "hybrid-tests": _independence,
    "grids": _grids,
}
