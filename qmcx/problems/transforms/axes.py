"""A smooth, rising map of each axis, from a standard normal y to the score z = g(y).

This is the idea of Lepage (1978), "A new algorithm for adaptive multidimensional integration". His
maps are piecewise linear, so their weights jump, which costs a low-discrepancy set its higher
rate. Here g is a spline with a continuous slope, and the weight is phi(z) g'(y) / phi(y).
"""

import numpy as np

from qmcx import kernels
from qmcx.kernels.arrays import Floats
from qmcx.problems.transforms.weighted import Proposal

# The knots of y. They reach past any normal score of a double in (0, 1) that a sampler gives.
REACH, KNOTS_A_UNIT = 9, 16
KNOTS = np.arange(-REACH * KNOTS_A_UNIT, REACH * KNOTS_A_UNIT + 1) / KNOTS_A_UNIT


def _cubics(heights: Floats) -> Floats:
    """The coefficients of each piece in its own unit interval, (d, pieces, 4).

    A knot's slope is the harmonic mean of the rises beside it, so every piece rises: Fritsch and
    Butland (1984), "A method for constructing local monotone piecewise cubic interpolants".
    """
    rises = np.diff(heights, axis=1)
    inner = 2 / (1 / rises[:, :-1] + 1 / rises[:, 1:])
    slopes = np.concatenate([rises[:, :1], inner, rises[:, -1:]], axis=1)
    left, right = slopes[:, :-1], slopes[:, 1:]
    terms = heights[:, :-1], left, 3 * rises - 2 * left - right, left + right - 2 * rises
    return np.stack(terms, axis=2)


class AxisMaps(Proposal):
    def __init__(self, heights: Floats) -> None:
        """`heights` is (d, knots): the score at each of KNOTS, strictly rising."""
        self.heights = heights
        self._cubics = _cubics(heights).reshape(len(heights), -1)

    def scores(self, u: Floats, normals: kernels.Kernel) -> Floats:
        return self.draw(u, normals)[0]

    def draw(self, u: Floats, normals: kernels.Kernel) -> tuple[Floats, Floats]:
        normals(u, u)
        log_weights = np.empty(u.shape[1])
        kernels.axis_maps(log_weights, u, self._cubics, KNOTS_A_UNIT)
        return u, log_weights

    def log_weights(self, z: Floats) -> Floats:
        """Nearly: each piece is taken as straight. That serves to judge a map, not to measure."""
        logs = np.zeros(z.shape[1])
        for scores, heights in zip(z, self.heights, strict=True):
            piece = np.searchsorted(heights[1:-1], scores)
            slopes = np.diff(heights)[piece] * KNOTS_A_UNIT
            y = KNOTS[piece] + (scores - heights[piece]) / slopes
            logs += np.log(slopes) + (y * y - scores * scores) / 2
        return logs
