"""Inputs with distributions of their own, independent or joined by a Gaussian copula.

Under the copula the inputs' normal scores are L z, where L L' is the correlation matrix and z is
independent (Nelsen 2006, "An Introduction to Copulas"). So the correlation is that of the scores,
which is the inputs' own only if they are normal.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from qmcx import kernels, limits
from qmcx.errors import InputError
from qmcx.integrands.axes import Axes
from qmcx.integrands.distributions import Distribution, Normal
from qmcx.integrands.domains.base import Domain, Mapped
from qmcx.kernels.arrays import Floats

Correlation = float | Sequence[Sequence[float]] | Floats

# A typed or computed matrix may miss being symmetric or semi-definite by this much.
MATRIX_TOLERANCE = 1e-10


def _matrix(correlation: Correlation, d: int) -> Floats:
    if d < 2:
        raise InputError("one input has nothing to be correlated with; remove it, or add inputs")
    if d > limits.CORRELATED_INPUTS:
        raise InputError(
            f"{d:,} correlated inputs are past the limit of {limits.CORRELATED_INPUTS:,}"
        )
    if isinstance(correlation, float | int):
        if correlation < -1 / (d - 1) - MATRIX_TOLERANCE:
            raise InputError(
                f"{correlation:g} between all pairs of {d} inputs is not positive semi-definite; "
                f"it must be at least {-1 / (d - 1):.6g}"
            )
        return np.where(np.eye(d), 1.0, correlation)
    if len(correlation) != d or any(len(row) != d for row in correlation):
        raise InputError(f"there are {d} inputs, so the matrix must have {d} rows of {d}")
    matrix = np.array(correlation, dtype=float)
    if np.abs(matrix.diagonal() - 1).max() > MATRIX_TOLERANCE:
        raise InputError("the diagonal must be 1; give correlations, not covariances")
    row, column = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
    if abs(matrix[row, column] - matrix[column, row]) > MATRIX_TOLERANCE:
        raise InputError(
            f"the matrix is not symmetric: row {row + 1}, column {column + 1} is "
            f"{matrix[row, column]:g}, but its mirror image is {matrix[column, row]:g}"
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -MATRIX_TOLERANCE:
        raise InputError(
            f"the matrix is not positive semi-definite (an eigenvalue is {least:.3g}), so no "
            "inputs can have these correlations; weaken them"
        )
    return matrix


def copula_factor(correlation: Correlation, d: int) -> Floats | None:
    """Return the lower Cholesky factor of `correlation`, or None if nothing is correlated.

    An input that the earlier ones determine gets a column of zeros.
    """
    matrix = _matrix(correlation, d)
    if not np.tril(matrix, -1).any():
        return None
    lower = np.zeros((d, d))
    for k in range(d):
        column = matrix[k:, k] - lower[k:, :k] @ lower[k, :k]
        if column[0] > MATRIX_TOLERANCE:
            lower[k:, k] = column / np.sqrt(column[0])
    return lower


class Inputs(Domain):
    """A domain of random inputs. `distributions` has one for each axis, or one for all."""

    takes_scores = True

    def __init__(
        self, axes: Axes, distributions: Sequence[Distribution], factor: Floats | None = None
    ) -> None:
        super().__init__(axes)
        self.factor, self.independent = factor, factor is None
        self.all_normal = all(isinstance(distribution, Normal) for distribution in distributions)
        self._runs: list[
            tuple[slice, Distribution]
        ] = []  # neighbours with one distribution are mapped together
        start = 0
        for distribution, run in groupby(distributions):
            stop = start + len(list(run)) if len(distributions) > 1 else axes.dimension
            self._runs.append((slice(start, stop), distribution))
            start = stop

    def from_cube(self, u: Floats) -> Mapped:
        if not self.independent:
            kernels.inverse_normal(u, u)
            return self.from_scores(u)
        for rows, distribution in self._runs:
            distribution.from_uniform(u[rows])
        return Mapped(u)

    def from_scores(self, z: Floats) -> Mapped:
        if self.factor is not None:
            z = self.factor @ z
        for rows, distribution in self._runs:
            distribution.from_score(z[rows])
        return Mapped(z)
