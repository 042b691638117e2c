"""Comparisons of whole methods: which leads on each question, and whether the lead is clear.

A contest is one question, such as an option's delta at one spot, as each method answered it. A
group of contests is what one sentence sums up: those of one problem or, in a long sweep, of
several.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qmcx.fields import ROW_ROLES
from qmcx.results.model import Entry, Run, Status
from qmcx.results.precision import effective_sd, sd_is_error, sd_of
from qmcx.stats.comparison import SIGNIFICANCE, SampleSd, is_clearly_less
from qmcx.views.contests import (
    distinguishing,
    grouped,
    has_tolerance,
    method_columns,
    rankable,
    settings_beside,
    varying,
)
from qmcx.views.disputes import Bias, biases, disagree
from qmcx.views.naming import label, own_name

# Past these, a problem's settings are summed up together, and then all the problems.
MOST_SETTINGS, MOST_GROUPS = 3, 8
# N doubles until a tolerance is met, so chance can make one doubling's difference, but hardly two.
CLEAR_COST_RATIO = 2
# These statistics describe the inputs, and each construction of a path has different inputs.
_ABOUT_INPUTS = ("first", "total", "second", "shapley", "mean_dimension")


@dataclass
class Contest:
    """The rows in which different methods answer one question."""

    name: str  # within its group
    entries: list[Entry]
    by_cost: bool  # under a tolerance, the fewest evaluations win
    _sds: dict[int, SampleSd] = field(default_factory=dict)

    def score(self, entry: Entry) -> float:
        """Return the evaluations of `entry`, or its sd scaled to one evaluation; less is best."""
        if self.by_cost:
            return entry.evaluations
        return effective_sd(entry) * math.sqrt(entry.row["n_used"])

    def sd(self, entry: Entry) -> SampleSd:
        """Return the sd of `entry` with its uncertainty, scaled to one evaluation."""
        if id(entry) not in self._sds:
            self._sds[id(entry)] = sd_of(entry).times(math.sqrt(entry.row["n_used"]))
        return self._sds[id(entry)]

    def trusts(self, *entries: Entry) -> bool:
        """Return whether figures may be computed from the sds of all `entries`."""
        return all(entry.row["sd"] is not None and self.sd(entry).is_trusted for entry in entries)

    @cached_property
    def biases(self) -> list[Bias]:
        return biases(self.entries)

    def bias_of(self, entry: Entry) -> Bias | None:
        return next((bias for bias in self.biases if bias.entry is entry), None)

    def ranks(self, entry: Entry) -> bool:
        """Return whether `entry` has a place in the order."""
        return rankable(entry, self.by_cost) and not self.bias_of(entry)

    @cached_property
    def order(self) -> list[Entry]:
        """Return the entries that can be ranked, best first; the smaller sd breaks a tie."""
        ranked = filter(self.ranks, self.entries)
        return sorted(ranked, key=lambda entry: (self.score(entry), effective_sd(entry)))

    @property
    def is_contested(self) -> bool:
        """Return whether there is a result: an sd needs a rival, but a met tolerance does not."""
        if len(self.order) == 1 and self.by_cost:
            return len(self.entries) - len(self.biases) > 1
        return len(self.order) > 1

    def ratio(self, entry: Entry, other: Entry) -> float:
        """Return the score of `entry` divided by that of `other`."""
        if self.score(entry) == self.score(other):
            return 1.0
        return self.score(entry) / self.score(other) if self.score(other) else math.inf

    def _has_lower_sd(self, one: Entry, other: Entry, significance: float) -> bool:
        sd = self.sd(one)
        if one.row["sampler"] == other.row["sampler"] and not sd.heavy_tailed:
            sd = sd._replace(ceiling=sd.value)  # one sampler's usual shortfall lowers both sds
        return is_clearly_less(sd, self.sd(other), significance)

    def beats(self, one: Entry, other: Entry, significance: float = SIGNIFICANCE) -> bool:
        """Return whether `one` is clearly better than `other`."""
        if not self.by_cost:
            return self._has_lower_sd(one, other, significance)
        if other.status is Status.DONE and self.ratio(other, one) <= CLEAR_COST_RATIO:
            return False
        # An sd that is too low stops a run early, so then the evaluations alone prove nothing.
        return self.trusts(one) or self._has_lower_sd(one, other, significance)

    @cached_property
    def rivals(self) -> list[Entry]:
        """Return those that the leader has to beat, which include any that missed a tolerance."""
        unmet = (entry for entry in self.entries if entry.status is Status.UNMET)
        return [*self.order[1:], *(entry for entry in unmet if sd_is_error(entry))]

    @cached_property
    def close(self) -> list[Entry]:
        """Return the rivals that the leader does not clearly beat."""
        return [entry for entry in self.rivals if not self.beats(self.order[0], entry)]

    @cached_property
    def dissent(self) -> Entry | None:
        """Return a ranked rival whose estimate and the leader's cannot both be right."""
        return next((rival for rival in self.order[1:] if disagree(self.order[0], rival)), None)

    @cached_property
    def winner(self) -> Entry | None:
        """Return the leader, unless a rival contradicts it or its lead rests on a doubtful sd."""
        if not self.is_contested or self.dissent:
            return None
        leader = self.order[0]
        return leader if self.trusts(leader) or not self.close else None

    @property
    def answer(self) -> Entry:
        """Return the row to quote: the leader's, or else the most trustworthy of the rest."""

        def doubt(entry: Entry) -> tuple[bool, bool, bool, float]:
            se = math.inf if entry.row["se"] is None else entry.row["se"]
            is_biased = not entry.unbiased or bool(self.bias_of(entry))
            return entry.status is Status.FAILED, not entry.reliable, is_biased, se

        return self.order[0] if self.order else min(self.entries, key=doubt)


@dataclass
class ContestGroup:
    """The contests that one sentence sums up."""

    name: str  # empty if it is the run's only one
    naming: list[str]  # the columns that its name is made of
    contests: list[Contest]

    @property
    def entries(self) -> list[Entry]:
        return [entry for contest in self.contests for entry in contest.entries]


def _questions(
    run: Run, entries: list[Entry], columns: Sequence[str]
) -> Iterator[tuple[list[Entry], list[str]]]:
    """Yield the sets of `entries` that estimate one quantity, and the columns that name each."""
    for rivals in grouped(entries, columns):
        statistic = own_name(run, rivals[0], "statistic") or ""
        by_inputs = [rivals]
        if statistic.partition(":")[0] in _ABOUT_INPUTS:
            by_inputs = grouped(rivals, ["construction"])
        naming = [*columns, "construction"] if len(by_inputs) > 1 else list(columns)
        yield from ((alike, naming) for alike in by_inputs)


def all_contests(run: Run) -> list[Contest]:
    """Return the contests of `run` at every N, without names. Each row is in exactly one."""
    questions = _questions(run, run.entries, settings_beside(run, method_columns(run)))
    return [Contest("", rivals, has_tolerance(run)) for rivals, _ in questions]


def _naming(run: Run, entries: list[Entry], columns: list[str]) -> list[str]:
    """Return the columns that get a sentence each: all `columns`, or one such as `problem`."""
    problems = len(grouped(entries, ["problem"]))
    if len(grouped(entries, columns)) <= min(MOST_GROUPS, MOST_SETTINGS * problems):
        return columns
    kinds: list[str] = [column for column in ("problem", "family") if column in columns]
    return [column for column in kinds if len(grouped(entries, [column])) <= MOST_GROUPS][:1]


def contest_groups(run: Run) -> list[ContestGroup]:
    """Return the contests of `run` in groups. If N is swept, only the largest counts."""
    settings = settings_beside(run, method_columns(run))
    entries, at_n = run.entries, []
    if "N" in settings:
        largest = max(entry.row["N"] for entry in entries)
        entries, at_n = [entry for entry in entries if entry.row["N"] == largest], ["N"]
    own = varying(run, *ROW_ROLES)
    shared = [column for column in settings if column not in own]
    naming = _naming(run, entries, distinguishing(entries, shared))
    found = []
    for members in grouped(entries, naming):
        within = distinguishing(members, shared)
        within += [column for column in own if len(grouped(members, [column])) > 1]
        contests = [
            Contest(label(run, rivals[0], columns), rivals, has_tolerance(run))
            for rivals, columns in _questions(run, members, within)
        ]
        name = label(run, members[0], [*naming, *at_n])
        found.append(ContestGroup(name, [*naming, *at_n], contests))
    return found


def best_of_rivals(run: Run) -> set[int]:
    """Return the ids of the entries that a table marks as best, ties included.

    Rivals here differ in sampler alone or, if no rows do, in any part of their method.
    """
    contests = all_contests(run)
    beside_sampler = [c for c in method_columns(run) if run.identity[c].role != "sampler"]
    parts = [(contest, grouped(contest.entries, beside_sampler)) for contest in contests]
    if all(len(rivals) == 1 for _, groups in parts for rivals in groups):
        parts = [(contest, [contest.entries]) for contest in contests]
    best = set[int]()
    for contest, groups in parts:
        for rivals in groups:
            unbiased = [entry for entry in rivals if not contest.bias_of(entry)]
            part = contest if len(groups) == 1 else Contest("", unbiased, contest.by_cost)
            if winner := part.winner:
                best.update(id(entry) for entry in part.order if part.ratio(entry, winner) == 1)
    return best


def biased_rows(run: Run) -> dict[int, Bias]:
    """Return the finding for each biased row of `run`, by the id of its entry."""
    return {id(bias.entry): bias for contest in all_contests(run) for bias in contest.biases}


def contradictions(run: Run) -> list[str]:
    """Describe each row whose interval is shown to be wrong, though the row does not say so."""
    found = []
    for contest in all_contests(run):
        for entry, reason, is_declared in contest.biases:
            if not is_declared:
                found.append(f"{label(run, entry, run.identity)}: biased ({reason})")
        if contest.dissent:
            one, other = (label(run, e, run.identity) for e in (contest.order[0], contest.dissent))
            found.append(f"{one}: disagrees with {other} by more than their error bars allow")
    return found
