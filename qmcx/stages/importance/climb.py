"""From the first hits to a mixture that covers the mass, by rounds of drawing and fitting.

The target is the law in proportion to |f| phi, under which the weighted values would be constant.
Where the search widened the prior to a scale s, the target is first raised to the power 1 / s^2,
and s falls to 1 round by round. Each region's points are tempered by themselves and keep a share
of the next round, so that a region that is slow to climb does not die out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.jobs import Plan
from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.mixture import Cluster, Mixture, centred
from qmcx.problems.transforms.weighted import squared_norms
from qmcx.stages.importance.fitting import effective_size, rounded, tempered, weights_from
from qmcx.stages.importance.pilots import Pilot, Piloting
from qmcx.stages.importance.regions import MOST_REGIONS, Region, Sample, regions_of
from qmcx.stages.importance.search import Found

DEFENSIVE = 1 / 16  # the share of the problem's own law, so no weight is over 16

# A region is drawn at several widths, which covers tails that are heavier than normal. Each is
# exp(this / sqrt(the number of axes that widen)) times the fit, and has this share.
SHELL_WIDTHS, SHELL_SHARES = np.array([0.15, 0.9, 2.2]), np.array([12, 2, 1]) / 15

MOST_ROUNDS = 24
CALM_ROUNDS = 2  # in a row, with no tempering, end the climb
STALLED_ROUNDS = 4  # so do these, in which no region moves by a STEP, in its own scales
STEP = 1.0
USABLE_SIZE = 30  # a climb that stalls with fewer effective points has not settled
LEVEL_FALL = 0.7  # of the prior's scale in a round
UNLIKE = 3.3  # a ratio of two regions' scales at which they cannot merge
NEGLIGIBLE = 1e-6  # a share of the mass that needs no region
STRAY = 0.02  # hits outside every region start a new one if they have this share of the mass
LOST_HOLD = 0.005  # a region with so few hits after the level fell was many regions, not one
POINTS_A_DIMENSION, LEAST_POINTS = 384, 1024  # for each region in a round, if the budget allows


class Climbed(NamedTuple):
    regions: list[Region]
    pilots: list[Pilot]  # the last rounds, which were drawn near the target
    settled: bool
    crowded: bool  # there were more regions than could be followed


def _shells(region: Region, share: float, level: float) -> Cluster:
    """An axis at the prior's scale stays so, and a narrower one widens no further than that."""
    scales = region.scales
    widening = np.count_nonzero(scales != rounded(np.array(level)))
    if not widening:
        return Cluster(region.centre, region.rotation, scales[None], np.array([share]))
    widened = scales * np.exp(SHELL_WIDTHS / math.sqrt(widening))[:, None]
    shells = np.where(scales > 1.01 * level, widened, np.minimum(widened, level))
    return Cluster(region.centre, region.rotation, rounded(shells), share * SHELL_SHARES)


def mixture_of(regions: Sequence[Region], level: float = 1.0) -> Mixture:
    """A cluster for each region, and last the prior."""
    shares = rounded(np.array([region.share for region in regions]))
    shares *= (1 - DEFENSIVE) / shares.sum()
    clusters = [_shells(r, share, level) for r, share in zip(regions, shares, strict=True)]
    return Mixture([*clusters, centred(len(regions[0].centre), level, DEFENSIVE)])


def _log_masses(pilot: Pilot, level: float) -> Floats:
    """Each hit's share of the target at this level."""
    if level == 1:
        return pilot.log_masses()
    power = level**-2
    widened_prior = (1 - power) * squared_norms(pilot.z) / 2
    sizes, weights = pilot.log_sizes * power, pilot.log_weights + widened_prior
    return Pilot(pilot.size, pilot.z, weights, sizes, pilot.lost).log_masses()


def spacing(scale: float, draws: float, d: int) -> float:
    """About how far apart so many draws from a law of this scale lie, along an axis."""
    return scale * max(draws, 1) ** (-1 / d)


def joined(samples: Sequence[Sample]) -> Sample:
    return Sample(*(np.concatenate(parts, axis=-1) for parts in zip(*samples, strict=True)))


def _sample(z: Floats, weights: Floats, share: float, apart: float) -> Sample:
    """Less the points whose weight cannot matter."""
    sample = Sample(z, weights * share, np.full(len(weights), apart))
    return sample.part(weights > 1e-3 / len(weights))


def first_regions(found: Found) -> list[Region]:
    samples = []
    for pilot, scale in found.finds:
        d = len(pilot.z)
        weights, _ = tempered(_log_masses(pilot, max(scale, 1.0)), d)
        apart = spacing(scale, pilot.size / pilot.hits, d)
        samples.append(_sample(pilot.z, weights, effective_size(weights), apart))
    return regions_of([joined(samples)], found.level)


def _lowered(region: Region, level: float, lower: float) -> Region:
    """The axes that follow the prior narrow with it."""
    narrowed = np.maximum(region.scales * lower / level, lower)
    scales = np.where(region.scales > lower, narrowed, region.scales)
    scales = np.where(region.scales == rounded(np.array(level)), lower, scales)
    return region._replace(scales=rounded(scales))


def _by_size(samples: Sequence[Sample], sizes: Sequence[float]) -> list[Sample]:
    """Samples of like size are joined, so that their regions can merge. No cut would part a narrow
    peak from a broad background again, so those stay apart."""
    groups: list[list[Sample]] = []
    last = 0.0
    for number in np.argsort(rounded(np.array(sizes)), kind="stable"):
        if sizes[number] > UNLIKE * last:
            groups.append([])
        groups[-1].append(samples[number])
        last = sizes[number]
    return [joined(group) for group in groups]


class _Round(NamedTuple):
    samples: list[Sample]  # to fit the next regions to
    calm: bool  # no region's weights needed tempering
    effective: float  # of the weights as they are
    thinnest: float  # the least share of hits among the draws of a large region


def _weigh(pilot: Pilot, regions: Sequence[Region], mixture: Mixture, level: float) -> _Round:
    d, logs = len(pilot.z), _log_masses(pilot, level)
    owners = mixture.owners(pilot.z, len(regions) + 1)
    masses = weights_from(logs)
    prior = Region(np.zeros(d), None, np.full(d, level), DEFENSIVE)
    samples, sizes, calm, thinnest = [], [], True, 1.0
    for number, region in enumerate([*regions, prior]):
        own = owners == number
        hits, draws, mass = np.count_nonzero(own), region.share * pilot.size, masses[own].sum()
        if region is not prior and region.share > 0.1:
            thinnest = min(thinnest, hits / draws)
        if not hits or (region is prior and mass < STRAY):
            continue
        weights, power = tempered(logs[own], d)
        settled = power == 1 and level == 1
        if settled and mass < NEGLIGIBLE:
            continue
        if power < 1 and region is not prior:
            calm = False
        # Small regions get more than their mass, since their mass is the less certain.
        share = math.sqrt(mass) + 0.1 if settled else max(math.sqrt(mass), 0.5)
        if region is prior:
            share = mass
        sizes.append(math.exp(np.log(region.scales).mean()))
        apart = spacing(sizes[-1], draws / hits, d)
        samples.append(_sample(pilot.z.compress(own, axis=1), weights, share, apart))
    return _Round(_by_size(samples, sizes), calm, effective_size(masses), thinnest)


def _round_size(regions: Sequence[Region], budget: int) -> int:
    wanted = len(regions) * max(POINTS_A_DIMENSION * len(regions[0].centre), LEAST_POINTS)
    return min(1 << (wanted - 1).bit_length(), budget)


def _moved(earlier: Sequence[Region], later: Sequence[Region]) -> bool:
    """Whether some later region is unlike every earlier one, in its place or its volume."""

    def distance(one: Region, other: Region) -> float:
        offset = other.centre - one.centre
        if one.rotation:
            offset = one.rotation.back(offset)
        growth = np.log(other.scales).sum() - np.log(one.scales).sum()
        return float(np.linalg.norm(offset / one.scales) + abs(growth))

    return any(min(distance(one, other) for one in earlier) > STEP for other in later)


def climb(piloting: Piloting, regions: list[Region], level: float, budget: int) -> Plan[Climbed]:
    """`budget` is the most points in a round."""
    calm: list[Pilot] = []
    stalled, crowded = 0, False
    for _ in range(MOST_ROUNDS):
        lower = float(rounded(np.array(max(LEVEL_FALL * level, 1.0))))
        falls = lower < level
        if falls:
            regions, level = [_lowered(region, level, lower) for region in regions], lower
        mixture = mixture_of(regions, level)
        pilot = yield from piloting.draw(mixture, _round_size(regions, budget))
        if not pilot.hits:
            break
        this = _weigh(pilot, regions, mixture, level)
        earlier, regions = regions, regions_of(this.samples, level)
        crowded = len(regions) == MOST_REGIONS or (falls and this.thinnest < LOST_HOLD)
        if crowded:
            break
        if level > 1:
            continue
        calm = [*calm, pilot] if this.calm else []
        stalled = 0 if _moved(earlier, regions) else stalled + 1
        if len(calm) >= CALM_ROUNDS and len(regions) <= len(earlier):
            return Climbed(regions, calm[-CALM_ROUNDS:], settled=True, crowded=crowded)
        if stalled == STALLED_ROUNDS or len(calm) == STALLED_ROUNDS:
            return Climbed(regions, [pilot], this.effective >= USABLE_SIZE, crowded)
    if level > 1:
        regions = [_lowered(region, level, 1.0) for region in regions]
    last = [pilot for pilot in piloting.pilots if pilot.hits][-1]
    return Climbed(regions, [last], settled=bool(calm), crowded=crowded)
