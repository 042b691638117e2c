"""The figures that a run supports."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from qmcx.fields import IDENTITY, Column
from qmcx.results.model import Run, describe
from qmcx.views import replicates
from qmcx.views.charts import COST, ERROR, ESTIMATE, TIME, Height, charts, draw
from qmcx.views.contests import has_tolerance, telling, varying

MOST_CHARTS, MOST_DISTRIBUTIONS = 8, 15  # of one kind


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


class Gallery(NamedTuple):
    title: str
    pictures: list[Picture]
    left_out: int


class _Kind(NamedTuple):
    file_name: str
    title: str
    y: Height
    x: str


def _kinds(run: Run) -> Iterator[_Kind]:
    """Each kind of chart that is worth trying."""
    if not has_tolerance(run):
        yield _Kind("convergence", "Convergence", ERROR, "N")
        if not any(entry.row["sd"] or entry.row["rmse"] for entry in run.entries):
            yield _Kind("estimate-N", "Estimate against N", ESTIMATE, "N")
    swept = [column for column in varying(run) if column == "dimension" or column not in IDENTITY]
    for number, x in enumerate(swept):
        word = x.replace(".", "-") if x.isascii() else str(number)
        if run.identity[x] == Column("number", "problem"):
            yield _Kind(f"estimate-{word}", f"Estimate against {x}", ESTIMATE, x)
        y = COST if has_tolerance(run) else ERROR
        yield _Kind(f"{y.name}-{word}", f"{y.name.title()} against {x}", y, x)
    yield _Kind("time", "Error against time", ERROR, TIME)


def _replicates(run: Run) -> Gallery:
    entries = list(filter(replicates.can_draw, run.entries))
    if entries and not has_tolerance(run):
        largest = max(entry.row["N"] for entry in entries)
        entries = [entry for entry in entries if entry.row["N"] == largest]
    naming = list(dict.fromkeys(["problem", *telling(run.entries, varying(run)), "sampler"]))
    pictures = []
    for k, entry in enumerate(entries[:MOST_DISTRIBUTIONS], 1):
        caption = describe(entry.row, naming)
        pictures.append(Picture(f"replicates-{k}", caption, replicates.draw(entry, caption)))
    return Gallery("The replicates' distribution", pictures, len(entries) - len(pictures))


def galleries(run: Run) -> Iterator[Gallery]:
    """Call within `styled()`."""
    for kind in _kinds(run):
        found = list(charts(run, kind.y, kind.x))
        shown = enumerate(found[:MOST_CHARTS], 1)
        if pictures := [Picture(f"{kind.file_name}-{k}", c.caption, draw(c)) for k, c in shown]:
            yield Gallery(kind.title, pictures, len(found) - len(pictures))
    if (gallery := _replicates(run)).pictures:
        yield gallery
