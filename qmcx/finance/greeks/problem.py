"""A price and its Greeks as one problem: each path is valued once for each distinct move."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from qmcx.finance.greeks.keys import Method
from qmcx.finance.greeks.likelihood import Scores
from qmcx.finance.greeks.moves import can_rescale, is_scale_free, moved, rescaled
from qmcx.finance.greeks.rules import ROUNDING, Rule, for_formulas
from qmcx.finance.greeks.smoothed import Resmoothed
from qmcx.finance.market.readings import Reading, Readings
from qmcx.finance.option import Option
from qmcx.finance.pricing import Parameter, Pricing, Source
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import Output, Problem


@runtime_checkable
class Revalued(Protocol):
    """A problem whose first output is a price, but not the plain mean of a contract's payoff."""

    pricing: Pricing

    def values_under(self, pricing: Pricing, z: Floats) -> Floats:
        """That output at the normals z, which are kept, with its own pricing moved a little."""


class Derivative(NamedTuple):
    rule: Rule
    output: Output


def _differentiates_control(pricing: Pricing, rule: Rule) -> bool:
    """The general control is linear in the prices, so most of its differences are only rounding.

    Such a Greek takes the price's control as it is.
    """
    is_general = pricing.control.readings == (pricing.formulas.control().reading,)
    return rule.method is Method.LIKELIHOOD or not is_general


def control_mean(inner: Problem, rule: Rule) -> float | None:
    if isinstance(inner, Revalued):
        return inner.outputs[0].control_mean
    assert isinstance(inner, Option)
    if not _differentiates_control(inner.pricing, rule):
        return inner.outputs[0].control_mean
    # The control's true derivative, so that most of a bump's bias cancels too.
    exact = for_formulas(rule.span)
    return exact.of_formula(inner.pricing, lambda other: other.discount * other.control.mean)


class _Sums:
    """Rules, applied to the values under their `moves`."""

    def __init__(self, pricing: Pricing, rules: Sequence[Rule]) -> None:
        self.rules, self.spots = rules, pricing.model.market.spots.tolist()
        distinct = dict.fromkeys(term.move for rule in rules for term in rule.terms)
        self.moves = sorted(distinct, key=lambda move: move.parameter is not Parameter.SPOT)
        places = {move: place for place, move in enumerate(self.moves, 1)}
        self.weights = np.zeros((len(rules), 1 + len(self.moves)))
        self.roundings = np.zeros_like(self.weights)
        for row, rule in enumerate(rules):
            self.weights[row, 0] = rule.interest
            for move, weight in rule.terms:
                self.weights[row, places[move]] = weight
            if rule.method is Method.BUMP and rule.terms:
                move, rounding = rule.terms[0].move, ROUNDING * rule.gain
                self.roundings[row, 0] = rounding
                if move.parameter is Parameter.SPOT:  # a payoff is a difference of larger prices
                    leverage = abs(self.spots[move.asset] / move.amount)
                    self.roundings[row, places[move]] = rounding * leverage
        self.rounded = np.flatnonzero(self.roundings.any(axis=0))
        self.roundings = self.roundings[:, self.rounded]

    def table(self, n: int) -> Floats:
        """Room for the unmoved values, and then for those under each move."""
        return scratch("moved values", 1 + len(self.moves), n)

    def apply(self, table: Floats, out: Floats) -> None:
        """Write a row for each rule. The table is overwritten."""
        table[1:] -= table[0]
        np.einsum("rm,mn->rn", self.weights, table, out=out)
        if len(self.rounded):  # where a payoff is flat or linear, rounding would pass for a spread
            noise = np.einsum("rm,mn->rn", self.roundings, np.abs(table[self.rounded]))
            np.copyto(out, 0.0, where=np.abs(out) < noise)


class _OptionSums(_Sums):
    """For a plain option, which pays from readings that other options may share."""

    def __init__(self, pricing: Pricing, rules: Sequence[Rule], controlled: bool) -> None:
        super().__init__(pricing, rules)
        self.pricing = pricing
        # Which rules take the price's control as it is.
        self.borrowers = [controlled and not _differentiates_control(pricing, r) for r in rules]
        self.readings = pricing.contract.readings
        if controlled:
            self.readings += pricing.control.readings
        # Where a move of the spot only multiplies the prices, it needs no paths of its own.
        factors = []
        if is_scale_free(pricing.model) and all(map(can_rescale, self.readings)):
            of_spot = (move for move in self.moves if move.parameter is Parameter.SPOT)
            factors = [1 + move.amount / self.spots[0] for move in of_spot]
        self.factors = np.array(factors)[:, None]
        self.others = [moved(pricing, move) for move in self.moves[len(factors) :]]
        self.sources = [pricing.source, *(other.source for other in self.others)]
        needs_scores = any(rule.method is Method.LIKELIHOOD for rule in rules)
        self.scores = Scores(pricing) if needs_scores else None

    def _rows(self, reads: Sequence[Readings], of_control: bool, out: Floats) -> None:
        """The payoff or its control, and then each rule's sum of it."""

        def paid(pricing: Pricing, read: Readings, row: Floats) -> None:
            pay = pricing.control.pay if of_control else pricing.contract.pay
            np.multiply(pay(read), pricing.discount, out=row)

        unmoved, *others = reads
        paid(self.pricing, unmoved, out[0])
        if of_control and all(self.borrowers):
            return
        table, first_other = self.table(out.shape[1]), 1 + len(self.factors)
        table[0] = out[0]
        if len(self.factors):
            dates = self.pricing.contract.dates
            stacked = {r: rescaled(r, unmoved[r], self.factors, dates) for r in self.readings}
            paid(self.pricing, Readings(unmoved.market, stacked), table[1:first_other].reshape(-1))
        for pricing, read, row in zip(self.others, others, table[first_other:], strict=True):
            paid(pricing, read, row)
        self.apply(table, out[1:])

    def fill(
        self, reads: Sequence[Readings], z: Floats, out: Floats, controls: Floats | None
    ) -> None:
        """The price and then each rule, from the readings of each of `sources`."""
        self._rows(reads, of_control=False, out=out)
        if controls is not None:
            self._rows(reads, of_control=True, out=controls)
            controls[1:][self.borrowers] = controls[0]
        if self.scores is None:
            return
        residuals = self.scores.residuals(z)
        for row, rule in enumerate(self.rules, 1):
            if rule.method is Method.LIKELIHOOD:
                score = self.scores.score(rule.span, residuals)
                for rows in [out] if controls is None else [out, controls]:
                    rows[row] += (rows[0] - self.scores.baseline) * score


class _Wrapper(Problem):
    """Stands in for a priced problem. What a worker works out is never sent to another."""

    def __init__(self, inner: Problem, outputs: tuple[Output, ...]) -> None:
        self.inner, self.outputs = inner, outputs
        self._stand_in_for(inner)
        self.highest_score = inner.highest_score

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def drawn_outputs(self) -> tuple[int, ...]:
        return self.inner.drawn_outputs()


class _Member(NamedTuple):
    option: Option
    derivatives: tuple[Derivative, ...]

    @property
    def outputs(self) -> Iterator[Output]:
        yield from self.option.outputs
        yield from (derivative.output for derivative in self.derivatives)


class _SharedPaths:
    """Each distinct source is read once, for all the readings that any option wants of it."""

    def __init__(self, members: Sequence[_Member], controlled: bool) -> None:
        self.sums = [
            _OptionSums(option.pricing, [each.rule for each in derivatives], controlled)
            for option, derivatives in members
        ]
        wanted: dict[Source, dict[Reading, None]] = defaultdict(dict)
        for sums in self.sums:
            for source in sums.sources:
                wanted[source] |= dict.fromkeys(sums.readings)
        self.wanted = [(source, tuple(readings)) for source, readings in wanted.items()]
        place = {source: index for index, source in enumerate(wanted)}
        self.places = [[place[source] for source in sums.sources] for sums in self.sums]

    def fill(self, z: Floats, out: Floats, controls: Floats | None) -> None:
        reads = [source.read(z, readings) for source, readings in self.wanted]
        rows = slice(0, 0)
        for sums, places in zip(self.sums, self.places, strict=True):
            rows = slice(rows.stop, rows.stop + 1 + len(sums.rules))
            own_controls = None if controls is None else controls[rows]
            sums.fill([reads[place] for place in places], z, out[rows], own_controls)


class OptionGreeks(_Wrapper):
    """Plain options on the same paths, each followed by its Greeks."""

    def __init__(self, members: Sequence[_Member]) -> None:
        super().__init__(members[0].option, tuple(o for each in members for o in each.outputs))
        self.members = tuple(members)

    @cached_property
    def _plain(self) -> _SharedPaths:
        return _SharedPaths(self.members, controlled=False)

    @cached_property
    def _controlled(self) -> _SharedPaths:
        return _SharedPaths(self.members, controlled=True)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        z = self.normals(u, self.members[0].option.pricing.source.rows)
        self.evaluate_scores(z, out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        (self._plain if controls is None else self._controlled).fill(z, out, controls)

    def shared_work(self) -> Hashable | None:
        if self.runs_user_code:
            return None
        return OptionGreeks, self.members[0].option.pricing.source, self.normal

    def together(self, problems: Sequence[Problem]) -> Problem:
        alike = [problem for problem in problems if isinstance(problem, OptionGreeks)]
        return OptionGreeks([member for problem in alike for member in problem.members])


class RevaluedGreeks(_Wrapper):
    """A `Revalued` problem's outputs, and then the Greeks of the first."""

    def __init__(self, inner: Problem, derivatives: Sequence[Derivative]) -> None:
        assert isinstance(inner, Revalued)
        super().__init__(inner, (*inner.outputs, *(each.output for each in derivatives)))
        self.revalued: Revalued = inner
        self.rules = tuple(each.rule for each in derivatives)

    @cached_property
    def _sums(self) -> _Sums:
        return _Sums(self.revalued.pricing, self.rules)

    @cached_property
    def _pricings(self) -> list[Pricing]:
        return [moved(self.revalued.pricing, move) for move in self._sums.moves]

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.dimension), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        own = len(self.inner.outputs)
        table = self._sums.table(z.shape[1])
        for row, pricing in zip(table[1:], self._pricings, strict=True):
            row[...] = self.revalued.values_under(pricing, z)
        if isinstance(self.inner, Resmoothed):  # whose price may be of the plain payoff
            table[0] = self.inner.values_under(self.inner.pricing, z)
        self.inner.evaluate_scores(z, out[:own], None if controls is None else controls[:own])
        if not isinstance(self.inner, Resmoothed):
            table[0] = out[0]
        self._sums.apply(table, out[own:])
        if controls is not None:
            controls[own:] = controls[0]


def with_greeks(inner: Problem, derivatives: Sequence[Derivative]) -> Problem:
    """The problem's own outputs, with the same bits, and then one for each derivative."""
    if isinstance(inner, Revalued):
        return RevaluedGreeks(inner, derivatives)
    assert isinstance(inner, Option)
    return OptionGreeks([_Member(inner, tuple(derivatives))])
