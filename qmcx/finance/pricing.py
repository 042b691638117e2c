"""Contract × model × construction: from normals to discounted payoffs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache

import numpy as np

from qmcx.finance.contracts.base import Contract, Control
from qmcx.finance.market.brownian import Construction
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.grid import Grid, make_grid
from qmcx.finance.market.readings import Observer, Reading, Readings, Watch
from qmcx.finance.models.base import Model, Shortcut, Simulator, Stepper
from qmcx.kernels.arrays import Floats


class Parameter(Enum):
    """What a Greek moves."""

    SPOT = auto()
    VOLATILITY = auto()  # a curve in parallel; under Heston, the root of v0
    RATE = auto()  # a curve in parallel
    TIME = auto()  # time passes, by less than the grid's first stop


@dataclass(frozen=True)
class Source:
    """All that decides the paths. Contracts whose sources are equal can share one `read`."""

    model: Model
    grid: Grid
    construction: Construction
    watches: frozenset[Watch]
    spare_normals: int  # for the readings; they come after those of the path

    @cached_property
    def _hash(self) -> int:
        return hash((self.model, self.grid, self.spare_normals))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Another process hashes text differently."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @property
    def path_normals(self) -> int:
        return len(self.grid) * self.model.factors

    @property
    def dimension(self) -> int:
        return self.path_normals + self.spare_normals

    @cached_property
    def rows(self) -> int:
        """How many of the first normals have any effect."""
        return self.dimension if self.spare_normals else self.simulator.rows

    @property
    def simulator(self) -> Simulator:
        return _simulator(self)

    @property
    def shortcut(self) -> Shortcut | None:
        return _shortcut(self)

    @property
    def stepper(self) -> Stepper:
        return _stepper(self)

    @property
    def increments(self) -> Callable[[Floats], Floats]:
        """What turns the path's normals into the stepper's Brownian increments."""
        return _increments(self)

    def read(self, z: Floats, wanted: Iterable[Reading]) -> Readings:
        """The readings of the paths that these normals make. z, (rows, n), is left as it is."""
        wanted, shortcut = dict.fromkeys(wanted), self.shortcut
        values = shortcut(z[: self.path_normals], wanted) if shortcut else {}
        if len(values) < len(wanted):
            rest, simulator = [each for each in wanted if each not in values], self.simulator
            paths = simulator.paths(z[: simulator.rows])
            values |= Observer(paths, z[self.path_normals : self.dimension]).read(rest).values
        return Readings(self.model.market, values)


@lru_cache(maxsize=16)  # a simulator may hold a large matrix, so sources do not keep theirs
def _simulator(source: Source) -> Simulator:
    return source.model.simulator(source.grid, source.construction, source.watches)


@lru_cache(maxsize=16)
def _shortcut(source: Source) -> Shortcut | None:
    return source.model.shortcut(source.grid, source.construction, source.watches)


@lru_cache(maxsize=16)
def _stepper(source: Source) -> Stepper:
    return source.model.stepper(source.grid)


@lru_cache(maxsize=4)
def _increments(source: Source) -> Callable[[Floats], Floats]:
    return source.stepper.increments(source.construction)


@dataclass(frozen=True)
class Pricing:
    """One option and the way to simulate it. Nothing is worked out until it is asked for.

    `pricing.values(z)` is `pricing.value(pricing.source.read(z, pricing.contract.readings))`.
    """

    contract: Contract
    model: Model
    construction: Construction
    substeps: int = 1

    @cached_property
    def watches(self) -> frozenset[Watch]:
        """The last date is always looked at, by the control if by nothing else."""
        return frozenset({Watch.LAST, *(reading.watch for reading in self.contract.readings)})

    @cached_property
    def source(self) -> Source:
        stops = self.model.stops(self.watches)
        grid = make_grid(self.contract.dates, self.model.market, stops, self.substeps)
        spare = max(reading.spare_normals(len(grid)) for reading in self.contract.readings)
        return Source(self.model, grid, self.construction, self.watches, spare)

    def steps(self, substeps: int) -> int:
        """How many its grid would have with these substeps."""
        return len(self.source.grid) // self.substeps * substeps

    def accepts(self, substeps: int) -> bool:
        """Whether its scheme is sound with these."""
        longest = float(self.source.grid.lengths.max()) * self.substeps
        return self.model.accepts_step(longest / substeps)

    @property
    def biased(self) -> bool:
        """Whether its mean depends on `substeps`."""
        if not self.model.exact_steps or Watch.INTEGRAL in self.watches:
            return True
        return Watch.BRIDGES in self.watches and not self.model.exact_bridges

    @property
    def jumps(self) -> bool:
        """Whether a small move of the path can make the payoff jump."""
        if self.contract.jumps or not self.model.smooth_steps:
            return True
        # A chance of survival falls smoothly to 0 only if the price comes to the barrier smoothly.
        leaps = self.model.price_jumps or bool(self.source.grid.dividends)
        weighted = any(reading.is_weight for reading in self.contract.readings)
        return weighted and (leaps or not self.model.diffuses)

    @property
    def constant(self) -> bool:
        return self.model.certain and not self.source.spare_normals

    @cached_property
    def discount(self) -> float:
        return self.model.market.discount(self.contract.schedule.maturity)

    @property
    def formulas(self) -> Formulas:
        return self.model.formulas(self.contract.dates[-1])

    @cached_property
    def exact(self) -> float | None:
        """The price under the model itself, with no time steps, where a formula gives it."""
        with np.errstate(all="ignore"):
            if self.constant and not self.biased:
                paths = self.model.certain_paths(self.source.grid, self.watches)
                mean = float(self.contract.pay(Observer(paths).read(self.contract.readings))[0])
            elif (expectation := self.contract.expectation(self.formulas)) is not None:
                mean = expectation
            else:
                return None
        price = self.discount * mean
        return float(price) if math.isfinite(price) else None

    @cached_property
    def control(self) -> Control:
        """Its `pay` and `mean` are as of maturity: multiply them by `discount`."""
        with np.errstate(all="ignore"):
            return self.contract.control(self.formulas)

    def __getstate__(self) -> dict[str, object]:
        """A control holds a closure, which cannot be sent to a worker."""
        return {name: value for name, value in vars(self).items() if name != "control"}

    def value(self, read: Readings) -> Floats:
        """The discounted payoffs, (n,)."""
        return self.contract.pay(read) * self.discount

    def values(self, z: Floats) -> Floats:
        return self.value(self.source.read(z, self.contract.readings))

    def bumped(self, parameter: Parameter, amount: float, asset: int = 0) -> "Pricing":
        """The same option with one parameter moved, for the same normals and as many steps.

        Strikes, barriers and the fixings made so far, today's included, stay as they are. `asset`
        says whose spot or volatility moves. It is an `InputError` if the model has no such thing.
        """
        model, market = self.model, self.model.market
        if parameter is Parameter.TIME:
            return replace(
                self, model=model.aged(amount), contract=self.contract.aged(amount, market)
            )
        if parameter is Parameter.VOLATILITY:
            return replace(self, model=model.with_volatility_shifted(amount, asset))
        if parameter is Parameter.RATE:
            market = replace(market, rate=market.rate.shifted(amount))
        else:
            old = market.assets[asset]
            market = market.with_asset(asset, replace(old, spot=old.spot + amount))
        return replace(self, model=replace(model, market=market))
