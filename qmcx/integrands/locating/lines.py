"""The mass of |f| along one infinite axis, and the stretch that samples it best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmcx.integrands.domains.stretches import Stretch, log_slopes
from qmcx.kernels.arrays import Floats

DECADES = 40  # the search runs from 1e-40 to 1e40
OUTER = 1e35  # mass beyond this shows a function that does not decay
TAILS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)  # the choices of `Stretch.tail`

_ROUNDS, _CUTS, _INTERVALS = 10, 8, 24  # of refinement; parts of an interval; the most in a round
_UNCERTAIN = 2e-3  # of the line's mass: an interval that may be out by more is cut
_SPIKE = 100  # a point this far above a neighbour may be the foot of a peak between them
_BINS_A_LOGIT = 4
_SCALES = 48
_CLEAR_GAIN = 1.2
_DEAD = 1e-28  # of the typical density. Only a tail that falls exponentially gets there in reach


def magnitudes(v: Floats) -> Floats:
    """From (0, 1) onto all the decades, about half of them within 4 decades of 100."""
    spread = 1.5
    return 10 ** (2 + spread * np.sinh(math.asinh((DECADES + 2) / spread) * (2 * v - 1)))


def normalised(heights: Floats, widths: Floats | float = 1.0) -> Floats:
    """The outputs' heights, (outputs, n), as one: their sum once each has a mass of 1."""
    tops = heights.max(axis=1, keepdims=True)
    scaled = heights[tops[:, 0] > 0] / tops[tops[:, 0] > 0]
    return (scaled / (scaled * widths).sum(axis=1, keepdims=True)).sum(axis=0)


def _widths(t: Floats) -> Floats:
    """The weights of the trapezoid rule."""
    return np.diff(np.concatenate([t[:1], (t[:-1] + t[1:]) / 2, t[-1:]])) + np.finfo(float).tiny


@dataclass(frozen=True)
class Line:
    half: bool
    t: Floats  # rising
    heights: Floats  # (outputs, n)
    density: Floats  # of all outputs together
    masses: Floats  # of each point; they add up to 1

    def quantile(self, *levels: float) -> Floats:
        places = self.masses.cumsum().searchsorted(levels)
        return self.t[places.clip(max=len(self.t) - 1)]

    @property
    def spread(self) -> float:
        """Half the distance between the quartiles, and never 0."""
        low, middle, high = self.quantile(0.25, 0.5, 0.75)
        return max((high - low) / 2, float(np.spacing(abs(middle))), 10.0**-DECADES)

    @property
    def outer_mass(self) -> float:
        return float(self.masses[np.abs(self.t) > OUTER].sum())


def _doubtful(t: Floats, heights: Floats) -> list[int]:
    """The intervals in which the trapezoid rule may be far out."""
    density = normalised(heights, _widths(t))
    uncertain = np.abs(np.diff(density)) * np.diff(t)
    worst = np.argsort(-uncertain, kind="stable")[:_INTERVALS]
    left, middle, right = density[:-2], density[1:-1], density[2:]
    is_spike = (middle > np.maximum(left, right)) & (middle > _SPIKE * np.minimum(left, right))
    spikes = np.flatnonzero(is_spike)
    spikes = spikes[np.argsort(-middle[spikes], kind="stable")[: _INTERVALS // 2]]
    return sorted({*worst[uncertain[worst] > _UNCERTAIN], *spikes, *(spikes + 1)})


def scan(heights_at: Callable[[Floats], Floats], half: bool, through: float, count: int) -> Line:
    """Look at every scale about 0 and about `through`, where |f| > 0; then refine what is seen."""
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
    """Some hundred of the points, with the masses that they stand for: the tails keep theirs."""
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
    stretch: Stretch
    third_moment: float  # of the weights f dt/du, whose mean is 1
    share: float  # of effective points, 1 / E w^2


def _best(line: Line) -> Fit:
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
    """The stretch under which the weights vary least.

    Least variance would leave them rising at the ends of (0, 1), which costs QMC its rate, so it
    is the third moment that is made least. For the effective share, see Kong (1992), "A note on
    importance sampling using standardized weights".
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
    """Keep the points out of where a formula such as exp(t) / (1 + exp(t))^2 is inf / inf."""
    alive = np.flatnonzero(line.density * line.spread > _DEAD)
    before, after = alive[0] - 1, alive[-1] + 1
    if before >= 0 and line.density[before] > 0 and not line.half:
        stretch = replace(stretch, lowest=line.t[before])
    if after < len(line.t) and line.density[after] > 0:
        stretch = replace(stretch, highest=line.t[after])
    return stretch
