"""One sentence for each problem: the best method, how sure that is, and what it saves."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from qmcx.finance.notes import LEVELS
from qmcx.results.model import Entry, Status
from qmcx.views.contests import rankable
from qmcx.views.methods import Methods
from qmcx.views.naming import some_of
from qmcx.views.numbers import factor
from qmcx.views.races import Contest, ContestGroup

MOST_NAMED = 3
SAME_COST = 0.05  # evaluations that differ by a smaller share are not remarked on


def _span(ratios: Iterable[float]) -> str:
    """Return `ratios` as one factor, or as the least and the greatest."""
    ends = sorted(ratios)
    return " to ".join(dict.fromkeys([factor(ends[0]), factor(ends[-1])]))


def _has_unequal_costs(contest: Contest) -> bool:
    costs = [entry.row["n_used"] for entry in contest.order]
    return not contest.by_cost and max(costs) > (1 + SAME_COST) * min(costs)


def _gain(methods: Methods, contest: Contest, entry: Entry) -> float | None:
    """Plain Monte Carlo's variance over the row's, from as many evaluations.

    That is its vrf, unless it changed the function. A rival that did not then gives the variance.
    """
    for witness in (entry, *contest.order):
        if witness.row["vrf"] and entry.row["vrf"] and not methods.changes_to_function(witness):
            sd_ratio: float = witness.row["sd"] / entry.row["sd"]
            cost_ratio: float = witness.row["n_used"] / entry.row["n_used"]
            return float(witness.row["vrf"]) * sd_ratio * sd_ratio * cost_ratio
    return None


def against_monte_carlo(methods: Methods, rows: list[tuple[Contest, Entry]]) -> Iterator[str]:
    """Yield a clause on what one method's `rows` save over Monte Carlo, if that is known."""
    contest, first = rows[0]
    # A tolerance may be met with room to spare, and Monte Carlo could then stop sooner.
    cost = "the evaluations for as small an error" if contest.by_cost else "the evaluations"
    if methods.is_plain_mc(first):
        return
    if gains := [gain for contest, entry in rows if (gain := _gain(methods, contest, entry))]:
        yield f"plain Monte Carlo would need {_span(gains)} {cost}"
    elif gains := [entry.row["vrf"] for _, entry in rows if entry.row["vrf"]]:
        changes = " and ".join(methods.changes_to_function(first))
        yield f"Monte Carlo would need {_span(gains)} {cost}, even with {changes}"


class _Sentence:
    """The sentence about those contests of one group that have a result."""

    def __init__(self, methods: Methods, contests: list[Contest]) -> None:
        self.methods, self.contests = methods, contests
        wins = Counter(methods.name(contest.order[0]) for contest in contests)
        self.winner = wins.most_common(1)[0][0]
        # The winner's row in each contest where it is ranked.
        self.rows = [
            (contest, entry)
            for contest in contests
            for entry in contest.order
            if methods.name(entry) == self.winner
        ]
        self.measure = "evaluations" if contests[0].by_cost else "sd"

    def _has(self, ratios: Iterable[float]) -> str:
        verb = "needs" if self.contests[0].by_cost else "has"
        return f"{verb} {_span(ratios)} the {self.measure}"

    def _sureness_of_one(self) -> str:
        (contest,) = self.contests
        if len(contest.order) == 1:
            return "as no rival met the tolerance"
        if contest.close:
            names = some_of([self.methods.name(entry) for entry in contest.close], MOST_NAMED)
            return f"but it is too close to call against {names}"
        best, second = contest.order[:2]
        if not contest.score(best):
            return "as its replicates agree to rounding"
        lead = self._has([contest.ratio(second, best)])
        rival = "the default" if self._default_is_next() else self.methods.name(second)
        return f"clearly (the next, {rival}, {lead})"

    def _default_is_next(self) -> bool:
        """Whether the clause on how sure the lead is gives the default's figure already."""
        contest, *others = self.contests
        if others or contest.close or len(contest.order) < 2:
            return False
        return self.methods.is_default(contest.order[1])

    def _sureness_of_several(self) -> str:
        led = [contest for contest, entry in self.rows if entry is contest.order[0]]
        clear = sum(not contest.close for contest in led)
        total = len(self.contests)
        if clear == total:
            return f"clearly in all {total} comparisons"
        share = f"all {total}" if len(led) == total else f"{len(led)} of {total}"
        sure = f"clearly in {clear}" if clear else "each too close to call"
        return f"leading in {share} comparisons, {sure}"

    def _exceptions(self) -> Iterator[str]:
        """Where another method is clearly ahead of the winner."""
        beaten: dict[str, list[str]] = {}
        for contest, entry in self.rows:
            if contest.differ(contest.order[0], entry):
                beaten.setdefault(self.methods.name(contest.order[0]), []).append(contest.name)
        for rival, names in list(beaten.items())[:MOST_NAMED]:
            yield f"{rival} is clearly better for {some_of(names, MOST_NAMED, ' and ')}"

    def _against_default(self) -> Iterator[str]:
        if self._default_is_next():
            return
        ratios, unranked = [], []
        for contest, entry in self.rows:
            default = next(filter(self.methods.is_default, contest.entries), None)
            if default is entry:
                return
            if default and rankable(default, contest.by_cost):
                ratios.append(contest.ratio(default, entry))
            elif default:
                unranked.append(default)
        if finite := [ratio for ratio in ratios if math.isfinite(ratio)]:
            yield f"the default {self._has(finite)}"
        elif unranked:
            yield f"the default {_why_unranked(unranked[0])}"

    def _levels(self) -> Iterator[str]:
        """Counting evaluations is unfair to a method that takes most of them on coarse steps."""
        for contest, entry in self.rows:
            if not entry.has(LEVELS) and any(rival.has(LEVELS) for rival in contest.order):
                yield "but most of multilevel's evaluations are cheaper, so compare the times too"
                return

    def _dissent(self) -> Iterator[str]:
        for contest in self.contests:
            if contest.dissent:
                pair = " and ".join(map(self.methods.name, [contest.order[0], contest.dissent]))
                place = f" on {contest.name}" if contest.name else ""
                yield f"but {pair} disagree{place} by more than their error bars allow"
                return

    def __str__(self) -> str:
        opening = (
            "Best at equal evaluations" if any(map(_has_unequal_costs, self.contests)) else "Best"
        )
        winner = self.methods.name_with_pick([entry for _, entry in self.rows])
        if self.methods.is_default(self.rows[0][1]):
            winner += " (the default)"
        sureness = (
            self._sureness_of_one() if len(self.contests) == 1 else self._sureness_of_several()
        )
        savings = ", and ".join(
            [*against_monte_carlo(self.methods, self.rows), *self._against_default()]
        )
        clauses = [f"{opening} is {winner}, {sureness}", savings, *self._exceptions()]
        return "; ".join(filter(None, [*clauses, *self._levels(), *self._dissent()])) + "."


def _why_unranked(entry: Entry) -> str:
    if entry.status is Status.FAILED:
        return "failed"
    if not entry.reliable:
        return "is unreliable"
    return "did not meet the tolerance" if entry.status is Status.UNMET else "cannot be ranked"


def winner_sentence(methods: Methods, group: ContestGroup) -> str:
    """Return the sentence about `group`, or nothing if no two methods can be compared."""
    if contested := [contest for contest in group.contests if contest.is_contested]:
        return str(_Sentence(methods, contested))
    rivalled = [contest for contest in group.contests if len(contest.entries) > 1]
    if all(entry.reliable for contest in rivalled for entry in contest.entries):
        return ""
    trusted = list(
        dict.fromkeys(methods.name(contest.order[0]) for contest in rivalled if contest.order)
    )
    if not trusted:
        return "No method wins, as none has an error bar that can be trusted."
    return f"Only {some_of(trusted, MOST_NAMED)} can be trusted here, so there is no contest."
