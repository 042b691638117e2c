"""Aultman, "Implementation of a Hybrid Randomized quasi-Monte Carlo Sequence using Stratified
Sampling". The constants are its published figures."""

import itertools
from functools import partial

from matplotlib.figure import Figure

import qmcx
from experiments.pages import table
from experiments.papers.shared import Parts, picture, rows_by
from qmcx.samplers.bfs import Bfs
from qmcx.views.numbers import short, supported
from qmcx.views.projections import projections
from qmcx.views.style import sampler_style

SAMPLERS = ("mc", "halton", "bfs")
GRID_SIZES = (10_000, 100_000, 500_000)
CUBES = [
    [10000, 10000, 16807, 10000, 16807, 15625, 16384, 65536, 19683, 59049],
    [100000, 100489, 103823, 104976, 161051, 117649, 279936, 390625, 262144, 1048576],
    [500000, 501264, 512000, 531441, 537824, 531441, 823543, 1679616, 1953125, 1048576],
]
DISCARDS: list[list[float | None]] = [
    [0, 0, 1.61, 0, 5.52, 0, 18.62, 14.27, 23.79, 14.19],
    [0, 0.49, 1.59, 4.74, 0, 15.00, 11.11, 2.34, 9.58, 4.74],
    [0, 0.25, 1.11, 5.92, 7.03, 5.92, None, 11.11, 0.24, 15.23],
]
# For each sampler: percent error and sd at N = 1,000, then 10,000, then 100,000.
ONE_DIMENSION = {
    "exp": [
        [6.79e-2, 1.72e-2, 1.89e-2, 4.70e-3, 3.17e-3, 1.63e-3],
        [3.08e-3, 7.73e-4, 1.09e-4, 9.16e-5, 4.66e-5, 1.05e-5],
        [3.47e-5, 1.43e-5, 6.15e-7, 5.28e-7, 1.08e-7, 1.62e-8],
    ],
    "circle": [
        [1.99e-1, 2.60e-2, 1.29e-2, 9.16e-3, 4.00e-3, 3.00e-3],
        [1.63e-2, 2.11e-3, 2.75e-3, 2.16e-4, 9.26e-5, 2.76e-5],
        [7.60e-4, 8.79e-5, 3.51e-6, 2.36e-6, 7.66e-7, 8.37e-8],
    ],
    "nested_root": [
        [9.94e-2, 7.92e-3, 8.97e-2, 2.47e-3, 8.75e-4, 6.31e-4],
        [9.16e-3, 6.27e-4, 1.23e-4, 7.63e-5, 1.05e-4, 7.22e-6],
        [1.80e-4, 3.59e-5, 4.41e-5, 2.13e-6, 1.08e-6, 9.01e-8],
    ],
    "trig": [
        [4.24e-1, 2.44e-2, 1.03e-1, 1.08e-2, 6.22e-3, 2.98e-3],
        [2.85e-2, 8.25e-4, 1.61e-4, 1.19e-4, 1.80e-4, 1.31e-5],
        [4.46e-5, 2.99e-5, 6.86e-7, 9.88e-7, 1.83e-7, 3.17e-8],
    ],
}
CALL = {  # price, percent error, sd, A²
    ("box_muller", "mc"): (8.38, 0.208, 0.123, 0.79),
    ("box_muller", "halton"): (8.36, 0.0346, 0.0336, 0.93),
    ("box_muller", "bfs"): (8.36, 0.0767, 0.0874, 0.46),
    ("moro", "mc"): (8.33, 0.393, 0.118, 2.13),
    ("moro", "halton"): (8.37, 0.0408, 0.0237, 0.60),
    ("moro", "bfs"): (8.38, 0.117, 0.0941, 0.33),
}


def _grids() -> str:
    def cube(k: int, s: int) -> str:
        ours, theirs = Bfs("cube", {}).grid(GRID_SIZES[k], s).cells, CUBES[k][s - 1]
        return f"{ours:,}" if ours == theirs else f"**{ours:,}** ({theirs:,})"

    def discard(k: int, s: int) -> str:
        n, theirs = GRID_SIZES[k], DISCARDS[k][s - 1]
        ours = 100 * (1 - n / Bfs("rect", {}).grid(n, s).cells)
        if theirs is None:
            return f"**{ours:.2f}** (garbled)"
        return f"{ours:.2f}" if abs(ours - theirs) < 0.011 else f"**{ours:.2f}** ({theirs:.2f})"

    headings = [f"{what}, N={n:,}" for what in ("Cube", "Discard %") for n in GRID_SIZES]
    rows = ([s, *(f(k, s) for f in (cube, discard) for k in range(3))] for s in range(1, 11))
    return table(["s", *headings], rows)


def _one_dimension() -> str:
    ours, sizes, lines = rows_by("bfs_1d", "problem", "sampler", "N"), (1000, 10_000, 100_000), []
    for name, published in ONE_DIMENSION.items():
        for sampler, figures in zip(SAMPLERS, published, strict=True):
            cells = zip(itertools.product(sizes, ("pct_error", "sd")), figures, strict=True)
            pairs = (f"{ours[name, sampler, n][c]:.1e} ({theirs:.1e})" for (n, c), theirs in cells)
            lines.append([f"`{name}`", sampler, *(pair.replace("e-0", "e-") for pair in pairs)])
    headings = [f"{what}, N={n:,}" for n in sizes for what in ("% error", "sd")]
    return table(["Integrand", "Sampler", *headings], lines)


def _dimensions() -> str:
    ours, dimensions = rows_by("bfs_dimensions", "N", "sampler", "dimension"), range(1, 16)
    figure = Figure(figsize=(7.5, 5.2))
    grid = figure.subplots(2, 2, sharex=True, sharey="row")
    for panels, column, label in zip(grid, ("pct_error", "sd"), ("% error", "sd"), strict=True):
        for axes, n in zip(panels, (10_000, 100_000), strict=True):
            for sampler in SAMPLERS:
                values = [ours[n, sampler, d][column] for d in dimensions]
                axes.semilogy(dimensions, values, label=sampler, **sampler_style(sampler))
            axes.set(xlabel="dimension", ylabel=label, xticks=dimensions[::2])
            axes.set_title(f"N = {n:,}" * (column != "sd"))
            axes.label_outer()
    grid[1, 1].legend()
    return picture(figure, "bfs-dimensions", "Percent error and sd against dimension")


def _call() -> str:
    ours, lines = rows_by("european_call", "normal", "sampler"), []
    for key, (price, error, sd, a2) in CALL.items():
        row = ours[key]
        figures = [
            f"{supported(row['estimate'], row['se'])} ({price})",
            f"{short(row['pct_error'], 2)} ({short(error, 2)})",
            f"{short(row['sd'])} ({short(sd)})",
            f"{row['a2']:.2f} ({a2:.2f})",
            f"{'yes' if row['a2_reject'] else 'no'} (no)",
        ]
        lines.append([*key, *figures])
    return table(["Normal", "Sampler", "Price", "% error", "sd", "A²", "Reject"], lines)


def _sds(config: str) -> str:
    ours = rows_by(config, "dimension", "N", "sampler")
    samplers, settings = dict.fromkeys(k[2] for k in ours), dict.fromkeys(k[:2] for k in ours)
    lines = ([d, f"{n:,}", *(short(ours[d, n, s]["sd"], 2) for s in samplers)] for d, n in settings)
    return table(["s", "N", *(f"`{sampler}`" for sampler in samplers)], lines)


def _points() -> str:
    figure = projections({sampler: qmcx.points(sampler, 1000, 2) for sampler in SAMPLERS}, [(1, 2)])
    return picture(figure, "bfs-points", "1,000 points of mc, halton and bfs")


PARTS: Parts = {
    "bfs-points": _points,
    "bfs-grids": _grids,
    "bfs-1d": _one_dimension,
    "bfs-dimensions": _dimensions,
    "bfs-distance": partial(_sds, "cube_distance"),
    "bfs-call": _call,
    "bfs-variants": partial(_sds, "bfs_variants"),
}
