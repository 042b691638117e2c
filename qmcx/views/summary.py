"""A run laid out as a table: what all rows share goes in the title, and the rest in columns."""

from collections.abc import Iterator
from typing import NamedTuple

from qmcx.fields import ROW_ROLES
from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Entry, Run, Status
from qmcx.stats.anderson import CRITICAL
from qmcx.views.columns import (
    TableColumn,
    exact_column,
    exact_text,
    setting_column,
    statistic_columns,
)
from qmcx.views.contests import (
    METHOD_ROLES,
    distinguishing,
    grouped,
    has_tolerance,
    varying,
)
from qmcx.views.footnotes import footnotes
from qmcx.views.methods import Methods
from qmcx.views.naming import label
from qmcx.views.races import ContestGroup, best_of_rivals, contest_groups
from qmcx.views.settings import settings_lines
from qmcx.views.table import Cell, Heading, Mark, Marked, Table
from qmcx.views.verdicts import verdicts
from qmcx.views.winners import winner_sentence


class _Places(NamedTuple):
    """Where each identifying column is shown."""

    title: list[str]
    banner: list[str]  # in a line above each group of rows that agree on them
    own: list[str]  # in each row


def _follows_from(entries: list[Entry], known: list[str], column: str) -> bool:
    """Return whether the `known` columns of `entries` determine the value of `column`."""
    return column not in distinguishing(entries, [*known, column])


def _places(run: Run) -> _Places:
    """Decide whether each identifying column of `run` goes in the title, a banner or the rows."""
    entries, differing = run.entries, varying(run)
    title = [column for column in run.identity if column not in differing]
    if "estimator" in title and entries[0].row["estimator"] == "mean":
        title.remove("estimator")
    for column in ("type", "right"):  # an option's name has these in it already
        if column in differing and _follows_from(entries, ["problem"], column):
            differing.remove(column)
    banner = [column for column in differing if run.identity[column].role == "problem"]
    # Rivals stand together, so an output and a statistic come before the method.
    differing = list(dict.fromkeys([*banner, *varying(run, *ROW_ROLES), *differing]))
    if not varying(run, *ROW_ROLES):
        differing.sort(key=list(run.identity).index)
    if not banner or len(grouped(entries, banner)) == len(entries):
        return _Places(title, [], differing)
    # A column that the problem determines joins the banner, like `normal` for an option.
    banner += [c for c in differing if c not in banner and _follows_from(entries, banner, c)]
    return _Places(title, banner, [column for column in differing if column not in banner])


def _about_a2(run: Run) -> Iterator[str]:
    tested = [entry for entry in run.entries if entry.row["a2"] is not None and entry.reliable]
    if levels := sorted({entry.significance for entry in tested} & set(CRITICAL)):
        limits = ", ".join(f"{CRITICAL[level]:.3f} at {level * 100:g}%" for level in levels)
        yield f"A² rejects normal errors above {limits} (Stephens' Case 2)."
    if any(entry.row["a2_reject"] and not entry.has(FAR_FROM_EXACT) for entry in tested):
        yield "A rejection alone is not bias."


def _legend(run: Run, column_notes: dict[str, str], any_best: bool) -> Iterator[Cell]:
    if not all(entry.reliable for entry in run.entries):
        yield "! marks an estimate whose error bar cannot be trusted. It is not ranked."
    if any(entry.bias for entry in run.entries):
        yield "bias is the estimated size of an error that se and the interval leave out."
    yield from column_notes
    if any_best:
        measure = "fewest evaluations" if has_tolerance(run) else "lowest sd"
        yield Marked(f"{measure} among its rivals.", Mark.BEST)


def _with_exact(text: str, entry: Entry) -> str:
    return f"{text}, exact={exact_text(entry)}" if exact_text(entry) else text


def _headlines(methods: Methods, found: list[ContestGroup]) -> Iterator[str]:
    for group in found:
        if sentence := winner_sentence(methods, group):
            yield f"{group.name}: {sentence}" if group.name else sentence


def _in_order(run: Run, places: _Places) -> list[Entry]:
    """Return the rows of `run` grouped by problem, then by output and statistic."""
    problems = varying(run, "problem") if varying(run, *ROW_ROLES) else places.banner
    return [
        entry
        for problem in grouped(run.entries, problems)
        for rivals in grouped(problem, varying(run, *ROW_ROLES))
        for entry in rivals
    ]


def summary_table(run: Run, timed: bool, mark_records: bool = False) -> Table:
    """Return the table of `run`.

    `timed` allows conclusions that depend on run times. `mark_records` adds the column `best` to
    the records for CSV and JSON.
    """
    places, best = _places(run), best_of_rivals(run)
    entries = _in_order(run, places)
    compares = bool(varying(run, *METHOD_ROLES)) or "N" in varying(run)
    title = label(run, entries[0], places.title)
    banners = [label(run, entry, places.banner) for entry in entries]
    columns = [setting_column(run, name, shared=True) for name in places.banner]
    columns += [setting_column(run, name, shared=False) for name in places.own]
    if len(set(map(exact_text, entries))) == 1:
        title = _with_exact(title, entries[0])
    elif places.banner and all(
        len(set(map(exact_text, group))) == 1 for group in grouped(entries, places.banner)
    ):
        columns.append(TableColumn(Heading("exact", True, shared=True), exact_text))
        banners = list(map(_with_exact, banners, entries))
    else:
        columns.append(exact_column(compares))
    columns += statistic_columns(run, best, compares)
    references, notes = footnotes(entries)
    if references:
        columns.append(TableColumn(Heading("note"), lambda entry: references.get(id(entry), "")))
    grave = [note for note in notes if note.mark is not Mark.NONE]
    mild = [note for note in notes if note.mark is Mark.NONE]
    records = run.rows
    if mark_records:
        records = [entry.row | {"best": id(entry) in best} for entry in run.entries]
    methods, found = Methods(run), contest_groups(run)
    column_notes = dict.fromkeys(_about_a2(run), "A²")
    if any(entry.row["vrf"] and methods.changes_to_function(entry) for entry in entries):
        column_notes["vrf leaves out what importance or smoothing gains."] = "vrf"
    return Table(
        title,
        [column.heading for column in columns],
        [[column.cell(entry) for column in columns] for entry in entries],
        records,
        banners if places.banner else [],
        [*grave, *_legend(run, column_notes, bool(best)), *mild],
        verdicts(methods, found, timed),
        methods=[methods.name_with_pick([entry]) for entry in entries],
        column_notes=column_notes,
        settings=settings_lines(run),
        headlines=list(_headlines(methods, found)),
        warnings=[
            f"{label(run, entry, run.identity)}: {entry.row['note']}"
            for entry in entries
            if not entry.reliable and entry.status is Status.DONE  # the rest were told as errors
        ],
    )
