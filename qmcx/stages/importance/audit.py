"""Checks of a trained proposal distribution against every point that the pilots evaluated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.weighted import REMOTE_SCORE, Proposal, squared_norms
from qmcx.stages.importance.fitting import weights_from
from qmcx.stages.importance.pilots import Pilot

FURTHEST_SCORE = 30.0  # close to 37, where the normal tail probability underflows
EDGE = 0.95  # a point beyond this fraction of a score that cannot be evaluated is "at the edge"


class Neglected(NamedTuple):
    """The points of one pilot that carry mass, but that a proposal would seldom draw."""

    z: Floats
    masses: Floats  # as shares of the whole integral
    size: int  # the number of points in that pilot


def neglected(
    proposal: Proposal, pilots: Sequence[Pilot], settled: Pilot, ratio: float
) -> Neglected:
    """Find the points whose weighted value under `proposal` would exceed `ratio` times the mean.

    They are taken from whichever of `pilots` has most mass in such points. `settled` is a pilot
    drawn near the target, which supplies the mean.
    """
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
    """Tell which of the points `z` are nearly as far out as a `lost` point, which had no value.

    A lost point that is extreme along one axis is compared along that axis, and any other by its
    distance from the origin.
    """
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
    """Return the share of the pilot's mass that lies near the limits of double precision.

    `highest_score` is the largest normal score that the problem can tell from larger ones.
    """
    z = settled.z
    at_edge = (z.max(axis=0) > EDGE * highest_score) | (np.abs(z).max(axis=0) > FURTHEST_SCORE)
    at_edge |= _beside(z, settled.lost)
    return float(weights_from(settled.log_masses())[at_edge].sum())
