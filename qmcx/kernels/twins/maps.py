"""Maps each axis through an increasing cubic spline, for importance sampling."""

import numpy as np

from qmcx.kernels.arrays import Floats


def axis_maps(log_weights: Floats, y: Floats, cubics: Floats, knots_a_unit: int) -> None:
    """Replace y by z = g(y), and write the sum over the axes of log(phi(z) g'(y) / phi(y)).

    An axis's row of `cubics` has four coefficients for each piece, lowest power first. The pieces
    have equal lengths, and half of them lie on each side of 0.
    """
    log_weights[...] = 0
    for normals, row in zip(y, cubics, strict=True):
        pieces = len(row) // 4
        place = np.clip(normals * knots_a_unit + pieces // 2, 0, pieces - 2.0**-20)
        piece = place.astype(np.intp)
        t = place - piece
        c0, c1, c2, c3 = row.reshape(pieces, 4)[piece].T
        z = c0 + t * (c1 + t * (c2 + t * c3))
        log_weights += np.log(knots_a_unit * (c1 + t * (2 * c2 + 3 * t * c3)))
        log_weights += 0.5 * (normals - z) * (normals + z)
        normals[...] = z


KERNELS = (axis_maps,)
