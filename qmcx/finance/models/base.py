"""What every model is: a way to make paths on any grid, and the formulas that hold under it.

    normals ─► Brownian increments ─► noise ─► paths
           `Stepper.increments`  `.noise`   `.walk`

Every random input is a Brownian increment, even where it becomes a count of jumps by inversion.
So any construction orders the coordinates of any model.

- To step from increments of your own, give them to `Stepper.noise`. They are on `Stepper.clock`.
- Noise adds up over steps. `coarsen(noise)` therefore drives the same path on the grid with half
  the substeps, with just the distribution that it has there.
- A `simulator` takes `bridged_noise` and `aligned_walk`, which keep the paths' distribution but may
  look ahead. A likelihood ratio or a hedge must read `paths.noise`, or call `noise` and `walk`.
- To restart at the end of step k from `paths.states[k]`, or from any states of your own, walk on
  `grid.part(k + 1, stop)` and pass them as `start`. `paths.before_dividend` has the other side of
  each dividend.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx.errors import EvaluationError
from qmcx.fields import Fields, Settings
from qmcx.finance.market.assets import ASSET_KEYS, Market
from qmcx.finance.market.brownian import BrownianMotions, Construction
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.paths import Paths
from qmcx.finance.market.readings import PathDetail, Reading
from qmcx.kernels.arrays import Floats, scratch

# A function from normals and the readings wanted to those of the readings that it can take.
Shortcut = Callable[[Floats, Collection[Reading]], dict[Reading, Floats]]


class Parameter(StrEnum):
    """The parameters that models share, and that the Greeks move."""

    SPOT = "spot"
    VOLATILITY = "volatility"  # a curve moves in parallel; under Heston, the root of v0 moves
    RATE = "rate"  # a curve moves in parallel
    TIME = "time"  # time passes, by less than the grid's first step


class Simulator(NamedTuple):
    rows: int  # how many normals it reads; those after them have no effect
    paths: Callable[[Floats], Paths]  # from normals, (rows, n)


@dataclass(frozen=True)
class Model(ABC):
    """How prices move. A subclass is a frozen dataclass.

    It gives `name`, `summary`, `fields`, `read` and `stepper`. Everything else is optional.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields] = {}
    asset_keys: ClassVar[frozenset[str]] = ASSET_KEYS  # the keys of an asset that the model uses
    several_assets: ClassVar[bool] = False
    logarithmic: ClassVar[bool] = True  # it steps log-returns, and not prices; see `Paths`
    risk_neutral: ClassVar[bool] = True  # if False, prices may have any drift and may be negative
    price_jumps: ClassVar[bool] = False
    # Its log-returns do not depend on the starting price, unless a dividend is paid in cash.
    scale_free: ClassVar[bool] = False
    # Its log-returns are jointly Gaussian, with the moments that the market's curves give.
    lognormal: ClassVar[bool] = False

    market: Market

    @classmethod
    def market_keys(cls, settings: Settings) -> Settings:
        """Return the option's keys, such as `spot`, that the model's own settings give."""
        return {}

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        """Make the model from its checked settings. A key left out has its default, or None."""
        return cls(market)

    def check(self, horizon: float) -> None:  # noqa: B027
        """Refuse what cannot be simulated for so many years."""

    @abstractmethod
    def stepper(self, grid: Grid) -> "Stepper":
        """Return what simulates the model on this grid."""

    def formulas(self, horizon: float) -> Formulas:
        """Return the model's closed forms, for a contract whose last date is `horizon`."""
        return Formulas(self.market, horizon)

    @property
    def factors(self) -> int:
        """How many normals a step takes."""
        return self.market.count

    @property
    def correlations(self) -> Floats:
        """The correlation matrix of the Brownian motions that drive the model."""
        return self.market.correlations if self.market.count > 1 else np.eye(self.factors)

    @property
    def states(self) -> tuple[str, ...]:
        """The name of each row of the model's state, as a custom payoff knows it."""
        if self.market.count == 1:
            return ("S",)
        return tuple(f"S{index + 1}" for index in range(self.market.count))

    @property
    def starts(self) -> tuple[float, ...]:
        """Today's value of each state, with the assets as prices."""
        return tuple(self.market.spots.tolist())

    @property
    def exact_steps(self) -> bool:
        """Whether simulated paths have the model's exact distribution at the grid's times."""
        return False

    @property
    def smooth_steps(self) -> bool:
        """Whether, on the same normals, a path moves continuously with today's price."""
        return True

    @property
    def exact_bridges(self) -> bool:
        """Whether the log-price between two steps is a Brownian bridge."""
        return False

    @property
    def diffuses(self) -> bool:
        """Whether the price moves between the steps, so that survival there is not 0 or 1."""
        return True

    @property
    def jumps_a_year(self) -> float:
        """The rate of the price's jumps, if they can be counted. It needs `with_jumps_times`."""
        return 0.0

    def with_jumps_times(self, factor: float) -> Self:
        """Return the model with `factor` times the jumps, and the same drift between them."""
        return self

    @property
    def may_hide_events(self) -> bool:
        """Whether the coefficients depend on time, so that coarse grids may miss a brief change."""
        return False

    @property
    def certain(self) -> bool:
        """Whether every path is known to be the same."""
        return False

    def stops(self, details: frozenset[PathDetail]) -> Times:
        """Return the times that must be on the grid, beside the dates and the cash dividends."""
        return self.market.knots if PathDetail.BRIDGES in details or self.market.count > 1 else ()

    def accepts_step(self, length: float) -> bool:
        """Return whether the scheme is sound over a step of so many years."""
        return True

    def has_finite_variance(self, horizon: float) -> bool:
        """Return whether the price at `horizon` has a finite variance, as an error bar needs."""
        return True

    def simulator(
        self, grid: Grid, construction: Construction, details: frozenset[PathDetail]
    ) -> Simulator:
        stepper = self.stepper(grid)
        increments = stepper.increments(construction)
        return Simulator(
            len(grid) * self.factors,
            lambda z: stepper.aligned_walk(stepper.bridged_noise(increments(z)), details),
        )

    def shortcut(
        self, grid: Grid, construction: Construction, details: frozenset[PathDetail]
    ) -> Shortcut | None:
        """Return a function that takes some readings without storing the paths, if there is one."""
        return None

    def certain_paths(self, grid: Grid, details: frozenset[PathDetail]) -> Paths:
        """Return the path that has no noise, which is the only path of a `certain` model."""
        stepper = self.stepper(grid)
        return stepper.walk(stepper.noise(np.zeros((len(grid), self.factors, 1))), details=details)

    # What Greeks need. The defaults are safe for any model, and lead to Greeks by bumps.

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that `moved` accepts: the shared ones, and then the model's own numbers."""
        numbers = (key for key, field in self.fields.items() if field.kind == "number")
        return *Parameter, *(key for key in numbers if hasattr(self, key))

    def moved(self, parameter: str, amount: float, asset: int = 0) -> Self:
        """Return the model with `amount` added to one parameter, of this asset if it has one."""
        market = self.market
        match parameter:
            case Parameter.SPOT:
                old = market.assets[asset]
                new = replace(old, spot=old.spot + amount)
                return replace(self, market=market.with_asset(asset, new))
            case Parameter.RATE:
                return replace(self, market=replace(market, rate=market.rate.shifted(amount)))
            case Parameter.VOLATILITY:
                return self.with_volatility_shifted(amount, asset)
            case Parameter.TIME:
                return self.aged(amount)
        return replace(self, **{parameter: getattr(self, parameter) + amount})

    def has_smooth_paths(self, parameter: str) -> bool:
        """Return whether a path has a derivative in the parameter, and one of finite variance.

        It has none in a parameter that moves a count of jumps, or a square root near 0.
        """
        return False

    def is_near(self, moved: Self, asset: int) -> bool:
        """Return whether a copy with this asset's volatility moved is still a usable model."""
        return min(moved.market.assets[asset].volatility.values) >= 0

    def deviations(self, grid: Grid) -> Floats:
        """Return roughly the sd of each asset's return over the grid, which sizes the bumps."""
        if "volatility" in self.asset_keys:
            return np.sqrt(self.market.variance(grid.times[-1:])[0])
        with np.errstate(all="ignore"):  # read the volatility along the path that has no noise
            paths = self.certain_paths(grid, frozenset({PathDetail.BRIDGES}))
        assert paths.variances is not None
        variances = paths.variances.sum(axis=0)[:, 0]
        if not self.logarithmic:
            variances = variances / (self.market.assets[0].spot or 1.0) ** 2
        return np.sqrt(variances)

    def motion_scales(self, grid: Grid, details: frozenset[PathDetail]) -> Floats:
        """Return the scale of each Brownian motion that `simulator` asks of a construction."""
        return np.ones(self.factors)

    def with_volatility_shifted(self, amount: float, asset: int) -> Self:
        old = self.market.assets[asset]
        new = replace(old, volatility=old.volatility.shifted(amount))
        return replace(self, market=self.market.with_asset(asset, new))

    def aged(self, years: float) -> Self:
        """Return the same model and state, so many years later."""
        return replace(self, market=self.market.aged(years))


class Track(NamedTuple):
    """The arrays into which `Stepper.advance` writes. The last two are None unless wanted."""

    states: Floats
    jumps: Floats | None  # the jump of each position at the step's end; it starts as 0
    variances: Floats | None


class Stepper(ABC):
    """A model on one grid, with whatever can be worked out before any path is drawn."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid = model, grid

    @cached_property
    def clock(self) -> Times:
        """The variance of each driving Brownian motion at the end of each step."""
        return tuple((self.grid.edges[1:] - self.grid.start).tolist())

    @cached_property
    def carry(self) -> Floats:
        """The integral of r - q over each step, (steps, assets)."""
        return np.diff(self.model.market.carry(self.grid.edges), axis=0)

    @cached_property
    def variance(self) -> Floats:
        """The integral of the squared `volatility` over each step, (steps, assets)."""
        return np.maximum(np.diff(self.model.market.variance(self.grid.edges), axis=0), 0)

    def increments(self, construction: Construction) -> Callable[[Floats], Floats]:
        """Return a function from normals to Brownian increments, which are (steps, factors, n)."""
        factors = self.model.factors
        motions = BrownianMotions(
            self.clock, construction, np.ones(factors), np.zeros(factors), self.model.correlations
        )

        def differences(z: Floats) -> Floats:
            values = motions(z)
            out = scratch("increments", *values.shape)
            out[0] = values[0]
            np.subtract(values[1:], values[:-1], out=out[1:])
            return out

        return differences

    def noise(self, increments: Floats) -> Floats:
        """Return the noise of each step, (steps, any, n), in a form that adds up over steps."""
        return increments

    def bridged_noise(self, increments: Floats) -> Floats:
        """Return noise of the same distribution, in which the first coordinates decide more.

        A step's noise may then depend on the increments of later steps.
        """
        return self.noise(increments)

    @abstractmethod
    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        """Take these steps, between which no dividend falls, from a state that is (rows, n).

        `noise` and `track` are cut to those steps already.
        """

    @cached_property
    def todays_state(self) -> Floats:
        state = np.array(self.model.starts, dtype=float)[:, None]
        if self.model.logarithmic:
            state[: self.model.market.count] = 0
        return state

    def _pay_dividend(self, positions: Floats, amounts: tuple[float, ...]) -> None:
        """Lower each price by its dividend, in place, but not below 0."""
        for position, amount, spot in zip(positions, amounts, self.model.market.spots, strict=True):
            if not self.model.logarithmic:
                np.maximum(position - amount, 0, out=position)
            elif amount:
                with np.errstate(divide="ignore"):
                    np.log(np.maximum(np.exp(position) - amount / spot, 0), out=position)

    def walk(
        self,
        noise: Floats,
        start: Floats | None = None,
        details: frozenset[PathDetail] = frozenset(),
    ) -> Paths:
        """Simulate the whole grid, from today's state or from `start`, which is (rows, n or 1)."""
        model, grid, assets, n = self.model, self.grid, self.model.market.count, noise.shape[2]
        start = self.todays_state if start is None else start.copy()
        states = scratch("states", len(grid), len(start), n)
        paths = Paths(model.market, grid, model.logarithmic, start, states, not model.risk_neutral)
        jumps, paths.noise = None, noise
        if PathDetail.BRIDGES in details:
            jumps = scratch("jumps", len(grid), assets, n)
            jumps[...] = 0
            paths.variances = scratch("variances", len(grid), assets, n)
        dividends, state = dict(grid.dividends), np.repeat(start, n // start.shape[1], axis=1)
        for first, stop in pairwise(sorted({0, len(grid), *(step + 1 for step in dividends)})):
            steps = slice(first, stop)
            parts = (None if whole is None else whole[steps] for whole in (jumps, paths.variances))
            self.advance(steps, state, noise[steps], Track(states[steps], *parts))
            state = states[stop - 1]
            if stop - 1 in dividends:
                paths.before_dividend[stop - 1] = state.copy()
                self._pay_dividend(state[:assets], dividends[stop - 1])
        self._check_finite(paths)
        if details & {PathDetail.BRIDGES, PathDetail.INTEGRAL}:
            paths.arrivals = paths.positions.copy()
            for step, before in paths.before_dividend.items():
                paths.arrivals[step] = before[:assets]
            if jumps is not None:
                paths.arrivals -= jumps
        return paths

    def aligned_walk(self, noise: Floats, details: frozenset[PathDetail] = frozenset()) -> Paths:
        """Simulate from today, after rotating the noise in place if that lowers the QMC error.

        The rotation keeps the noise's distribution, but may mix all its steps. So what drove a step
        is `paths.noise`, and not the increment that the construction made for that step.
        """
        return self.walk(noise, details=details)

    def _check_finite(self, paths: Paths) -> None:
        """Raise an error for a path that has exploded, which a digital's payoff could hide."""

        def broken(states: Floats) -> np.ndarray:
            return ~(states < np.inf if self.model.logarithmic else np.isfinite(states))

        if broken(paths.states[-1]).any():  # no step makes such a state finite again
            step, row, point = np.argwhere(broken(paths.states))[0]
            raise EvaluationError(
                f"a path's {self.model.states[row]} became {paths.states[step, row, point]} at "
                f"t = {self.grid.times[step]:.4g}; keep the model's expressions finite, as with "
                "sqrt(max(S, 0)), or raise `substeps`"
            )


def accumulate(start: Floats, moves: Floats) -> None:
    """Turn the moves of successive steps into the positions that they reach, in place."""
    for row in moves:  # several times faster than cumsum along the first axis
        row += start
        start = row


def coarsen(noise: Floats) -> Floats:
    """Return the noise for the grid with half as many substeps."""
    return noise[0::2] + noise[1::2]


def equal_steps(grid: Grid) -> list[tuple[slice, float]]:
    """Return the runs of steps whose lengths agree to rounding, each with that length."""
    lengths = grid.lengths
    changes = np.flatnonzero(~np.isclose(lengths[1:], lengths[:-1], rtol=1e-10, atol=0)) + 1
    bounds = pairwise([0, *changes.tolist(), len(grid)])
    return [(slice(first, stop), float(lengths[first])) for first, stop in bounds]
