"""Two-dimensional projections of point sets, side by side."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from qmcx.kernels.arrays import Floats
from qmcx.views.style import literal, sampler_style

MOST_POINTS = 20_000  # more points would only fill the panel
MOST_ACROSS = 4  # panels
_INK, _LEAST_DOT, _LARGEST_DOT = 4000, 0.3, 16  # areas in square points: of all dots, and of one


def projections(sets: Mapping[str, Floats], pairs: Sequence[tuple[int, int]]) -> Figure:
    """Draw a panel for each of `sets` and each of `pairs` of coordinates, which count from 1.

    A one-dimensional set is drawn against its index. Call this inside `styled()`.
    """
    panels = [(name, pair) for pair in pairs for name in sets]
    across = min(len(sets) if len(sets) > 1 else len(pairs), MOST_ACROSS)
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(3.1 * across, 3.25 * down))
    for k, (name, (i, j)) in enumerate(panels, 1):
        points, axes = sets[name][:MOST_POINTS], figure.add_subplot(down, across, k)
        n, d = points.shape
        x, y = (points[:, i - 1], points[:, j - 1]) if d > 1 else (points[:, 0], range(n))
        size = min(max(_INK / n, _LEAST_DOT), _LARGEST_DOT)
        axes.scatter(x, y, size, sampler_style(name)["color"], linewidths=0, clip_on=False)
        part = "first " if n < len(sets[name]) else ""
        axes.set(xlim=(0, 1), ylim=(0, 1 if d > 1 else n), box_aspect=1)
        axes.set(xlabel=f"x{i}", ylabel=f"x{j}" if d > 1 else "index")
        axes.set_title(literal(f"{name}, {part}{n:,} points", 34))
        axes.spines[["top", "right"]].set_visible(True)
        axes.grid(False)
    return figure
