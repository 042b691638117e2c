"""A trained law against every point that the pilots saw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.weighted import REMOTE_SCORE, Proposal, squared_norms
from qmcx.stages.importance.fitting import weights_from
from qmcx.stages.importance.pilots import Pilot

FURTHEST_SCORE = 30.0  # not far from 37, where the normal law's tail underflows
EDGE = 0.95  # of a score that cannot be evaluated; what lies beyond is at the edge


class Neglected(NamedTuple):
    """The points of one pilot that a law seldom draws, though they have mass."""

    z: Floats
    masses: Floats  # as shares of the whole
    size: int  # of that pilot


def neglected(
    proposal: Proposal, pilots: Sequence[Pilot], settled: Pilot, ratio: float
) -> Neglected:
    """Points whose weighted value would be `ratio` times the mean, from the pilot with most."""
    log_integrals = settled.log_integrals()
    worst = Neglected(settled.z[:, :0], np.zeros(0), settled.size)
    for pilot in pilots:
        log_target = pilot.log_target(log_integrals)
        masses = np.exp(np.minimum(log_target + pilot.log_weights - np.log(pilot.size), 0))
        heavy = masses > 0.1 / pilot.size
        z = pilot.z.compress(heavy, axis=1)
        if z.size:
            seldom = log_target[heavy] + proposal.log_weights(z) > np.log(ratio)
            if masses[heavy][seldom].sum() > worst.masses.sum():
                worst = Neglected(z.compress(seldom, axis=1), masses[heavy][seldom], pilot.size)
    return worst


def _beside(z: Floats, lost: Floats) -> NDArray[np.bool_]:
    """Which points are nearly as far out as a lost one: along its axis, if one made it remote."""
    axes = np.abs(lost).argmax(axis=0)
    scores = lost[axes, np.arange(len(axes))]
    by_axis = np.abs(scores) > REMOTE_SCORE
    beside = squared_norms(z) > EDGE**2 * squared_norms(lost)[~by_axis].min(initial=np.inf)
    for axis in np.unique(axes[by_axis]):
        for sign in (1, -1):
            on_this_side = (axes == axis) & (sign * scores > REMOTE_SCORE)
            beside |= sign * z[axis] > EDGE * np.abs(scores[on_this_side]).min(initial=np.inf)
    return beside


def share_at_the_edge(settled: Pilot, highest_score: float) -> float:
    """The share of the mass that lies where doubles give out."""
    z = settled.z
    at_edge = (z.max(axis=0) > EDGE * highest_score) | (np.abs(z).max(axis=0) > FURTHEST_SCORE)
    at_edge |= _beside(z, settled.lost)
    return float(weights_from(settled.log_masses())[at_edge].sum())
