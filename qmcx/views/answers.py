"""What a report opens with: each problem's estimate, whether to trust it, and the best method."""

from enum import StrEnum
from typing import NamedTuple

from qmcx.notes import Severity
from qmcx.notes.base import OPENINGS
from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Entry, Run, Status
from qmcx.views.columns import (
    Detail,
    are_symmetric,
    exact_text,
    half_width,
    half_width_heading,
    level_of,
    rounded,
)
from qmcx.views.footnotes import footnotes, remarks, shown_notes
from qmcx.views.methods import Methods
from qmcx.views.naming import label, some_of
from qmcx.views.numbers import abbreviated_apart, short
from qmcx.views.races import Contest, ContestGroup, contest_groups
from qmcx.views.table import Cell, Heading, Mark, Marked, Table, filled_table
from qmcx.views.winners import MOST_NAMED, against_monte_carlo, winner_sentence

FIRST_DIAGNOSED_FORMAT = 2  # results of format 1 were saved before rows were diagnosed


class Grade(StrEnum):
    """How far an answer can be trusted, from best to worst. The values are CSS class names."""

    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"


class Trust(NamedTuple):
    """A grade, with the word on its badge and a sentence that gives the reason."""

    grade: Grade
    word: str
    reason: str


_MARKS = {Grade.GOOD: Mark.PASS, Grade.CAUTION: Mark.TROUBLE, Grade.BAD: Mark.UNRELIABLE}


def _warning_sentence(entry: Entry) -> str:
    """Join the warnings of `entry` into a sentence, without the prefix that the badge shows."""
    grave = [remark for remark in remarks(entry) if remark.severity is not Severity.REMARK]
    if not grave:
        return ""
    text = "; ".join(remark.text for remark in grave).removeprefix(OPENINGS[grave[0].severity])
    return text if entry.status is Status.FAILED else f"{text[:1].upper()}{text[1:]}."


def _trust(run: Run, contest: Contest) -> Trust:
    """Judge how far the row that answers `contest` can be trusted."""
    entry = contest.answer
    grave = _warning_sentence(entry)
    if entry.status is Status.FAILED:
        return Trust(Grade.BAD, "failed", grave)
    if not entry.reliable:
        return Trust(Grade.BAD, "unreliable", grave)
    if contest.dissent:
        return Trust(Grade.BAD, "disputed", "Another method's error bar rules this estimate out.")
    if entry.has(FAR_FROM_EXACT):
        return Trust(Grade.BAD, "far from exact", f"The value given as {FAR_FROM_EXACT()}.")
    if entry.status is Status.UNMET:
        return Trust(Grade.CAUTION, "tolerance not met", grave)
    if entry.row["se"] is None or not entry.unbiased:
        reason = "Only several replicates of an unbiased sampler can show their own error."
        return Trust(Grade.CAUTION, "no valid error bar", reason)
    if run.format_version < FIRST_DIAGNOSED_FORMAT:
        reason = "An earlier qmcx saved this. Run the spec again to have its error bar checked."
        return Trust(Grade.CAUTION, "not diagnosed", reason)
    if entry.bias > entry.row["se"]:
        reason = f"The interval leaves out a bias of about {short(entry.bias, 2)}."
        return Trust(Grade.CAUTION, "biased", reason)
    return Trust(Grade.GOOD, "reliable", "No diagnostic found fault with the error bar.")


class SingleEstimate(NamedTuple):
    """The estimate of a problem that has only one, as text."""

    estimate: str
    error_bar: str
    remarks: str


class Answer(NamedTuple):
    problem: str
    trust: Trust  # the worst among its rows
    method: str
    number: SingleEstimate | None  # an answer has either a number or a table
    table: Table | None


def _number(entry: Entry) -> SingleEstimate:
    parts = []
    if entry.row["ci_low"] is not None:
        ends = f"{rounded(entry, 'ci_low')} to {rounded(entry, 'ci_high')}"
        parts.append(f"{level_of([entry])} interval {ends}, se {short(entry.row['se'], 2)}".strip())
    if entry.bias:
        parts.append(f"bias about {short(entry.bias, 2)}")
    if entry.row["exact"] is not None:
        parts.append(f"exact\N{NO-BREAK SPACE}{exact_text(entry)}")
    notes = shown_notes(entry, Detail(concise=True))
    mild = "; ".join(note.text for note in notes if note.severity is Severity.REMARK)
    return SingleEstimate(rounded(entry, "estimate") or "no estimate", "; ".join(parts), mild)


def _table(methods: Methods, contests: list[Contest], trusts: list[Trust]) -> Table:
    """Return the table of a problem with several answers, such as a price and its Greeks."""
    entries = [contest.answer for contest in contests]
    level = level_of(entries) or "ci"
    references, notes = footnotes(entries, Detail(concise=True))
    words: list[Cell] = [Marked(trust.word, _MARKS[trust.grade]) for trust in trusts]
    names = [methods.name(entry) for entry in entries]
    columns: dict[Heading, list[Cell]] = {
        Heading("row"): [*abbreviated_apart([contest.name for contest in contests])],
        Heading("estimate", True): [
            Marked(rounded(entry, "estimate"), Mark.NONE if entry.reliable else Mark.UNRELIABLE)
            for entry in entries
        ],
    }
    if are_symmetric(entries):
        columns[Heading(half_width_heading(entries), True)] = [*map(half_width, entries)]
    else:
        for end in ("low", "high"):
            columns[Heading(f"{level} {end}", True)] = [rounded(e, f"ci_{end}") for e in entries]
    table = filled_table(
        columns
        | {
            Heading("bias", True): [short(entry.bias or None, 2) for entry in entries],
            Heading("trust"): words if len(set(words)) > 1 else [],
            Heading("method"): [*names] if len(set(names)) > 1 else [],
            Heading("note"): [references.get(id(entry), "") for entry in entries],
        }
    )
    table.notes = notes
    return table


def _worst(trusts: list[Trust]) -> Trust:
    """Return the worst of `trusts`, saying how many rows it applies to."""
    worst = max(trusts, key=lambda trust: list(Grade).index(trust.grade))
    count = sum(trust.word == worst.word for trust in trusts)
    if len(trusts) == 1 or worst.grade is Grade.GOOD:
        return worst
    which = "Every row." if count == len(trusts) else f"{count} of its {len(trusts)} rows."
    reasons = {trust.reason for trust in trusts if trust.word == worst.word}
    return worst._replace(reason=f"{which} {worst.reason}" if len(reasons) == 1 else which)


def _method_sentence(methods: Methods, group: ContestGroup) -> str:
    """Say which method won `group` or, if there was no contest, what the one method saves."""
    if sentence := winner_sentence(methods, group):
        return sentence
    ranked = [(contest, contest.order[0]) for contest in group.contests if contest.order]
    by_method = methods.split(contest.answer for contest in group.contests).values()
    names = [methods.name_with_pick(entries) for entries in by_method]
    clauses = [f"The method is {some_of(names, MOST_NAMED)}"]
    if ranked:
        clauses += against_monte_carlo(methods, ranked)
    sentence = "; ".join(clauses)
    if all(len(contest.entries) == 1 for contest in group.contests):
        return f"{sentence}. No other method was run."
    return f"{sentence}. Too few methods have an sd that measures their error for a contest."


def answers(run: Run) -> list[Answer]:
    """Return the answer to each problem of `run`."""
    methods, found = Methods(run), []
    for group in contest_groups(run):
        trusts = [_trust(run, contest) for contest in group.contests]
        problems = {entry.row["problem"] for entry in group.entries}
        name = "All problems"
        if len(problems) == 1:
            name = label(run, group.entries[0], dict.fromkeys(["problem", *group.naming]))
        lone = len(group.contests) == 1
        number = _number(group.contests[0].answer) if lone else None
        table = None if lone else _table(methods, group.contests, trusts)
        found.append(Answer(name, _worst(trusts), _method_sentence(methods, group), number, table))
    return found
