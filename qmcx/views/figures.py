"""The figures that a run supports. None is drawn until it is asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from matplotlib.figure import Figure

from qmcx.fields import IDENTITY, ROW_ROLES, Column
from qmcx.results.model import Entry, Run
from qmcx.views import profiles, replicates, studies
from qmcx.views.charts import COST, ERROR, ESTIMATE, TIME, YQuantity, charts, draw
from qmcx.views.contests import (
    METHOD_ROLES,
    distinguishing,
    grouped,
    has_tolerance,
    settings_beside,
    varying,
)
from qmcx.views.methods import Methods, is_choice_of_method
from qmcx.views.naming import label, own_name
from qmcx.views.races import contest_groups

MOST_CHARTS, MOST_DISTRIBUTIONS = 8, 15  # the most figures of one kind in a report
MOST_LINES, MOST_ESTIMATES = 8, 40  # in one figure


@dataclass
class Picture:
    caption: str
    draw: Callable[[], Figure]

    @cached_property
    def figure(self) -> Figure:
        """The figure, drawn on first use, which must be inside `styled()`."""
        return self.draw()


class Gallery(NamedTuple):
    """All the figures of one kind, such as the convergence plots."""

    name: str  # its files are NAME-1, NAME-2 and so on
    title: str
    pictures: list[Picture]
    is_finding: bool = False  # true if it shows the answer, rather than the methods' accuracy
    most: int = MOST_CHARTS  # how many of them a report shows


def _caption(run: Run, entry: Entry, columns: list[str]) -> str:
    """Return a figure's caption: the problem of `entry`, and its values of `columns`.

    A problem with no label is named after its outputs, so its name is left out if the caption names
    an output already.
    """
    output = own_name(run, entry, "output")
    is_named = any(run.identity[column].role == "output" for column in columns)
    if is_named and output in entry.row["problem"].split(", "):
        return label(run, entry, [column for column in columns if column != "problem"])
    return label(run, entry, dict.fromkeys(["problem", *columns]))


def _answers_by_output(run: Run, answers: list[Entry]) -> Iterator[tuple[str, studies.Named]]:
    """Yield, for each problem and output in `answers`, a caption and its rows by statistic."""
    columns = settings_beside(run, varying(run, *METHOD_ROLES, "statistic"))
    for entries in grouped(answers, columns):
        caption = _caption(run, entries[0], distinguishing(answers, columns))
        yield caption, {own_name(run, entry, "statistic") or "": entry for entry in entries}


def _of_kind(rows: studies.Named, kind: str) -> studies.Named:
    """Return the `rows` whose statistic is `kind:NAME`, keyed by NAME."""
    parts = ((statistic.partition(":"), entry) for statistic, entry in rows.items())
    return {name: entry for (its_kind, _, name), entry in parts if its_kind == kind}


def _indices(run: Run, answers: list[Entry]) -> Iterator[Picture]:
    for caption, rows in _answers_by_output(run, answers):
        if total := _of_kind(rows, "total"):
            yield Picture(
                caption, partial(studies.indices, _of_kind(rows, "first"), total, caption)
            )


def _distributions(run: Run, answers: list[Entry]) -> Iterator[Picture]:
    for caption, rows in _answers_by_output(run, answers):
        if asked := {name: entry for name, entry in rows.items() if entry.series.get("quantiles")}:
            output = own_name(run, next(iter(asked.values())), "output") or "value"
            yield Picture(caption, partial(studies.distribution, asked, output, caption))


def _boundaries(run: Run, answers: list[Entry]) -> Iterator[Picture]:
    bounded = [entry for entry in answers if entry.series.get("boundary_times")]
    columns = settings_beside(run, varying(run, *METHOD_ROLES, *ROW_ROLES))
    for entries in grouped(bounded, ["problem"]):
        naming = distinguishing(entries, columns)
        firsts = [rows[0] for rows in grouped(entries, naming)]  # a cell's rows share a policy
        for start in range(0, len(firsts), MOST_LINES):
            lines = {label(run, e, naming): e for e in firsts[start : start + MOST_LINES]}
            caption = entries[0].row["problem"]
            yield Picture(caption, partial(studies.boundaries, lines, caption))


def _chart_gallery(run: Run, name: str, title: str, y: YQuantity, x: str) -> Gallery:
    pictures = [Picture(chart.caption, partial(draw, chart)) for chart in charts(run, y, x)]
    return Gallery(name, title, pictures, is_finding=y is ESTIMATE)


def _is_an_axis(run: Run, column: str) -> bool:
    if column in IDENTITY:
        return column == "dimension"
    if column.rpartition(".")[2] in ("family", "instance") and "family" in run.identity:
        return False  # a suite's instances have no order
    return run.identity[column].role not in ROW_ROLES and not is_choice_of_method(run, column)


def _sweeps(run: Run) -> Iterator[Gallery]:
    """Yield the galleries that plot estimates and errors against each swept setting."""
    axes = [name for name in varying(run) if _is_an_axis(run, name)]
    for number, x in enumerate(axes):
        word = x.replace(".", "-") if x.isascii() else str(number)
        if run.identity[x] == Column("number", "problem"):
            yield _chart_gallery(run, f"estimate-{word}", f"Estimate against {x}", ESTIMATE, x)
        y = COST if has_tolerance(run) else ERROR
        yield _chart_gallery(run, f"{y.name}-{word}", f"{y.name.title()} against {x}", y, x)


def _replicates(run: Run) -> Iterator[Picture]:
    entries = list(filter(replicates.can_draw, run.entries))
    if entries and not has_tolerance(run):
        largest = max(entry.row["N"] for entry in entries)
        entries = [entry for entry in entries if entry.row["N"] == largest]
    naming = [*distinguishing(run.entries, varying(run)), "sampler"]
    for entry in entries:
        caption = _caption(run, entry, naming)
        yield Picture(caption, partial(replicates.draw, entry, caption))


def _candidates(run: Run) -> Iterator[Gallery]:
    answers = [contest.answer for group in contest_groups(run) for contest in group.contests]
    answers = [entry for entry in answers if entry.row["estimate"] is not None]
    yield Gallery("indices", "Sobol's indices", list(_indices(run, answers)), is_finding=True)
    yield Gallery(
        "distribution",
        "The output's distribution",
        list(_distributions(run, answers)),
        is_finding=True,
    )
    yield Gallery(
        "boundary", "The exercise boundary", list(_boundaries(run, answers)), is_finding=True
    )
    if ratios := profiles.ratios(run):
        caption = "How often each method is near the best"
        picture = Picture(caption, partial(profiles.draw, run, ratios))
        yield Gallery("profile", "Performance profile", [picture])
    if not has_tolerance(run):
        yield _chart_gallery(run, "convergence", "Convergence", ERROR, "N")
        if not any(entry.row["sd"] or entry.row["rmse"] for entry in run.entries):
            yield _chart_gallery(run, "estimate-N", "Estimate against N", ESTIMATE, "N")
    yield from _sweeps(run)
    yield _chart_gallery(run, "time", "Error against time", ERROR, TIME)
    pictures = list(_replicates(run))
    yield Gallery("replicates", "The replicates' distribution", pictures, most=MOST_DISTRIBUTIONS)


def galleries(run: Run) -> Iterator[Gallery]:
    """Return the galleries of the report on `run`, the most informative first."""
    return (gallery for gallery in _candidates(run) if gallery.pictures)


def intervals(run: Run) -> Gallery:
    """Return figures of the estimates side by side. A report has its tables instead."""
    methods, pictures = Methods(run), []
    for group in contest_groups(run):
        for contest in group.contests:
            entries = [entry for entry in contest.entries if entry.row["estimate"] is not None]
            if named := {methods.name(entry): entry for entry in entries[:MOST_ESTIMATES]}:
                caption = _caption(run, entries[0], settings_beside(run, methods.columns))
                pictures.append(Picture(caption, partial(studies.estimates, named, caption)))
    return Gallery("intervals", "The estimates", pictures)
