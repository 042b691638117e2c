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

# The stencils' weights in twelfths, by the order of the derivative, for each offset but 0. Fornberg
# (1988), "Generation of finite difference formulas on arbitrarily spaced grids".
CENTRAL_WEIGHTS = {1: (1, -8, 8, -1), 2: (-1, 16, 16, -1)}
ONE_SIDED_WEIGHTS = {1: (48, -36, 16, -3, 0), 2: (-154, 214, -156, 61, -10)}
STENCIL_ORDER = 4  # halving the step divides the bias by 2 to this power
OVERSHOOT = 1 / 6  # at a kink or a jump, a stencil's negative weights overshoot by up to this share

# A pathwise derivative is a difference over this share of the unit, about the square root of a
# double's precision. Truncation and rounding are then both under 1e-7 of a Greek's usual size.
PATHWISE_STEP = 2.0**-24
CENTRAL_PATHWISE_STEP = 2.0**-17  # for a central difference, about the cube root
FORMULA_STEP = 2.0**-6  # for a closed form's stencil; both errors are then under about 1e-8
VALUE_PRECISION = (
    2.0**-46
)  # a value's rounding error, relative to the amounts that it was computed from


class Term(NamedTuple):
    move: Move
    weight: float  # it multiplies the moved value less the unmoved one


@dataclass(frozen=True)
class Rule:
    """A formula for a Greek on one path.

    It is the sum of the terms, plus `interest` times the path's value. The likelihood ratio adds
    the value times the Greek's score.
    """

    span: BumpRange
    method: Method
    terms: tuple[Term, ...] = ()
    interest: float = 0.0
    width: float = 0.0  # the step of a bump's stencil

    @property
    def greek(self) -> Greek:
        return self.span.greek

    @property
    def gain(self) -> float:
        """The factor by which the rule magnifies the values' rounding errors."""
        return sum(abs(term.weight) for term in self.terms)

    def of_formula(
        self, pricing: Pricing, formula: Callable[[Pricing], float | None]
    ) -> float | None:
        """Apply the rule to a closed form of the price, or return None if that gives none."""
        value = formula(pricing)
        if value is None:
            return None
        parts = [self.interest * value]
        for move, weight in self.terms:
            if (other := formula(moved(pricing, move))) is None:
                return None
            parts.append(weight * (other - value))
        total = math.fsum(parts)
        return 0.0 if abs(total) <= VALUE_PRECISION * self.gain * abs(value) else total


def _stencil(span: BumpRange, order: int, width: float) -> list[Term]:
    twelfths = (CENTRAL_WEIGHTS if span.offsets == CENTRAL else ONE_SIDED_WEIGHTS)[order]
    step = -width if span.offsets == DOWNWARD else width
    moves = (span.move(offset * width) for offset in span.offsets if offset)
    return [Term(m, w / 12 / step**order) for m, w in zip(moves, twelfths, strict=True)]


def bump(span: BumpRange, width: float) -> Rule:
    terms = tuple(term for term in _stencil(span, span.greek.order, width) if term.weight)
    return Rule(span, Method.BUMP, terms, width=width)


def theta_by_equation(pricing: Pricing, theta: BumpRange, spot: BumpRange, width: float) -> Rule:
    """Return theta from bumps of the spot, by θ = r V - (r - q) S Δ - σ² S² Γ / 2.

    That is the Black-Scholes equation.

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
    """Return the pathwise derivative, as a one-sided difference over a tiny step.

    Broadie and Glasserman (1996), "Estimating security price derivatives using simulation".
    """
    step = min(PATHWISE_STEP * span.unit, span.widest)
    if span.offsets == DOWNWARD:
        step = -step
    return Rule(span, Method.PATHWISE, (Term(span.move(step), 1 / step),))


def central_pathwise(span: BumpRange, share: float = CENTRAL_PATHWISE_STEP) -> Rule:
    """Return a central pathwise derivative: twice the work, for an error of about `share`²."""
    step = min(share * span.unit, span.widest)
    terms = Term(span.move(step), 0.5 / step), Term(span.move(-step), -0.5 / step)
    return Rule(span, Method.PATHWISE, terms) if span.offsets == CENTRAL else pathwise(span)


def likelihood(pricing: Pricing, span: BumpRange) -> Rule:
    """Return the likelihood ratio's rule. Its terms cover discounting, which the score omits."""
    if span.greek.parameter is Parameter.RATE:
        terms = pathwise(span._replace(style=MoveStyle.INTEREST_ONLY)).terms
        return Rule(span, Method.LIKELIHOOD, terms)
    if span.greek.parameter is Parameter.TIME:
        return Rule(span, Method.LIKELIHOOD, interest=pricing.model.market.rate.values[0])
    return Rule(span, Method.LIKELIHOOD)


def for_formulas(span: BumpRange) -> Rule:
    step = FORMULA_STEP
    # A first derivative loses fewer digits, so its step can be short enough for a far tail.
    if span.greek.order == 1:
        step /= 8
    return bump(span, min(step * span.unit, span.widest))
