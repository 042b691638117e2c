"""Weighted points as a few regions, each with a normal law fitted to it.

The fit is the cross-entropy method's (Rubinstein and Kroese, 2004): the weighted mean and
covariance. Only what stands out from its noise is kept, since every fitted number adds variance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.rotation import Rotation
from qmcx.stages.importance.fitting import denoised, effective_size, rounded, rounded_within

MOST_REGIONS = 32
FINEST_SCALE = 1e-14  # a score near 1 has no finer steps

PRIOR_POINTS = 1.0  # the spacing of the points counts as so many more, so that one point has a size
MATERIAL = 1.3  # a ratio of variances that is worth an axis of its own
FEW_AXES = 8  # up to here a correlated region gets all its principal axes
UNIT_SCALES = 0.8, 1.15  # a scale in this range is taken as the prior's
FAR_SHIFT, NARROW = 1.0, 0.5  # a centre this far out leads the axes, unless one is this narrow

# A cut is sought along this many principal axes, among this many bins of each direction.
PRINCIPAL_CUTS, BINS = 3, 48
LEAST_GAIN = 0.2  # in nats; cutting an exponential law, which is one region, gains up to 0.15
VALLEY_GAIN, VALLEY = 0.04, 0.4  # will do where the density dips to this share of both sides'
FEW_POINTS, FAR_APART = 5, 10.0  # so few are a region's tail, unless they lie this many sds out
NOISE_GAIN = 6.0  # over the effective size: what the best of many cuts gains by chance


class Sample(NamedTuple):
    z: Floats  # (d, n)
    weights: Floats
    spacings: Floats  # the scale on which each point stands for its surroundings

    def part(self, chosen: NDArray[np.bool_]) -> "Sample":
        return Sample(self.z.compress(chosen, axis=1), self.weights[chosen], self.spacings[chosen])


class Region(NamedTuple):
    centre: Floats
    rotation: Rotation | None  # from its axes to the problem's
    scales: Floats  # along its axes
    share: float


class _Spread(NamedTuple):
    weights: Floats  # they add to 1
    effective: float
    mean: Floats
    offsets: Floats
    covariance: Floats
    prior_variance: float  # to add to every variance


def _spread(sample: Sample) -> _Spread:
    weights = sample.weights / sample.weights.sum()
    effective = effective_size(weights)
    mean = sample.z @ weights
    offsets = sample.z - mean[:, None]
    spacing = max(math.exp(np.log(sample.spacings) @ weights), FINEST_SCALE)
    prior_variance = PRIOR_POINTS * spacing**2 / effective
    covariance = (offsets * weights) @ offsets.T + prior_variance * np.eye(len(mean))
    return _Spread(weights, effective, mean, offsets, covariance, prior_variance)


def _outstanding(variances: Floats, usual: float, effective: float) -> NDArray[np.bool_]:
    """Which eigenvalues lie well outside the band that noise fills: Marchenko and Pastur (1967)."""
    blur = math.sqrt((len(variances) + 2) / effective)
    least, most = max(1 - blur, 0) ** 2 / MATERIAL, (1 + blur) ** 2
    # A wide direction may be two regions that have yet to part, so it is kept on less evidence.
    most = max(most, MATERIAL)
    return (variances < least * usual) | (variances > most * usual)


def _axes(spread: _Spread, level: float) -> Rotation | None:
    """A low-discrepancy set is best in its first coordinates, so they get what matters most."""
    d, covariance = len(spread.mean), spread.covariance
    sds = np.sqrt(np.diag(covariance))
    if d == 1 or spread.effective < 2 * d:
        return None
    correlations = np.linalg.eigvalsh(covariance / np.outer(sds, sds))
    if _outstanding(correlations, 1.0, spread.effective).any():
        variances, directions = np.linalg.eigh(covariance)
        ratios = np.maximum(variances, spread.prior_variance) / level**2
        divergences = ratios - np.log(ratios) + (spread.mean @ directions / level) ** 2
        order = np.argsort(-divergences)
        if d > FEW_AXES:
            standing = _outstanding(variances, float(np.median(variances)), spread.effective)
            order = order[standing[order]]
        if len(order):
            return Rotation(directions[:, order])
    shift = denoised(spread.mean, sds.mean() / math.sqrt(spread.effective))
    if np.linalg.norm(shift) > FAR_SHIFT * level and sds.min() > NARROW * level:
        return Rotation(shift[:, None])
    return None


def _region(spread: _Spread, share: float, level: float) -> Region:
    rotation = _axes(spread, level)
    covariance, mean = spread.covariance, spread.mean
    if rotation:
        covariance, mean = rotation.back(rotation.back(covariance).T), rotation.back(mean)
    log_scales = np.log(np.maximum(np.diag(covariance), spread.prior_variance)) / 2
    usual = np.median(log_scales)
    scales = np.exp(usual + denoised(log_scales - usual, math.sqrt(0.5 / spread.effective)))
    centre = mean
    if scales.min() > NARROW * level or rotation:
        centre = scales * denoised(mean / scales, 1 / math.sqrt(spread.effective))
    least, most = UNIT_SCALES
    scales = rounded(np.where((scales > least * level) & (scales < most * level), level, scales))
    if rotation:
        centre = rotation.forward(centre)
    return Region(rounded_within(centre, scales.min()), rotation, scales, share)


def _valleys(masses: Floats) -> NDArray[np.bool_]:
    """For each line and each cut between its bins, whether more mass lies on both sides."""
    threes = masses.copy()
    threes[:, 1:] += masses[:, :-1]
    threes[:, :-1] += masses[:, 1:]
    below = np.maximum.accumulate(threes, axis=1)[:, :-1]
    above = np.maximum.accumulate(threes[:, ::-1], axis=1)[:, -2::-1]
    return np.minimum(threes[:, :-1], threes[:, 1:]) < VALLEY * np.minimum(below, above)


class _Side(NamedTuple):
    """The points on one side of each cut of each line, measured in bins."""

    mass: Floats
    mean: Floats
    variance: Floats
    effective: Floats

    @property
    def cost(self) -> Floats:
        return self.mass * (np.log(self.variance) / 2 - np.log(self.mass))


def _side(sums: Floats, blur: Floats) -> _Side:
    """From the sums of w, w x, w x^2 and w^2."""
    mass, first, second, squares = sums
    mass = np.maximum(mass, 1e-12)
    mean = first / mass
    variance = np.maximum(second / mass - mean**2, 0) + blur / mass
    return _Side(mass, mean, variance, mass**2 / np.maximum(squares, 1e-15))


def _best_cut(spread: _Spread) -> NDArray[np.bool_] | None:
    """One side of the cut that most raises the likelihood, along an axis or a principal axis.

    With a normal law on each side, the gain is log s - sum p (log s_p - log p): the criterion of
    Kittler and Illingworth (1986), "Minimum error thresholding". It is negative for one normal law.
    """
    lines = spread.offsets
    if len(lines) > 1:
        principal = np.linalg.eigh(spread.covariance)[1][:, -PRINCIPAL_CUTS:]
        principal *= np.sign(principal.T @ np.sqrt(np.arange(2.0, len(lines) + 2)))  # on any CPU
        lines = np.concatenate([lines, principal.T @ lines])
    lowest = lines.min(axis=1, keepdims=True)
    widths = (lines.max(axis=1, keepdims=True) - lowest + FINEST_SCALE) / BINS
    bins = np.minimum((lines - lowest) / widths, BINS - 1).astype(np.intp)
    masses, squares = (
        np.array([np.bincount(line, weights, BINS) for line in bins], float)
        for weights in (spread.weights, spread.weights**2)
    )
    middles = np.arange(BINS) - BINS / 2
    sums = np.cumsum([masses, masses * middles, masses * middles**2, squares], axis=2)
    blur = 1 / 12 + spread.prior_variance / widths**2
    total, so_far = sums[:, :, -1:], sums[:, :, :-1]
    whole, below, above = (_side(part, blur) for part in (total, so_far, total - so_far))
    crowds = np.minimum(below.effective, above.effective) > FEW_POINTS
    scatter = np.where(below.mass > above.mass, below.variance, above.variance)
    far_apart = (above.mean - below.mean) ** 2 > FAR_APART**2 * scatter
    needed = np.where(crowds & _valleys(masses), VALLEY_GAIN, LEAST_GAIN)
    gains = whole.cost - below.cost - above.cost - needed - NOISE_GAIN / spread.effective
    gains = np.where(crowds | far_apart, gains, 0)
    # Rounding lets the first of equal cuts win on any CPU.
    line, cut = np.unravel_index(np.argmax(gains.round(6)), gains.shape)
    return bins[line] <= cut if gains[line, cut] > 0 else None


def regions_of(samples: Sequence[Sample], level: float) -> list[Region]:
    """At most MOST_REGIONS, each from one sample. `level` is the scale of the prior."""
    waiting, regions = list(samples[:MOST_REGIONS]), list[Region]()
    total = sum(sample.weights.sum() for sample in waiting)
    while waiting:
        part = waiting.pop(0)
        spread = _spread(part)
        has_room = len(regions) + len(waiting) + 2 <= MOST_REGIONS
        side = _best_cut(spread) if has_room else None
        if side is None:
            regions.append(_region(spread, part.weights.sum() / total, level))
        else:
            waiting += [part.part(side), part.part(~side)]
    return sorted(regions, key=lambda region: tuple(region.centre))
