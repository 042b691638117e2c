"""For each problem, the best method, how sure that is and what it saves, as data and in words."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import median
from typing import NamedTuple

from qmcx.finance.notes import LEVELS
from qmcx.results.model import Entry, Run, Status
from qmcx.results.precision import WHY_UNTRUSTED
from qmcx.stats.comparison import SIGNIFICANCE
from qmcx.views.methods import Methods
from qmcx.views.naming import some_of
from qmcx.views.numbers import factor
from qmcx.views.races import Contest, ContestGroup, contest_groups

MOST_NAMED = 3
SAME_COST = 0.05  # evaluations that differ by a smaller share are not remarked on
CLEAR, CLOSE, NO_WINNER = "clear", "too close to call", "no winner"

Placing = tuple[Contest, Entry]  # a method's row in a contest
Claim = tuple[Contest, Entry, list[Entry]]  # that a row clearly beats each of some others


class Outcome(NamedTuple):
    """The result of one group of contests. Over several contests, each figure is the median.

    A figure is None if it would rest on an sd that cannot be trusted.
    """

    name: str  # the problem; empty if it is the run's only one
    winner: str | None
    sureness: str  # a few words, such as "clear" or "clear in 31 of 60"
    runner_up: str | None
    lead: float | None  # the runner-up's sd, or its evaluations, divided by the winner's
    saving: float | None  # how many times the evaluations plain Monte Carlo would need
    biased: list[str]  # the methods that are not ranked for that reason
    leaders: list[Entry]  # the winning row of each contest that has one
    brief: str  # one short sentence
    sentence: str  # everything that can be said


def _span(ratios: Iterable[float]) -> str:
    """Return `ratios` as one factor, or as the least and the greatest."""
    ends = sorted(ratios)
    return " to ".join(dict.fromkeys([factor(ends[0]), factor(ends[-1])]))


def _median(values: list[float]) -> float | None:
    return median(values) if values else None


def _has_unequal_costs(contest: Contest) -> bool:
    costs = [entry.row["n_used"] for entry in contest.order]
    return not contest.by_cost and max(costs) > (1 + SAME_COST) * min(costs)


def _upheld(claims: list[Claim], tests: int) -> list[Claim]:
    """Return the `claims` that hold when they are the best of so many `tests`.

    Among many comparisons of equal methods, some would be clear by chance. This is the procedure of
    Benjamini and Hochberg (1995), "Controlling the false discovery rate".
    """
    while claims:
        level = SIGNIFICANCE * len(claims) / tests
        kept = [
            (contest, entry, others)
            for contest, entry, others in claims
            if all(contest.beats(entry, other, level) for other in others)
        ]
        if len(kept) == len(claims):
            break
        claims = kept
    return claims


def _saving(methods: Methods, contest: Contest, entry: Entry) -> float | None:
    """Return plain Monte Carlo's variance divided by that of `entry`, from as many evaluations.

    That is the row's vrf, unless its method changed the integrand. A rival that did not change it
    then gives Monte Carlo's variance.
    """
    if methods.is_plain_mc(entry) or not entry.row["vrf"] or not contest.trusts(entry):
        return None
    for witness in (entry, *contest.order):
        if witness.row["vrf"] and not methods.changes_to_function(witness):
            sd_ratio: float = witness.row["sd"] / entry.row["sd"]
            cost_ratio: float = witness.row["n_used"] / entry.row["n_used"]
            return float(witness.row["vrf"]) * sd_ratio * sd_ratio * cost_ratio
    return None


def against_monte_carlo(methods: Methods, rows: list[Placing]) -> Iterator[str]:
    """Yield a clause on what one method's `rows` save over Monte Carlo, if that is known."""
    contest, first = rows[0]
    # A tolerance may be met with room to spare, and Monte Carlo could then stop sooner.
    cost = "the evaluations for as small an error" if contest.by_cost else "the evaluations"
    if methods.is_plain_mc(first):
        return
    measured = [(contest, entry) for contest, entry in rows if entry.row["vrf"]]
    trusted = [(contest, entry) for contest, entry in measured if contest.trusts(entry)]
    if gains := [gain for placing in trusted if (gain := _saving(methods, *placing))]:
        yield f"plain Monte Carlo would need {_span(gains)} {cost}"
    elif gains := [entry.row["vrf"] for _, entry in trusted]:
        changes = " and ".join(methods.changes_to_function(first))
        yield f"Monte Carlo would need {_span(gains)} {cost}, even with {changes}"
    elif measured:
        yield f"its sd is too uncertain to give a saving, as {WHY_UNTRUSTED}"


def _why_unranked(contest: Contest, entry: Entry) -> str:
    if entry.status is Status.FAILED:
        return "failed"
    if contest.bias_of(entry):
        return ""  # another clause says so
    if not entry.reliable:
        return "is unreliable"
    return "did not meet the tolerance" if entry.status is Status.UNMET else "cannot be ranked"


class _Victory:
    """The method that wins most often in some contests, at least one of which has a winner."""

    def __init__(self, methods: Methods, contests: list[Contest]) -> None:
        self.methods, self.contests = methods, contests
        won = [(contest, contest.winner) for contest in contests if contest.winner]
        self.name = Counter(methods.name(entry) for _, entry in won).most_common(1)[0][0]
        self.wins = [(contest, entry) for contest, entry in won if methods.name(entry) == self.name]
        self.rows = [
            (contest, entry)
            for contest in contests
            for entry in contest.order
            if methods.name(entry) == self.name
        ]
        claims = [(contest, entry, contest.rivals) for contest, entry in self.wins]
        self.clear = len(_upheld(claims, len(contests)))
        self.title = methods.name_with_pick([entry for _, entry in self.rows])
        seconds = [methods.name(c.order[1]) for c, _ in self.wins if len(c.order) > 1]
        self.runner_up = Counter(seconds).most_common(1)[0][0] if seconds else None

    def _ratio(self, contest: Contest, rival: Entry, entry: Entry) -> float | None:
        """Return the score of `rival` divided by that of `entry`, if that can be quoted."""
        ratio = contest.ratio(rival, entry)
        is_known = contest.by_cost or contest.trusts(rival, entry)
        return ratio if is_known and math.isfinite(ratio) else None

    def leads(self) -> list[float]:
        """Return the runner-up's score divided by the winner's, wherever both can be quoted."""
        return [
            ratio
            for contest, entry in self.rows
            for rival in contest.order
            if self.methods.name(rival) == self.runner_up
            and (ratio := self._ratio(contest, rival, entry)) is not None
        ]

    def savings(self) -> list[float]:
        return [gain for placing in self.rows if (gain := _saving(self.methods, *placing))]

    def sureness(self) -> str:
        if not self.clear:
            return CLOSE
        total = len(self.contests)
        if total == 1:
            return CLEAR if self.runner_up else "alone met the tolerance"
        return f"{CLEAR} in {'all' if self.clear == total else f'{self.clear} of'} {total}"

    def _has(self, ratios: Iterable[float]) -> str:
        if self.contests[0].by_cost:
            return f"needs {_span(ratios)} the evaluations"
        return f"has {_span(ratios)} the sd"

    def _how_sure(self) -> str:
        contest, total = self.contests[0], len(self.contests)
        if total > 1 and self.clear == total:
            return f"clearly in all {total} comparisons"
        if total > 1:
            share = f"all {total}" if len(self.wins) == total else f"{len(self.wins)} of {total}"
            sure = f"clearly in {self.clear}" if self.clear else f"each {CLOSE}"
            return f"leading in {share} comparisons, {sure}"
        if contest.close:
            names = some_of([self.methods.name(entry) for entry in contest.close], MOST_NAMED)
            return f"but it is {CLOSE} against {names}"
        if not self.runner_up:
            return "as no rival met the tolerance"
        return (
            "clearly" if contest.score(contest.order[0]) else "as its replicates agree to rounding"
        )

    def opening(self) -> str:
        best = (
            "Best at equal evaluations" if any(map(_has_unequal_costs, self.contests)) else "Best"
        )
        default = " (the default)" if self.methods.is_default(self.rows[0][1]) else ""
        return f"{best} is {self.title}{default}, {self._how_sure()}"

    def _against_default(self) -> Iterator[str]:
        ratios, unranked = [], []
        for contest, entry in self.rows:
            default = next(filter(self.methods.is_default, contest.entries), None)
            if default is entry:
                return
            if default and not contest.ranks(default):
                unranked.append(_why_unranked(contest, default))
            elif default and (ratio := self._ratio(contest, default, entry)) is not None:
                ratios.append(ratio)
        if ratios:
            yield f"the default {self._has(ratios)}"
        elif unranked and unranked[0]:
            yield f"the default {unranked[0]}"

    def _exceptions(self) -> Iterator[str]:
        """Yield a clause for each method that is clearly ahead of the winner somewhere."""
        claims = [
            (contest, contest.order[0], [entry])
            for contest, entry in self.rows
            if entry is not contest.order[0] and not contest.dissent
        ]
        beaten: dict[str, list[str]] = {}
        for contest, leader, _ in _upheld(claims, len(self.contests)):
            beaten.setdefault(self.methods.name(leader), []).append(contest.name)
        for rival, names in list(beaten.items())[:MOST_NAMED]:
            places = " and ".join(names) if len(names) < MOST_NAMED else f"{len(names)} of them"
            yield f"{rival} is clearly better for {places}"

    def _levels(self) -> Iterator[str]:
        """Counting evaluations is unfair to a method that takes most of them on coarse steps."""
        for contest, entry in self.rows:
            if not entry.has(LEVELS) and any(rival.has(LEVELS) for rival in contest.order):
                yield "but most of multilevel's evaluations are cheaper, so compare the times too"
                return

    def clauses(self) -> list[str]:
        opening, against_default = self.opening(), list(self._against_default())
        if len(self.contests) == 1 and self.clear and (leads := self.leads()):
            rival = self.runner_up
            if self.methods.is_default(self.contests[0].order[1]):
                rival, against_default = "the default", []
            opening += f" (the next, {rival}, {self._has(leads)})"
        savings = ", and ".join([*against_monte_carlo(self.methods, self.rows), *against_default])
        return [opening, *filter(None, [savings]), *self._exceptions(), *self._levels()]


def _why_undecided(methods: Methods, contests: list[Contest]) -> Iterator[str]:
    """Yield a clause for each reason why some of `contests` have no winner."""
    for contest in [contest for contest in contests if contest.dissent][:1]:
        assert contest.dissent
        pair = f"{methods.name(contest.order[0])} and {methods.name(contest.dissent)}"
        place = f" on {contest.name}" if contest.name else ""
        yield f"{pair} disagree{place} by more than their error bars allow, so one is biased"
    if doubtful := [contest for contest in contests if not contest.winner and not contest.dissent]:
        leader = Counter(methods.name(c.order[0]) for c in doubtful).most_common(1)[0][0]
        led = [contest for contest in doubtful if methods.name(contest.order[0]) == leader]
        close = dict.fromkeys(methods.name(rival) for contest in led for rival in contest.close)
        place = f" in {len(led)} of {len(contests)}" if len(contests) > 1 else ""
        yield (
            f"{leader} seems to lead{place}, but {WHY_UNTRUSTED}, so "
            f"{some_of(list(close), MOST_NAMED)} may be as good"
        )


def _without_contest(methods: Methods, contests: list[Contest]) -> str:
    """Say why no two methods can be ranked, if that is because some cannot be trusted."""
    if all(e.reliable and not contest.bias_of(e) for contest in contests for e in contest.entries):
        return ""
    trusted = dict.fromkeys(methods.name(c.order[0]) for c in contests if c.order)
    if not trusted:
        return "No method wins, as none has an error bar that can be trusted"
    return f"Only {some_of(list(trusted), MOST_NAMED)} can be trusted here, so there is no contest"


def _biased(methods: Methods, contests: list[Contest]) -> dict[str, str]:
    """Return a clause for each biased method, by its name."""
    clauses: dict[str, str] = {}
    for contest in contests:
        for bias in contest.biases:
            name, place = methods.name(bias.entry), f" for {contest.name}" if contest.name else ""
            clauses.setdefault(name, f"{name} is biased{place} ({bias.reason}), and is not ranked")
    return clauses


def outcome_of(methods: Methods, group: ContestGroup) -> Outcome | None:
    """Return the result of `group`, or None if no two of its methods can be compared."""
    rivalled = [contest for contest in group.contests if len(contest.entries) > 1]
    contested = [contest for contest in rivalled if contest.is_contested]
    leaders = [contest.winner for contest in contested if contest.winner]
    biased, undecided = _biased(methods, rivalled), list(_why_undecided(methods, contested))
    outcome = Outcome(group.name, None, NO_WINNER, None, None, None, list(biased), leaders, "", "")
    if leaders:
        victory = _Victory(methods, contested)
        brief, clauses = victory.opening(), [*victory.clauses(), *undecided]
        outcome = outcome._replace(
            winner=victory.title,
            sureness=victory.sureness(),
            runner_up=victory.runner_up,
            lead=_median(victory.leads()),
            saving=_median(victory.savings()),
        )
    elif contested:
        brief = f"No method wins: {undecided[0]}"
        clauses = [brief, *undecided[1:]]
    elif brief := _without_contest(methods, rivalled):
        clauses = [brief]
    else:
        return None
    if biased:
        verb = "is" if len(biased) == 1 else "are"
        brief += f"; {some_of(list(biased), MOST_NAMED)} {verb} biased"
    clauses += list(biased.values())[:MOST_NAMED]
    return outcome._replace(brief=f"{brief}.", sentence=f"{'; '.join(clauses)}.")


def outcomes(run: Run) -> list[Outcome]:
    """Return the result for each problem of `run` on which methods can be compared."""
    methods = Methods(run)
    return [found for group in contest_groups(run) if (found := outcome_of(methods, group))]


def winner_sentence(methods: Methods, group: ContestGroup) -> str:
    """Return the sentence about `group`, or nothing if no two methods can be compared."""
    outcome = outcome_of(methods, group)
    return outcome.sentence if outcome else ""
