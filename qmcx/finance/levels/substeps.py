"""The bias of an option's time steps: how large it is, and how many substeps keep it small.

A pilot prices the option on two nested grids with the same noise, and stats/bias.py extrapolates.
The pilots use points and a construction of their own, so cells that differ only in their method
choose the same substeps, unless the method limits the dimension.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from qmcx.errors import InputError
from qmcx.finance import notes
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.levels.change import (
    CHANGE,
    FEWEST_STEPS,
    MOST_STEPS,
    SIZE,
    TOLERANCE_SHARE,
    GridChange,
)
from qmcx.finance.levels.multilevel import Multilevel
from qmcx.finance.option import check_size
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan, Points
from qmcx.problems.base import Problem
from qmcx.quantities.base import OfOneOutput
from qmcx.quantities.mean import MeanOf
from qmcx.stages import rarity
from qmcx.stages.base import Setup, Stage
from qmcx.stages.pilots import run_pilot
from qmcx.stats.bias import MARGIN, Change, bias_bound, bias_estimate, fewest_enough
from qmcx.stats.trust import LEAST_HITS
from qmcx.tallies.measures import Measures

# The bias that is aimed for, as a share of the price, unless a tolerance asks for less.
BIAS_SHARE = 1e-3
FINEST_PILOT = 256  # the most steps in a pilot; the bias of finer grids is extrapolated

REPLICATES = 16
PILOT_WORK = 1 << 22  # paths × steps of one pilot, between the next two bounds on its paths
FEWEST_PATHS, MOST_PATHS = 1 << 10, 1 << 16
# If the pilots' noise alone would call for more steps than the first number, it is cheaper to
# repeat them with the second number times the paths.
COSTLY_STEPS, SECOND_EFFORT = 256, 8
WEIGHTED_SAVING = 4  # a pilot with importance sampling takes this many times fewer paths
MOST_WORK = 1 << 27  # the most paths × steps, where a tolerance needs the bias more exactly


class _Pilots(NamedTuple):
    changes: list[Change]  # on ever finer grids
    price: float  # this and the next come from the finest pilot
    size: float  # the mean of the payoff's absolute value, which is the price of most options
    rare: bool = False  # even the first pilot, which has the most paths, needed importance sampling
    blind: bool = False  # too few paths of the last pilot ended in the money, whatever was tried

    def allowed(self, setup: Setup) -> float:
        """Return how much bias a tolerance allows."""
        return (
            TOLERANCE_SHARE * setup.tolerance.allowed(self.price) if setup.tolerance else math.inf
        )

    def wanted(self, setup: Setup) -> float:
        return min(BIAS_SHARE * self.size, self.allowed(setup))


NO_PILOTS = _Pilots([], 0.0, 0.0)


def _paths(steps: int) -> int:
    return min(max(PILOT_WORK // steps, FEWEST_PATHS), MOST_PATHS)


def can_run(setup: Setup, option: Valuation, substeps: int) -> bool:
    """Return whether the cell's method can run on the grid with these substeps."""
    finer = option.with_substeps(substeps)
    is_trained = setup.weighted or setup.method.get("construction") == "gradient"
    if is_trained and finer.width > rarity.WIDEST_TRAINED:
        return False
    try:
        check_size(finer.pricing)
        setup.estimator.check(finer, setup.sampler, setup.n, setup.m)
    except InputError:
        return False
    return True


def with_finer_steps(option: Valuation, factor: int) -> Valuation:
    """Return `option` with `factor` times the substeps that qmcx chose, and so less bias."""
    (price,), substeps = option.outputs, factor * option.pricing.substeps
    finer, bias = option.with_substeps(substeps), price.bias / factor
    chosen = (notes.SUBSTEPS_CHOSEN.code, notes.SUBSTEPS_TOO_FEW.code)
    others = tuple(note for note in price.notes if note.code not in chosen)
    note = notes.SUBSTEPS_CHOSEN(substeps=substeps, dimension=finer.dimension, bias=bias)
    biases = {name: each / factor for name, each in price.statistic_biases.items()}
    finer.outputs = (replace(price, bias=bias, notes=(*others, note), statistic_biases=biases),)
    return finer


def _hits(option: Valuation, measures: Measures) -> float:
    """Count the pilot's paths that pay. Without any noise, one path is as good as all."""
    change = measures.tails[CHANGE]
    if option.outputs[0].constant or change.lowest[0] == change.highest[0] != 0:
        return math.inf
    return rarity.hits_in(measures, SIZE)


def _most_for_weights(option: Valuation) -> int:
    """Return the most substeps for a rare payoff, as importance sampling needs few dimensions."""
    substeps = option.pricing.substeps
    while option.with_substeps(2 * substeps).width <= rarity.WIDEST_RARE:
        substeps *= 2
    return substeps


class Substeps(Stage):
    name = "substeps"

    def wanted(self, setup: Setup) -> bool:
        return isinstance(setup.problem, Valuation) and setup.problem.pricing.biased

    def check(self, setup: Setup) -> None:
        if not isinstance(setup.estimator, Multilevel):
            return
        if len(setup.quantities) > 1 or not isinstance(setup.quantities[0], MeanOf):
            raise InputError(
                "multilevel adds up means of differences, so it gives the price alone; use "
                "`estimator: mean`",
                "estimator",
            )
        for key, value in setup.method.items():
            if key not in ("interval", "method") and value != "none":
                raise InputError(
                    f"`{key}: {value}` works on one grid, and multilevel on several; keep one",
                    "estimator",
                )

    def train(self, setup: Setup) -> Plan[Setup]:
        option = setup.problem
        assert isinstance(option, Valuation)
        if option.chooses_substeps and setup.tolerance and isinstance(setup.estimator, Multilevel):
            return setup  # it adds levels until the bias is small enough
        plan = self._choose if option.chooses_substeps else self._estimate
        settled = yield from plan(setup, option)
        if any(isinstance(quantity, OfOneOutput) for quantity in setup.quantities):
            return (yield from self._for_statistics(setup, option, settled))
        return replace(setup, problem=settled)

    def _for_statistics(self, setup: Setup, option: Valuation, settled: Valuation) -> Plan[Setup]:
        """State the bias of each other statistic, and take more substeps if one needs them.

        `settled` is `option` with the substeps that suit its mean.
        """
        from qmcx.finance.levels.statistics import ladders

        found = yield from ladders(setup, settled.pricing)
        first = substeps = settled.pricing.substeps
        for ladder in found.values() if option.chooses_substeps else ():
            se = ladder.spread / math.sqrt(setup.n * setup.m)
            wanted = BIAS_SHARE * max(abs(ladder.value), ladder.spread)
            allowed = _Pilots([], ladder.value, 0.0).allowed(setup)
            if ladder.least_bias(first) > max(wanted, se) or ladder.bias(first) > allowed:
                while ladder.bias(substeps) > min(wanted, allowed):
                    steps = option.pricing.steps(2 * substeps)
                    if steps > MOST_STEPS or not can_run(setup, option, 2 * substeps):
                        break
                    substeps *= 2
        said = []
        if substeps > first:
            settled = with_finer_steps(settled, substeps // first)
            said = [notes.SUBSTEPS_FOR_STATISTICS(substeps=substeps)]
        biases = {name: ladder.bias(substeps) for name, ladder in found.items()}
        settled.outputs = tuple(replace(o, statistic_biases=biases) for o in settled.outputs)
        return replace(setup, problem=settled, notes=(*setup.notes, *said))

    def _measure(self, setup: Setup, problem: Problem, substeps: int, paths: int) -> Plan[Measures]:
        n = 1 << (paths // REPLICATES).bit_length() - 1  # a power of two
        return run_pilot(setup, self.name, problem, Points(n, range(REPLICATES), substeps))

    def _one_more(
        self, setup: Setup, option: Valuation, earlier: _Pilots, substeps: int, paths: int
    ) -> Plan[_Pilots]:
        """Run the pilot of the change from half these substeps, and add it to the earlier ones."""
        bridge = CONSTRUCTIONS["bridge"]
        coarse = replace(option.pricing, construction=bridge, substeps=substeps // 2)
        problem: Problem = GridChange(coarse, with_payoffs=True)
        measures = yield from self._measure(setup, problem, substeps, paths)
        hits, weighted = _hits(option, measures), False
        if hits < rarity.ENOUGH_HITS:
            weights = yield from rarity.weights_for(setup, f"{self.name} {substeps}", problem)
            weighted = weights.sound
            if weighted:
                problem, paths = weights.on(problem), max(paths // WEIGHTED_SAVING, FEWEST_PATHS)
            else:
                paths *= SECOND_EFFORT
            measures = yield from self._measure(setup, problem, substeps, paths)
            hits = _hits(option, measures)
        blind = hits < LEAST_HITS
        changes, prices, sizes = (moments.mean for moments in measures.moments)
        rare = earlier.rare if earlier.changes else weighted
        so_far = [*earlier.changes, Change.of(substeps, changes)]
        return _Pilots(so_far, float(prices.mean()), float(sizes.mean()), rare, blind)

    def _ladder(self, setup: Setup, option: Valuation, coarsest: int, effort: int) -> Plan[_Pilots]:
        """Run pilots on ever finer grids, until the bias is settled or they can tell no more."""
        pilots, finest = NO_PILOTS, coarsest
        while True:
            finest *= 2
            steps = option.pricing.steps(finest)
            pilots = yield from self._one_more(
                setup, option, pilots, finest, effort * _paths(steps)
            )
            if len(pilots.changes) < 2:
                continue
            lost_in_noise = all(change.least <= 0 for change in pilots.changes[-2:])
            fine_enough = bias_bound(pilots.changes, finest) <= pilots.wanted(setup)
            is_settled = fine_enough or lost_in_noise
            too_wide = pilots.rare and 2 * finest > _most_for_weights(option)
            if steps >= FINEST_PILOT or too_wide or pilots.blind:
                return pilots
            if is_settled and not option.pricing.model.may_hide_events:
                return pilots

    def _choose(self, setup: Setup, option: Valuation) -> Plan[Valuation]:
        pricing = option.pricing
        coarsest = most = pricing.substeps
        while pricing.steps(2 * most) <= MOST_STEPS:
            most *= 2
        while pricing.steps(coarsest) < FEWEST_STEPS:
            coarsest *= 2
        pilots = yield from self._ladder(setup, option, coarsest, effort=1)
        if pilots.rare or pilots.blind:
            most = _most_for_weights(option)
        substeps = (
            most if pilots.blind else fewest_enough(pilots.changes, pilots.wanted(setup), most)
        )
        if (
            pilots.changes[-1].least <= 0
            and pricing.steps(substeps) > COSTLY_STEPS
            and substeps > coarsest
            and not (pilots.rare or pilots.blind)
        ):
            pilots = yield from self._ladder(setup, option, coarsest, SECOND_EFFORT)
            substeps = fewest_enough(pilots.changes, pilots.wanted(setup), most)
        while substeps > pricing.substeps and not can_run(setup, option, substeps):
            substeps //= 2
        if pilots.blind:
            return option.with_substeps(substeps).noting(notes.BIAS_UNSEEN())
        # Below the coarsest pilot, the bias is taken to grow in proportion to the step.
        bias = bias_bound(pilots.changes, max(substeps, coarsest)) * max(coarsest / substeps, 1)
        wanted, dimension = pilots.wanted(setup), option.with_substeps(substeps).dimension
        if bias <= wanted:
            note = notes.SUBSTEPS_CHOSEN(substeps=substeps, dimension=dimension, bias=bias)
        else:
            note = notes.SUBSTEPS_TOO_FEW(
                substeps=substeps, dimension=dimension, bias=bias, wanted=wanted
            )
        return option.with_substeps(substeps).noting(note, bias=bias)

    def _estimate(self, setup: Setup, option: Valuation) -> Plan[Valuation]:
        pricing, given = option.pricing, option.pricing.substeps
        levels = [2 * given] if pricing.steps(given) >= FINEST_PILOT else [2 * given, 4 * given]
        steps = pricing.steps(levels[-1])
        paths = _paths(steps)
        if not setup.tolerance:  # a small run gets a small pilot
            paths = min(paths, max(setup.n * setup.m // 4, FEWEST_PATHS))
        while True:
            pilots = NO_PILOTS
            for substeps in levels:
                pilots = yield from self._one_more(setup, option, pilots, substeps, paths)
            estimate, se = bias_estimate(pilots.changes)
            allowed, paths = pilots.allowed(setup), 4 * paths
            undecided = MARGIN * se > max(allowed / 2, abs(estimate) - 2 * allowed)
            most = setup.m * setup.tolerance.max_n if setup.tolerance else 0  # the run's own paths
            if not undecided or paths > min(MOST_WORK // steps, most):
                break
        if pilots.blind:
            unknown = notes.BIAS_UNSEEN if setup.tolerance else notes.BIAS_UNMEASURED
            return option.noting(unknown())
        note = notes.STEP_BIAS(bias=estimate, error=MARGIN * se)
        return option.noting(note, bias=abs(estimate) + MARGIN * se)
