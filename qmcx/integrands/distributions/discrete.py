"""Distributions on a finite set of values, from given weights or from a sample."""

from functools import cached_property

import numpy as np

from qmcx import kernels
from qmcx.integrands.distributions.base import Distribution
from qmcx.kernels.arrays import Floats
from qmcx.kernels.twins import interior

CELLS_A_VALUE = 32  # so that about one point in 32 needs a search
FEWEST_CELLS, MOST_CELLS = 1 << 12, 1 << 18


class GuideTable:
    """The quantiles of a step function: values[k] for edges[k] < u <= edges[k + 1].

    [0, 1] is cut into equal cells, and a cell that lies within one step holds its value. Only the
    points of the other cells are searched for. After Chen and Asau (1974), "On generating random
    variates from an empirical distribution".

    A point outside the edges, or less than `margin` from one, gets NaN.
    """

    def __init__(self, values: Floats, edges: Floats, margin: float = 0.0) -> None:
        self._values = np.concatenate([[np.nan], values, [np.nan]])
        self._edges, self._margin = edges, margin
        self._cells = min(max(CELLS_A_VALUE * len(values), FEWEST_CELLS), MOST_CELLS)
        starts = np.arange(self._cells + 1) / self._cells
        rounding = 1e-15  # of u times the number of cells
        self._guide = self._search(starts - rounding, starts + 1 / self._cells + rounding)

    def _search(self, lows: Floats, highs: Floats) -> Floats:
        """Return the value of each interval [low, high] that lies within one step, else NaN."""
        steps = self._edges.searchsorted(lows - self._margin)
        within = steps == self._edges.searchsorted(highs + self._margin)
        return np.where(within, self._values[steps], np.nan)

    def __call__(self, u: Floats) -> Floats:
        x = self._guide.take((u * self._cells).astype(np.intp))
        unsure = np.flatnonzero(np.isnan(x))
        sought = u.take(unsure)
        x.put(unsure, self._search(sought, sought))
        return x


class FiniteDistribution(Distribution):
    """A distribution on `values`, each with a probability in proportion to its weight."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        kept = weights > 0
        self.values, places = np.unique(values[kept], return_inverse=True)
        scaled = weights[kept] / weights.max()  # so that their sum cannot overflow
        self.probabilities = np.bincount(places, scaled) / scaled.sum()

    def __getstate__(self) -> dict[str, Floats]:
        return {"values": self.values, "probabilities": self.probabilities}

    @cached_property
    def _table(self) -> GuideTable:
        inner_edges = self.probabilities.cumsum()[:-1]
        return GuideTable(self.values, np.concatenate([[-np.inf], inner_edges, [np.inf]]))

    def from_uniform(self, u: Floats) -> None:
        u[...] = self._table(interior(u))

    def from_score(self, z: Floats) -> None:
        upper = z > 0
        beyond = -np.abs(z)
        kernels.normal_cdfs(beyond, beyond)
        z[...] = self._table(np.where(upper, 1 - beyond, beyond))
        far = upper & (beyond < 1e-6)  # where 1 - beyond has lost digits that matter
        if far.any():
            from_top = self.probabilities[::-1].cumsum().searchsorted(beyond[far], "right")
            z[far] = self.values[::-1][from_top]

    def tails(self, x: float) -> tuple[float, float]:
        count = self.values.searchsorted(x, "right")
        return self.probabilities[:count].sum(), self.probabilities[count:].sum()

    def atom(self, x: float) -> float:
        return self.probabilities[self.values == x].sum()
