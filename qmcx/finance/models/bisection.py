"""Jump processes built like a Brownian bridge: the whole first, and then how each span divides.

A construction puts its first coordinates into a Brownian motion's last value and coarse shape.
Jumps drawn step by step from that motion's increments would feel little of either. So the motion
is taken apart again into its last value and its bridge's residuals, which are independent standard
normals, and those drive a bridge of the jump process. Ribeiro and Webber (2004), "Valuing
path-dependent options in the variance-gamma model by Monte Carlo with a gamma bridge".
"""

from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.finance.models.base import accumulate
from qmcx.kernels.arrays import Floats


class _Spans(NamedTuple):
    """One round of bisection, as indices into the grid's edges."""

    left: np.ndarray
    middle: np.ndarray
    right: np.ndarray
    shares: Floats  # the share of each span's time that lies before its middle, as a column
    deviations: Floats  # the sd of a Brownian bridge at that middle


def _binomial_quantiles(z: Floats, trials: Floats, chances: Floats) -> Floats:
    """Return the binomial quantiles at the normal scores z.

    The probabilities are summed from the nearer end, where the first does not underflow.
    """
    flipped = chances > 0.5
    chances, levels = np.where(flipped, 1 - chances, chances), np.where(flipped, -z, z)[None]
    kernels.normal_cdfs(levels, levels)
    term, odds = (1 - chances) ** trials, chances / (1 - chances)
    counts, remaining = np.zeros_like(z), levels[0]
    for count in range(int(trials.max(initial=0))):
        remaining -= term
        counts += (remaining > 0) & (count < trials)
        term *= odds * (trials - count) / (count + 1)
    return np.where(flipped, trials - counts, counts)


class Bisection:
    """Bisects a time grid. A process is held as its values at the edges, (steps + 1, n)."""

    def __init__(self, edges: Floats) -> None:
        self.years, self.rounds = float(edges[-1] - edges[0]), list[_Spans]()
        left, right = np.array([0]), np.array([len(edges) - 1])
        while (wide := right - left > 1).any():
            left, right = left[wide], right[wide]
            middle = (left + right) // 2
            shares = (edges[middle] - edges[left]) / (edges[right] - edges[left])
            deviations = np.sqrt(shares * (edges[right] - edges[middle]))
            self.rounds.append(_Spans(left, middle, right, shares[:, None], deviations[:, None]))
            left, right = np.append(left, middle), np.append(middle, right)

    def take_apart(self, increments: Floats) -> tuple[Floats, list[Floats]]:
        """Return the normal score of a Brownian motion's last value, and each round's residuals."""
        motion = cumulative(increments)
        residuals = [
            (motion[middle] - (1 - shares) * motion[left] - shares * motion[right]) / deviations
            for left, middle, right, shares, deviations in self.rounds
        ]
        return motion[-1] / self.years**0.5, residuals

    def counts(self, totals: np.ndarray, residuals: list[Floats]) -> Floats:
        """Return a Poisson process with these last values. Each span's jumps divide binomially."""
        process = np.zeros((2 + sum(map(len, residuals)), len(totals)))
        process[-1] = totals
        for (left, middle, right, shares, _), z in zip(self.rounds, residuals, strict=True):
            reached = process[left]
            inside = process[right] - reached
            some = np.nonzero(inside)
            reached[some] += _binomial_quantiles(z[some], inside[some], shares[some[0], 0])
            process[middle] = reached
        return process

    def motion_on(self, clock: Floats, increments: Floats) -> Floats:
        """Return a Brownian motion at each path's own clock, made from one on the grid's time."""
        score, residuals = self.take_apart(increments)
        motion = np.zeros_like(clock)
        motion[-1] = np.sqrt(clock[-1]) * score
        for (left, middle, right, _, _), z in zip(self.rounds, residuals, strict=True):
            before, after = clock[middle] - clock[left], clock[right] - clock[middle]
            share = before / np.maximum(before + after, np.finfo(float).tiny)
            mean = (1 - share) * motion[left] + share * motion[right]
            motion[middle] = mean + np.sqrt(share * after) * z
        return motion


def cumulative(increments: Floats) -> Floats:
    process = np.zeros((len(increments) + 1, increments.shape[1]))
    process[1:] = increments
    accumulate(process[0], process[1:])
    return process
