"""A Greek as a weighted sum of an option's moved values, on one path or in closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qmcx.finance.greeks.keys import Greek, Method
from qmcx.finance.greeks.moves import Move, MoveStyle, moved
from qmcx.finance.greeks.ranges import CENTRAL, DOWNWARD, BumpRange
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing

# Twelfths, for the offsets of `CENTRAL` and `UPWARD` but 0, by the order of the derivative.
# Fornberg (1988), "Generation of finite difference formulas on arbitrarily spaced grids".
CENTRAL_WEIGHTS = {1: (1, -8, 8, -1), 2: (-1, 16, 16, -1)}
ONE_SIDED_WEIGHTS = {1: (48, -36, 16, -3, 0), 2: (-154, 214, -156, 61, -10)}
STENCIL_ORDER = 4  # halving the step divides the bias by 2 to this power
OVERSHOOT = 1 / 6  # at a kink or a jump, a stencil's negative weights overshoot by up to this share

# A path's derivative is a difference over this share of the unit: about the root of a double's
# rounding, where truncation and rounding are both under 1e-7 of a Greek's usual size.
PATHWISE_STEP = 2.0**-24
CENTRAL_PATHWISE_STEP = 2.0**-17  # about its cube root
FORMULA_STEP = 2.0**-6  # for a closed form's stencil, where both are under about 1e-8
ROUNDING = 2.0**-46  # of a value, relative to the amounts that it was computed from


class Term(NamedTuple):
    move: Move
    weight: float  # of the moved value less the unmoved one


@dataclass(frozen=True)
class Rule:
    """The sum of the terms, `interest` times the value, and under the likelihood ratio the value
    times the Greek's score."""

    span: BumpRange
    method: Method
    terms: tuple[Term, ...] = ()
    interest: float = 0.0
    width: float = 0.0  # of a bump

    @property
    def greek(self) -> Greek:
        return self.span.greek

    @property
    def gain(self) -> float:
        """By how much it multiplies the values' rounding."""
        return sum(abs(term.weight) for term in self.terms)

    def of_formula(
        self, pricing: Pricing, formula: Callable[[Pricing], float | None]
    ) -> float | None:
        """Its terms and interest, applied to a closed form."""
        value = formula(pricing)
        if value is None:
            return None
        parts = [self.interest * value]
        for move, weight in self.terms:
            if (other := formula(moved(pricing, move))) is None:
                return None
            parts.append(weight * (other - value))
        total = math.fsum(parts)
        return 0.0 if abs(total) <= ROUNDING * self.gain * abs(value) else total


def _stencil(span: BumpRange, order: int, width: float) -> list[Term]:
    twelfths = (CENTRAL_WEIGHTS if span.offsets == CENTRAL else ONE_SIDED_WEIGHTS)[order]
    step = -width if span.offsets == DOWNWARD else width
    moves = (span.move(offset * width) for offset in span.offsets if offset)
    return [Term(m, w / 12 / step**order) for m, w in zip(moves, twelfths, strict=True)]


def bump(span: BumpRange, width: float) -> Rule:
    terms = tuple(term for term in _stencil(span, span.greek.order, width) if term.weight)
    return Rule(span, Method.BUMP, terms, width=width)


def theta_by_equation(pricing: Pricing, theta: BumpRange, spot: BumpRange, width: float) -> Rule:
    """Black and Scholes's equation, θ = r V - (r - q) S Δ - σ² S² Γ / 2, from bumps of the spot.

    A bump of time cannot pass the first date, so with many dates it is far noisier.
    """
    market = pricing.model.market
    (asset,), rate = market.assets, market.rate.values[0]
    drift = (rate - asset.dividend.values[0]) * asset.spot
    variance = (asset.volatility.values[0] * asset.spot) ** 2
    terms = tuple(
        Term(delta.move, -drift * delta.weight - variance / 2 * gamma.weight)
        for delta, gamma in zip(_stencil(spot, 1, width), _stencil(spot, 2, width), strict=True)
    )
    return Rule(theta, Method.BUMP, terms, interest=rate, width=width)


def pathwise(span: BumpRange) -> Rule:
    """Broadie and Glasserman (1996), "Estimating security price derivatives using simulation"."""
    step = min(PATHWISE_STEP * span.unit, span.widest)
    if span.offsets == DOWNWARD:
        step = -step
    return Rule(span, Method.PATHWISE, (Term(span.move(step), 1 / step),))


def central_pathwise(span: BumpRange, share: float = CENTRAL_PATHWISE_STEP) -> Rule:
    """For twice the work, a slope whose relative error is about the square of the step's share."""
    step = min(share * span.unit, span.widest)
    terms = Term(span.move(step), 0.5 / step), Term(span.move(-step), -0.5 / step)
    return Rule(span, Method.PATHWISE, terms) if span.offsets == CENTRAL else pathwise(span)


def likelihood(pricing: Pricing, span: BumpRange) -> Rule:
    """The score covers the law of the prices. The rest is what discounting adds."""
    if span.greek.parameter is Parameter.RATE:
        terms = pathwise(span._replace(style=MoveStyle.INTEREST_ONLY)).terms
        return Rule(span, Method.LIKELIHOOD, terms)
    if span.greek.parameter is Parameter.TIME:
        return Rule(span, Method.LIKELIHOOD, interest=pricing.model.market.rate.values[0])
    return Rule(span, Method.LIKELIHOOD)


def for_formulas(span: BumpRange) -> Rule:
    step = FORMULA_STEP
    if span.greek.order == 1:  # it has digits to spare, for where a far tail bends much faster
        step /= 8
    return bump(span, min(step * span.unit, span.widest))
