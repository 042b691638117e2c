"""Approximates a slow quantile function by polynomials on short intervals of the normal score.

As a function of z = Phi^-1(u), a quantile is smooth out to the far tails, where as a function of
u it is singular. Each piece interpolates at Chebyshev's points (Trefethen 2013, "Approximation
Theory and Approximation Practice"), is fitted when a point first falls near it, and is checked
against the function itself. A piece that fails, as at a kink, is never used. What a piece holds
does not depend on when it was fitted, so neither does any result.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.kernels.arrays import Floats, scratch

PIECES_A_UNIT = 16  # enough where the quantile changes by a factor of e^30 in a unit of z
TERMS = 12
PIECES = 17 * PIECES_A_UNIT  # |z| < 8.5, past the least uniform, 2^-53
NEIGHBOURS = 12  # on each side, fitted with a piece: a call of SciPy costs as much as they do

# The error allowed, relative to the quantile's distance from 0 and from each end of the support,
# where a logarithm would magnify it. It is a little above the noise in SciPy's quantiles, and
# below what `check` allows.
TOLERANCE = 3e-13

# On [-1, 1]. The error of interpolation peaks at the ends and between the nodes.
_NODES = chebyshev.chebpts1(TERMS)
_CHECKS = chebyshev.chebpts2(TERMS + 1)[::3]


@cache
def _bases() -> tuple[Floats, Floats]:
    """Return the matrices from node values to a Chebyshev series, and from the series to powers."""
    to_series = chebyshev.chebvander(_NODES, TERMS - 1).T * (2 / TERMS)
    to_series[0] /= 2
    to_powers = np.eye(TERMS)  # column k is T_k, by T_k = 2 t T_(k-1) - T_(k-2)
    for k in range(2, TERMS):
        to_powers[:, k] = 2 * np.roll(to_powers[:, k - 1], 1) - to_powers[:, k - 2]
    return to_series.astype(float), to_powers


def _fit(values: Floats) -> Floats:
    """Return the coefficients of the interpolant of each row of `values`, lowest power first.

    It is found as a Chebyshev series, whose fast decay makes the change of basis harmless. The
    sums run along rows, since a matrix product's rounding would depend on the number of rows.
    """
    to_series, to_powers = _bases()
    centre = values[:, TERMS // 2]
    series = ((values - centre[:, None])[:, None, :] * to_series).sum(axis=2)
    powers = (series[:, None, :] * to_powers).sum(axis=2)
    powers[:, 0] += centre
    return powers


class QuantileTable:
    """Tabulates the slow function `quantile` of normal scores, whose range is `support`."""

    def __init__(self, quantile: Callable[[Floats], Floats], support: tuple[float, float]) -> None:
        self._quantile, self._support = quantile, support
        self._coefficients = np.full((PIECES, TERMS), np.nan)
        self._tried = np.zeros(PIECES, dtype=bool)
        self._fitting = threading.Lock()

    def __call__(self, z: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """Return the quantiles at `z` and the flat indices of any that the table lacks.

        The next call overwrites the quantiles.
        """
        x = scratch("quantiles", *z.shape)
        kernels.piecewise(x, z, self._coefficients, PIECES_A_UNIT)
        missing = np.flatnonzero(np.isnan(x))
        if len(missing):
            scores = z.take(missing)[None]
            with self._fitting:
                self._extend(scores)
            found = np.empty(scores.shape)
            kernels.piecewise(found, scores, self._coefficients, PIECES_A_UNIT)
            x.put(missing, found)
            missing = missing[np.isnan(found[0])]
        return x, missing

    def _extend(self, scores: Floats) -> None:
        places = np.floor(scores * PIECES_A_UNIT) + PIECES // 2
        wanted = np.zeros(PIECES, dtype=bool)
        wanted[places[(places >= 0) & (places < PIECES)].astype(int)] = True
        if not (wanted & ~self._tried).any():
            return
        nearby = np.convolve(wanted, np.ones(2 * NEIGHBOURS + 1), "same") > 0
        pieces = np.flatnonzero(nearby & ~self._tried)
        middles = pieces[:, None] - PIECES // 2 + 0.5
        with np.errstate(all="ignore"):
            exact = self._quantile((middles + np.append(_NODES, _CHECKS) / 2) / PIECES_A_UNIT)
            coefficients = _fit(exact[:, :TERMS])
            # Where the slow function has run out of digits it is flat, and so easy to fit.
            rising = (np.diff(exact[:, :TERMS]) > 0).all(axis=1)
            good = rising & self._agrees(coefficients, exact[:, TERMS:])
        # A thread that reads a row while it is written meets a NaN, and so comes here to wait.
        self._coefficients[pieces[good]] = coefficients[good]
        self._tried[pieces] = True

    def _agrees(self, coefficients: Floats, exact: Floats) -> NDArray[np.bool_]:
        fitted = np.polynomial.polynomial.polyval(_CHECKS, coefficients.T)
        low, high = self._support
        size = np.abs(exact)
        if low < 0 < high:  # near a sign change, no function is accurate relative to its value
            size = np.maximum(size, np.abs(exact[:, -1:] - exact[:, :1]))
        size = np.minimum(size, np.minimum(exact - low, high - exact))
        return np.asarray((np.abs(fitted - exact) < TOLERANCE * size).all(axis=1))
