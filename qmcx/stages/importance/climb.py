"""Adaptive importance sampling: from the first hits to a mixture that covers the mass.

Each round draws a pilot from the mixture and fits the mixture again; the whole is called a climb.
The target is the distribution proportional to |f| phi, under which the weighted values would be
constant. The prior is the problem's own standard normal distribution. If the search widened it to a
scale s (the `level`), the target is first raised to the power 1 / s^2, and s falls to 1 round by
round, as in annealing. Each region's weights are tempered separately, and each region keeps a share
of the next round, so that one which converges slowly does not die out.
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

DEFENSIVE = 1 / 16  # the prior's share of the mixture, so that no weight exceeds 16

# A region is drawn at several widths, to cover tails that are heavier than normal. Each is
# exp(SHELL_WIDTH / sqrt(the number of axes that widen)) times the fitted width.
SHELL_WIDTHS, SHELL_SHARES = np.array([0.15, 0.9, 2.2]), np.array([12, 2, 1]) / 15

MOST_ROUNDS = 24
CALM_ROUNDS = 2  # the climb ends after this many rounds in a row that need no tempering
STALLED_ROUNDS = 4  # or after this many in which no region moves by STEP times its own scale
STEP = 1.0
USABLE_SIZE = 30  # a climb that stalls with fewer effective points has not settled
LEVEL_FALL = 0.7  # the factor by which the prior's scale falls in each round
UNLIKE = 3.3  # two regions cannot merge if their scales differ by this factor
NEGLIGIBLE = 1e-6  # a share of the mass that needs no region
STRAY = 0.02  # hits outside every region start a new one if they have this share of the mass
# A region whose hit rate drops below this when the level falls was really many regions.
COLLAPSED_HIT_RATE = 0.005
POINTS_A_DIMENSION, LEAST_POINTS = 384, 1024  # for each region in a round, if the budget allows


class Climbed(NamedTuple):
    """The regions at the end of a climb."""

    regions: list[Region]
    pilots: list[Pilot]  # the last rounds, which were drawn near the target
    settled: bool
    crowded: bool  # there were more regions than could be followed


def _shells(region: Region, share: float, level: float) -> Cluster:
    """Return the components, of several widths, that give `region` this `share` of the points.

    An axis whose scale is the prior's (`level`) keeps it, and a narrower axis is widened no further
    than that.
    """
    scales = region.scales
    widening = np.count_nonzero(scales != rounded(np.array(level)))
    if not widening:
        return Cluster(region.centre, region.rotation, scales[None], np.array([share]))
    widened = scales * np.exp(SHELL_WIDTHS / math.sqrt(widening))[:, None]
    shells = np.where(scales > 1.01 * level, widened, np.minimum(widened, level))
    return Cluster(region.centre, region.rotation, rounded(shells), share * SHELL_SHARES)


def mixture_of(regions: Sequence[Region], level: float = 1.0) -> Mixture:
    """Return a mixture with a cluster for each of `regions`, and last the prior at `level`."""
    shares = rounded(np.array([region.share for region in regions]))
    shares *= (1 - DEFENSIVE) / shares.sum()
    clusters = [_shells(r, share, level) for r, share in zip(regions, shares, strict=True)]
    return Mixture([*clusters, centred(len(regions[0].centre), level, DEFENSIVE)])


def _log_masses(pilot: Pilot, level: float) -> Floats:
    """Return the logarithm of each hit's share of the target, annealed to `level`."""
    if level == 1:
        return pilot.log_masses()
    power = level**-2
    widened_prior = (1 - power) * squared_norms(pilot.z) / 2
    sizes, weights = pilot.log_sizes * power, pilot.log_weights + widened_prior
    return Pilot(pilot.size, pilot.z, weights, sizes, pilot.lost).log_masses()


def spacing(scale: float, draws: float, d: int) -> float:
    """Return the typical gap along an axis between `draws` points of this `scale` in d axes."""
    return scale * max(draws, 1) ** (-1 / d)


def joined(samples: Sequence[Sample]) -> Sample:
    """Return the points of all the `samples` as one sample."""
    return Sample(*(np.concatenate(parts, axis=-1) for parts in zip(*samples, strict=True)))


def _sample(z: Floats, weights: Floats, share: float, apart: float) -> Sample:
    """Return the points `z` as a sample of total weight `share`, without the negligible ones."""
    sample = Sample(z, weights * share, np.full(len(weights), apart))
    return sample.part(weights > 1e-3 / len(weights))


def first_regions(found: Found) -> list[Region]:
    """Fit the first regions to the hits that the search `found`."""
    samples = []
    for pilot, scale in found.finds:
        d = len(pilot.z)
        weights, _ = tempered(_log_masses(pilot, max(scale, 1.0)), d)
        apart = spacing(scale, pilot.size / pilot.hits, d)
        samples.append(_sample(pilot.z, weights, effective_size(weights), apart))
    return regions_of([joined(samples)], found.level)


def _lowered(region: Region, level: float, lower: float) -> Region:
    """Return `region` with its wide axes narrowed, as the prior's scale falls to `lower`."""
    narrowed = np.maximum(region.scales * lower / level, lower)
    scales = np.where(region.scales > lower, narrowed, region.scales)
    scales = np.where(region.scales == rounded(np.array(level)), lower, scales)
    return region._replace(scales=rounded(scales))


def _by_size(samples: Sequence[Sample], sizes: Sequence[float]) -> list[Sample]:
    """Join the `samples` whose `sizes` are alike, so that their regions can merge.

    Samples of unlike size stay apart, since no cut could separate a narrow peak from a broad
    background again.
    """
    groups: list[list[Sample]] = []
    last = 0.0
    for number in np.argsort(rounded(np.array(sizes)), kind="stable"):
        if sizes[number] > UNLIKE * last:
            groups.append([])
        groups[-1].append(samples[number])
        last = sizes[number]
    return [joined(group) for group in groups]


class _Round(NamedTuple):
    """What one pilot showed about the regions that drew it."""

    samples: list[Sample]  # to fit the next regions to
    calm: bool  # no region's weights needed tempering
    effective: float  # the effective sample size of the untempered weights
    thinnest: float  # the lowest hit rate among the large regions


def _weigh(pilot: Pilot, regions: Sequence[Region], mixture: Mixture, level: float) -> _Round:
    """Divide the hits of `pilot` among the `regions`, and temper the weights of each part."""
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
    """Return the number of points for the next round: a power of two, up to `budget`."""
    wanted = len(regions) * max(POINTS_A_DIMENSION * len(regions[0].centre), LEAST_POINTS)
    return min(1 << (wanted - 1).bit_length(), budget)


def _moved(earlier: Sequence[Region], later: Sequence[Region]) -> bool:
    """Tell whether some `later` region differs from every `earlier` one in place or volume."""

    def distance(one: Region, other: Region) -> float:
        offset = other.centre - one.centre
        if one.rotation:
            offset = one.rotation.back(offset)
        growth = np.log(other.scales).sum() - np.log(one.scales).sum()
        return float(np.linalg.norm(offset / one.scales) + abs(growth))

    return any(min(distance(one, other) for one in earlier) > STEP for other in later)


def climb(piloting: Piloting, regions: list[Region], level: float, budget: int) -> Plan[Climbed]:
    """Draw pilots and refit the `regions` until they converge.

    `level` is the scale of the prior at the start, and `budget` is the most points in a round.
    """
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
        crowded = len(regions) == MOST_REGIONS or (falls and this.thinnest < COLLAPSED_HIT_RATE)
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
