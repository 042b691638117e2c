"""Sums over pairs of points, for the L2 discrepancies."""

import numpy as np

from qmcx.kernels.arrays import Floats


def pair_sums(
    out: Floats, x: Floats, own_x: Floats, y: Floats, own_y: Floats, coefficients: Floats
) -> None:
    """For each point of `y`, write the sum over the points of `x` of a product over the axes.

    An axis's factor is own_x + own_y + a t + b t^2, where t = |x - y| and (a, b) are the
    coefficients.
    """
    linear, quadratic = coefficients
    product = np.ones((x.shape[1], y.shape[1]))
    for j in range(len(x)):
        gap = np.abs(x[j, :, None] - y[j])
        factor = gap * quadratic
        factor += linear
        factor *= gap
        factor += own_x[j, :, None]
        factor += own_y[j]
        product *= factor
    product.sum(axis=0, out=out)


KERNELS = (pair_sums,)
