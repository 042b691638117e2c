"""Who won, in one sentence for each problem: the best method, how sure that is, what it saves."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from qmcx.finance.notes import LEVELS
from qmcx.results.model import Entry, Status
from qmcx.views.contests import rankable
from qmcx.views.methods import Methods
from qmcx.views.naming import some_of
from qmcx.views.numbers import factor
from qmcx.views.races import Event, Race

MOST_NAMED = 3
SAME_COST = 0.05  # evaluations that differ by a smaller share are not remarked on


def _span(ratios: Iterable[float]) -> str:
    """One factor, or the least and the greatest."""
    ends = sorted(ratios)
    return " to ".join(dict.fromkeys([factor(ends[0]), factor(ends[-1])]))


def _has_unequal_costs(race: Race) -> bool:
    costs = [entry.row["n_used"] for entry in race.order]
    return not race.by_cost and max(costs) > (1 + SAME_COST) * min(costs)


def _gain(methods: Methods, race: Race, entry: Entry) -> float | None:
    """Plain Monte Carlo's variance over the row's, from as many evaluations.

    That is its vrf, unless it changed the function. A rival that did not then gives the variance.
    """
    for witness in (entry, *race.order):
        if witness.row["vrf"] and entry.row["vrf"] and not methods.changes_to_function(witness):
            sd_ratio: float = witness.row["sd"] / entry.row["sd"]
            cost_ratio: float = witness.row["n_used"] / entry.row["n_used"]
            return float(witness.row["vrf"]) * sd_ratio * sd_ratio * cost_ratio
    return None


def against_monte_carlo(methods: Methods, rows: list[tuple[Race, Entry]]) -> Iterator[str]:
    """A clause on what one method's rows save, if that is known."""
    race, first = rows[0]
    # A tolerance may be met with room to spare, and Monte Carlo could then stop sooner.
    cost = "the evaluations for as small an error" if race.by_cost else "the evaluations"
    if methods.is_plain_mc(first):
        return
    if gains := [gain for race, entry in rows if (gain := _gain(methods, race, entry))]:
        yield f"plain Monte Carlo would need {_span(gains)} {cost}"
    elif gains := [entry.row["vrf"] for _, entry in rows if entry.row["vrf"]]:
        changes = " and ".join(methods.changes_to_function(first))
        yield f"Monte Carlo would need {_span(gains)} {cost}, even with {changes}"


class _Sentence:
    """About the races of one event that have a contest."""

    def __init__(self, methods: Methods, races: list[Race]) -> None:
        self.methods, self.races = methods, races
        wins = Counter(methods.name(race.order[0]) for race in races)
        self.winner = wins.most_common(1)[0][0]
        # The winner's row in each race where it is ranked.
        self.rows = [
            (race, entry)
            for race in races
            for entry in race.order
            if methods.name(entry) == self.winner
        ]
        self.measure = "evaluations" if races[0].by_cost else "sd"

    def _has(self, ratios: Iterable[float]) -> str:
        verb = "needs" if self.races[0].by_cost else "has"
        return f"{verb} {_span(ratios)} the {self.measure}"

    def _sureness_of_one(self) -> str:
        (race,) = self.races
        if len(race.order) == 1:
            return "as no rival met the tolerance"
        if race.close:
            names = some_of([self.methods.name(entry) for entry in race.close], MOST_NAMED)
            return f"but it is too close to call against {names}"
        best, second = race.order[:2]
        if not race.score(best):
            return "as its replicates agree to rounding"
        lead = self._has([race.ratio(second, best)])
        rival = "the default" if self._default_is_next() else self.methods.name(second)
        return f"clearly (the next, {rival}, {lead})"

    def _default_is_next(self) -> bool:
        """Whether the clause on how sure the lead is gives the default's figure already."""
        race, *others = self.races
        if others or race.close or len(race.order) < 2:
            return False
        return self.methods.is_default(race.order[1])

    def _sureness_of_several(self) -> str:
        led = [race for race, entry in self.rows if entry is race.order[0]]
        clear = sum(not race.close for race in led)
        total = len(self.races)
        if clear == total:
            return f"clearly in all {total} comparisons"
        share = f"all {total}" if len(led) == total else f"{len(led)} of {total}"
        sure = f"clearly in {clear}" if clear else "each too close to call"
        return f"leading in {share} comparisons, {sure}"

    def _exceptions(self) -> Iterator[str]:
        """Where another method is clearly ahead of the winner."""
        beaten: dict[str, list[str]] = {}
        for race, entry in self.rows:
            if race.differ(race.order[0], entry):
                beaten.setdefault(self.methods.name(race.order[0]), []).append(race.name)
        for rival, names in list(beaten.items())[:MOST_NAMED]:
            yield f"{rival} is clearly better for {some_of(names, MOST_NAMED, ' and ')}"

    def _against_default(self) -> Iterator[str]:
        if self._default_is_next():
            return
        ratios, unranked = [], []
        for race, entry in self.rows:
            default = next(filter(self.methods.is_default, race.entries), None)
            if default is entry:
                return
            if default and rankable(default, race.by_cost):
                ratios.append(race.ratio(default, entry))
            elif default:
                unranked.append(default)
        if finite := [ratio for ratio in ratios if math.isfinite(ratio)]:
            yield f"the default {self._has(finite)}"
        elif unranked:
            yield f"the default {_why_unranked(unranked[0])}"

    def _levels(self) -> Iterator[str]:
        """Counting evaluations is unfair to a method that takes most of them on coarse steps."""
        for race, entry in self.rows:
            if not entry.has(LEVELS) and any(rival.has(LEVELS) for rival in race.order):
                yield "but most of multilevel's evaluations are cheaper, so compare the times too"
                return

    def _dissent(self) -> Iterator[str]:
        for race in self.races:
            if race.dissent:
                pair = f"{self.methods.name(race.order[0])} and {self.methods.name(race.dissent)}"
                place = f" on {race.name}" if race.name else ""
                yield f"but {pair} disagree{place} by more than their error bars allow"
                return

    def __str__(self) -> str:
        opening = (
            "Best at equal evaluations" if any(map(_has_unequal_costs, self.races)) else "Best"
        )
        winner = self.methods.name_with_pick([entry for _, entry in self.rows])
        if self.methods.is_default(self.rows[0][1]):
            winner += " (the default)"
        sureness = self._sureness_of_one() if len(self.races) == 1 else self._sureness_of_several()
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


def winner_sentence(methods: Methods, event: Event) -> str:
    """Empty if there is nothing to say: one method, or none whose error is measured."""
    if contested := [race for race in event.races if race.is_contested]:
        return str(_Sentence(methods, contested))
    rivalled = [race for race in event.races if len(race.entries) > 1]
    if all(entry.reliable for race in rivalled for entry in race.entries):
        return ""
    trusted = list(dict.fromkeys(methods.name(race.order[0]) for race in rivalled if race.order))
    if not trusted:
        return "No method wins, as none has an error bar that can be trusted."
    return f"Only {some_of(trusted, MOST_NAMED)} can be trusted here, so there is no contest."
