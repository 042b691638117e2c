"""Finds the slant of a ridge of mass, such as a posterior with correlated parameters has.

Near its mode, log f is nearly a quadratic, whose Hessian is minus the inverse of a covariance
(Tierney and Kadane 1986, "Accurate approximations for posterior moments and marginal densities").
Write that covariance as L D L', with L unit lower-triangular. Then f(L t) is nearly a product of
functions of one variable each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

MOST_AXES = 30  # a Hessian takes 4 d^2 evaluations
LEAST_SLANT = 0.1  # a ridge needs a partial correlation of at least this
LEAST_CURVATURE = 1e-11  # a smaller second difference may be rounding error
NEWTON_STEPS = 4


class Ridge(NamedTuple):
    shear: Floats  # L
    start: Floats  # a point near the mode, not yet sheared


def _derivatives(log_f: Callable[[Floats], Floats], steps: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and Hessian of `log_f` at 0, in units of the columns of `steps`."""
    first, second = steps[:, :, None] / 2, steps[:, None, :] / 2
    corners = np.stack([first + second, first - second, second - first, -first - second], axis=1)
    up, across, back, down = log_f(corners.reshape(len(steps), -1)).reshape(corners.shape[1:])
    return (up - down).diagonal() / 2, up - across - back + down


def find(
    heights_at: Callable[[Floats], Floats], centre: Floats, spreads: Floats, axes: list[int]
) -> Ridge | None:
    """Find the ridge of the first output among `axes` by Newton's method, starting at `centre`.

    `spreads` are the first steps of the central differences. Returns None if the ridge is parallel
    to the axes, or if log f is not concave there.
    """
    if not 2 <= len(axes) <= MOST_AXES:
        return None
    point, steps = centre.copy(), np.diag(spreads[axes])

    def log_f(offsets: Floats) -> Floats:
        t = np.repeat(point[:, None], offsets.shape[1], axis=1)
        t[axes] += offsets
        return np.log(heights_at(t)[0])

    ridge = None
    for _ in range(NEWTON_STEPS):
        gradient, hessian = _derivatives(log_f, steps)
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[-1] > -LEAST_CURVATURE:
            break
        slants = np.tril(hessian, -1) / np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
        if ridge is None and np.abs(slants).max() < LEAST_SLANT:
            break
        covariance = np.linalg.inv(-hessian)
        try:
            root = steps @ np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            break
        shear = root / root.diagonal()
        # Rounded to a thousandth of each row's own width, so that no CPU's last bits show in it.
        unit = 2.0 ** np.floor(np.log2(root.diagonal()[:, None] / root.diagonal() / 1000))
        ridge = Ridge(np.round(shear / unit) * unit, point.copy())
        point[axes] += steps @ covariance @ gradient
        steps = root
    return ridge
