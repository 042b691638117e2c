"""Quantiles of a SciPy distribution whose family has no formula for them.

SciPy's default solves for one point at a time, which takes milliseconds for each.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from qmcx.kernels.arrays import Floats

SCIPY_FAILURES = (ValueError, TypeError, ArithmeticError, IndexError, RuntimeError)

_NEWTON_STEPS = 60  # a point that has not converged by then is left to SciPy
_CONVERGED = 1e-9  # relative change in the tail; the next step's error is about its square


def solved_quantiles(frozen: Any, median: float, upper: bool, tails: Any) -> Floats:
    """Return the quantiles of `frozen` that cut off the lower or `upper` probabilities `tails`.

    All points are solved together, by Newton's method on the log of the tail. A step that leaves
    the bracket known so far is replaced by bisection: `rtsafe` in Press et al. (2007), "Numerical
    Recipes", section 9.4.
    """
    tail, slow, sign = (frozen.sf, frozen.isf, -1) if upper else (frozen.cdf, frozen.ppf, 1)
    if np.ndim(tails) == 0:
        return slow(tails)
    wanted = np.ravel(tails)
    x = np.full(wanted.shape, median)
    low, high = (np.full(x.shape, float(end)) for end in frozen.support())
    active = np.arange(len(x))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            at = x[active]
            found = tail(at)
            excess = sign * np.log(np.maximum(found, 0) / wanted[active])  # above 0 right of a root
            low[active] = left = np.where(excess < 0, at, low[active])
            high[active] = right = np.where(excess > 0, at, high[active])
            newton = at - excess * found / frozen.pdf(at)
            reach = 1 + 2 * np.abs(at - median)  # towards an infinite end, distances may triple
            left, right = np.maximum(left, at - reach), np.minimum(right, at + reach)
            inside = (left <= newton) & (newton <= right)
            x[active] = np.where(inside, newton, (left + right) / 2)
            active = active[~(inside & (np.abs(excess) < _CONVERGED))]
            if not len(active):
                return x.reshape(np.shape(tails))
    x[active] = slow(wanted[active])
    return x.reshape(np.shape(tails))


def inverted_density(frozen: Any) -> Callable[[Any], Floats] | None:
    """Return a quantile function made from the density of `frozen` alone, or None if that fails.

    This is the method of Derflinger, Hörmann and Leydold (2010), "Random variate generation by
    numerical inversion when only the density is known". It can overlook a separate mode, so it is
    checked against the distribution function.
    """
    from scipy.stats.sampling import NumericalInversePolynomial

    with suppress(*SCIPY_FAILURES):
        fast = NumericalInversePolynomial(frozen, center=frozen.ppf(0.5), u_resolution=1e-13)
        levels = np.linspace(0.01, 0.99, 8)
        if np.allclose(frozen.cdf(fast.ppf(levels)), levels, rtol=0, atol=1e-7):
            return fast.ppf
    return None
