"""Transforms from uniforms to normals. `out` may be the input itself."""

import numpy as np

from qmcx.kernels.arrays import Floats

# Moro (1995), "The Full Monte"; lowest power first.
_MORO_P = (2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637)
_MORO_Q = (1.0, -8.47351093090, 23.08336743743, -21.06224101826, 3.13082909833)
_MORO_TAIL = (
    *(0.3374754822726147, 0.9761690190917186, 0.1607979714918209),
    *(0.0276438810333863, 0.0038405729373609, 0.0003951896511919),
    *(0.0000321767881768, 0.0000002888167364, 0.0000003960315187),
)


def interior(u: Floats) -> Floats:
    """Return `u` with 0 and 1, which have no finite quantile, replaced by 1/2."""
    return np.where((u <= 0) | (u >= 1), 0.5, u)


def inverse_normal(out: Floats, u: Floats) -> None:
    from scipy.special import ndtri

    ndtri(interior(u), out=out)


def moro(out: Floats, u: Floats) -> None:
    """Write Moro's approximation to the normal quantiles of `u`.

    It is a rational function in the centre, and a polynomial in log(-log p) in the tails.
    """
    u = interior(u)
    q = u - 0.5
    tails = np.abs(q) >= 0.42
    out[...] = q * np.polyval(_MORO_P[::-1], q * q) / np.polyval(_MORO_Q[::-1], q * q)
    p = np.minimum(u[tails], 1 - u[tails])
    out[tails] = np.copysign(np.polyval(_MORO_TAIL[::-1], np.log(-np.log(p))), q[tails])


def box_muller(out: Floats, u: Floats) -> None:
    """Apply Box and Muller's (1958) transform to rows (0, 1), (2, 3), ... of `u`.

    The radius uses 1 - u, so the origin maps to the origin.
    """
    radius = np.sqrt(-2 * np.log(np.where(u[0::2] < 1, 1 - u[0::2], 1)))
    angle = 2 * np.pi * u[1::2]
    out[0::2] = radius * np.cos(angle)
    out[1::2] = radius * np.sin(angle)


KERNELS = (inverse_normal, moro, box_muller)
