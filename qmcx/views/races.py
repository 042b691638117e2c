"""Comparisons of whole methods: which leads on each question, and whether the lead is clear.

A contest is one question, such as an option's delta at one spot, as each method answered it. A
group of contests is what one sentence sums up: those of one problem or, in a long sweep, of
several.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, Status
from qmcx.stats.comparison import spreads_differ
from qmcx.stats.distributions import student_t
from qmcx.stats.summary import EXACT_DIGITS, FAR_OFF_LEVEL
from qmcx.views.contests import (
    METHOD_ROLES,
    distinguishing,
    effective_sd,
    grouped,
    has_tolerance,
    rankable,
    settings_beside,
    varying,
)
from qmcx.views.naming import label

# Past these, a problem's settings are summed up together, and then all the problems.
MOST_SETTINGS, MOST_EVENTS = 3, 8
# N doubles until a tolerance is met, so chance can make one doubling's difference, but hardly two.
CLEAR_COST_RATIO = 2


def _reach(entry: Entry) -> float:
    """Return how far the truth can be from the estimate, except in one run in a million."""
    chance = student_t(FAR_OFF_LEVEL, entry.row["m"] - 1) * entry.row["se"]
    interval = entry.row["ci_high"] - entry.row["ci_low"]  # a robust one may be far wider
    return max(chance, interval) + entry.bias + EXACT_DIGITS * abs(entry.row["estimate"])


@dataclass
class Contest:
    """The rows in which different methods answer one question."""

    name: str  # within its group
    entries: list[Entry]
    by_cost: bool  # under a tolerance, the fewest evaluations win

    def score(self, entry: Entry) -> float:
        """Return the evaluations of `entry`, or its sd scaled to one evaluation; less is best."""
        if self.by_cost:
            return entry.evaluations
        return effective_sd(entry) * math.sqrt(entry.row["n_used"])

    @cached_property
    def order(self) -> list[Entry]:
        """Return the entries that can be ranked, best first; the smaller sd breaks a tie."""
        ranked = (entry for entry in self.entries if rankable(entry, self.by_cost))
        return sorted(ranked, key=lambda entry: (self.score(entry), effective_sd(entry)))

    @property
    def is_contested(self) -> bool:
        """Return whether there is a result: an sd needs a rival, but a met tolerance does not."""
        return len(self.entries) > 1 and len(self.order) >= (1 if self.by_cost else 2)

    def ratio(self, entry: Entry, other: Entry) -> float:
        """Return the score of `entry` divided by that of `other`."""
        if self.score(entry) == self.score(other):
            return 1.0
        return self.score(entry) / self.score(other) if self.score(other) else math.inf

    def differ(self, one: Entry, other: Entry) -> bool:
        if self.by_cost:
            return max(self.ratio(one, other), self.ratio(other, one)) > CLEAR_COST_RATIO
        return spreads_differ(self.score(one), one.estimates, self.score(other), other.estimates)

    @cached_property
    def close(self) -> list[Entry]:
        """Return the rivals that cannot be told from the leader."""
        return [entry for entry in self.order[1:] if not self.differ(self.order[0], entry)]

    @cached_property
    def dissent(self) -> Entry | None:
        """Return a ranked rival whose estimate and the leader's cannot both be right."""
        measured = [entry for entry in self.order if None not in _error_bar(entry)]
        for rival in measured[1:]:
            gap = abs(rival.row["estimate"] - measured[0].row["estimate"])
            if gap > _reach(rival) + _reach(measured[0]):
                return rival
        return None

    @property
    def answer(self) -> Entry:
        """Return the row to quote: the leader's, or else the most trustworthy of the rest."""

        def doubt(entry: Entry) -> tuple[bool, bool, bool, float]:
            se = math.inf if entry.row["se"] is None else entry.row["se"]
            return entry.status is Status.FAILED, not entry.reliable, not entry.unbiased, se

        return self.order[0] if self.order else min(self.entries, key=doubt)


def _error_bar(entry: Entry) -> list[float | None]:
    return [entry.row[column] for column in ("estimate", "se", "ci_low", "ci_high")]


@dataclass
class ContestGroup:
    """The contests that one sentence sums up."""

    name: str  # empty if it is the run's only one
    naming: list[str]  # the columns that its name is made of
    contests: list[Contest]

    @property
    def entries(self) -> list[Entry]:
        return [entry for contest in self.contests for entry in contest.entries]


def contest_groups(run: Run) -> list[ContestGroup]:
    """Return the contests of `run` in groups. If N is swept, only the largest counts."""
    settings = settings_beside(run, varying(run, *METHOD_ROLES))
    entries, at_n = run.entries, []
    if "N" in settings:
        largest = max(entry.row["N"] for entry in entries)
        entries, at_n = [entry for entry in entries if entry.row["N"] == largest], ["N"]
    own = varying(run, *ROW_ROLES)
    naming = distinguishing(entries, [column for column in settings if column not in own])
    problems = grouped(entries, ["problem"])
    settings_count = len(grouped(entries, naming))
    if settings_count > min(MOST_EVENTS, MOST_SETTINGS * len(problems)):
        naming = ["problem"] if 1 < len(problems) <= MOST_EVENTS else []
    found = []
    for members in grouped(entries, naming):
        within = distinguishing(members, [column for column in settings if column not in own])
        within += [column for column in own if len(grouped(members, [column])) > 1]
        contests = [
            Contest(label(run, rivals[0], within), rivals, has_tolerance(run))
            for rivals in grouped(members, within)
        ]
        found.append(
            ContestGroup(label(run, members[0], [*naming, *at_n]), [*naming, *at_n], contests)
        )
    return found
