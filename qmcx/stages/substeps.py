"""The bias of an option's time steps: how large it is, and how many substeps keep it small.

A pilot prices the option on two nested grids with the same noise. If the bias falls as h^α, the
finer grid's is the change between them over 2^α - 1. Taking the larger of what two successive
changes imply guards against one that is near 0 by accident. Giles (2008), "Multilevel Monte Carlo
path simulation", section 4.2.

The pilots use points and a construction of their own, so cells that differ only in their method
choose the same substeps.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qmcx import samplers
from qmcx.errors import InputError
from qmcx.jobs import Plan, Points, Request
from qmcx.notes import pricing as notes
from qmcx.problems.options.constructions import CONSTRUCTIONS
from qmcx.problems.options.levels import Halving
from qmcx.problems.options.option import Option, check_size
from qmcx.stages.base import Setup, Stage
from qmcx.tallies.measures import Measuring

BIAS_SHARE = 1e-3  # of the price, unless a tolerance asks for less
TOLERANCE_SHARE = 0.5  # the rest is left for the sampling error
FEWEST_STEPS = 4  # on fewer, the changes say little of the limit
FINEST_PILOT = 256  # steps; the bias of finer grids is extrapolated
MOST_STEPS = 4096  # that qmcx chooses of itself

REPLICATES = 16
PILOT_WORK = 1 << 22  # paths × steps of one pilot, between the next two bounds on its paths
FEWEST_PATHS, MOST_PATHS = 1 << 10, 1 << 16
# Where noise alone would ask for more steps than this, pilots so many times larger are cheaper.
COSTLY_STEPS, SECOND_EFFORT = 256, 8
MOST_WORK = 1 << 27  # where a tolerance needs the bias more exactly
SOBOL_DIMENSIONS = (
    4096  # past this, Sobol's points gain nothing on a change, and are slow to set up
)
MARGIN = 2  # standard errors that are added to an estimate of bias
SLOWEST_ORDER, FASTEST_ORDER = 0.5, 1.0  # the orders of convergence that are believed


class Change(NamedTuple):
    """Of the price, from half as many substeps to these."""

    substeps: int
    mean: float
    se: float
    price: float
    size: float  # the mean of the payoff's absolute value, which is the price of most options

    @property
    def most(self) -> float:
        return abs(self.mean) + MARGIN * self.se

    @property
    def least(self) -> float:
        return abs(self.mean) - MARGIN * self.se


def order_of(earlier: Change, later: Change) -> float:
    """The first, unless the changes clearly fall more slowly than that."""
    if later.least <= 0:
        return FASTEST_ORDER
    fall = max(earlier.most / later.least, 1.0)
    return min(max(math.log2(fall), SLOWEST_ORDER), FASTEST_ORDER)


def _bound_from(changes: Sequence[Change], anchor: int, substeps: int) -> float:
    """By extrapolating from one change and the one before. No finer change may contradict it."""
    earlier, later = changes[anchor - 1 : anchor + 1]
    order = order_of(*changes[-2:]) if changes[-1].least > 0 else order_of(earlier, later)
    finer = (c.least * (c.substeps / later.substeps) ** order for c in changes[anchor:])
    at_anchor = max(later.most, abs(earlier.mean) / 2**order, *finer) / (2**order - 1)
    if substeps >= later.substeps:
        return at_anchor * (later.substeps / substeps) ** order
    return at_anchor + sum(c.most for c in changes[: anchor + 1] if c.substeps > substeps)


def bias_bound(changes: Sequence[Change], substeps: int) -> float:
    """With any substeps from the first pilot's coarser grid on, given two or more changes.

    A fine grid's change is nearer to its limit, but a coarse one's stands further above the noise.
    The one that says most is used.
    """
    return min(_bound_from(changes, anchor, substeps) for anchor in range(1, len(changes)))


def fewest_enough(changes: Sequence[Change], wanted: float, most: int) -> int:
    """The substeps, among the powers of two times the first, that bring the bias to `wanted`."""
    substeps = changes[0].substeps // 2
    while substeps < most and bias_bound(changes, substeps) > wanted:
        substeps *= 2
    return substeps


def bias_estimate(changes: Sequence[Change]) -> tuple[float, float]:
    """The bias on the first pilot's coarser grid, and its standard error."""
    order = order_of(*changes[-2:]) if len(changes) > 1 else FASTEST_ORDER
    weights = [1.0] * (len(changes) - 1) + [1 + 1 / (2**order - 1)]  # the last stands for the rest
    pairs = list(zip(weights, changes, strict=True))
    return -sum(w * change.mean for w, change in pairs), math.hypot(*(w * c.se for w, c in pairs))


def _steps(option: Option, substeps: int) -> int:
    return len(option.pricing.source.grid) // option.pricing.substeps * substeps


def _paths(steps: int) -> int:
    return min(max(PILOT_WORK // steps, FEWEST_PATHS), MOST_PATHS)


def _can_run(setup: Setup, option: Option, substeps: int) -> bool:
    """Whether the cell's construction, sampler and estimator take a grid so fine."""
    finer = option.with_substeps(substeps)
    try:
        check_size(finer.pricing)
        setup.estimator.check(finer, setup.sampler, setup.n, setup.m)
    except InputError:
        return False
    return True


def _allowed(setup: Setup, change: Change) -> float:
    """What a tolerance leaves for the bias."""
    return TOLERANCE_SHARE * setup.tolerance.allowed(change.price) if setup.tolerance else math.inf


def _wanted(setup: Setup, change: Change) -> float:
    return min(BIAS_SHARE * change.size, _allowed(setup, change))


class Substeps(Stage):
    name = "substeps"

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Option) and setup.problem.pricing.biased

    def train(self, setup: Setup) -> Plan[Setup]:
        assert isinstance(setup.problem, Option)
        plan = self._choose if setup.problem.chooses_substeps else self._estimate
        return replace(setup, problem=(yield from plan(setup, setup.problem)))

    def _change(self, setup: Setup, option: Option, substeps: int, paths: int) -> Plan[Change]:
        bridge = CONSTRUCTIONS["bridge"]
        problem = Halving(replace(option.pricing, construction=bridge, substeps=substeps // 2))
        sampler = samplers.create({"name": "sobol" if problem.width <= SOBOL_DIMENSIONS else "mc"})
        job = self.pilot(setup, problem, sampler, Measuring(tail_depth=1))
        n = 1 << (paths // REPLICATES).bit_length() - 1  # a power of two
        (measures,) = yield [Request(job, Points(n, range(REPLICATES), substream=substeps))]
        changes, prices, sizes = (moments.mean for moments in measures.moments)
        se = float(changes.std(ddof=1)) / math.sqrt(REPLICATES)
        return Change(
            substeps, float(changes.mean()), se, float(prices.mean()), float(sizes.mean())
        )

    def _ladder(
        self, setup: Setup, option: Option, coarsest: int, effort: int
    ) -> Plan[list[Change]]:
        """The changes on ever finer grids, for as long as they tell more."""
        changes: list[Change] = []
        while True:
            finest = coarsest * 2 ** (len(changes) + 1)
            steps = _steps(option, finest)
            changes.append((yield from self._change(setup, option, finest, effort * _paths(steps))))
            if len(changes) < 2:
                continue
            lost_in_noise = all(change.least <= 0 for change in changes[-2:])
            fine_enough = bias_bound(changes, finest) <= _wanted(setup, changes[-1])
            if fine_enough or lost_in_noise or steps >= FINEST_PILOT:
                return changes

    def _choose(self, setup: Setup, option: Option) -> Plan[Option]:
        coarsest = most = option.pricing.substeps
        while _steps(option, 2 * most) <= MOST_STEPS:
            most *= 2
        while _steps(option, coarsest) < FEWEST_STEPS:
            coarsest *= 2
        changes = yield from self._ladder(setup, option, coarsest, effort=1)
        substeps = fewest_enough(changes, _wanted(setup, changes[-1]), most)
        if changes[-1].least <= 0 and _steps(option, substeps) > COSTLY_STEPS:
            changes = yield from self._ladder(setup, option, coarsest, SECOND_EFFORT)
            substeps = fewest_enough(changes, _wanted(setup, changes[-1]), most)
        while substeps > option.pricing.substeps and not _can_run(setup, option, substeps):
            substeps //= 2
        # Below the coarsest pilot, the bias is taken to grow in proportion to the step.
        bias = bias_bound(changes, max(substeps, coarsest)) * max(coarsest / substeps, 1)
        wanted = _wanted(setup, changes[-1])
        dimension = replace(option.pricing, substeps=substeps).source.dimension
        if bias <= wanted:
            note = notes.SUBSTEPS_CHOSEN(substeps=substeps, dimension=dimension, bias=bias)
        else:
            note = notes.SUBSTEPS_TOO_FEW(
                substeps=substeps, dimension=dimension, bias=bias, wanted=wanted
            )
        return option.with_substeps(substeps, bias, (note,))

    def _estimate(self, setup: Setup, option: Option) -> Plan[Option]:
        given = option.pricing.substeps
        levels = [2 * given] if _steps(option, given) >= FINEST_PILOT else [2 * given, 4 * given]
        steps = _steps(option, levels[-1])
        paths = _paths(steps)
        if not setup.tolerance:  # a small run gets a small pilot
            paths = min(paths, max(setup.n * setup.m // 4, FEWEST_PATHS))
        while True:
            changes = []
            for substeps in levels:
                changes.append((yield from self._change(setup, option, substeps, paths)))
            estimate, se = bias_estimate(changes)
            allowed, paths = _allowed(setup, changes[-1]), 4 * paths
            undecided = MARGIN * se > max(allowed / 2, abs(estimate) - 2 * allowed)
            if not undecided or paths * steps > MOST_WORK:
                break
        note = notes.STEP_BIAS(bias=estimate, error=MARGIN * se)
        return option.with_substeps(given, abs(estimate) + MARGIN * se, (note,))
