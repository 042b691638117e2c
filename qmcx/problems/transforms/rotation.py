"""Rotations of normal scores, which leave their distribution unchanged.

A rotation is a product of Householder reflections, one for each direction that it must reach. It
is orthogonal whatever their vectors are, so those can be rounded, and it moves the other axes
little. The product is held as I - W V', as in Bischof and Van Loan (1987), "The WY representation
for products of Householder matrices".
"""

import numpy as np

from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import Problem
from qmcx.problems.transforms.base import Transformed

# A direction is rounded to this, so that the last bits of an eigenvector cannot move the points.
GRAIN = 2.0**-16


def _rounded(direction: Floats) -> Floats:
    """Round `direction`, and scale it so that its first large entry is 1."""
    sizes = np.abs(direction)
    pivot = np.argmax(sizes >= 0.37 * sizes.max())  # no symmetry puts an entry at this ratio
    return np.round(direction / direction[pivot] / GRAIN) * GRAIN


class Rotation:
    """A rotation that takes the first axes to orthogonal `directions`, (d, count), up to sign."""

    def __init__(self, directions: Floats) -> None:
        d, count = directions.shape
        self._w, self._v = np.zeros((d, count)), np.zeros((d, count))
        for axis in range(count):
            direction = _rounded(directions[:, axis])
            normal = direction - self._v @ (self._w.T @ direction)
            normal[:axis] = 0
            normal /= np.linalg.norm(normal)
            normal[axis] += 1 if normal[axis] > -GRAIN else -1  # whichever does not cancel
            normal /= np.linalg.norm(normal)
            self._w[:, axis] = 2 * (normal - self._w @ (self._v.T @ normal))
            self._v[:, axis] = normal
        self._matrix = None
        if 2 * count >= d:  # one product then costs less than two
            self._matrix = np.eye(d) - self._w @ self._v.T

    def forward(self, y: Floats, out: Floats | None = None) -> Floats:
        """Rotate the points `y`. `out` must not be `y`."""
        if self._matrix is not None:
            return np.matmul(self._matrix, y, out=out)
        moved = np.dot(self._w, self._v.T @ y, out=out)
        return np.subtract(y, moved, out=moved)

    def back(self, z: Floats, out: Floats | None = None) -> Floats:
        """Undo the rotation of the points `z`."""
        if self._matrix is not None:
            return np.matmul(self._matrix.T, z, out=out)
        moved = np.dot(self._v, self._w.T @ z, out=out)
        return np.subtract(z, moved, out=moved)


class Rotated(Transformed):
    """The problem with its scores rotated. The distribution of its values is unchanged."""

    def __init__(self, inner: Problem, rotation: Rotation) -> None:
        super().__init__(inner, construction="gradient", uses_blas=True)
        self.rotation = rotation

    def _turned(self, y: Floats) -> Floats:
        return self.rotation.forward(y, out=scratch("rotated scores", *y.shape))

    def scores(self, u: Floats) -> Floats:
        return self._turned(self.normals(u, self.width))

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.inner.evaluate_scores(self.scores(u), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.inner.evaluate_scores(self._turned(z), out, controls)

    def drawn_outputs(self) -> tuple[int, ...]:
        return self.inner.drawn_outputs()
