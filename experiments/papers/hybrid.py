"""The web essay "Quasi-Monte Carlo Simulation": its hybrid sequence, and regular grids."""

import numpy as np
from scipy.special import ndtri

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.kernels.arrays import Floats
from qmcx.kernels.twins import interior
from qmcx.stats import independence
from qmcx.views.numbers import short
from qmcx.views.projections import projections

PATHS, STEPS = 1000, 50


def _pvalues(path: Floats) -> list[float]:
    """As in the essay, the correlogram and BDS are of the path made normal."""
    z = ndtri(interior(path))
    tests = [
        independence.serial(path),
        independence.runs(path),
        independence.ljung_box(independence.correlogram(z, 10), len(z)),
        independence.bds(z),
    ]
    return [test[1] if test else 0.0 for test in tests]


def _independence() -> str:
    lines = []
    for sampler in ("hybrid:plain", "mc", "halton:none"):
        paths = qmcx.points({"name": sampler, "skip": int(sampler == "halton:none")}, PATHS, STEPS)
        rejected = np.mean(np.array(list(map(_pvalues, paths))) < 0.05, axis=0)
        lines.append([f"`{sampler}`", *(f"{share:.1%}" for share in rejected)])
    runs = independence.runs(qmcx.points({"name": "halton:none", "skip": 1}, 50, 1)[:, 0])
    assert runs
    return (
        f"{table(['Paths rejected at 5%', 'Serial', 'Runs', 'Ljung-Box', 'BDS'], lines)}\n\n"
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


def parts() -> Parts:
    names = "halton:none", "halton:permute", "hybrid:plain", "mc"
    figure = projections({name: qmcx.points(name, PATHS, STEPS) for name in names}, [(49, 50)])
    yield (
        "hybrid-points",
        picture(figure, "hybrid-points", "Coordinates 49 and 50 of four samplers"),
    )
    yield "hybrid-tests", _independence()
    yield "grids", _grids()
