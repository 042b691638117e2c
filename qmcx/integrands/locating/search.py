"""The search for the mass on infinite ranges. Its points are fixed, so every seed gets one map.

1. Scatter points over all scales until f is not 0 at one of them.
2. Through the highest, scan a line along each infinite axis, and move to its median. Fit a stretch
   to each line. If f is a product of functions of one variable, that is the answer.
3. Otherwise a line is narrower than the whole mass. So sample under the stretches, and widen or
   move them while the weights grow more even, as in Lepage (1978), "A new algorithm for adaptive
   multidimensional integration".
4. If the mass lies along a slanting ridge, do 2 and 3 again along it, and keep the better.
5. Distrust the result if any point that was seen lies in mass that the stretches do not reach.
6. Lines are drawn into a singular point, such as that of exp(-r) / r, where there is little mass.
   So if the result is distrusted, try once more with lines that stay beside it.
7. A point that a valley separates from the peak lies on the flank of another. Climb that one too,
   and if the stretches miss it, centre them between the two.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from qmcx.integrands.domains.bounds import Region
from qmcx.integrands.domains.stretches import Stretch
from qmcx.integrands.functions.base import Function
from qmcx.integrands.locating import lines, ridges
from qmcx.integrands.locating.lines import TAILS, Line
from qmcx.kernels.arrays import Floats
from qmcx.kernels.hashing import uniform, word

SWEEPS, ADAPTATIONS = 4, 16  # at most
SHORTEST_LINE, LONGEST_LINE = 256, 16_384  # points, before refinement
BLOCK_COORDINATES = 1 << 18

OUTER_MASS = 1e-4  # the most that a function which decays has in a line's last decades
LEAST_SHARE = 1e-4  # the least effective share on a line: 50 points at the default N and m
GAIN = 1.3  # a move must lower the third moment by this factor, which noise seldom does
REACH = 11  # in logits: the default N and m put 10 points beyond it
STRAY_MASS = 1e-3  # unreached mass matters from this share of the main mass
CONTROL_STRAY_MASS = 1e-6  # less for a control variate, whose error bars are tighter
OTHER_PEAKS = 4  # the most that step 7 climbs
VALLEY = 1e-3  # a valley is lower than this share of the height beyond it
UNSEEN_WEIGHT = 1e5  # the default N and m put at most 5 points where weights exceed this


class Coverage(IntEnum):
    """Whether the fitted maps cover the mass, and if not, why."""

    LOCATED = 0
    NOTHING = 1  # f was 0 wherever it was tried
    NO_DECAY = 2
    SCATTERED = 3  # no one location and scale covers the mass


class Located(NamedTuple):
    region: Region
    coverage: Coverage


class _Attempt(NamedTuple):
    """The stretches that were fitted from one starting point."""

    stretches: dict[int, Stretch]  # by axis
    coverage: Coverage
    centre: Floats
    spreads: Floats  # of the line through the centre along each infinite axis
    share: float = 0.0  # the effective sample size as a share of the points


def _rounded(stretch: Stretch) -> Stretch:
    """Round `stretch` to a few digits, so that a CPU's last bits cannot move the points."""
    scale = float(f"{stretch.scale:.3g}")
    location = round(stretch.location / scale * 64) / 64 * scale
    return replace(stretch, location=location, scale=scale)


def _moves(stretch: Stretch, target: float) -> Iterator[Stretch]:
    """Yield wider or moved versions of `stretch`, at its own location or at `target`.

    None is narrower, since a sample cannot show that there is nothing further out.
    """
    if stretch.squared:
        target = math.sqrt(target)
    place = TAILS.index(stretch.tail)
    for tail in TAILS[place : place + 2]:
        for factor in (1, 1.3, 2, 4):
            for location in (stretch.location, target):
                yield replace(stretch, location=location, scale=stretch.scale * factor, tail=tail)


def _joint_reach(axes: int) -> float:
    """Return the sum of |logit| over `axes` axes that is as rare as one logit beyond REACH.

    Each term has mean 2 log 2 and sd 1.17. The sum is nearly normal, but for its exponential tail.
    """
    return 2 * math.log(2) * axes + 4.1 * 1.17 * math.sqrt(axes) + 5


class Search:
    """The search for one function's mass on a region.

    `budget` is roughly the usual number of evaluations, and `patience` is the most for step 1.
    """

    def __init__(self, region: Region, function: Function, budget: int, patience: int) -> None:
        self._region, self._function = region, function
        self._budget, self._patience = budget, patience
        self._d = region.axes.dimension
        self._block = max(min(budget // 8, BLOCK_COORDINATES // self._d), SHORTEST_LINE)
        self._drawn = self.evaluations = 0

    def run(self) -> Located:
        scattered, heights = self._scatter()
        if not heights.any():
            return Located(self._region, Coverage.NOTHING)
        combined = lines.normalised(heights)
        best = self._attempt(scattered[:, np.argmax(combined >= 0.999 * combined.max())].copy())
        axes = self._region.whole_lines
        ridge = ridges.find(self._heights, best.centre, best.spreads, axes)
        if ridge and best.coverage is not Coverage.NO_DECAY:
            upright, self._region = (
                self._region,
                self._region.stretched(best.stretches, ridge.shear),
            )
            for points in (ridge.start[:, None], scattered):
                points[axes] = np.linalg.solve(ridge.shear, points[axes])
            slanted = self._attempt(ridge.start)
            if slanted.share > best.share:
                best = slanted
            else:
                self._region, scattered[axes] = upright, ridge.shear @ scattered[axes]
        coverage = self._judged(best, [best], scattered, heights)
        if coverage is Coverage.SCATTERED and self._d > 1:
            aside = self._attempt(self._heaviest(scattered, heights), moving=False)
            if self._judged(aside, [best, aside], scattered, heights) is Coverage.LOCATED:
                best, coverage = aside, Coverage.LOCATED
        if coverage is Coverage.LOCATED and self._d > 1:
            best, coverage = self._with_other_peaks(best, scattered, heights)
        stretches = {axis: _rounded(stretch) for axis, stretch in best.stretches.items()}
        return Located(self._region.stretched(stretches, self._region.shear), coverage)

    def _judged(
        self, attempt: _Attempt, tried: list[_Attempt], t: Floats, heights: Floats
    ) -> Coverage:
        """Judge `attempt` (step 5) by the scattered points `t` and the peaks of those `tried`."""
        if attempt.coverage is not Coverage.LOCATED or self._d == 1:
            return attempt.coverage  # one line saw more than the points did, and its fit was judged
        stretches = attempt.stretches
        if self._has_strays(stretches, t, heights):
            return Coverage.SCATTERED
        if any(self._misses_peak(stretches, each) for each in tried):
            return Coverage.SCATTERED
        return Coverage.LOCATED

    def _beyond_valleys(self, centre: Floats, t: Floats, heights: Floats) -> Floats:
        """Return the points of `t` that are higher than the way to `centre`, the highest first."""
        tops = heights.max(axis=0)
        highest = np.argsort(-tops, kind="stable")[: min(np.count_nonzero(tops), self._block // 4)]
        t, tops = t[:, highest], tops[highest]
        on_the_way = [self._heights(t + share * (centre[:, None] - t)) for share in (0.5, 0.75)]
        return t[:, np.min([each.max(axis=0) for each in on_the_way], axis=0) < VALLEY * tops]

    def _with_other_peaks(
        self, best: _Attempt, t: Floats, heights: Floats
    ) -> tuple[_Attempt, Coverage]:
        """Run step 7 from the scattered points `t`, and return the attempt to keep."""
        peaks = [best]
        while len(peaks) <= OTHER_PEAKS:
            t = self._beyond_valleys(peaks[-1].centre, t, heights)
            if not t.shape[1]:
                break
            centre, spreads = t[:, 0].copy(), np.zeros(self._d)
            scans = self._sweep(centre, moving=True, most=SHORTEST_LINE * 4)
            spreads[list(scans)] = [line.spread for line in scans.values()]
            peaks.append(best._replace(centre=centre, spreads=spreads))
            if not (t := t[:, 1:]).shape[1]:
                break
            heights = self._heights(t)
        if not any(self._misses_peak(best.stretches, peak) for peak in peaks[1:]):
            return best, Coverage.LOCATED
        centres = np.array([peak.centre for peak in peaks])
        low, high = centres.min(axis=0), centres.max(axis=0)
        spanning = {
            axis: Stretch(
                stretch.half,
                location=(low[axis] + high[axis]) / 2,
                scale=max((high[axis] - low[axis]) / 2, *(peak.spreads[axis] for peak in peaks)),
            )
            for axis, stretch in best.stretches.items()
        }
        if len(peaks) > OTHER_PEAKS or any(self._misses_peak(spanning, peak) for peak in peaks):
            return best, Coverage.SCATTERED
        return best._replace(stretches=spanning), Coverage.LOCATED

    def reaches(self, region: Region) -> bool:
        """Return whether points under the maps of `region` reach nearly all the function's mass."""
        self._region = region
        return not self._has_strays(dict(region.stretches), *self._scatter(), CONTROL_STRAY_MASS)

    def _heaviest(self, t: Floats, heights: Floats) -> Floats:
        """Return the point of `t` with most mass: its height times the volume at its scale."""
        log_volumes = np.log(np.abs(t[list(self._region.stretches)])).sum(axis=0)
        log_masses = np.log(lines.normalised(heights)) + log_volumes
        return t[:, np.argmax(log_masses.round(3))].copy()

    def _attempt(self, centre: Floats, moving: bool = True) -> _Attempt:
        """Run steps 2 and 3 from `centre`, which is moved in place if `moving` is true."""
        stretches, scans = dict(self._region.stretches), self._sweep(centre, moving)
        spreads = np.zeros(self._d)
        spreads[list(scans)] = [line.spread for line in scans.values()]
        if any(line.outer_mass > OUTER_MASS for line in scans.values()):
            return _Attempt(stretches, Coverage.NO_DECAY, centre, spreads)
        fits = {axis: lines.fit(line) for axis, line in scans.items()}
        stretches = {axis: fit.stretch for axis, fit in fits.items()}
        covered, share = all(fit.share > LEAST_SHARE for fit in fits.values()), 1.0
        if self._d == 1:
            stretches[0] = lines.with_stops(stretches[0], scans[0])
        else:
            covered = self._adapt(stretches) and covered
            _, weights = self._weighted(stretches)
            share = 0.0
            if len(weights):
                share = weights.sum() ** 2 / (weights @ weights) / self._block
        coverage = Coverage.LOCATED if covered else Coverage.SCATTERED
        return _Attempt(stretches, coverage, centre, spreads, share)

    def _uniforms(self, rows: int, n: int) -> Floats:
        keys = word(np.zeros(1, np.uint64), np.arange(rows * n, dtype=np.uint64) + self._drawn)
        self._drawn += rows * n
        return uniform(keys).reshape(rows, n)

    def _heights(self, t: Floats) -> Floats:
        """Return |f| for each output at the standard coordinates `t`, or 0 where f fails."""
        parts = []
        self.evaluations += t.shape[1]
        for at in range(0, t.shape[1], self._block):
            block = t[:, at : at + self._block].copy()
            weight = np.ones(block.shape[1])
            x = self._region.from_standard(block, weight).x
            parts.append([np.abs(row * weight) for row in self._function.explore(x)])
        return np.nan_to_num(np.hstack(parts), nan=0, posinf=0)

    def _scatter(self) -> tuple[Floats, Floats]:
        """Run step 1, and return the last block of points with their heights.

        Points lie on the main diagonal and in random directions. If all are 0, alternate blocks
        give each axis a scale of its own.
        """
        axes, n = list(self._region.stretches), self._block
        half = np.array([[stretch.half] for stretch in self._region.stretches.values()])
        for attempt in range(max(self._patience // n, 1)):
            t = self._uniforms(self._d, n)
            directions = 2 * t[axes] - 1
            directions[:, ::2] = np.sign(directions[0, ::2])
            sizes = self._uniforms(len(axes) if attempt % 2 else 1, n)
            t[axes] = np.where(half, np.abs(directions), directions) * lines.magnitudes(sizes)
            heights = self._heights(t)
            if heights.any():
                break
        return t, heights

    def _on_line(self, point: Floats, axis: int, positions: Floats) -> Floats:
        t = np.repeat(point[:, None], len(positions), axis=1)
        t[axis] = positions
        return self._heights(t)

    def _sweep(self, point: Floats, moving: bool, most: int = LONGEST_LINE) -> dict[int, Line]:
        """Scan a line through `point` along each infinite axis, moving it to each median."""
        stretches, scans = self._region.stretches, {}
        count = min(max(self._budget // (3 * len(stretches)), SHORTEST_LINE), most)
        for _ in range(SWEEPS if len(stretches) > 1 else 1):
            moved = False
            for axis, stretch in stretches.items():
                heights_at = partial(self._on_line, point, axis)
                scans[axis] = line = lines.scan(heights_at, stretch.half, point[axis], count)
                if not moving:
                    continue
                (median,) = line.quantile(0.5)
                moved = moved or abs(median - point[axis]) > line.spread / 2
                point[axis] = median
            if not moved:
                break
        return scans

    def _sample(self, stretches: dict[int, Stretch]) -> tuple[Floats, Floats, Floats]:
        """Draw points under the `stretches`; return them, their heights and log Jacobians."""
        t = self._uniforms(self._d, self._block)
        log_slope = np.zeros(self._block)
        for axis, stretch in stretches.items():
            t[axis], slope = stretch(t[axis])
            log_slope += np.log(slope)
        return t, self._heights(t), log_slope

    def _weighted(self, stretches: dict[int, Stretch]) -> tuple[Floats, Floats]:
        """Draw points under the `stretches`; return those with weight, and their weights."""
        t, heights, log_slope = self._sample(stretches)
        weights = lines.normalised(heights * np.exp(log_slope - log_slope.max()))
        return t[:, weights > 0], weights[weights > 0]

    def _adapt(self, stretches: dict[int, Stretch]) -> bool:
        """Improve the `stretches` in place (step 3), and tell whether they converged."""
        wider = 1 + 2 / self._d  # to see beyond them, without losing too many points in all
        for _ in range(ADAPTATIONS):
            drawing = {
                axis: replace(stretch, scale=stretch.scale * wider, tail=stretch.tail * wider)
                for axis, stretch in stretches.items()
            }
            t, weights = self._weighted(drawing)
            if not len(weights):
                return False
            # Under other stretches, E w^3 is the mean of w times the square of the weight there.
            log_terms = 3 * np.log(weights)
            for axis, stretch in stretches.items():
                log_terms += 2 * (stretch.log_slope(t[axis]) - drawing[axis].log_slope(t[axis]))
            rested = True
            for axis, stretch in stretches.items():
                order = np.argsort(t[axis])
                median = t[axis, order[weights[order].cumsum().searchsorted(weights.sum() / 2)]]
                others = log_terms - 2 * stretch.log_slope(t[axis])
                moves = list(_moves(stretch, median))
                terms = others + 2 * np.array([move.log_slope(t[axis]) for move in moves])
                moments = np.exp(terms - log_terms.max()).sum(axis=1)
                best = int(moments.argmin())
                if moments[best] * GAIN < moments[0]:
                    stretches[axis], log_terms, rested = moves[best], terms[best], False
            if rested:
                return True
        return False

    def _has_strays(
        self, stretches: dict[int, Stretch], t: Floats, heights: Floats, matters: float = STRAY_MASS
    ) -> bool:
        """Tell whether any point of `t` has mass that matters but the `stretches` seldom reach."""

        def log_masses(t: Floats, heights: Floats) -> Floats:
            """Return the log of each height times the volume of one logit on each axis."""
            widths = (stretch.width(t[axis]) for axis, stretch in stretches.items())
            return np.log(heights) + sum(map(np.log, widths))

        typical = log_masses(*self._sample(stretches)[:2]).max(axis=1, keepdims=True)
        logits = np.abs([stretch.logit(t[axis]) for axis, stretch in stretches.items()])
        beyond = (logits > REACH).any(axis=0) | (logits.sum(axis=0) > _joint_reach(len(logits)))
        return bool((log_masses(t, heights)[:, beyond] > typical + np.log(matters)).any())

    def _misses_peak(self, stretches: dict[int, Stretch], attempt: _Attempt) -> bool:
        """Tell whether the `stretches` would seldom sample the peak that `attempt` found.

        That happens when a broad background has widened them.
        """
        centre = attempt.centre[:, None]
        _, heights, log_slope = self._sample(stretches)
        largest = log_slope.max()
        log_integrals = np.log((heights * np.exp(log_slope - largest)).mean(axis=1)) + largest
        log_densities = np.log(self._heights(centre)[:, 0]) - log_integrals
        log_weights = log_densities + sum(s.log_slope(centre[a]) for a, s in stretches.items())
        log_masses = log_densities + np.log(2 * attempt.spreads[list(stretches)]).sum()
        is_lost = (log_weights > np.log(UNSEEN_WEIGHT)) & (log_masses > np.log(STRAY_MASS))
        return bool(is_lost.any())
