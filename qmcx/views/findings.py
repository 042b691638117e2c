"""The rates of convergence and the efficiencies of a run, as tables with a row for each."""

from collections.abc import Callable, Mapping

from qmcx.results.model import Entry, Row, Run, brief, describe
from qmcx.views.contests import distinguishing, method_columns, settings_beside
from qmcx.views.efficiency import efficiencies
from qmcx.views.methods import Methods
from qmcx.views.numbers import short
from qmcx.views.races import all_contests
from qmcx.views.rates import convergences, rate_settings
from qmcx.views.table import Heading, Table

Formats = Mapping[str, Callable[[float], str] | None]  # by column; None for one of text


def _table(
    title: str, run: Run, settings: list[str], found: list[tuple[Entry, Row]], formats: Formats
) -> Table:
    """Return a row for each finding, named by its problem, its `settings` and its method."""
    naming = ["problem", *distinguishing(run.entries, ["problem", *settings])]
    naming = list(dict.fromkeys(naming))
    # A parameter keeps its name, so a column of ours that it has taken gets a prefix.
    names = {key: f"row.{key}" if key in naming else key for key in formats}
    # What is the same in every row, or would be long, is said once below the table.
    notes = list(dict.fromkeys(own["note"] for _, own in found if own["note"]))
    shown = {key: form for key, form in formats.items() if key != "note"}
    if {own.get("measure") for _, own in found} == {"sd"}:
        del shown["measure"]
    records, rows = [], []
    for entry, own in found:
        setting = {column: entry.row[column] for column in naming}
        records.append(setting | {names[key]: own[key] for key in formats})
        cells = ("" if own[k] is None else (f or str)(own[k]) for k, f in shown.items())
        number = str(notes.index(own["note"]) + 1) if own["note"] else ""
        rows.append([*map(brief, setting.values()), *cells, *[number] * bool(notes)])
    headings = [Heading(column, shared=True) for column in naming]
    headings += (Heading(names[key], bool(f), measured=bool(f)) for key, f in shown.items())
    headings += [Heading(names["note"])] * bool(notes)
    footnotes = [f"Note {number}: {note}." for number, note in enumerate(notes, 1)]
    banners = [describe(entry.row, naming) for entry, _ in found]
    return Table(
        title, headings, rows, records, banners, footnotes, columns=[*naming, *names.values()]
    )


def rates_table(run: Run) -> Table:
    methods, found = Methods(run), []
    for series, measure, rate, obstacle in convergences(methods):
        slope, margin = rate or (None, None)
        row: Row = {"method": methods.name(series[0]), "measure": measure}
        found.append((series[0], row | {"rate": slope, "margin": margin, "note": obstacle}))
    digits = "{:z.2f}".format
    formats = {"method": None, "measure": None, "rate": digits, "margin": digits, "note": None}
    title = "The sd (or the rmse, where shown) falls as N^rate, with a 95% margin"
    table = _table(title, run, rate_settings(run), found, formats)
    if not found:
        table.notes = ["There are no rates, as N is not swept; try `N: 2^8..2^14`."]
    return table


def efficiency_table(run: Run) -> Table:
    methods, found = Methods(run), []
    for contest in all_contests(run):
        for entry, baseline, ratio, obstacle in efficiencies(methods, contest):
            row: Row = {"method": methods.name(entry), "sd": entry.row["sd"]}
            row |= {"seconds": entry.seconds or None, "efficiency": ratio}
            row |= {"against": methods.name(baseline) if baseline and ratio else None}
            found.append((entry, row | {"note": obstacle}))
    numbers = dict.fromkeys(("sd", "seconds", "efficiency"), short)
    formats: Formats = {"method": None, **numbers, "against": None, "note": None}
    title = "Efficiency, 1 / (variance × time), as a multiple of another method's"
    return _table(title, run, settings_beside(run, method_columns(run)), found, formats)
