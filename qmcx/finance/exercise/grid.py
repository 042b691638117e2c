"""The times at which an exercise policy looks at a path, and those at which exercise can pay."""

from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.finance.contracts.base import CALL, PUT, Contract
from qmcx.finance.market.grid import Grid
from qmcx.finance.models.base import Model
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats, scratch

Flags = NDArray[np.bool_]


class Node(NamedTuple):
    """A time at which the policy looks: today, a date, or either side of a cash dividend.

    A date that has a dividend comes after that dividend.
    """

    steps: int  # how many time steps lead up to it
    before_dividend: bool = False


class Walk(NamedTuple):
    """Paths at a grid's nodes. Its arrays may be scratch space, valid until the next walk."""

    states: Floats  # (nodes, rows, n): the rows of `Paths`, and then the contract's own states
    normals: Floats  # (periods, factors, n): the Brownian increments, each over its sd
    discounts: Floats  # (nodes, n or 1)


class ExerciseGrid:
    """A model's time grid, seen only at its nodes. A *period* leads from one node to the next."""

    def __init__(self, contract: Contract, model: Model, grid: Grid, dates_before: int = 0) -> None:
        self.contract, self.dates_before = contract, dates_before
        self.model, self.time_grid, self.stepper = model, grid, model.stepper(grid)
        paying = {step for step, _ in grid.dividends}
        self.nodes = [Node(0)]
        for step in sorted({*grid.date_steps, *paying, len(grid) - 1}):
            if step in paying:
                self.nodes.append(Node(step + 1, before_dividend=True))
            self.nodes.append(Node(step + 1))
        self.steps = np.array([node.steps for node in self.nodes])
        self.times = grid.edges[self.steps]
        self._times = tuple(self.times.tolist())
        self.periods = len(self.nodes) - 1
        self.takes_time = np.diff(self.steps) > 0  # a period across a dividend takes none

    def part(self, first: int, last: int) -> "ExerciseGrid":
        """Return the grid between two nodes, for paths that restart at the first."""
        steps = self.time_grid.part(self.steps[first], self.steps[last])
        return ExerciseGrid(self.contract, self.model, steps, self.at_dates()[: first + 1].sum())

    @cached_property
    def todays_state(self) -> Floats:
        """The model's state and then the contract's, as a column."""
        return np.append(self.stepper.todays_state, self.contract.memory)[:, None]

    @cached_property
    def discounts(self) -> Floats:
        return self.model.market.discounts(self._times)[:, 0]

    @cached_property
    def growth(self) -> Floats:
        """The factor by which each asset's forward grows over each period, (periods, assets)."""
        return np.exp(np.diff(self.model.market.carry(self.times), axis=0))

    @cached_property
    def _inverse_sds(self) -> Floats:
        variances = np.diff(np.append(0.0, self.stepper.clock)[self.steps])
        return np.where(self.takes_time, variances, np.inf)[:, None, None] ** -0.5

    def walk(self, increments: Floats, start: Floats | None = None) -> Walk:
        """Simulate paths from `start` or from today, given increments, (steps, factors, n)."""
        normals = scratch("period normals", self.periods, *increments.shape[1:])
        step_by_step = self.periods == len(self.time_grid) and not self.time_grid.dividends
        if step_by_step:
            np.multiply(increments, self._inverse_sds, out=normals)
        else:
            for period, (first, stop) in enumerate(pairwise(self.steps)):
                increments[first:stop].sum(axis=0, out=normals[period])
            normals *= self._inverse_sds
        start, rows = self.todays_state if start is None else start, len(self.model.states)
        paths = self.stepper.walk(self.stepper.noise(increments), start[:rows])
        states = scratch("node states", len(self.nodes), len(start), increments.shape[2])
        states[0] = start
        if step_by_step:
            states[1:, :rows] = paths.states
        else:
            for state, (steps, is_before) in zip(states[1:, :rows], self.nodes[1:], strict=True):
                state[...] = (paths.before_dividend if is_before else paths.states)[steps - 1]
        if len(start) > rows:
            self._remember(paths.prices(states[:, : self.model.market.count]), states[:, rows:])
        return Walk(states, normals, paths.discounts(self._times))

    def _remember(self, prices: Floats, memory: Floats) -> None:
        """Fill in the contract's states at each node after the first."""
        date = self.dates_before
        for node, is_date in enumerate(self.at_dates()[1:], start=1):
            memory[node] = memory[node - 1]
            if is_date:
                memory[node] = self.contract.remember(memory[node], prices[node], date)
                date += 1

    def at_dates(self, every: int = 1) -> Flags:
        """Mark the nodes that are dates, or with `every` = 2 only each second one of those."""
        steps = {step + 1 for step in self.time_grid.date_steps[every - 1 :: every]}
        return np.array([node.steps in steps and not node.before_dividend for node in self.nodes])

    def at_dividends(self) -> Flags:
        """Mark the nodes on either side of a dividend."""
        return np.isin(self.steps, [step + 1 for step, _ in self.time_grid.dividends])


@lru_cache(maxsize=256)  # Greeks return to many moved models in turn
def exercise_grid(pricing: Pricing) -> ExerciseGrid:
    return ExerciseGrid(pricing.contract, pricing.model, pricing.source.grid)


def _waiting_is_as_good(grid: ExerciseGrid, node: int, later: int) -> bool:
    """Return whether exercise at the node `later` is surely worth as much as at `node`.

    It is where the payoff is convex, and neither the discounted strike nor the discounted prices
    drift against the holder, by Jensen's inequality. Merton (1973), "Theory of rational option
    pricing". A geometric mean or a minimum drifts down, and a maximum up.
    """
    model, market = grid.model, grid.model.market
    terms = grid.contract.exercise_terms
    if not (terms.vanilla and model.risk_neutral and market.long_only):
        return False
    sign = CALL if terms.sign == CALL else PUT
    helpful = ("arithmetic", "max") if sign == CALL else ("arithmetic", "geometric", "min")
    if market.count > 1 and market.combine not in helpful:
        return False
    if sign == CALL and not grid.takes_time[node:later].all():
        return False
    times = grid.times[node : later + 1]
    interest = np.diff(market.rate.integral(times))
    yields = np.diff([asset.dividend.integral(times) for asset in market.assets])
    return bool((sign * interest >= 0).all() and (sign * yields <= 0).all())


def worthwhile(grid: ExerciseGrid, rights: Flags) -> Flags:
    """Mark each node but the last that has a right which waiting is not known to match."""
    kept = np.zeros(grid.periods, dtype=bool)
    for node, later in pairwise(np.flatnonzero(rights).tolist()):
        kept[node] = not _waiting_is_as_good(grid, node, later)
    return kept
