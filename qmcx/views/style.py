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

# Okabe and Ito's palette without its yellow, then four of Tol's muted colours.
_COLOURS = "#555555 #D55E00 #0072B2 #CC79A7 #009E73 #56B4E9 #E69F00 #882255 #332288 #999933 #AA4499"
_MARKERS = "osD^vP<X>h*"
_SECOND_LAP = 6  # where families start to share colours, their markers move on by so many
_DASHES = ("-", "--", ":", "-.")
WIDTH, LEGEND_LINE = 5.2, 0.19  # inches: of a figure, and the height that a legend's line adds
_DOTS_AN_INCH = 150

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
    "svg.hashsalt": "qmcx",
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def look(sampler: str) -> dict[str, Any]:
    """The colour is the family's and the marker the variant's."""
    colours, (family, _, variant) = _COLOURS.split(), sampler.partition(":")
    if family in SAMPLERS and (not variant or variant in SAMPLERS[family].variants):
        hue = list(SAMPLERS).index(family)
        shape = hue + (list(SAMPLERS[family].variants).index(variant) if variant else 0)
        shape += _SECOND_LAP * (hue // len(colours))
    else:
        hue, shape = divmod(zlib.crc32(sampler.encode()), len(_MARKERS))
    return {"color": colours[hue % len(colours)], "marker": _MARKERS[shape % len(_MARKERS)]}


def nth_look(sampler: str, earlier: int) -> dict[str, Any]:
    """The look of a line whose colour so many earlier lines have: filled markers, then open."""
    style = look(sampler) | {"linestyle": _DASHES[earlier % len(_DASHES)]}
    pair, second_of_pair = divmod(earlier, 2)
    if second_of_pair:
        style["markerfacecolor"] = "white"
    if pair:
        style["marker"] = "X" if pair == 1 else "*"
    return style


def literal(text: str, width: int = 52) -> str:
    """A user's text, folded, and safe from matplotlib's maths and its hiding of `_labels`."""
    folded = "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="..."))
    escaped = folded.replace("$", r"\$")
    return f" {escaped}" if text.startswith("_") else escaped


def render(figure: Figure, kind: str) -> bytes:
    """As png, svg or pdf, with no date or address in it."""
    blank = {"png": ["Software"], "svg": ["Date", "Creator", "Type", "Format"]}
    data = io.BytesIO()
    figure.savefig(
        data,
        format=kind,
        dpi=_DOTS_AN_INCH,
        metadata=dict.fromkeys(blank.get(kind, ["CreationDate"])),
    )
    return data.getvalue()
