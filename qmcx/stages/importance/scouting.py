"""A second search, for a distant region that the first search overlooked.

Widening finds a region in proportion to its angle, not its mass. So one that needs many conditions
at once has few hits beside one that needs a single condition, and the climb drops it. Once the
regions are known, a hit beyond none of them points to another, much as in Der Kiureghian and
Dakessian (1998), "Multiple design points in first and second-order reliability".
"""

from collections.abc import Sequence

import numpy as np

from qmcx.jobs import Plan
from qmcx.problems.transforms.mixture import Mixture, centred
from qmcx.stages.importance.climb import climb, first_regions
from qmcx.stages.importance.pilots import Pilot, Piloting, pooled
from qmcx.stages.importance.regions import Region
from qmcx.stages.importance.search import WIDER, Find, Found

ROUNDS = 6
WIDENING = 1.5  # times the scale at which the first search stopped
BEYOND = 0.7  # a region explains the hits that are at least this far along the line to its centre
MOST_DIMENSIONS = 20  # with more, a region of narrow angle is not hit anyway


def _unexplained(pilot: Pilot, regions: Sequence[Region]) -> Pilot:
    """Return the hits of `pilot` that lie beyond none of the known `regions`."""
    centres = np.array([region.centre for region in regions])
    reaches = BEYOND * (centres**2).sum(axis=1, keepdims=True)
    return pilot.only(np.flatnonzero((centres @ pilot.z < reaches).all(axis=0)))


def scout(piloting: Piloting, regions: Sequence[Region], level: float, budget: int) -> Plan[None]:
    """Search more widely than `level`, and climb from any hits that the `regions` do not explain.

    This only adds pilots to `piloting`. The audit then judges the mass that they found.
    """
    d = piloting.problem.width
    if level == 1 or d > MOST_DIMENSIONS:
        return
    scale, rounds = min(WIDENING * level, WIDER[-1]), []
    for _ in range(ROUNDS):
        pilot = yield from piloting.draw(Mixture([centred(d, scale)]), budget)
        rounds.append(_unexplained(pilot, regions))
    if (strays := pooled(rounds)).hits:
        found = Found([Find(strays, scale)], scale, [])
        yield from climb(piloting, first_regions(found), scale, budget)
