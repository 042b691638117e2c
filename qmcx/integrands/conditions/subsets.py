"""Subset simulation: climbs to a rare event through a chain of less rare ones.

Each level keeps the points with the highest margins, and spreads copies of them by Markov chains
that stay above that level. Au and Beck (2001), "Estimation of small failure probabilities in high
dimensions by subset simulation". The chains take the steps of Papaioannou and others (2015), "MCMC
algorithms for subset simulation", which leave the normal distribution unchanged.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qmcx.kernels import hashing
from qmcx.kernels.arrays import Floats

POINTS, KEPT, STEPS = 512, 64, 10  # of each level
LEAST_CHANCE = 1e-13  # the climb gives up at a level this rare
BEST_ACCEPTANCE = 0.44  # the step size adapts until this share of the steps is taken


class Normals:
    """A fixed stream of standard normals, so that the search is the same for every seed."""

    def __init__(self, dimension: int) -> None:
        self.dimension, self._drawn = dimension, 0

    def draw(self) -> Floats:
        start, self._drawn = self._drawn, self._drawn + self.dimension * POINTS
        return hashing.normals(self.dimension, POINTS, start)


class Summit(NamedTuple):
    """Where a climb ended."""

    chance: float  # that the margin is above 0; it is 0 if no such point was found
    z: Floats  # the points found there
    highest: float  # the highest margin seen
    spread: float  # of the last margins; it is small if the climb has come near a maximum


def climb(margin_at: Callable[[Floats], Floats], z: Floats, normals: Normals) -> Summit:
    """Find the normal scores at which `margin_at` is above 0, starting from the plain draws `z`."""
    margins, chance, step = margin_at(z), 1.0, 0.6
    level = -np.inf
    while level < 0 and chance > LEAST_CHANCE:
        level = min(np.partition(margins, -KEPT - 1)[-KEPT - 1], 0)
        if not (margins > level).any():  # the highest margins are tied, as with a discrete input
            level = margins.max(initial=-np.inf, where=margins < level)
        kept = np.flatnonzero(margins > level)
        if len(kept) in (0, POINTS):
            break
        chance *= len(kept) / POINTS
        copies = np.resize(kept, POINTS)
        z, margins = z[:, copies], margins[copies]
        for _ in range(STEPS):
            proposed = math.sqrt(1 - step * step) * z + step * normals.draw()
            found = margin_at(proposed)
            taken = found > level
            z, margins = np.where(taken, proposed, z), np.where(taken, found, margins)
            step = min(step * math.exp(2 * (taken.mean() - BEST_ACCEPTANCE)), 1.0)
    highest, hits = float(margins.max()), margins > 0
    return Summit(chance * float(hits.mean()), z[:, hits], highest, highest - float(margins.min()))
