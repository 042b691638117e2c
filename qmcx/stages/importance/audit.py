"""A trained law against every point that the pilots saw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.weighted import Proposal, squared_norms
from qmcx.stages.importance.fitting import weights_from
from qmcx.stages.importance.pilots import Pilot

LOWEST_SCORE = -30.0  # not far above -37, where a uniform underflows
EDGE = (
    0.95  # points this near to the distance of a lost one, or to the highest score, are at the edge
)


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


def share_at_the_edge(settled: Pilot, highest_score: float) -> float:
    """The share of the mass that lies where doubles give out."""
    z = settled.z
    at_edge = (z.max(axis=0) > EDGE * highest_score) | (z.min(axis=0) < LOWEST_SCORE)
    at_edge |= z.max(axis=0) > -LOWEST_SCORE
    if settled.lost.size:
        at_edge |= squared_norms(z) > EDGE**2 * squared_norms(settled.lost).min()
    return float(weights_from(settled.log_masses())[at_edge].sum())
