"""What a terminal shows of a run: the answer first, and then only as much as the run compares.

One row is one line. Several problems open with a table of winners. A large table is summarised.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from qmcx.results.model import Entry, Run, Status
from qmcx.text import counted
from qmcx.views.columns import Detail, exact_text, half_width, level_of, rounded, trouble_word
from qmcx.views.contests import has_tolerance
from qmcx.views.footnotes import footnotes
from qmcx.views.methods import Methods
from qmcx.views.naming import own_name
from qmcx.views.numbers import abbreviated_apart, factor, short
from qmcx.views.races import ContestGroup, all_contests, contest_groups
from qmcx.views.settings import assumed_settings
from qmcx.views.summary import in_order, rows_table, starred
from qmcx.views.table import Cell, Heading, Mark, Marked, Omit, Table, filled_table
from qmcx.views.verdicts import verdicts
from qmcx.views.winners import Outcome, outcomes

MOST_ROWS = 50  # a longer table is summarised
FIRST_ROWS = 20  # what is shown of it, if there is no better summary


def _question(run: Run, entry: Entry) -> str:
    """Return what `entry` estimates, such as "quantile:0.99 of loss"."""
    subject = own_name(run, entry, "output") or entry.row["problem"]
    statistic = own_name(run, entry, "statistic")
    return f"{statistic} of {subject}" if statistic else subject


def answer_line(run: Run, entry: Entry) -> str:
    """Return the estimate of `entry` with its interval, and whatever qualifies that interval."""
    question, value = _question(run, entry), rounded(entry, "estimate")
    if entry.status is Status.FAILED:
        return f"{question}: failed"
    interval = f"{level_of([entry])} interval".strip()
    if entry.row["ci_low"] is None or entry.row["ci_high"] is None:
        details = ["no error bar"]
    elif margin := half_width(entry):
        value, details = f"{value} ± {margin}", [interval]
    else:
        details = [f"{interval} {rounded(entry, 'ci_low')} to {rounded(entry, 'ci_high')}"]
    if not entry.reliable:
        details.insert(0, "unreliable")
    if entry.status is Status.UNMET:
        details.insert(0, "tolerance not met")
    if entry.bias:
        details.append(f"bias about {short(entry.bias, 2)}")
    if has_tolerance(run):
        details.append(counted(entry.evaluations, "evaluation"))
    if len(run.entries) == 1 and exact_text(entry):  # a table has it in its title
        details.append(f"exact {exact_text(entry)}")
    return f"{question}: {value} ({'; '.join(details)})"


def _one_row(run: Run, detail: Detail) -> Table:
    """Return the answer's line, its warnings, and what qmcx decided without being told."""
    (entry,) = run.entries
    notes: list[Cell] = [*footnotes([entry], detail).notes]
    if entry.status is not Status.FAILED:
        if entry.choice:
            notes.append(f"Method: {Methods(run).name_with_pick([entry])}")
        if assumed := assumed_settings(run):
            notes.append(f"Assumed: {assumed}")
    return Table("", [], [], [], notes=notes, headlines=[answer_line(run, entry)])


def winners_table(run: Run, found: list[Outcome]) -> Table:
    """Return a table with a row for each of the outcomes `found` in `run`."""
    measure = "evaluations" if has_tolerance(run) else "sd"
    lead, saving = f"its {measure}", "mc needs"

    def factors(ratios: list[float | None]) -> list[Cell]:
        return ["" if ratio is None else factor(ratio) for ratio in ratios]

    table = filled_table(
        {
            Heading("problem"): abbreviated_apart([outcome.name for outcome in found]),
            Heading("best"): [Marked(outcome.winner or "", Mark.BEST) for outcome in found],
            Heading("lead"): [outcome.sureness for outcome in found],
            Heading("runner-up", omit=Omit.CONTEXT): [o.runner_up or "" for o in found],
            Heading(lead, True, Omit.CONTEXT): factors([outcome.lead for outcome in found]),
            Heading(saving, True, Omit.SD): factors([outcome.saving for outcome in found]),
        }
    )
    meanings = {
        f"{lead}: the runner-up's, as a multiple of the best method's.": lead,
        f"{saving}: the evaluations that plain Monte Carlo needs for as small an error.": saving,
    }
    names = {heading.name for heading in table.headings}
    table.column_notes = {note: name for note, name in meanings.items() if name in names}
    biased = [
        Marked(f"{outcome.name}: biased, so not ranked: {', '.join(outcome.biased)}", Mark.TROUBLE)
        for outcome in found
        if outcome.biased
    ]
    table.notes = [*biased, *table.column_notes]
    if table.column_notes and len(all_contests(run)) > len(found):
        table.notes += [
            "Each figure is the median over those comparisons whose sds can be trusted."
        ]
    return table


def _methods_table(run: Run, leaders: set[int]) -> Table:
    """Return a row for each method, counting its rows, its leads and its troubles."""
    by_method = Methods(run).split(run.entries)
    leads = {name: sum(id(e) in leaders for e in rows) for name, rows in by_method.items()}
    names = sorted(by_method, key=leads.__getitem__, reverse=True)
    columns: dict[Heading, list[Cell]] = {
        Heading("method"): [*names],
        Heading("rows", True): [str(len(by_method[name])) for name in names],
        Heading("comparisons led", True): [str(leads[name]) for name in names],
    }
    troubles = [Counter(map(trouble_word, by_method[name])) for name in names]
    for word in filter(None, sum(troubles, Counter[str]())):
        columns[Heading(word, True)] = [str(counts[word]) for counts in troubles]
    return filled_table(columns)


def _summary(
    run: Run, groups: list[ContestGroup], leaders: set[int], detail: Detail
) -> tuple[Table, list[Entry], str]:
    """Return a short table in place of a large one, the rows that it shows, and what they are.

    It is the first of these that is short enough: the rows at the largest N, the best method's
    row in each comparison, a row for each method, and the first few rows.
    """

    def some(entries: list[Entry], which: str, stars: set[int]) -> tuple[Table, list[Entry], str]:
        table = rows_table(replace(run, entries=entries), stars, detail)
        return table, entries, f"These are {len(entries)} of {len(run.entries):,} rows: {which}."

    compared = {id(entry) for group in groups for entry in group.entries}
    if len(compared) <= MOST_ROWS:
        return some([e for e in run.entries if id(e) in compared], "the largest N", leaders)
    answers = [contest.answer for group in groups for contest in group.contests]
    # A suite's integrals are random, so only the comparison of its methods is of interest.
    is_suite = bool(leaders) and {"family", "instance"} <= run.identity.keys()
    if len(answers) <= MOST_ROWS and not is_suite:
        return some(answers, "the best answer to each question", set())
    if leaders and len((by_method := _methods_table(run, leaders)).rows) <= MOST_ROWS:
        return by_method, run.entries, f"This sums up {len(run.entries):,} rows."
    return some(in_order(run)[:FIRST_ROWS], "the first ones", leaders)


def _hidden_troubles(run: Run, shown: list[Entry]) -> Iterator[Marked]:
    counts = Counter(map(trouble_word, run.entries)) - Counter(map(trouble_word, shown))
    if troubles := [f"{count:,} {word}" for word, count in counts.items() if word]:
        yield Marked(f"Among the rows not shown: {', '.join(troubles)}.", Mark.UNRELIABLE)


def screen_tables(run: Run, detail: Detail, how_to_see_all: str) -> list[Table]:
    """Return the tables that a terminal shows for `run`, in order.

    `how_to_see_all` is the command or flag to suggest if a large table is summarised.
    """
    if len(run.entries) == 1 and detail.concise and not run.study:
        return [_one_row(run, detail)]
    groups, found = contest_groups(run), outcomes(run)
    leaders = starred(found)
    if detail.concise and len(run.entries) > MOST_ROWS:
        table, shown, what = _summary(run, groups, leaders, detail)
        closing: list[Cell] = [*_hidden_troubles(run, shown)]
        closing.append(f"{what} To see them all: {how_to_see_all}")
        table.notes = [*table.notes, *closing]
    else:
        table = rows_table(run, leaders, detail)
    if not detail.concise:
        table.headings = [heading._replace(omit=Omit.NEVER) for heading in table.headings]
    # For several problems the winners' table says enough, and `--show efficiency` has the rest.
    table.verdicts = verdicts(Methods(run), groups, timed=len(found) < 2 or not detail.concise)
    if len(found) > 1:
        return [winners_table(run, found), table]
    contests = [contest for group in groups for contest in group.contests]
    if len(contests) == 1:
        table.headlines.append(answer_line(run, contests[0].answer))
    table.headlines += [outcome.sentence for outcome in found if outcome.sentence]
    return [table]
