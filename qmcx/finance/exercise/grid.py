"""The moments at which a path is looked at, and those of them at which exercise can be best."""

from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.finance.contracts.base import CALL, Contract
from qmcx.finance.contracts.european import European
from qmcx.finance.market.grid import Grid
from qmcx.finance.models.base import Model
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats, scratch

Flags = NDArray[np.bool_]


class Node(NamedTuple):
    """The start, a date, or either side of a cash dividend. A date is after its dividend."""

    steps: int  # of the grid, taken so far
    before_dividend: bool = False


class Walk(NamedTuple):
    """Paths at a route's nodes. Its arrays may be scratch space, valid until the next walk."""

    states: Floats  # (nodes, rows, n), as in `Paths`
    normals: Floats  # (moves, factors, n): the Brownian increments, each over its sd


class Route:
    """A model on a grid, seen at the grid's nodes. A *move* leads from one node to the next."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid, self.stepper = model, grid, model.stepper(grid)
        paying = {step for step, _ in grid.dividends}
        self.nodes = [Node(0)]
        for step in sorted({*grid.date_steps, *paying, len(grid) - 1}):
            if step in paying:
                self.nodes.append(Node(step + 1, before_dividend=True))
            self.nodes.append(Node(step + 1))
        self.steps = np.array([node.steps for node in self.nodes])
        self.times = grid.edges[self.steps]
        self.moves = len(self.nodes) - 1
        self.takes_time = np.diff(self.steps) > 0  # a move across a dividend does not

    @cached_property
    def discounts(self) -> Floats:
        return np.exp(-self.model.market.rate.integral(self.times))

    @cached_property
    def growth(self) -> Floats:
        """The factor by which each asset's forward grows over each move, (moves, assets)."""
        return np.exp(np.diff(self.model.market.carry(self.times), axis=0))

    @cached_property
    def _inverse_sds(self) -> Floats:
        variances = np.diff(np.append(0.0, self.stepper.clock)[self.steps])
        return np.where(self.takes_time, variances, np.inf)[:, None, None] ** -0.5

    def walk(self, increments: Floats, start: Floats | None = None) -> Walk:
        """From Brownian increments, (steps, factors, n), and today's state or `start`."""
        normals = scratch("move normals", self.moves, *increments.shape[1:])
        step_by_step = self.moves == len(self.grid) and not self.grid.dividends
        if step_by_step:
            np.multiply(increments, self._inverse_sds, out=normals)
        else:
            for move, (first, stop) in enumerate(pairwise(self.steps)):
                increments[first:stop].sum(axis=0, out=normals[move])
            normals *= self._inverse_sds
        paths = self.stepper.walk(self.stepper.noise(increments), start)
        states = scratch("node states", len(self.nodes), *paths.states.shape[1:])
        states[0] = paths.start
        if step_by_step:
            states[1:] = paths.states
            return Walk(states, normals)
        for state, (steps, before_dividend) in zip(states[1:], self.nodes[1:], strict=True):
            state[...] = (paths.before_dividend if before_dividend else paths.states)[steps - 1]
        return Walk(states, normals)

    def at_dates(self, every: int = 1) -> Flags:
        """The nodes that are dates, or only each second or third of those."""
        steps = {step + 1 for step in self.grid.date_steps[every - 1 :: every]}
        return np.array([node.steps in steps and not node.before_dividend for node in self.nodes])

    def at_dividends(self) -> Flags:
        """The nodes on either side of a dividend."""
        return np.isin(self.steps, [step + 1 for step, _ in self.grid.dividends])


@lru_cache(maxsize=256)  # Greeks come back to many models in turn
def route_for(pricing: Pricing) -> Route:
    return Route(pricing.model, pricing.source.grid)


def _waiting_is_as_good(route: Route, contract: Contract, node: int, later: int) -> bool:
    """Whether exercise at the later node is surely worth as much, whatever the state now.

    It is where the payoff is convex, and neither the discounted strike nor the discounted prices
    drift against the holder, by Jensen's inequality. Merton (1973), "Theory of rational option
    pricing". A geometric mean or a minimum drifts down, and a maximum up.
    """
    model, market = route.model, route.model.market
    if not (isinstance(contract, European) and model.risk_neutral and market.long_only):
        return False
    sign = contract.sign
    helpful = ("arithmetic", "max") if sign == CALL else ("arithmetic", "geometric", "min")
    if market.count > 1 and market.combine not in helpful:
        return False
    if sign == CALL and not route.takes_time[node:later].all():
        return False
    times = route.times[node : later + 1]
    interest = np.diff(market.rate.integral(times))
    yields = np.diff([asset.dividend.integral(times) for asset in market.assets])
    return bool((sign * interest >= 0).all() and (sign * yields <= 0).all())


def worthwhile(route: Route, contract: Contract, rights: Flags) -> Flags:
    """For each node but the last, whether it has a right that waiting is not known to match."""
    kept = np.zeros(route.moves, dtype=bool)
    for node, later in pairwise(np.flatnonzero(rights).tolist()):
        kept[node] = not _waiting_is_as_good(route, contract, node, later)
    return kept
