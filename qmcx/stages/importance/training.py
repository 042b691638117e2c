"""The training of `importance: shift` and `adaptive`: search, climb, scout and audit."""

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qmcx.estimators.control import Control
from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note, Severity
from qmcx.notes import importance as notes
from qmcx.problems.base import Problem
from qmcx.problems.transforms.mixture import Mixture, centred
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
from qmcx.stages.importance.search import Find, Found, search
from qmcx.stages.rare_events import under_weights
from qmcx.stages.scores import effort, power_of_two_within

ROUND_SHARE = 1 / 64  # a round has at most this share of the run's evaluations
LEAST_ROUND, LARGEST_ROUND = 64, 1 << 15
FULL_ROUND = 2048  # if a small run's smaller rounds fail, a cheap function gets rounds of this size
ROUND_NUMBERS = 1 << 22  # scores and values in a round, which bounds the memory

# Mass is neglected where a weighted value is this many times the mean. If this share of the whole
# is neglected, it is given a region and the climb goes on, at most REPAIRS times.
NEGLECT_RATIO, NEGLECT_SHARE, REPAIRS = 200.0, 0.02, 2
REPAIR_ROUNDS = 32  # no repair starts once the pilots, but for scouts, have cost this many rounds
# Mass is missed where the run expects under MISSED_HITS points. Missing MISSED_SHARE is flagged.
MISSED_HITS, MISSED_SHARE = 10, 0.01
# A remnant is over REMNANT_MASS of the whole, where one point outweighs 1 / REMNANT_HITS of the
# run. It gets REMNANT_POINTS of the points, spread over at least REMNANT_WIDTH around each
# sighting.
REMNANT_MASS, REMNANT_HITS, REMNANT_POINTS, REMNANT_WIDTH = 1e-3, 256, 0.1, 0.5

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
        z, masses, size = audit.neglected(mixture, piloting.witnesses, settled, NEGLECT_RATIO)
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


def _shifted(piloting: Piloting, climbed: Climbed) -> _Trained:
    """Return the mixture of the regions, with more for any remnant of mass that they neglect.

    A climb drops a region that has little of the mass. Its rare hits would then leave the estimate
    too low in most runs, by more than the error of the rest.
    """
    regions, settled = list(climbed.regions), pooled(climbed.pilots)
    ratio = max(effort(piloting.setup) / REMNANT_HITS, NEGLECT_RATIO)
    z, masses, size = audit.neglected(mixture_of(regions), piloting.witnesses, settled, ratio)
    if masses.sum() > REMNANT_MASS and not climbed.crowded:
        apart = np.full(len(masses), max(spacing(1.0, size, len(z)), REMNANT_WIDTH))
        share = REMNANT_POINTS * sum(region.share for region in regions)
        more = regions_of([Sample(z, masses, apart)], 1.0)
        regions += [region._replace(share=region.share * share) for region in more]
    return _Trained(mixture_of(regions), settled, _troubles(climbed.settled, climbed.crowded))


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
    if audit.neglected(proposal, piloting.witnesses, settled, ratio).masses.sum() > MISSED_SHARE:
        return problem, troubles or [notes.MASS_MISSED()]
    return problem, troubles


def _from_examples(piloting: Piloting, examples: Floats, budget: int) -> Plan[Found]:
    """Look for hits around `examples`, the scores of points that are known to meet an event."""
    yield from piloting.draw(Mixture([centred(len(examples), 1.0)]), budget)  # for the baselines
    ones = np.ones(examples.shape[1])
    regions = regions_of([Sample(examples, ones, examples.std(axis=1).min() * ones)], 1.0)
    pilot = yield from piloting.draw(mixture_of(regions), budget)
    return Found([Find(pilot, 1.0)] if pilot.hits else [], 1.0, [])


def _attempt(piloting: Piloting, found: Found, budget: int) -> Plan[tuple[Problem, list[Note]]]:
    """Train from the hits `found`. Return the problem to measure, and the notes on it."""
    setup = piloting.setup
    if not found.finds:
        return setup.problem, found.notes
    climbed = yield from climb(piloting, first_regions(found), found.level, budget)
    climbed = yield from _repaired(piloting, climbed, found.level, budget)
    if setup.method["importance"] == "adaptive":
        trained = yield from _mapped(piloting, climbed, budget)
    else:
        trained = _shifted(piloting, climbed)
    problem, troubles = _weighted(setup, piloting, trained)
    if not troubles and _rounds_too_small(climbed, budget):
        troubles = [notes.PILOT_TOO_SMALL(dimension=problem.width)]
    return problem, found.notes + troubles


def _searches(setup: Setup) -> Iterator[tuple[int, Floats | None]]:
    """Yield the size of the rounds, and any points to start from, for each attempt in turn."""
    problem = setup.problem
    largest = min(LARGEST_ROUND, ROUND_NUMBERS // (problem.width + len(problem.outputs)))
    budget = power_of_two_within(ROUND_SHARE * effort(setup), LEAST_ROUND, largest)
    yield budget, None
    if not problem.traits.runs_user_code and budget < FULL_ROUND <= largest:
        yield (budget := FULL_ROUND), None
    known = [(max(map(abs, e.effects)), e.examples) for e in setup.rare_events if e.examples]
    effect, examples = max(known, key=itemgetter(0), default=(0, None))
    if effect and examples:
        yield budget, examples.scores


def _is_sound(said: list[Note]) -> bool:
    return all(note.severity is not Severity.UNRELIABLE for note in said)


def train(setup: Setup, stage: str) -> Plan[Setup]:
    """Train the weights. Search again if nothing is found, or under `auto` if there is a doubt."""
    kept, points = None, 0
    for budget, examples in _searches(setup):
        piloting = Piloting(setup, stage, isinstance(setup.estimator, Control))
        if examples is None:
            found = yield from search(piloting, budget)
        else:
            found = yield from _from_examples(piloting, examples, budget)
        problem, said = yield from _attempt(piloting, found, budget)
        points += piloting.points
        if kept is None or (found.finds and _is_sound(said)):
            kept = problem, said
        if _is_sound(kept[1]) or not (setup.automatic or kept[0] is setup.problem):
            break
    assert kept
    evaluations = points * setup.problem.traits.evaluations_a_point
    method = f"importance: {setup.method['importance']}"
    cost = notes.TRAINED(method=method, evaluations=evaluations)
    trained = replace(setup, problem=kept[0], notes=(*setup.notes, cost, *kept[1]))
    return (yield from under_weights(trained))
