"""A contract, a model and a construction, joined to turn normals into discounted payoffs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qmcx.finance.contracts.base import CashFlow, Contract, Control
from qmcx.finance.market.brownian import Construction
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.grid import Grid, make_grid
from qmcx.finance.market.readings import Observer, PathDetail, Reading, Readings
from qmcx.finance.models.base import Model, Parameter, Shortcut, Simulator, Stepper
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class PathSource:
    """Everything that decides the paths. Contracts with equal sources can share one `read`."""

    model: Model
    grid: Grid
    construction: Construction
    details: frozenset[PathDetail]
    spare_normals: int  # how many more normals the readings need; they follow those of the path

    @cached_property
    def _hash(self) -> int:
        return hash((self.model, self.grid, self.spare_normals))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Leave out the cached hash, since another process hashes text differently."""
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
        """The function that turns the path's normals into the stepper's Brownian increments."""
        return _increments(self)

    def read(self, z: Floats, wanted: Iterable[Reading]) -> Readings:
        """Return the readings of the paths that the normals z, (rows, n), make. z is kept."""
        wanted, shortcut = dict.fromkeys(wanted), self.shortcut
        values = shortcut(z[: self.path_normals], wanted) if shortcut else {}
        if len(values) < len(wanted):
            rest, simulator = [each for each in wanted if each not in values], self.simulator
            paths = simulator.paths(z[: simulator.rows])
            values |= Observer(paths, z[self.path_normals : self.dimension]).read(rest).values
        return Readings(self.model.market, values)


@lru_cache(maxsize=16)  # a simulator may hold a large matrix, so sources do not keep theirs
def _simulator(source: PathSource) -> Simulator:
    return source.model.simulator(source.grid, source.construction, source.details)


@lru_cache(maxsize=16)
def _shortcut(source: PathSource) -> Shortcut | None:
    return source.model.shortcut(source.grid, source.construction, source.details)


@lru_cache(maxsize=16)
def _stepper(source: PathSource) -> Stepper:
    return source.model.stepper(source.grid)


@lru_cache(maxsize=4)
def _increments(source: PathSource) -> Callable[[Floats], Floats]:
    return source.stepper.increments(source.construction)


@dataclass(frozen=True)
class Pricing:
    """A contract, a model and the way to simulate it. Nothing is worked out until it is needed."""

    contract: Contract
    model: Model
    construction: Construction
    substeps: int = 1

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """Every reading that the contract's present value takes."""
        return *self.contract.readings, self.contract.at_maturity

    @cached_property
    def details(self) -> frozenset[PathDetail]:
        """How much of a path is looked at. The control variate always needs the last date."""
        return frozenset({PathDetail.LAST, *(reading.detail for reading in self.contract.readings)})

    @cached_property
    def source(self) -> PathSource:
        stops = self.model.stops(self.details)
        grid = make_grid(self.contract.dates, self.model.market, stops, self.substeps)
        spare = max(reading.spare_normals(len(grid)) for reading in self.contract.readings)
        return PathSource(self.model, grid, self.construction, self.details, spare)

    @cached_property
    def finer(self) -> "Pricing":
        """The same option with twice the substeps."""
        return replace(self, substeps=2 * self.substeps)

    def steps(self, substeps: int) -> int:
        """Return how many steps the grid would have with these substeps."""
        return len(self.source.grid) // self.substeps * substeps

    def accepts(self, substeps: int) -> bool:
        """Return whether the model's scheme is sound with these substeps."""
        longest = float(self.source.grid.lengths.max()) * self.substeps
        return self.model.accepts_step(longest / substeps)

    @property
    def biased(self) -> bool:
        """Whether the simulated price has a time-step bias, and so depends on `substeps`."""
        if not self.model.exact_steps or PathDetail.INTEGRAL in self.details:
            return True
        return PathDetail.BRIDGES in self.details and not self.model.exact_bridges

    @property
    def jumps(self) -> bool:
        """Whether a small move of the path can make the payoff jump."""
        if self.contract.jumps or not self.model.smooth_steps:
            return True
        # A chance of survival falls smoothly to 0 only if the price comes to the barrier smoothly.
        has_gaps = self.model.price_jumps or bool(self.source.grid.dividends)
        weighted = any(reading.is_weight for reading in self.contract.readings)
        return weighted and (has_gaps or not self.model.diffuses)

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
                paths = self.model.certain_paths(self.source.grid, self.details)
                (price,) = self.contract.present_value(Observer(paths).read(self.readings))
            else:
                price = self.contract.exact_price(self.formulas)
        return float(price) if price is not None and math.isfinite(price) else None

    @cached_property
    def control(self) -> Control:
        with np.errstate(all="ignore"):
            return self.contract.control(self.formulas)

    @property
    def control_mean(self) -> float:
        """Today's value of the control variate."""
        return self.discount * self.control.mean

    def control_value(self, read: Readings, out: Floats) -> None:
        """Write each path's discounted control variate."""
        CashFlow(self.contract.at_maturity, self.control.pay(read)).present_value(read, out)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the control, whose closure cannot be sent to a worker."""
        return {name: value for name, value in vars(self).items() if name != "control"}

    def values(self, z: Floats) -> Floats:
        """Return the discounted payoffs, (n,), of the paths that the normals z make."""
        return self.contract.present_value(self.source.read(z, self.readings))

    def bumped(self, parameter: str, amount: float, asset: int = 0) -> "Pricing":
        """Return the option with one of its model's parameters moved, on as many steps.

        Strikes, barriers and the fixings made so far, today's included, stay as they are. `asset`
        says whose spot or volatility moves.
        """
        contract = self.contract
        if parameter == Parameter.TIME:
            contract = contract.aged(amount, self.model.market)
        return replace(self, contract=contract, model=self.model.moved(parameter, amount, asset))
