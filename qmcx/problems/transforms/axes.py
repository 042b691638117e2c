"""A smooth, increasing map of each axis, from a standard normal y to the score z = g(y).

This is the idea of Lepage (1978), "A new algorithm for adaptive multidimensional integration". His
maps are piecewise linear, so their weights jump, which costs a low-discrepancy set its higher
rate. Here g is a spline with a continuous slope, and the weight is phi(z) g'(y) / phi(y).
"""

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.weighted import Proposal

REACH = 9  # the knots span y from -REACH to REACH; a normal falls outside once in 1e19


def knots(knots_a_unit: int) -> Floats:
    """Return the equally spaced values of y at which the pieces of the spline meet."""
    return np.arange(-REACH * knots_a_unit, REACH * knots_a_unit + 1) / knots_a_unit


def _cubics(heights: Floats) -> Floats:
    """Return the coefficients, (d, pieces, 4), of the spline through `heights`.

    Each piece is a cubic on its own unit interval. A knot's slope is the harmonic mean of the rises
    beside it, so every piece increases: Fritsch and Butland (1984), "A method for constructing
    local monotone piecewise cubic interpolants".
    """
    rises = np.diff(heights, axis=1)
    inner = 2 / (1 / rises[:, :-1] + 1 / rises[:, 1:])
    slopes = np.concatenate([rises[:, :1], inner, rises[:, -1:]], axis=1)
    left, right = slopes[:, :-1], slopes[:, 1:]
    terms = heights[:, :-1], left, 3 * rises - 2 * left - right, left + right - 2 * rises
    return np.stack(terms, axis=2)


class AxisMaps(Proposal):
    """A proposal under which the axes are independent, and each is mapped by its own spline."""

    def __init__(self, heights: Floats) -> None:
        """`heights` is (d, knots), and holds the strictly increasing score at each knot."""
        self.heights, self.knots_a_unit = heights, heights.shape[1] // (2 * REACH)
        self._cubics = _cubics(heights).reshape(len(heights), -1)

    def scores(self, u: Floats, normals: kernels.Kernel) -> Floats:
        return self.draw(u, normals)[0]

    def draw(self, u: Floats, normals: kernels.Kernel) -> tuple[Floats, Floats]:
        normals(u, u)
        log_weights = np.empty(u.shape[1])
        kernels.axis_maps(log_weights, u, self._cubics, self.knots_a_unit)
        return u, log_weights

    def log_weights(self, z: Floats) -> Floats:
        """Approximate the log weights at `z` by taking each piece of the spline as straight.

        That is good enough to compare maps. The measurement uses the exact weights from `draw`.
        """
        logs = np.zeros(z.shape[1])
        for scores, heights in zip(z, self.heights, strict=True):
            piece = np.searchsorted(heights[1:-1], scores)
            slopes = np.diff(heights)[piece] * self.knots_a_unit
            y = piece / self.knots_a_unit - REACH + (scores - heights[piece]) / slopes
            logs += np.log(slopes) + (y * y - scores * scores) / 2
        return logs
