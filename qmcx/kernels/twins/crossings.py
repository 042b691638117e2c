"""Finds the root of an increasing sum of exponentials, for conditional smoothing."""

import numpy as np

from qmcx.kernels.arrays import Floats

RANGE, STEPS, CLOSE = 40.0, 80, 1e-7


def _root(rest: Floats, weights: Floats, loadings: Floats, constant: float, start: float) -> Floats:
    """Return each point's root, by Newton's method within a bracket.

    The method is applied to log(positive terms / negative terms), which is nearly linear.
    """
    t = np.full(rest.shape[1], start)
    low, high = np.full_like(t, -RANGE), np.full_like(t, RANGE)
    for _ in range(STEPS):
        growths = np.exp(rest + loadings * t)
        gap, slope = np.zeros_like(t), np.zeros_like(t)
        for sign in (1, -1):
            parts = np.maximum(sign * weights, 0) * growths
            total = 1e-300 + max(sign * constant, 0) + parts.sum(axis=0)
            gap += sign * np.log(total)
            slope += sign * (loadings * parts).sum(axis=0) / total
        low, high = np.where(gap < 0, t, low), np.where(gap > 0, t, high)
        with np.errstate(all="ignore"):
            newton = t - gap / slope
        earlier, t = t, np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        if np.abs(t - earlier).max() <= CLOSE:
            break
    return t


def crossings(out: Floats, x: Floats, terms: Floats, numbers: Floats, with_sum: int) -> None:
    """Find the root of B(t) = c + sum(w exp(r + a t)) at each point, and two sums that go with it.

    Here r = x - a y and y = sum(b (x - mean)). Each row of `terms` is (mean, w, b, a, control
    weight), and `numbers` holds c and a first guess at the root. The rows of `out` get:

        0: the root t, or an end of the search range if there is none
        1: sum(w exp(r + a^2 / 2) Phi(a - t)) if `with_sum` is true, and otherwise 0
        2: the sum of w exp(r), with each term multiplied by its control weight
    """
    from scipy.special import ndtr

    means, weights, coefficients, loadings, control = terms.T[..., None]
    constant, start = numbers.tolist()
    rest = x - loadings * (coefficients * (x - means)).sum(axis=0)
    out[0] = t = _root(rest, weights, loadings, constant, start)
    parts = weights * np.exp(rest)
    out[1] = (parts * np.exp(loadings**2 / 2) * ndtr(loadings - t)).sum(axis=0) if with_sum else 0
    out[2] = (control * parts).sum(axis=0)


KERNELS = (crossings,)
