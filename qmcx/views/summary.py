"""A run laid out as a table: what all rows share goes in the title, and the rest in columns."""

from collections.abc import Iterator
from typing import NamedTuple

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run
from qmcx.views.columns import (
    Detail,
    TableColumn,
    exact_column,
    exact_text,
    setting_column,
    statistic_columns,
    trouble_word,
)
from qmcx.views.contests import (
    METHOD_ROLES,
    distinguishing,
    grouped,
    has_tolerance,
    settings_beside,
    varying,
)
from qmcx.views.footnotes import footnotes
from qmcx.views.legend import column_meanings
from qmcx.views.methods import Methods
from qmcx.views.naming import label, labelled
from qmcx.views.numbers import abbreviated, abbreviated_apart
from qmcx.views.races import best_of_rivals, contest_groups
from qmcx.views.settings import settings_lines
from qmcx.views.table import Cell, Heading, Mark, Marked, Table
from qmcx.views.verdicts import verdicts
from qmcx.views.winners import Outcome, outcomes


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


def _with_exact(text: str, entry: Entry) -> str:
    return f"{text}, exact={exact_text(entry)}" if exact_text(entry) else text


def in_order(run: Run) -> list[Entry]:
    """Return the rows of `run` grouped by problem, then by output and statistic."""
    own = varying(run, *ROW_ROLES)
    problems = grouped(run.entries, varying(run, "problem") if own else _places(run).banner)
    return [entry for problem in problems for rivals in grouped(problem, own) for entry in rivals]


def starred(found: list[Outcome]) -> set[int]:
    """Return the ids of the rows that lead a comparison in the outcomes `found`."""
    return {id(entry) for outcome in found for entry in outcome.leaders}


def _compares(run: Run) -> bool:
    """Return whether some question is answered by several methods, or at several N."""
    settings = settings_beside(run, ["N", *varying(run, *METHOD_ROLES)])
    return len(grouped(run.entries, settings)) < len(run.entries)


def _note_column(references: dict[int, str]) -> TableColumn:
    def cell(entry: Entry) -> Cell:
        text = f"{trouble_word(entry)} {references.get(id(entry), '')}".strip()
        if not trouble_word(entry):
            return text
        return Marked(text, Mark.TROUBLE if entry.reliable else Mark.UNRELIABLE)

    return TableColumn(Heading("note"), cell)


def _marks_explained(run: Run, stars: set[int]) -> Iterator[Cell]:
    if any(id(entry) in stars for entry in run.entries):
        where = " at the largest N" if "N" in varying(run) and not has_tolerance(run) else ""
        yield Marked(f"the leading method{where}.", Mark.BEST)
    if not all(entry.reliable for entry in run.entries):
        yield "! an estimate whose error bar cannot be trusted."


def rows_table(run: Run, stars: set[int], detail: Detail) -> Table:
    """Return the rows of `run` with their notes. `stars` has the ids of those to mark as best."""
    places, entries, compares = _places(run), in_order(run), _compares(run)
    title = label(run, entries[0], places.title)
    banners = [label(run, entry, places.banner) for entry in entries]
    if detail.concise:
        title, banners = abbreviated(title), abbreviated_apart(banners)
    columns = [setting_column(run, name, shared=True) for name in places.banner]
    columns += [setting_column(run, name, shared=False) for name in places.own]
    results = statistic_columns(run, stars, compares, detail.concise)
    if len(set(map(exact_text, entries))) == 1:
        title = _with_exact(title, entries[0])
    elif places.banner and all(
        len(set(map(exact_text, group))) == 1 for group in grouped(entries, places.banner)
    ):
        columns.append(TableColumn(Heading("exact", True, shared=True), exact_text))
        banners = list(map(_with_exact, banners, entries))
    elif detail.concise and not compares:
        results.append(exact_column(compares))
    else:
        columns.append(exact_column(compares))
    columns += results
    references, notes = footnotes(entries, detail)
    if references or any(map(trouble_word, entries)):
        columns.append(_note_column(references))
    meanings = column_meanings(run, {column.heading.name for column in results})
    methods = Methods(run)
    return Table(
        title,
        [column.heading for column in columns],
        [[column.cell(entry) for column in columns] for entry in entries],
        records=[],
        banners=banners if places.banner else [],
        notes=[*notes, *_marks_explained(run, stars), *meanings],
        methods=[methods.name_with_pick([entry]) for entry in entries],
        column_notes=meanings,
        settings=settings_lines(run),
    )


def summary_table(run: Run, timed: bool, mark_records: bool = False) -> Table:
    """Return the whole table of `run`, with its conclusions, for a document or a program.

    `timed` allows conclusions that depend on run times. `mark_records` adds the column `best` to
    the records for CSV and JSON.
    """
    found = outcomes(run)
    table = rows_table(run, starred(found), Detail())
    table.records = run.rows
    if mark_records:
        best = best_of_rivals(run)
        table.records = [entry.row | {"best": id(entry) in best} for entry in run.entries]
    table.headlines = [labelled(each.name, each.sentence) for each in found if each.sentence]
    table.verdicts = verdicts(Methods(run), contest_groups(run), timed)
    return table
