"""Fits a map of each axis to the marginal distributions of weighted points.

Each marginal is fitted by a mixture of as few normal distributions as describe it. So its map is no
rougher than the pilot can justify, and an axis that the target leaves alone stays as it is. The map
is the quantile function of that mixture, to which wider copies and a share of the standard normal
distribution are added to cover the tails.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.axes import AxisMaps, knots
from qmcx.stages.importance.fitting import effective_size, rounded, rounded_within, tempered
from qmcx.stages.importance.pilots import Pilot, log_sum
from qmcx.stages.importance.regions import FINEST_SCALE

BIN_EDGES = np.linspace(-3, 3, 47)  # normal scores of the quantiles that part the bins
COMPONENTS = (2, 4, 8)  # tried in turn after 1, while they are needed
EM_STEPS = 16
LEAST_GAIN = 0.01  # in nats, which is about the share of variance that a finer fit saves

TAIL_WIDTHS = 2.0, 5.0  # of the copies of a fit that cover its tails
LEAST_REGION_SHARE = 0.02
# Knots per unit of y. A map that leaps the gap between two regions needs the finer spacing.
KNOTS, FINE_KNOTS, MOST_FINE_AXES = 16, 256, 64
GRID = np.linspace(-10, 10, 321)  # the CDF is inverted on this grid, in each component's sds


class _Widening(NamedTuple):
    width: float  # as a multiple of the fitted width
    tail_share: float  # the share of points given to the wider components, over all mapped axes


# Axes that depend on each other need maps wider than their marginals. These are tried in turn,
# until the weighted values' mean square is under GOOD_MEAN_SQUARE times their squared mean.
WIDENINGS = _Widening(1.05, 0.1), _Widening(1.15, 0.4), _Widening(1.4, 0.8)
GOOD_MEAN_SQUARE, JUDGING_POINTS, NEAR_TIE = 3.0, 2048, math.log(1.3)


class _Bins(NamedTuple):
    """The mass, mean and variance of the points in each bin. Each field is (axes, bins)."""

    masses: Floats
    means: Floats
    variances: Floats


class _Normals(NamedTuple):
    """A mixture of normal distributions for each axis. Each field is (axes, components)."""

    shares: Floats
    means: Floats
    variances: Floats


def _cdf(x: Floats) -> Floats:
    rows = np.array(x, ndmin=2)
    kernels.normal_cdfs(rows, rows)
    return rows.reshape(x.shape)


def _binned(z: Floats, weights: Floats, effective: float) -> _Bins:
    """Summarise each axis of the weighted points `z` in bins between fixed quantiles."""
    d, count = len(z), len(BIN_EDGES) + 1
    order = np.argsort(z, axis=1)
    z, masses = np.take_along_axis(z, order, axis=1), weights[order]
    bins = np.searchsorted(_cdf(BIN_EDGES), np.cumsum(masses, axis=1) - masses / 2)
    cells = bins + count * np.arange(d)[:, None]

    def totals(terms: Floats) -> Floats:
        return np.bincount(cells.ravel(), terms.ravel(), d * count).astype(float).reshape(d, count)

    total = totals(masses)
    means = totals(masses * z) / np.maximum(total, 1e-300)
    variances = totals(masses * (z - means.take(cells)) ** 2) / np.maximum(total, 1e-300)
    # No component may be much narrower than the gaps between the points.
    middle_half = z[:, 3 * z.shape[1] // 4] - z[:, z.shape[1] // 4]
    blur = (middle_half / effective) ** 2 + (100 * FINEST_SCALE) ** 2
    return _Bins(total, means, variances + blur[:, None])


def _log_densities(bins: _Bins, fit: _Normals) -> Floats:
    """Return the mean over each bin of the log of each component's density times its share.

    The result is (axes, components, bins).
    """
    shares, means, variances = (field[:, :, None] for field in fit)
    squares = (bins.means[:, None] - means) ** 2 + bins.variances[:, None]
    return np.log(shares) - np.log(variances) / 2 - squares / (2 * variances)


def _maximised(bins: _Bins, memberships: Floats) -> _Normals:
    """Take the M step of EM: fit each component to the `bins`, weighted by its `memberships`."""
    masses = (memberships + 1e-9) * bins.masses[:, None]  # so that no component is empty
    shares = masses.sum(axis=2)
    means = (masses * bins.means[:, None]).sum(axis=2) / shares
    squares = (bins.means[:, None] - means[:, :, None]) ** 2 + bins.variances[:, None]
    return _Normals(shares, means, (masses * squares).sum(axis=2) / shares)


def _fitted(bins: _Bins, count: int) -> tuple[_Normals, Floats]:
    """Fit `count` components to each axis, and return them with each axis's log likelihood.

    The EM algorithm (Dempster, Laird and Rubin, 1977) starts from parts of equal mass.
    """
    parts = np.minimum((np.cumsum(bins.masses, axis=1) - bins.masses / 2) * count, count - 1)
    memberships = (parts.astype(int)[:, None] == np.arange(count)[:, None]).astype(float)
    for _ in range(EM_STEPS if count > 1 else 1):
        fit = _maximised(bins, memberships)
        logs = _log_densities(bins, fit)
        highest = logs.max(axis=1)
        memberships = np.exp(logs - highest[:, None])
        densities = memberships.sum(axis=1)
        memberships /= densities[:, None]
    return fit, (bins.masses * (highest + np.log(densities))).sum(axis=1)


def _best_fits(bins: _Bins, effective: float) -> dict[int, _Normals]:
    """Return the best mixture for each axis whose marginal is not standard normal.

    The number of components is chosen by the Bayesian information criterion (Schwarz, 1978) for
    this `effective` sample size.
    """
    d = len(bins.masses)
    penalty = math.log(effective + 1) / (2 * effective)
    standard = _Normals(np.ones((d, 1)), np.zeros((d, 1)), np.ones((d, 1)))
    best = (bins.masses * _log_densities(bins, standard)[:, 0]).sum(axis=1)
    fits, axes = {}, np.arange(d)
    for count in (1, *COMPONENTS):
        fit, likelihoods = _fitted(_Bins(*(field[axes] for field in bins)), count)
        scores = likelihoods - (3 * count - 1) * penalty - LEAST_GAIN * math.log2(count)
        better = scores > best[axes]
        for row in np.flatnonzero(better):
            fits[int(axes[row])] = _Normals(*(field[row] for field in fit))
        best[axes] = np.maximum(best[axes], scores)
        if count > 1:
            axes = axes[better]
        if not len(axes):
            break
    return fits


def _heights(fit: _Normals, width: float, tail_share: float, at: Floats) -> Floats:
    """Return the map's value at each knot in `at`: the quantile at the knot's normal probability.

    The distribution is `fit`, widened by `width`, with `tail_share` of its mass in wider
    components.
    """
    scales = rounded(np.sqrt(fit.variances))
    centres, shares = rounded_within(fit.means, scales), rounded(fit.shares / fit.shares.sum())
    parts = [(centres, scales * width, shares * (1 - tail_share))]
    parts += [(centres, scales * wider, shares * tail_share / 3) for wider in TAIL_WIDTHS]
    parts += [(np.zeros(1), np.ones(1), np.array([tail_share / 3]))]
    centres, scales, shares = (np.concatenate(field)[:, None] for field in zip(*parts, strict=True))
    shares /= shares.sum()
    z = np.unique(centres + scales * GRID)
    standard = (z - centres) / scales
    below, above = (shares * _cdf(standard)).sum(axis=0), (shares * _cdf(-standard)).sum(axis=0)
    y = np.minimum(below, above)[None]
    kernels.inverse_normal(y, y)
    y = np.maximum.accumulate(np.where(below < above, y[0], -y[0]))
    return np.interp(at, y, z)


def _fits_of_region(z: Floats, weights: Floats) -> dict[int, _Normals]:
    effective = effective_size(weights)
    return _best_fits(_binned(z, weights / weights.sum(), effective), effective)


def _marginals(
    z: Floats, weights: Floats, owners: NDArray[np.intp]
) -> tuple[dict[int, _Normals], int]:
    """Return the fitted marginal of each axis that needs a map, and the number of regions.

    `owners` gives each point's region, and the regions are fitted separately.
    """
    matters = weights > 1e-3 / len(weights)
    shares, fits = [], []
    for owner in np.unique(owners[matters]):
        own = matters & (owners == owner)
        if np.count_nonzero(own) > 1:
            shares.append(max(weights[own].sum(), LEAST_REGION_SHARE))
            fits.append(_fits_of_region(z.compress(own, axis=1), weights[own]))
    standard = _Normals(np.ones(1), np.zeros(1), np.ones(1))
    marginals = {}
    for axis in {axis for region in fits for axis in region}:
        parts = (region.get(axis, standard) for region in fits)
        parts = (p._replace(shares=p.shares * s) for p, s in zip(parts, shares, strict=True))
        marginals[axis] = _Normals(*map(np.concatenate, zip(*parts, strict=True)))
    return marginals, len(fits)


def maps_of(pilot: Pilot, owners: NDArray[np.intp]) -> AxisMaps:
    """Fit the maps of the axes to the hits of `pilot`. `owners` gives the region of each hit."""
    d, log_masses = len(pilot.z), pilot.log_masses()
    weights, power = tempered(log_masses, d)
    marginals, regions = _marginals(pilot.z, weights, owners)
    at = knots(FINE_KNOTS if regions > 1 and d <= MOST_FINE_AXES else KNOTS)
    judges = slice(JUDGING_POINTS)
    log_terms = (log_masses + pilot.log_target(pilot.log_integrals()))[judges]
    log_terms -= log_sum(log_masses[judges])
    tried = []
    for width, tail_share in WIDENINGS:
        heights = np.tile(at, (d, 1))
        for axis, fit in marginals.items():
            heights[axis] = _heights(fit, width, tail_share / len(marginals), at)
        maps = AxisMaps(heights)
        log_mean_square = float(log_sum(log_terms + maps.log_weights(pilot.z[:, judges])))
        tried.append((log_mean_square, maps))
        if power < 1 or not marginals or log_mean_square < math.log(GOOD_MEAN_SQUARE):
            break
    least = min(score for score, _ in tried)
    # A pilot seldom sees the worst of a heavy tail, so a near tie goes to the wider map.
    return [maps for score, maps in tried if score < least + NEAR_TIE][-1]
