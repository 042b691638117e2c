"""An option with one parameter moved, on paths that change continuously with that parameter."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.market.brownian import Builder, Construction
from qmcx.finance.market.curves import Times
from qmcx.finance.market.readings import Reading, Scaling
from qmcx.finance.models.base import Model, Parameter, Shortcut, Simulator, Stepper, accumulate
from qmcx.finance.pricing import PathSource, Pricing
from qmcx.kernels.arrays import Floats


class MoveStyle(Enum):
    PLAIN = auto()
    EVERY_STEP = auto()  # time passes by shortening all the steps, where only the last date counts
    INTEREST_ONLY = auto()  # the yields move with the rate, so the paths stay as they are


class Move(NamedTuple):
    parameter: Parameter
    amount: float
    asset: int = 0
    style: MoveStyle = MoveStyle.PLAIN


@lru_cache(maxsize=2)  # every move shares one matrix, which may be large
def _unit_builder(construction: Construction, clock: Times) -> Builder:
    return construction.builder(clock, 1.0, 0.0)


@dataclass(frozen=True)
class HeldComponents(Construction):
    """The unmoved option's principal components, stretched to fit the moved one.

    Eigenvectors can change their sign or their order under the smallest move.
    """

    name: ClassVar[str] = "held"
    uses_blas: ClassVar[bool] = True

    held: Construction
    clock: Times
    scales: tuple[float, ...]  # the unmoved scale of each Brownian motion
    correlation: tuple[tuple[float, ...], ...]

    def builder(self, times: Times, scale: float, drift: float) -> Builder:
        unit = _unit_builder(self.held, self.clock)
        stretches = np.sqrt(np.diff(times, prepend=0) / np.diff(self.clock, prepend=0))[:, None]
        trend = np.multiply(times, drift)[:, None]

        def build(out: Floats, z: Floats) -> None:
            unit(out, z)
            if times != self.clock:
                out[1:] -= out[:-1]
                out *= stretches
                accumulate(out[0], out[1:])
            out *= scale
            out += trend

        return build

    def terminal_weights(self, times: Times) -> Floats:
        return self.held.terminal_weights(self.clock) * np.sqrt(times[-1] / self.clock[-1])

    def root(self, scales: Floats, correlation: Floats) -> Floats:
        held = np.array(self.scales)
        ratios = np.divide(scales, held, out=np.ones_like(held), where=held > 0)
        return ratios[:, None] * self.held.root(held, correlation)

    def order(self, times: Times, root: Floats) -> np.ndarray | None:
        unmoved = self.held.root(np.array(self.scales), np.array(self.correlation))
        return self.held.order(self.clock, unmoved)


def _held(pricing: Pricing) -> Construction:
    """Return a construction like the pricing's whose paths are continuous in every parameter."""
    model, source = pricing.model, pricing.source
    if pricing.construction.continuous:
        return pricing.construction
    clock, scales = source.stepper.clock, model.motion_scales(source.grid, source.details)
    correlation = tuple(map(tuple, model.correlations.tolist()))
    return HeldComponents(pricing.construction, clock, tuple(scales.tolist()), correlation)


class _CachingSource(PathSource):
    """A path source with caches of its own, since the shared ones hold too few moves."""

    @cached_property
    def simulator(self) -> Simulator:
        return super().simulator

    @cached_property
    def shortcut(self) -> Shortcut | None:
        return self.model.shortcut(self.grid, self.construction, self.details)

    @cached_property
    def stepper(self) -> Stepper:
        return super().stepper

    @cached_property
    def increments(self) -> Callable[[Floats], Floats]:
        return super().increments


class _MovedPricing(Pricing):
    @cached_property
    def source(self) -> PathSource:
        source = Pricing(self.contract, self.model, self.construction, self.substeps).source
        return _CachingSource(*(getattr(source, field.name) for field in fields(PathSource)))


def moved(pricing: Pricing, move: Move) -> Pricing:
    """Return the pricing under a move, on the same normals.

    Its caches cannot be sent to a worker, so call this there.
    """
    bumped = pricing.bumped(move.parameter, move.amount, move.asset)
    contract, model = bumped.contract, bumped.model
    if move.style is MoveStyle.EVERY_STEP:
        *earlier, last = pricing.contract.schedule.fixings
        shrunk = (time * (1 - move.amount / last) for time in earlier)
        schedule = Schedule((*shrunk, last - move.amount), contract.schedule.maturity)
        contract = replace(contract, schedule=schedule)
    if move.style is MoveStyle.INTEREST_ONLY:
        assets = (replace(a, dividend=a.dividend.shifted(move.amount)) for a in model.market.assets)
        model = replace(model, market=replace(model.market, assets=tuple(assets)))
    return _MovedPricing(contract, model, _held(pricing), pricing.substeps)


def is_scale_free(model: Model) -> bool:
    """Return whether moving the spot multiplies every price of every path by one number."""
    market = model.market
    pays_cash = any(asset.cash_dividends for asset in market.assets)
    return model.scale_free and market.count == 1 and not pays_cash


def rescaled(reading: Reading, values: Floats, factors: Floats, dates: Times) -> Floats:
    """Return a reading of the paths times each of the `factors`, in turn along the last axis.

    Returns stay relative to the unmoved spot, so that the unmoved contract can pay from them.
    """
    if reading.scaling is Scaling.NONE:
        is_by_path = values.ndim and values.shape[-1] > 1
        return np.tile(values, len(factors)) if is_by_path else values
    values = values[..., None, :]
    if reading.scaling is Scaling.PRICE:
        stacked = values * factors
    else:
        stacked = values + reading.terms(dates) * np.log(factors)
    return stacked.reshape(*stacked.shape[:-2], -1)
