"""A run laid out as a table: what all rows share goes in the title, and the rest in columns."""

from collections.abc import Iterator
from typing import NamedTuple

from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Entry, Run, Status, describe
from qmcx.stats.anderson import CRITICAL
from qmcx.views.columns import Shown, exact_text, setting_column, statistic_columns
from qmcx.views.contests import contests, grouped, has_tolerance, telling, varying
from qmcx.views.table import Cell, Heading, Mark, Marked, Spare, Table
from qmcx.views.verdicts import verdicts


class _Places(NamedTuple):
    """Where each identifying column is shown."""

    title: list[str]
    banner: list[str]  # above each run of rows that agree on them
    own: list[str]  # in each row


def _follows_from(entries: list[Entry], known: list[str], column: str) -> bool:
    return column not in telling(entries, [*known, column])


def _places(run: Run) -> _Places:
    entries, differing = run.entries, varying(run)
    title = [column for column in run.identity if column not in differing]
    if "estimator" in title and entries[0].row["estimator"] == "mean":
        title.remove("estimator")
    for column in ("type", "right"):  # an option's name has these in it already
        if column in differing and _follows_from(entries, ["problem"], column):
            differing.remove(column)
    banner = [column for column in differing if run.identity[column].role == "problem"]
    if not banner or len(grouped(entries, banner)) == len(entries):
        return _Places(title, [], differing)
    # Such as an option's `normal`, beside integrands.
    banner += [c for c in differing if c not in banner and _follows_from(entries, banner, c)]
    return _Places(title, banner, [column for column in differing if column not in banner])


def _legend(run: Run, any_best: bool) -> Iterator[Cell]:
    tested = {entry.significance for entry in run.entries if entry.row["a2"] is not None}
    if levels := sorted(tested & set(CRITICAL)):
        limits = ", ".join(f"{CRITICAL[level]:.3f} at {level * 100:g}%" for level in levels)
        yield f"A² rejects normal errors above {limits} (Stephens' Case 2)."
    if any(entry.row["a2_reject"] and not entry.has(FAR_FROM_EXACT) for entry in run.entries):
        yield "A rejection alone is not bias."
    if any_best:
        measure = "fewest evaluations" if has_tolerance(run) else "lowest sd"
        yield Marked(f"{measure} among its rivals.", Mark.BEST)


class _Footnotes(NamedTuple):
    numbers: dict[int, str]  # by the id of each entry that has one
    notes: list[str]


def _remarks(entry: Entry) -> list[str]:
    return entry.row["note"].split("; ") if entry.row["note"] else []


def _said_by_all(entries: list[Entry]) -> list[str]:
    """Failed rows say nothing else, so they count only if one stands alone."""
    ran = [entry for entry in entries if entry.status is not Status.FAILED or len(entries) == 1]
    if not ran:
        return []
    return [remark for remark in _remarks(ran[0]) if all(remark in _remarks(e) for e in ran)]


def _footnotes(entries: list[Entry]) -> _Footnotes:
    """What every row says needs no number."""
    common = _said_by_all(entries)
    by_text: dict[str, str] = {}
    numbers = {}
    for entry in entries:
        if text := "; ".join(remark for remark in _remarks(entry) if remark not in common):
            numbers[id(entry)] = by_text.setdefault(text, f"({len(by_text) + 1})")
    notes = [f"{number} {text}" for text, number in by_text.items()]
    if common:
        notes.append(f"Note: {'; '.join(common)}")
    return _Footnotes(numbers, notes)


def _with_exact(text: str, entry: Entry) -> str:
    return f"{text}, exact={exact_text(entry)}" if exact_text(entry) else text


def summary_table(run: Run, timed: bool, mark_records: bool = False) -> Table:
    """`timed` allows verdicts that rest on times; `mark_records` adds the column `best`."""
    entries, places, best = run.entries, _places(run), contests(run).best()
    ordered = [entry for group in grouped(entries, places.banner) for entry in group]
    title = describe(entries[0].row, places.title)
    banners = [describe(entry.row, places.banner) for entry in ordered]
    columns = [setting_column(run, name, shared=True) for name in places.banner]
    columns += [setting_column(run, name, shared=False) for name in places.own]
    if len(set(map(exact_text, entries))) == 1:
        title = _with_exact(title, entries[0])
    else:
        heading = Heading("exact", True, Spare.CONTEXT, shared=bool(places.banner))
        columns.append(Shown(heading, exact_text))
        banners = list(map(_with_exact, banners, ordered))
    columns += statistic_columns(run, best)
    footnotes = _footnotes(entries)
    if footnotes.numbers:
        columns.append(Shown(Heading("note"), lambda entry: footnotes.numbers.get(id(entry), "")))
    records = run.rows
    if mark_records:
        records = [entry.row | {"best": id(entry) in best} for entry in entries]
    return Table(
        title,
        [column.heading for column in columns],
        [[column.cell(entry) for column in columns] for entry in ordered],
        records,
        banners if places.banner else [],
        [*_legend(run, bool(best)), *footnotes.notes],
        verdicts(run, timed),
    )
