"""The scale of each parameter's bumps, and how far a bump may go."""

import math
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.finance.greeks.keys import Greek
from qmcx.finance.greeks.moves import Move, MoveStyle, moved
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing

# The offsets of the finite-difference stencils, each of the fourth order.
CENTRAL = (-2, -1, 0, 1, 2)
UPWARD = (0, 1, 2, 3, 4, 5)
DOWNWARD = tuple(-offset for offset in UPWARD)

# If a log-price has a larger sd, the curvature of the logarithm sets the scale.
WIDEST_DEVIATION = 0.5
LARGEST_FALL = 0.7  # a bump may take at most this share off a spot
# A one-sided stencil has about 20 times the noise, so a central one is halved this often first.
CENTRAL_HALVINGS, MOST_HALVINGS = 7, 40


class BumpRange(NamedTuple):
    """The bumps from which a Greek can be taken. Sizes are powers of two, which add exactly."""

    greek: Greek
    style: MoveStyle
    unit: float  # the size of move over which the price is usually curved; widths are shares of it
    widest: float  # the longest step between the offsets
    offsets: tuple[int, ...]

    def move(self, amount: float) -> Move:
        return Move(self.greek.parameter, amount, self.greek.asset, self.style)


def _size_of_spot(pricing: Pricing, asset: int) -> float:
    """Return the spot's size, or 1 if it is 0, as the state of an equation may be."""
    return abs(pricing.model.market.assets[asset].spot) or 1.0


def _only_last_date_counts(pricing: Pricing) -> bool:
    contract, market = pricing.contract, pricing.model.market
    no_other_stops = market.flat and not pricing.source.grid.dividends
    ends_on_a_fixing = contract.dates == contract.schedule.fixings
    return PathDetail.DATES not in pricing.details and no_other_stops and ends_on_a_fixing


def _first_stop(pricing: Pricing) -> float:
    return min([pricing.source.grid.times[pricing.substeps - 1], *pricing.model.market.knots])


def _unit(pricing: Pricing, greek: Greek, style: MoveStyle) -> float:
    horizon, deviations = (
        pricing.contract.dates[-1],
        pricing.model.deviations(pricing.source.grid).tolist(),
    )
    deviation = deviations[greek.asset] if greek.is_of_one_asset else max(deviations)
    if greek.parameter is Parameter.SPOT:
        deviation = deviation or max(deviations)
    if not deviation > 0:
        raise InputError(
            f"{greek.name} needs a price that diffuses; give a volatility above 0", "greeks"
        )
    match greek.parameter:
        case Parameter.SPOT:
            if pricing.model.risk_neutral:
                deviation = min(deviation, WIDEST_DEVIATION)
            return _size_of_spot(pricing, greek.asset) * deviation
        case Parameter.VOLATILITY:
            return min(deviation, 1) / math.sqrt(horizon) / 2
        case Parameter.RATE:
            return min(deviation, WIDEST_DEVIATION) / horizon
        case Parameter.TIME:
            return (horizon if style is MoveStyle.EVERY_STEP else _first_stop(pricing)) / 2


def _is_smooth_up_to(pricing: Pricing, move: Move) -> bool:
    """Return whether the moved option can be priced, with no kink of the price on the way."""
    is_price = move.parameter is Parameter.SPOT and pricing.model.risk_neutral
    if is_price and abs(move.amount) > LARGEST_FALL * pricing.model.market.assets[move.asset].spot:
        return False
    other = moved(pricing, move)
    if move.parameter is Parameter.TIME:
        return other.model.accepts_step(float(other.source.grid.lengths.max()))
    if move.parameter is Parameter.VOLATILITY:
        return pricing.model.is_near(other.model, move.asset)
    return other.contract.keeps_its_form_at(other.model.market.spot)


def _widest(pricing: Pricing, span: BumpRange, halvings: int) -> BumpRange | None:
    for halving in range(halvings):
        width = span.widest / 2**halving
        ends = (span.move(width * end) for end in (span.offsets[0], span.offsets[-1]) if end)
        if all(_is_smooth_up_to(pricing, end) for end in ends):
            return span._replace(widest=width)
    return None


def range_of(pricing: Pricing, greek: Greek, exercises_early: bool = False) -> BumpRange:
    """Return a Greek's range of bumps, or raise an InputError that says why it has none."""
    if greek.parameter not in pricing.model.parameters:
        raise InputError(
            f"{pricing.model.name} has no one {greek.parameter} to move, and so no {greek.name}; "
            "sweep one of its params instead",
            "greeks",
        )
    style = MoveStyle.PLAIN
    if greek.parameter is Parameter.TIME and not exercises_early:
        style = MoveStyle.EVERY_STEP if _only_last_date_counts(pricing) else MoveStyle.PLAIN
    unit = 2.0 ** round(math.log2(_unit(pricing, greek, style)))
    widest = unit / 2
    # The wider the first bump, the better a pilot sees the bias. But a volatility and a time must
    # stay above 0, and an exercise policy is fitted to the prices near today's.
    if greek.parameter in (Parameter.SPOT, Parameter.RATE) and not exercises_early:
        widest = unit
    if central := _widest(
        pricing, BumpRange(greek, style, unit, widest, CENTRAL), CENTRAL_HALVINGS
    ):
        return central
    spans = [
        BumpRange(greek, style, unit, unit / 8, offsets) for offsets in (CENTRAL, UPWARD, DOWNWARD)
    ]
    if found := [each for span in spans if (each := _widest(pricing, span, MOST_HALVINGS))]:
        return max(found, key=lambda span: span.widest)
    raise InputError(f"the price has a kink here, so it has no {greek.name}", "greeks")
