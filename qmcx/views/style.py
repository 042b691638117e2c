"""The look of every figure. A sampler keeps its colour and marker from one report to the next."""

import io
import textwrap
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from qmcx.samplers import SAMPLERS
from qmcx.views.fonts import fit_fonts
from qmcx.views.numbers import abbreviated

# Okabe and Ito's palette without its yellow, then four of Tol's muted colours.
_COLOURS = "#555555 #D55E00 #0072B2 #CC79A7 #009E73 #56B4E9 #E69F00 #882255 #332288 #999933 #AA4499"
_MARKERS = "osD^vP<X>h*"
_LATER_MARKERS = "X*pdH"  # for more lines of one sampler
_MARKER_OFFSET = 6  # once the colours run out and repeat, the markers are shifted by this many
_DASHES = ("-", "--", ":", "-.")
WIDTH, LEGEND_LINE = 5.2, 0.19  # inches: a figure's width, and the height of a legend's line
_DOTS_AN_INCH, _NOTEBOOK_DOTS_AN_INCH = 150, 110
PALETTE = "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#882255", "#555555"
UNRELIABLE = "#d1242f"

_SETTINGS: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # many journals refuse the default, Type 3
    "svg.hashsalt": "qmcx",
    "text.usetex": False,
}


class StandaloneFigure(Figure):
    """A figure that pyplot does not track, so it is freed like any object and shown only once."""

    def __init__(self, height: float) -> None:
        super().__init__(figsize=(WIDTH, height))

    def _repr_png_(self) -> bytes:
        data = io.BytesIO()
        self.savefig(data, format="png", dpi=_NOTEBOOK_DOTS_AN_INCH)
        return data.getvalue()

    def show(self, warn: bool = True) -> None:
        """Register the figure with pyplot, and open its window."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        pyplot.show()


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # `fit_fonts` warns of missing characters once, and with a remedy.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def sampler_style(sampler: str) -> dict[str, Any]:
    """Return the style of `sampler`: its family sets the colour, and its variant the marker."""
    colours, (family, _, variant) = _COLOURS.split(), sampler.partition(":")
    if family in SAMPLERS and (not variant or variant in SAMPLERS[family].variants):
        hue = list(SAMPLERS).index(family)
        shape = hue + (list(SAMPLERS[family].variants).index(variant) if variant else 0)
        shape += _MARKER_OFFSET * (hue // len(colours))
    else:
        hue, shape = divmod(zlib.crc32(sampler.encode()), len(_MARKERS))
    return {"color": colours[hue % len(colours)], "marker": _MARKERS[shape % len(_MARKERS)]}


def line_style(sampler: str, earlier: int) -> dict[str, Any]:
    """Return the style of a line of `sampler` when `earlier` lines already have the same colour."""
    style = sampler_style(sampler) | {"linestyle": _DASHES[earlier % len(_DASHES)]}
    pair, second_of_pair = divmod(earlier, 2)
    if second_of_pair:
        style["markerfacecolor"] = "white"
    if pair:
        style["marker"] = _LATER_MARKERS[(pair - 1) % len(_LATER_MARKERS)]
    return style


def literal(text: str, width: int = 52) -> str:
    """Wrap `text` to `width` with its long decimals rounded, and escape it for matplotlib.

    Otherwise `$` would start a formula, and a legend would hide a label that starts with `_`.
    """
    folded = "\n".join(textwrap.wrap(abbreviated(text), width, max_lines=3, placeholder="..."))
    escaped = folded.replace("$", r"\$")
    return f" {escaped}" if text.startswith("_") else escaped


def render(figure: Figure, kind: str) -> bytes:
    """Return `figure` as a file of this `kind` (png, svg or pdf), with no date or URL in it."""
    blank = {"png": ["Software"], "svg": ["Date", "Creator", "Type", "Format"]}
    fit_fonts(figure)
    data = io.BytesIO()
    figure.savefig(
        data,
        format=kind,
        dpi=_DOTS_AN_INCH,
        metadata=dict.fromkeys(blank.get(kind, ["CreationDate"])),
    )
    return data.getvalue()
