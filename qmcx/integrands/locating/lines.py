"""Scans |f| along one infinite axis, and fits the map (a `Stretch`) that samples it best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmcx.integrands.domains.stretches import Stretch, log_slopes
from qmcx.kernels.arrays import Floats

DECADES = 40  # the search runs from 1e-40 to 1e40
OUTER = 1e35  # mass beyond this shows a function that does not decay
CUT_BY_ROUNDING = 1e14  # from here on, 1 / t is nearly lost beside 1
TAILS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)  # the choices of `Stretch.tail`

# Each of up to _ROUNDS of refinement cuts up to _INTERVALS intervals into _CUTS parts.
_ROUNDS, _CUTS, _INTERVALS = 10, 8, 24
_UNCERTAIN = 2e-3  # an interval is cut if its error may exceed this share of the line's mass
_SPIKE = 100  # a point this far above a neighbour may be the foot of a peak between them
_BINS_A_LOGIT = 4
_SCALES = 48
_CLEAR_GAIN = 1.2
_DEAD = 1e-28  # a density below this share of the typical one has died away exponentially


def magnitudes(v: Floats) -> Floats:
    """Map `v` from (0, 1) onto all the decades, with about half within 4 decades of 100."""
    spread = 1.5
    return 10 ** (2 + spread * np.sinh(math.asinh((DECADES + 2) / spread) * (2 * v - 1)))


def normalised(heights: Floats, widths: Floats | float = 1.0) -> Floats:
    """Scale each row of `heights`, (outputs, n), to a mass of 1, and return their sum."""
    tops = heights.max(axis=1, keepdims=True)
    scaled = heights[tops[:, 0] > 0] / tops[tops[:, 0] > 0]
    return (scaled / (scaled * widths).sum(axis=1, keepdims=True)).sum(axis=0)


def _widths(t: Floats) -> Floats:
    """Return the weights of the trapezoid rule on the points `t`."""
    return np.diff(np.concatenate([t[:1], (t[:-1] + t[1:]) / 2, t[-1:]])) + np.finfo(float).tiny


@dataclass(frozen=True)
class Line:
    """The values of |f| along a line parallel to one axis."""

    half: bool
    t: Floats  # increasing
    heights: Floats  # (outputs, n)
    density: Floats  # of all outputs together
    masses: Floats  # of each point; they add up to 1

    def quantile(self, *levels: float) -> Floats:
        places = self.masses.cumsum().searchsorted(levels)
        return self.t[places.clip(max=len(self.t) - 1)]

    @property
    def spread(self) -> float:
        """Half the interquartile range, kept above 0."""
        low, middle, high = self.quantile(0.25, 0.5, 0.75)
        return max((high - low) / 2, float(np.spacing(abs(middle))), 10.0**-DECADES)

    @property
    def outer_mass(self) -> float:
        """The share of the mass in the last decades in which the function can be evaluated.

        Rounding can cut off a tail sooner, as it does x^(1/x) - 1 near 1e17. The mass is then
        spread over many decades, right up to that cut.
        """
        sizes = np.abs(self.t)
        last, low = sizes[self.density > 0].max(), np.abs(self.quantile(0.25, 0.75)).min()
        is_cut_off = last > CUT_BY_ROUNDING and low < last * 1e-3
        return float(self.masses[sizes > (min(last / 10, OUTER) if is_cut_off else OUTER)].sum())


def _doubtful(t: Floats, heights: Floats) -> list[int]:
    """Return the intervals of `t` in which the trapezoid rule may be badly wrong."""
    density = normalised(heights, _widths(t))
    uncertain = np.abs(np.diff(density)) * np.diff(t)
    worst = np.argsort(-uncertain, kind="stable")[:_INTERVALS]
    left, middle, right = density[:-2], density[1:-1], density[2:]
    is_spike = (middle > np.maximum(left, right)) & (middle > _SPIKE * np.minimum(left, right))
    spikes = np.flatnonzero(is_spike)
    spikes = spikes[np.argsort(-middle[spikes], kind="stable")[: _INTERVALS // 2]]
    return sorted({*worst[uncertain[worst] > _UNCERTAIN], *spikes, *(spikes + 1)})


def scan(heights_at: Callable[[Floats], Floats], half: bool, through: float, count: int) -> Line:
    """Evaluate `heights_at` on about `count` points of a line, and refine where it changes fast.

    The points cover every scale around 0 and around `through`, a point at which |f| > 0. `half` is
    true for a half line.
    """
    # Each ray has its own offset, so that a symmetric function makes no ties.
    rays = [(0.0, 1, 0.15), (0.0, -1, 0.65), (through, 1, 0.4), (through, -1, 0.9)]
    steps = count // len(rays)
    grids = [at + way * magnitudes((np.arange(steps) + by) / steps) for at, way, by in rays]
    t = np.unique(np.concatenate([*grids, [through]]))
    t = t[t > 0] if half else t
    heights = heights_at(t)
    if not heights.any():  # a function that draws random numbers may do this
        heights[:, t == through] = 1
    for _ in range(_ROUNDS):
        cut = np.array(_doubtful(t, heights), dtype=int)
        inner = t[cut, None] + np.diff(t)[cut, None] * np.arange(1, _CUTS) / _CUTS
        new = np.setdiff1d(inner, t)
        if not len(new):
            break
        order = np.argsort(np.concatenate([t, new]))
        t, heights = np.append(t, new)[order], np.hstack([heights, heights_at(new)])[:, order]
    widths = _widths(t)
    density = normalised(heights, widths)
    total = (density * widths).sum()
    return Line(half, t, heights, density / total, density * widths / total)


def _binned(line: Line) -> tuple[Floats, Floats, Floats]:
    """Reduce `line` to about a hundred points, and return their places, densities and masses.

    The bins are equal on the logit scale, so the tails keep points of their own.
    """
    kept = line.masses > 1e-13  # less could not be seen in any result
    t, density, masses = line.t[kept], line.density[kept], line.masses[kept]
    below, above = masses.cumsum(), masses[::-1].cumsum()[::-1]
    bins = np.floor(_BINS_A_LOGIT * np.log(below / above) + 0.3)
    starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
    middles = below.searchsorted(
        below[starts] + (np.add.reduceat(masses, starts) - masses[starts]) / 2
    )
    middles = middles.clip(max=len(t) - 1)
    return t[middles], density[middles], np.add.reduceat(masses, starts)


class Fit(NamedTuple):
    """A stretch, and how even the importance weights are under it."""

    stretch: Stretch
    third_moment: float  # of the weights f dt/du, whose mean is 1
    share: float  # the effective sample size as a share of the points, 1 / E w^2


def _best(line: Line) -> Fit:
    """Search a grid of locations, scales and tails for the stretch that suits `line` best."""
    t, density, masses = _binned(line)
    first, *quartiles, last = line.quantile(1e-6, 0.25, 0.5, 0.75, 1 - 1e-6)
    near_first, near_last = line.quantile(1e-3, 1 - 1e-3)
    centres = [quartiles[1], quartiles[0], quartiles[2], (near_first + near_last) / 2]
    if line.half:
        centres.append(0.0)
    widest = min(max(last - first, line.spread), 1e6 * line.spread)
    scales = np.geomspace(line.spread / 300, widest, _SCALES)
    location, tail, scale = (
        grid.reshape(-1, 1) for grid in np.meshgrid(centres, TAILS, scales, indexing="ij")
    )
    log_weights = np.log(density) + log_slopes(t, line.half, location, scale, tail)
    third_moments = (masses * np.exp(2 * log_weights)).sum(axis=1)
    best = int(np.argmax(third_moments <= third_moments.min() * 1.001))  # rounding breaks no tie
    chosen = Stretch(line.half, location[best, 0], scale[best, 0], tail[best, 0])
    return Fit(chosen, third_moments[best], 1 / (masses * np.exp(log_weights[best])).sum())


def fit(line: Line) -> Fit:
    """Return the stretch under which the weights along `line` vary least.

    Minimising the variance would leave the weights rising at the ends of (0, 1), which slows the
    convergence of QMC, so the third moment is minimised instead. For the effective share, see Kong
    (1992), "A note on importance sampling using standardized weights".
    """
    plain = _best(line)
    if not line.half:
        return plain
    roots = np.sqrt(line.t)
    rooted = _best(replace(line, t=roots, density=2 * roots * line.density))
    if rooted.third_moment * _CLEAR_GAIN < plain.third_moment:
        return rooted._replace(stretch=replace(rooted.stretch, squared=True))
    return plain


def with_stops(stretch: Stretch, line: Line) -> Stretch:
    """Return `stretch`, cut off where the function on `line` has died away.

    Further out, a formula such as exp(t) / (1 + exp(t))^2 would be inf / inf.
    """
    alive = np.flatnonzero(line.density * line.spread > _DEAD)
    before, after = alive[0] - 1, alive[-1] + 1
    if before >= 0 and line.density[before] > 0 and not line.half:
        stretch = replace(stretch, lowest=line.t[before])
    if after < len(line.t) and line.density[after] > 0:
        stretch = replace(stretch, highest=line.t[after])
    return stretch
