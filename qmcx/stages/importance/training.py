"""The training of `importance: shift` and `adaptive`: search, climb, scout and audit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.estimators.control import Control
from qmcx.jobs import Plan
from qmcx.notes import Note
from qmcx.notes import importance as notes
from qmcx.problems.transforms.weighted import Proposal, Weighted
from qmcx.stages.base import Setup
from qmcx.stages.importance import audit
from qmcx.stages.importance.climb import (
    USABLE_SIZE,
    Climbed,
    climb,
    first_regions,
    mixture_of,
    spacing,
)
from qmcx.stages.importance.fitting import effective_size, rounded, weights_from
from qmcx.stages.importance.marginals import maps_of
from qmcx.stages.importance.pilots import Pilot, Piloting, pooled
from qmcx.stages.importance.regions import MOST_REGIONS, NARROW, Sample, regions_of
from qmcx.stages.importance.scouting import scout
from qmcx.stages.importance.search import search
from qmcx.stages.scores import effort, power_of_two_within

ROUND_SHARE = 1 / 64  # a round has at most this share of the run's evaluations
LEAST_ROUND, LARGEST_ROUND = 64, 1 << 15
ROUND_NUMBERS = 1 << 22  # scores and values in a round, which bounds the memory

# Mass is neglected where a weighted value is this many times the mean. If this share of the whole
# is neglected, it is given a region and the climb goes on, at most REPAIRS times.
NEGLECT_RATIO, NEGLECT_SHARE, REPAIRS = 200.0, 0.02, 2
REPAIR_ROUNDS = 32  # no repair starts once the pilots, but for scouts, have cost this many rounds
# Mass is missed where the run expects under MISSED_HITS points. Missing MISSED_SHARE is flagged.
MISSED_HITS, MISSED_SHARE = 10, 0.01

POINTS_A_PEAK_AXIS = 32  # with fewer for each axis of each peak, one of several can die out

MAP_ROUNDS = 8  # at most, to refine the maps of the axes where the mixture fitted badly
GOOD_EFFICIENCY = 0.2  # effective points as a share of the hits

# The shares of the mass at the limits of double precision that earn a remark, and a flag.
EDGE_MENTIONED, EDGE_UNRELIABLE = 1e-9, 1e-3


class _Trained(NamedTuple):
    proposal: Proposal
    settled: Pilot  # drawn near the target
    notes: list[Note]


def _repaired(piloting: Piloting, climbed: Climbed, level: float, budget: int) -> Plan[Climbed]:
    """Add regions for mass that a pilot or scout saw but `climbed` neglects, and climb again."""
    if climbed.crowded:
        return climbed
    points_left = REPAIR_ROUNDS * budget - piloting.points
    yield from scout(piloting, climbed.regions, level, budget)
    most_points = piloting.points + points_left
    for _ in range(REPAIRS):
        if climbed.crowded or piloting.points > most_points:
            break
        mixture, settled = mixture_of(climbed.regions), pooled(climbed.pilots)
        z, masses, size = audit.neglected(mixture, piloting.pilots, settled, NEGLECT_RATIO)
        if masses.sum() < NEGLECT_SHARE:
            break
        apart = np.full(len(masses), spacing(1.0, size, len(z)))
        regions = [*climbed.regions, *regions_of([Sample(z, masses, apart)], 1.0)][:MOST_REGIONS]
        regions = [region._replace(share=1 / len(regions)) for region in regions]
        climbed = yield from climb(piloting, regions, 1.0, budget)
    return climbed


def _effective(pilot: Pilot) -> float:
    return effective_size(weights_from(pilot.log_masses())) if pilot.hits else 0.0


def _troubles(settled: bool, crowded: bool) -> list[Note]:
    if crowded:
        return [notes.TOO_MANY_REGIONS()]
    return [] if settled else [notes.UNSETTLED()]


def _rounds_too_small(climbed: Climbed, budget: int) -> bool:
    """Tell whether rounds of `budget` points could have lost a narrow peak during the climb."""
    peaks = [region for region in climbed.regions if np.median(region.scales) < NARROW]
    return budget < POINTS_A_PEAK_AXIS * sum(len(peak.centre) for peak in peaks)


def _shifted(climbed: Climbed) -> _Trained:
    troubles = _troubles(climbed.settled, climbed.crowded)
    return _Trained(mixture_of(climbed.regions), pooled(climbed.pilots), troubles)


def _mapped(piloting: Piloting, climbed: Climbed, budget: int) -> Plan[_Trained]:
    """Fit a map of each axis to the last pilots of `climbed`.

    Where the mixture fitted badly, as it does a product of factors with heavy tails or several
    peaks, further pilots under the maps refine them.
    """
    best = pilot = pooled(climbed.pilots)
    mixture, no_better = mixture_of(climbed.regions), 0

    def maps_from(pilot: Pilot) -> Proposal:
        return maps_of(pilot, mixture.owners(pilot.z, len(climbed.regions)))

    for _ in range(MAP_ROUNDS):
        is_good = _effective(best) > GOOD_EFFICIENCY * best.hits
        if is_good or no_better >= (2 if _effective(best) >= USABLE_SIZE else MAP_ROUNDS):
            break
        pilot = yield from piloting.draw(maps_from(pilot), budget)
        if not pilot.hits:
            break
        no_better += 1
        if _effective(pilot) / pilot.size > _effective(best) / best.size:
            best, no_better = pilot, 0
    settled = climbed.settled or _effective(best) > GOOD_EFFICIENCY * best.hits > USABLE_SIZE
    return _Trained(maps_from(best), best, _troubles(settled, climbed.crowded))


def _weighted(setup: Setup, piloting: Piloting, trained: _Trained) -> tuple[Weighted, list[Note]]:
    """Return the weighted problem to measure, and the notes of its audit."""
    inner, (proposal, settled, troubles) = setup.problem, trained
    count = len(inner.outputs)
    problem = Weighted(inner, proposal, piloting.baselines[:count])
    edge = audit.share_at_the_edge(settled, inner.traits.highest_score)
    if edge > EDGE_UNRELIABLE:
        return problem, [notes.BEYOND_DOUBLES(share=100 * edge)]
    if edge > EDGE_MENTIONED:
        biases = rounded(edge * np.exp(settled.log_integrals()[:count])).tolist()
        problem.outputs = tuple(
            replace(o, bias=o.bias + bias, notes=(*o.notes, notes.NEAR_THE_EDGE(bias=bias)))
            for o, bias in zip(inner.outputs, biases, strict=True)
        )
    ratio = max(effort(setup) / MISSED_HITS, NEGLECT_RATIO)
    if audit.neglected(proposal, piloting.pilots, settled, ratio).masses.sum() > MISSED_SHARE:
        return problem, troubles or [notes.MASS_MISSED()]
    return problem, troubles


def train(setup: Setup, stage: str) -> Plan[Setup]:
    problem, method = setup.problem, setup.method["importance"]
    largest = min(LARGEST_ROUND, ROUND_NUMBERS // (problem.width + len(problem.outputs)))
    budget = power_of_two_within(ROUND_SHARE * effort(setup), LEAST_ROUND, largest)
    piloting = Piloting(setup, stage, isinstance(setup.estimator, Control))
    found = yield from search(piloting, budget)
    said = found.notes
    if found.finds:
        climbed = yield from climb(piloting, first_regions(found), found.level, budget)
        climbed = yield from _repaired(piloting, climbed, found.level, budget)
        if method == "adaptive":
            trained = yield from _mapped(piloting, climbed, budget)
        else:
            trained = _shifted(climbed)
        problem, troubles = _weighted(setup, piloting, trained)
        if not troubles and _rounds_too_small(climbed, budget):
            troubles = [notes.PILOT_TOO_SMALL(dimension=problem.width)]
        said = said + troubles
    evaluations = piloting.points * problem.traits.evaluations_a_point
    cost = notes.TRAINED(method=f"importance: {method}", evaluations=evaluations)
    return replace(setup, problem=problem, notes=(*setup.notes, cost, *said))
