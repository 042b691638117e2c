"""A price and its Greeks as one problem: each path is valued once for each distinct move."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeGuard

import numpy as np

from qmcx.finance.greeks.keys import Method
from qmcx.finance.greeks.likelihood import Scores
from qmcx.finance.greeks.moves import is_scale_free, moved, rescaled
from qmcx.finance.greeks.rules import VALUE_PRECISION, Rule, for_formulas
from qmcx.finance.market.readings import Reading, Readings, Scaling
from qmcx.finance.models.base import Parameter
from qmcx.finance.option import Option
from qmcx.finance.pricing import PathSource, Pricing
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import OnNormals, Output, Problem, Wrapper


class Derivative(NamedTuple):
    rule: Rule
    output: Output


def _differentiates_control(pricing: Pricing, rule: Rule) -> bool:
    """Return whether the Greek's control variate is the same Greek of the price's control.

    The model's general control is linear in the prices, so most of its differences are only
    rounding. A Greek then takes the price's control as it is.
    """
    is_general = pricing.control.readings == (pricing.formulas.control().reading,)
    return rule.method is Method.LIKELIHOOD or not is_general


def _pays_from_readings(price: Valuation, differentiated: Valuation) -> TypeGuard[Option]:
    """Return whether the Greeks are of the plain payoff, whose moves can share their paths."""
    return differentiated is price and isinstance(price, Option)


def control_mean(price: Valuation, differentiated: Valuation, rule: Rule) -> float | None:
    """Return the mean of a Greek's control variate."""
    if _pays_from_readings(price, differentiated) and _differentiates_control(price.pricing, rule):
        # This is the control's true derivative, so that most of a bump's bias cancels too.
        return for_formulas(rule.span).of_formula(price.pricing, lambda other: other.control_mean)
    return price.outputs[0].control_mean


class _Sums:
    """The weights that turn a table of values, one row for each move, into a row for each rule."""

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
                move, rounding = rule.terms[0].move, VALUE_PRECISION * rule.gain
                self.roundings[row, 0] = rounding
                if move.parameter is Parameter.SPOT:  # a payoff is a difference of larger prices
                    leverage = abs(self.spots[move.asset] / move.amount)
                    self.roundings[row, places[move]] = rounding * leverage
        self.rounded = np.flatnonzero(self.roundings.any(axis=0))
        self.roundings = self.roundings[:, self.rounded]

    def table(self, n: int) -> Floats:
        """Return scratch space for the unmoved values, and then for those under each move."""
        return scratch("moved values", 1 + len(self.moves), n)

    def apply(self, table: Floats, out: Floats) -> None:
        """Write a row for each rule. The table is overwritten."""
        table[1:] -= table[0]
        np.einsum("rm,mn->rn", self.weights, table, out=out)
        # Where a payoff is flat or linear, rounding errors would pass for sampling noise.
        if len(self.rounded):
            noise = np.einsum("rm,mn->rn", self.roundings, np.abs(table[self.rounded]))
            np.copyto(out, 0.0, where=np.abs(out) < noise)


class _OptionSums(_Sums):
    """The rules of a plain option, which pays from readings that other options may share."""

    def __init__(self, pricing: Pricing, rules: Sequence[Rule], controlled: bool) -> None:
        super().__init__(pricing, rules)
        self.pricing = pricing
        # These rules take the price's control as it is.
        self.borrowers = [controlled and not _differentiates_control(pricing, r) for r in rules]
        self.readings = self.wanted_by(pricing, controlled)
        # Where a move of the spot only multiplies the prices, it needs no paths of its own.
        factors = []
        can_rescale = all(reading.scaling is not Scaling.UNKNOWN for reading in self.readings)
        if is_scale_free(pricing.model) and can_rescale:
            of_spot = (move for move in self.moves if move.parameter is Parameter.SPOT)
            factors = [1 + move.amount / self.spots[0] for move in of_spot]
        self.factors = np.array(factors)[:, None]
        self.others = [moved(pricing, move) for move in self.moves[len(factors) :]]
        self.pricings = [pricing, *self.others]
        needs_scores = any(rule.method is Method.LIKELIHOOD for rule in rules)
        self.scores = Scores(pricing) if needs_scores else None

    @staticmethod
    def wanted_by(pricing: Pricing, controlled: bool) -> tuple[Reading, ...]:
        return pricing.readings + pricing.control.readings if controlled else pricing.readings

    def _rows(self, reads: Sequence[Readings], of_control: bool, out: Floats) -> None:
        """Write the payoff, or its control variate, and then each rule applied to it."""

        def paid(pricing: Pricing, read: Readings, row: Floats) -> None:
            (pricing.control_value if of_control else pricing.contract.present_value)(read, row)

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
        """Write the price and then each Greek, from the readings under each of `pricings`."""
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


class _WithGreeks(Wrapper, OnNormals):
    """A valuation followed by Greeks. What a worker caches in a private name is never sent on."""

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
    """Reads each distinct path source once, for all the readings that any option wants of it."""

    def __init__(self, members: Sequence[_Member], controlled: bool) -> None:
        self.sums = [
            _OptionSums(option.pricing, [each.rule for each in derivatives], controlled)
            for option, derivatives in members
        ]
        wanted: dict[PathSource, dict[Reading, None]] = defaultdict(dict)
        for sums in self.sums:
            for pricing in sums.pricings:
                wanted[pricing.source] |= dict.fromkeys(sums.wanted_by(pricing, controlled))
        self.wanted = [(source, tuple(readings)) for source, readings in wanted.items()]
        place = {source: index for index, source in enumerate(wanted)}
        self.places = [[place[each.source] for each in sums.pricings] for sums in self.sums]

    def fill(self, z: Floats, out: Floats, controls: Floats | None) -> None:
        reads = [source.read(z, readings) for source, readings in self.wanted]
        rows = slice(0, 0)
        for sums, places in zip(self.sums, self.places, strict=True):
            rows = slice(rows.stop, rows.stop + 1 + len(sums.rules))
            own_controls = None if controls is None else controls[rows]
            sums.fill([reads[place] for place in places], z, out[rows], own_controls)


class OptionGreeks(_WithGreeks):
    """Plain options on the same paths, each followed by its Greeks."""

    def __init__(self, members: Sequence[_Member]) -> None:
        super().__init__(members[0].option)
        self.outputs = tuple(output for member in members for output in member.outputs)
        self.members = tuple(members)

    @cached_property
    def _plain(self) -> _SharedPaths:
        return _SharedPaths(self.members, controlled=False)

    @cached_property
    def _controlled(self) -> _SharedPaths:
        return _SharedPaths(self.members, controlled=True)

    @property
    def normals_used(self) -> int:
        return self.members[0].option.normals_used

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        (self._plain if controls is None else self._controlled).fill(z, out, controls)

    def shared_work(self) -> Hashable | None:
        if self.traits.runs_user_code:
            return None
        return OptionGreeks, self.members[0].option.pricing.source, self.normal

    def together(self, problems: Sequence[Problem]) -> Problem:
        alike = [problem for problem in problems if isinstance(problem, OptionGreeks)]
        return OptionGreeks([member for problem in alike for member in problem.members])


class RevaluedGreeks(_WithGreeks):
    """The outputs of any valuation, and then Greeks from valuing it again under each move."""

    def __init__(
        self, price: Valuation, differentiated: Valuation, derivatives: Sequence[Derivative]
    ) -> None:
        super().__init__(price, uses_blas=True, highest_score=differentiated.traits.highest_score)
        self.outputs = (*price.outputs, *(each.output for each in derivatives))
        self.differentiated, self.rules = differentiated, tuple(each.rule for each in derivatives)

    @cached_property
    def _sums(self) -> _Sums:
        return _Sums(self.differentiated.pricing, self.rules)

    @cached_property
    def _moved(self) -> list[Valuation]:
        unmoved = self.differentiated
        return [unmoved.under(moved(unmoved.pricing, move)) for move in self._sums.moves]

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        own, table = len(self.inner.outputs), self._sums.table(z.shape[1])
        for row, valuation in zip(table[1:], self._moved, strict=True):
            row[...] = valuation.values(z)
        self.inner.evaluate_scores(z, out[:own], None if controls is None else controls[:own])
        table[0] = out[0] if self.differentiated is self.inner else self.differentiated.values(z)
        self._sums.apply(table, out[own:])
        if controls is not None:
            controls[own:] = controls[0]


def with_greeks(
    price: Valuation, differentiated: Valuation, derivatives: Sequence[Derivative]
) -> Problem:
    """Return a problem with the outputs of `price`, bit for bit, and then the derivatives.

    They are derivatives of `differentiated`, which is the price itself or a smoothed form of it.
    """
    if _pays_from_readings(price, differentiated):
        return OptionGreeks([_Member(price, tuple(derivatives))])
    return RevaluedGreeks(price, differentiated, derivatives)
