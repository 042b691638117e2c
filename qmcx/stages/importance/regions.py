"""Splits weighted points into a few regions, and fits a normal distribution to each.

The fit is that of the cross-entropy method (Rubinstein and Kroese, 2004): the weighted mean and
covariance. Only what stands out from its sampling noise is kept, since every fitted number adds
variance to the estimate.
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
FINEST_SCALE = 1e-14  # about the resolution of a double near 1

# The points' spacing enters each variance with the weight of this many points, so that even a
# single point has a width.
PRIOR_POINTS = 1.0
MATERIAL = 1.3  # a direction whose variance differs by this factor gets an axis of its own
FEW_AXES = 8  # up to here a correlated region gets all its principal axes
UNIT_SCALES = 0.8, 1.15  # a scale in this range is taken as the prior's
# The direction of a centre beyond FAR_SHIFT becomes the first axis, unless a scale is under NARROW.
FAR_SHIFT, NARROW = 1.0, 0.5

# A cut is sought along this many principal axes, among this many bins of each direction.
PRINCIPAL_CUTS, BINS = 3, 48
LEAST_GAIN = 0.2  # in nats; cutting a single exponential distribution gains up to 0.15
# A gain of VALLEY_GAIN is enough where the density dips to VALLEY times that on both sides.
VALLEY_GAIN, VALLEY = 0.04, 0.4
# FEW_POINTS or fewer are taken as a region's tail, unless they lie FAR_APART sds from it.
FEW_POINTS, FAR_APART = 5, 10.0
NOISE_GAIN = 6.0  # by chance, the best of many cuts gains this over the effective sample size


class Sample(NamedTuple):
    """Weighted points in the space of normal scores."""

    z: Floats  # (d, n)
    weights: Floats
    spacings: Floats  # the scale on which each point stands for its surroundings

    def part(self, chosen: NDArray[np.bool_]) -> "Sample":
        return Sample(self.z.compress(chosen, axis=1), self.weights[chosen], self.spacings[chosen])


class Region(NamedTuple):
    """A normal distribution fitted to one part of the mass, and its share of the points."""

    centre: Floats
    rotation: Rotation | None  # from its axes to the problem's
    scales: Floats  # along its axes
    share: float


class _Moments(NamedTuple):
    """The weighted mean and covariance of a sample."""

    weights: Floats  # they add to 1
    effective: float
    mean: Floats
    offsets: Floats
    covariance: Floats
    prior_variance: float  # to add to every variance


def _moments(sample: Sample) -> _Moments:
    weights = sample.weights / sample.weights.sum()
    effective = effective_size(weights)
    mean = sample.z @ weights
    offsets = sample.z - mean[:, None]
    spacing = max(math.exp(np.log(sample.spacings) @ weights), FINEST_SCALE)
    prior_variance = PRIOR_POINTS * spacing**2 / effective
    covariance = (offsets * weights) @ offsets.T + prior_variance * np.eye(len(mean))
    return _Moments(weights, effective, mean, offsets, covariance, prior_variance)


def _outstanding(variances: Floats, usual: float, effective: float) -> NDArray[np.bool_]:
    """Tell which eigenvalues in `variances` differ from the `usual` one by more than noise.

    The band that noise fills at this `effective` sample size is that of Marchenko and Pastur
    (1967).
    """
    blur = math.sqrt((len(variances) + 2) / effective)
    least, most = max(1 - blur, 0) ** 2 / MATERIAL, (1 + blur) ** 2
    # A wide direction may be two regions that have yet to part, so it is kept on less evidence.
    most = max(most, MATERIAL)
    return (variances < least * usual) | (variances > most * usual)


def _axes(moments: _Moments, level: float) -> Rotation | None:
    """Return the rotation to a region's own axes, or None if the problem's axes will do.

    A low-discrepancy set is most even in its first coordinates, so the directions that differ most
    from the prior come first.
    """
    d, covariance = len(moments.mean), moments.covariance
    sds = np.sqrt(np.diag(covariance))
    if d == 1 or moments.effective < 2 * d:
        return None
    correlations = np.linalg.eigvalsh(covariance / np.outer(sds, sds))
    if _outstanding(correlations, 1.0, moments.effective).any():
        variances, directions = np.linalg.eigh(covariance)
        ratios = np.maximum(variances, moments.prior_variance) / level**2
        divergences = ratios - np.log(ratios) + (moments.mean @ directions / level) ** 2
        order = np.argsort(-divergences)
        if d > FEW_AXES:
            standing = _outstanding(variances, float(np.median(variances)), moments.effective)
            order = order[standing[order]]
        if len(order):
            return Rotation(directions[:, order])
    shift = denoised(moments.mean, sds.mean() / math.sqrt(moments.effective))
    if np.linalg.norm(shift) > FAR_SHIFT * level and sds.min() > NARROW * level:
        return Rotation(shift[:, None])
    return None


def _region(moments: _Moments, share: float, level: float) -> Region:
    """Fit a region to the `moments`, keeping only what differs clearly from the prior."""
    rotation = _axes(moments, level)
    covariance, mean = moments.covariance, moments.mean
    if rotation:
        covariance, mean = rotation.back(rotation.back(covariance).T), rotation.back(mean)
    log_scales = np.log(np.maximum(np.diag(covariance), moments.prior_variance)) / 2
    usual = np.median(log_scales)
    scales = np.exp(usual + denoised(log_scales - usual, math.sqrt(0.5 / moments.effective)))
    centre = mean
    if scales.min() > NARROW * level or rotation:
        centre = scales * denoised(mean / scales, 1 / math.sqrt(moments.effective))
    least, most = UNIT_SCALES
    scales = rounded(np.where((scales > least * level) & (scales < most * level), level, scales))
    if rotation:
        centre = rotation.forward(centre)
    return Region(rounded_within(centre, scales.min()), rotation, scales, share)


def _valleys(masses: Floats) -> NDArray[np.bool_]:
    """Tell, for each line and each cut between its bins, whether the mass dips at the cut."""
    threes = masses.copy()
    threes[:, 1:] += masses[:, :-1]
    threes[:, :-1] += masses[:, 1:]
    below = np.maximum.accumulate(threes, axis=1)[:, :-1]
    above = np.maximum.accumulate(threes[:, ::-1], axis=1)[:, -2::-1]
    return np.minimum(threes[:, :-1], threes[:, 1:]) < VALLEY * np.minimum(below, above)


class _Side(NamedTuple):
    """The moments of the points on one side of each cut of each line, in units of a bin."""

    mass: Floats
    mean: Floats
    variance: Floats
    effective: Floats

    @property
    def cost(self) -> Floats:
        return self.mass * (np.log(self.variance) / 2 - np.log(self.mass))


def _side(sums: Floats, blur: Floats) -> _Side:
    """Return the moments of one side from the `sums` of w, w x, w x^2 and w^2."""
    mass, first, second, squares = sums
    mass = np.maximum(mass, 1e-12)
    mean = first / mass
    variance = np.maximum(second / mass - mean**2, 0) + blur / mass
    return _Side(mass, mean, variance, mass**2 / np.maximum(squares, 1e-15))


def _best_cut(moments: _Moments) -> NDArray[np.bool_] | None:
    """Return the points on one side of the best cut, or None if no cut is worth making.

    Cuts cross a coordinate axis or a principal axis. With a normal distribution on each side, the
    gain in log likelihood is log s - sum p (log s_p - log p): the criterion of Kittler and
    Illingworth (1986), "Minimum error thresholding". It is negative for normal data.
    """
    lines = moments.offsets
    if len(lines) > 1:
        principal = np.linalg.eigh(moments.covariance)[1][:, -PRINCIPAL_CUTS:]
        principal *= np.sign(principal.T @ np.sqrt(np.arange(2.0, len(lines) + 2)))  # on any CPU
        lines = np.concatenate([lines, principal.T @ lines])
    lowest = lines.min(axis=1, keepdims=True)
    widths = (lines.max(axis=1, keepdims=True) - lowest + FINEST_SCALE) / BINS
    bins = np.minimum((lines - lowest) / widths, BINS - 1).astype(np.intp)
    masses, squares = (
        np.array([np.bincount(line, weights, BINS) for line in bins], float)
        for weights in (moments.weights, moments.weights**2)
    )
    middles = np.arange(BINS) - BINS / 2
    sums = np.cumsum([masses, masses * middles, masses * middles**2, squares], axis=2)
    blur = 1 / 12 + moments.prior_variance / widths**2
    total, so_far = sums[:, :, -1:], sums[:, :, :-1]
    whole, below, above = (_side(part, blur) for part in (total, so_far, total - so_far))
    crowds = np.minimum(below.effective, above.effective) > FEW_POINTS
    scatter = np.where(below.mass > above.mass, below.variance, above.variance)
    far_apart = (above.mean - below.mean) ** 2 > FAR_APART**2 * scatter
    needed = np.where(crowds & _valleys(masses), VALLEY_GAIN, LEAST_GAIN)
    gains = whole.cost - below.cost - above.cost - needed - NOISE_GAIN / moments.effective
    gains = np.where(crowds | far_apart, gains, 0)
    # Rounding lets the first of equal cuts win on any CPU.
    line, cut = np.unravel_index(np.argmax(gains.round(6)), gains.shape)
    return bins[line] <= cut if gains[line, cut] > 0 else None


def regions_of(samples: Sequence[Sample], level: float) -> list[Region]:
    """Cut the `samples` into at most MOST_REGIONS regions. `level` is the scale of the prior."""
    waiting, regions = list(samples[:MOST_REGIONS]), list[Region]()
    total = sum(sample.weights.sum() for sample in waiting)
    while waiting:
        part = waiting.pop(0)
        moments = _moments(part)
        has_room = len(regions) + len(waiting) + 2 <= MOST_REGIONS
        side = _best_cut(moments) if has_room else None
        if side is None:
            regions.append(_region(moments, part.weights.sum() / total, level))
        else:
            waiting += [part.part(side), part.part(~side)]
    return sorted(regions, key=lambda region: tuple(region.centre))
