"""One of a run's figures, for a script or a notebook."""

from matplotlib.figure import Figure

from qmcx.errors import InputError, shown
from qmcx.results.model import Run
from qmcx.views.figures import Picture, galleries, intervals
from qmcx.views.fonts import fit_fonts
from qmcx.views.style import styled


def _choose(run: Run, name: str | None) -> Picture:
    found = {gallery.name: gallery.pictures for gallery in (*galleries(run), intervals(run))}
    if not found["intervals"]:
        raise InputError("every row failed, so there is nothing to plot; their notes say why")
    if name is None:  # the replicates are a diagnostic, and never the answer
        name = next(kind for kind in found if kind != "replicates")
    numbered = {
        f"{kind}-{number}": picture
        for kind, pictures in found.items()
        for number, picture in enumerate(pictures, 1)
    }
    if picture := numbered.get(name) or numbered.get(f"{name}-1"):
        return picture
    choices = (k if len(p) == 1 else f"{k}-1 to {k}-{len(p)}" for k, p in found.items())
    raise InputError(
        f"these results have no figure {shown(name)}; choose from {', '.join(choices)}"
    )


def plot(run: Run, name: str | None) -> Figure:
    """Return the figure of `run` called `name`, or its most informative one if `name` is None."""
    with styled():
        figure = _choose(run, name).figure
        fit_fonts(figure)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure
