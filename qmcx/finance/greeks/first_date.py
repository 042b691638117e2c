"""Finds a level at which the payoff jumps on its first date, such as a barrier that is near.

Around such a level the price bends over one sd of the move to that date. If the date is soon, a
usual bump is many times wider and steps over the bend, and a pilot is too noisy to notice.

With the noise up to the first date switched off, all paths cross that level at the same spot. A
later date's jumps are scattered over many spots, so bisection can tell the two apart.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.greeks.ranges import BumpRange
from qmcx.finance.market.grid import make_grid
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.kernels.hashing import normals
from qmcx.problems.base import Problem
from qmcx.stages.base import Setup
from qmcx.stages.pilots import run_procedure

PATHS, INTERVALS, BISECTIONS = 1024, 16, 12
LEAST_PATHS = 3  # this many paths jump together only at a fixed level
# A path jumps in half an interval if it changes there by this share of the largest payoff, plus
# this many times its change in the other half.
JUMP, STEEPER = 1e-3, 3
SEEN_BY_PILOT = 2  # a pilot measures the bias of a bump of up to this many sds
REACH = 3  # the price bends within this many sds of the level


class Bend(NamedTuple):
    """A sharp bend of the price as a function of the spot."""

    distance: float  # from today's spot
    sd: float  # of the move to the first date

    def is_stepped_over(self, span: BumpRange, width: float) -> bool:
        """Return whether bumps of this `width` reach the bend, and are too wide to follow it."""
        low, high = span.offsets[0] * width, span.offsets[-1] * width
        reaches = low - REACH * self.sd < self.distance < high + REACH * self.sd
        return reaches and width > self.sd / 2


@dataclass(frozen=True)
class _Bisect:
    """The procedure that returns the move of the spot to the level, or NaN if there is none."""

    asset: int
    low: float
    high: float

    def __call__(self, option: Problem) -> tuple[int, Any]:
        assert isinstance(option, Valuation)
        pricing = replace(option.pricing, construction=CONSTRUCTIONS["sequential"])
        source = pricing.source
        z = normals(source.dimension, PATHS)
        z[: (source.grid.date_steps[0] + 1) * pricing.model.factors] = 0

        def values(move: float) -> Floats:
            return pricing.bumped(Parameter.SPOT, move, self.asset).values(z)

        moves = np.linspace(self.low, self.high, INTERVALS + 1).tolist()
        table = {move: values(move) for move in moves}
        least = JUMP * np.abs(list(table.values())).max()
        intervals = list(pairwise(moves))
        for _ in range(BISECTIONS):  # scattered jumps thin out, so ever fewer intervals are kept
            jumping = {}
            for left, right in intervals:
                middle = (left + right) / 2
                table[middle] = values(middle)
                first, second = (np.abs(table[middle] - table[end]) for end in (left, right))
                jumping[left, middle] = np.count_nonzero(first > STEEPER * second + least)
                jumping[middle, right] = np.count_nonzero(second > STEEPER * first + least)
            ranked = sorted(jumping, key=jumping.__getitem__, reverse=True)
            intervals = ranked[: max(len(intervals) // 2, 1)]
        is_level = jumping[intervals[0]] >= LEAST_PATHS
        return PATHS * len(table), intervals[0][0] if is_level else math.nan


def _first_sd(pricing: Pricing, asset: int) -> float:
    """Return the sd of an asset's move up to the contract's first date."""
    model = pricing.model
    grid = make_grid(pricing.contract.dates[:1], model.market, (), pricing.substeps)
    return float(model.deviations(grid)[asset]) * (abs(model.market.assets[asset].spot) or 1.0)


def bend_near(setup: Setup, option: Valuation, span: BumpRange, width: float) -> Plan[Bend | None]:
    """Return the bend that bumps of the spot by `width` would step over, if there is one."""
    pricing, asset = option.pricing, span.greek.asset
    if not pricing.contract.jumps or len(pricing.contract.dates) == 1 or option.exercises_early:
        return None
    if width <= SEEN_BY_PILOT * (sd := _first_sd(pricing, asset)):
        return None
    limits = (offset * span.widest for offset in (span.offsets[0], span.offsets[-1]))
    reaches = (span.offsets[0] * width - REACH * sd, span.offsets[-1] * width + REACH * sd)
    low, high = (min(pair, key=abs) for pair in zip(limits, reaches, strict=True))
    distance = yield from run_procedure(setup, option, _Bisect(asset, low, high))
    return None if math.isnan(distance) else Bend(distance, sd)
