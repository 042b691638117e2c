"""How far each parameter must move for the price to bend, and how far it can move at all."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.contracts.lookback import Lookback
from qmcx.finance.greeks.keys import Greek
from qmcx.finance.greeks.moves import Manner, Move, moved
from qmcx.finance.market.readings import Survival, Watch
from qmcx.finance.models.heston import Heston
from qmcx.finance.models.variance_gamma import VarianceGamma
from qmcx.finance.pricing import Parameter, Pricing

CENTRAL = (-2, -1, 0, 1, 2)  # a stencil's offsets; these and the next are of the fourth order
UPWARD = (0, 1, 2, 3, 4, 5)
DOWNWARD = tuple(-offset for offset in UPWARD)

WIDEST_DEVIATION = 0.5  # of a log-price; past it, the logarithm itself bends the price
LARGEST_FALL = 0.7  # of a spot, which must stay well above 0
USUAL_DEVIATION = 0.1  # stands in for that of a state with no noise of its own
# A one-sided stencil has some 20 times the noise, so a central one is narrowed this far first.
CENTRAL_HALVINGS, MOST_HALVINGS = 7, 40


class Range(NamedTuple):
    """The moves that a Greek can be taken from. Sizes are powers of two, which add exactly."""

    greek: Greek
    manner: Manner
    unit: float  # the move over which the price usually bends
    widest: float  # the longest step between the offsets
    offsets: tuple[int, ...]

    def move(self, amount: float) -> Move:
        return Move(self.greek.parameter, amount, self.greek.asset, self.manner)


def _deviations(pricing: Pricing) -> list[float]:
    """Roughly the sd of each asset's last price over today's."""
    model, horizon = pricing.model, pricing.contract.dates[-1]
    if isinstance(model, Heston):
        reverted = -math.expm1(-model.kappa * horizon)
        variances = np.array([horizon * (model.v0 + reverted * (model.theta - model.v0) / 2)])
    elif "volatility" in model.asset_keys:
        variances = model.market.variance([horizon])[0]
    else:  # an expression gives it, so it is read along the path that has no noise
        with np.errstate(all="ignore"):
            paths = model.certain_paths(pricing.source.grid, frozenset({Watch.BRIDGES}))
        assert paths.variances is not None
        variances = paths.variances.sum(axis=0)[:, 0]
        if not model.logarithmic:
            variances = variances / _size_of_spot(pricing, 0) ** 2
        if not model.risk_neutral and not variances.any():
            return [USUAL_DEVIATION]
    return np.sqrt(variances).tolist()


def _size_of_spot(pricing: Pricing, asset: int) -> float:
    """An equation's state may start from 0, or below it."""
    return abs(pricing.model.market.assets[asset].spot) or 1.0


def _only_last_date_counts(pricing: Pricing) -> bool:
    contract, market = pricing.contract, pricing.model.market
    no_other_stops = market.flat and not pricing.source.grid.dividends
    ends_on_a_fixing = contract.dates == contract.schedule.fixings
    return Watch.DATES not in pricing.watches and no_other_stops and ends_on_a_fixing


def _first_stop(pricing: Pricing) -> float:
    return min([pricing.source.grid.times[pricing.substeps - 1], *pricing.model.market.knots])


def _unit(pricing: Pricing, greek: Greek, manner: Manner) -> float:
    horizon, deviations = pricing.contract.dates[-1], _deviations(pricing)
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
            return (horizon if manner is Manner.EVERY_STEP else _first_stop(pricing)) / 2


def _is_smooth_up_to(pricing: Pricing, move: Move) -> bool:
    """Whether the moved option can be priced, and no kink of the price lies on the way."""
    is_price = move.parameter is Parameter.SPOT and pricing.model.risk_neutral
    if is_price and abs(move.amount) > LARGEST_FALL * pricing.model.market.assets[move.asset].spot:
        return False
    other = moved(pricing, move)
    model, contract, market = other.model, other.contract, other.model.market
    if move.parameter is Parameter.TIME:
        return model.accepts_step(float(other.source.grid.lengths.max()))
    if move.parameter is Parameter.VOLATILITY:
        if isinstance(model, VarianceGamma) and isinstance(pricing.model, VarianceGamma):
            return model.sigma > 0 and model.margin(1) > pricing.model.margin(1) / 2
        return min(market.assets[move.asset].volatility.values) >= 0
    if isinstance(contract, Lookback) and contract.extreme.continuous:
        gap = contract.so_far - market.spot
        return gap >= 0 if contract.extreme.highest else gap <= 0
    barriers = (r for r in contract.readings if isinstance(r, Survival) and r.continuous)
    return all(barrier.corridor.holds(market.spot) for barrier in barriers)


def _widest(pricing: Pricing, span: Range, halvings: int) -> Range | None:
    for halving in range(halvings):
        width = span.widest / 2**halving
        ends = (span.move(width * end) for end in (span.offsets[0], span.offsets[-1]) if end)
        if all(_is_smooth_up_to(pricing, end) for end in ends):
            return span._replace(widest=width)
    return None


def range_of(pricing: Pricing, greek: Greek, exercises_early: bool = False) -> Range:
    """An InputError says why the option has no such Greek."""
    manner = Manner.PLAIN
    if greek.parameter is Parameter.TIME and not exercises_early:
        manner = Manner.EVERY_STEP if _only_last_date_counts(pricing) else Manner.PLAIN
    unit = 2.0 ** round(math.log2(_unit(pricing, greek, manner)))
    widest = unit / 2
    # The wider the first bump, the better a pilot sees the bias. But a volatility and a time must
    # stay above 0, and an exercise policy is fitted to the prices near today's.
    if greek.parameter in (Parameter.SPOT, Parameter.RATE) and not exercises_early:
        widest = unit
    if central := _widest(pricing, Range(greek, manner, unit, widest, CENTRAL), CENTRAL_HALVINGS):
        return central
    spans = [
        Range(greek, manner, unit, unit / 8, offsets) for offsets in (CENTRAL, UPWARD, DOWNWARD)
    ]
    if found := [each for span in spans if (each := _widest(pricing, span, MOST_HALVINGS))]:
        return max(found, key=lambda span: span.widest)
    raise InputError(f"the price has a kink here, so it has no {greek.name}", "greeks")
