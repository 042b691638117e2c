"""Correlation matrices, and square roots that do not depend on the LAPACK build."""

import numpy as np

from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats

DETERMINED = 1e-12  # an unexplained variance this small is only rounding
RANK_CUTOFF = 1e-13  # eigenvalues below this share of the largest are rounding
TIED = 1e-7  # eigenvalues this close, relatively, have no well-defined eigenvectors of their own
# The pivot is the first row that has this share of the longest one's length. No symmetry gives a
# row exactly this ratio, so rounding cannot change the choice.
PIVOT_SHARE = 0.37

Correlation = float | tuple[tuple[float, ...], ...]  # one number for every pair, or the matrix


def correlation_matrix(correlation: Correlation, size: int) -> Floats:
    if isinstance(correlation, tuple):
        return np.array(correlation, dtype=float)
    return np.where(np.eye(size), 1.0, correlation)


def read_correlation(given: float | list[list[float]], size: int) -> Correlation:
    """Read a spec's correlation, and refuse it unless `size` variables can have it."""
    correlation: Correlation
    if isinstance(given, list):
        if [len(row) for row in given] != [size] * size:
            raise InputError(f"give a {size} × {size} matrix, or one number", "correlation")
        matrix = np.array(given)
        if np.abs(matrix - matrix.T).max() > 1e-12 or np.abs(matrix.diagonal() - 1).max() > 1e-12:
            raise InputError("make the matrix symmetric, with 1 on its diagonal", "correlation")
        correlation, least = tuple(map(tuple, given)), np.linalg.eigvalsh(matrix)[0]
    else:
        correlation, least = given, 1 + (size - 1) * given
    if least < -1e-10:  # a singular matrix may be a little below 0 by rounding
        raise InputError(
            f"the matrix is not positive semi-definite (it has the eigenvalue {least:.3g}), so no "
            "assets can have these correlations; move them towards 0",
            "correlation",
        )
    return correlation


def cholesky(correlation: Floats) -> Floats:
    """Return the lower Cholesky factor. A variable that earlier ones determine gets zeros."""
    lower = np.zeros_like(correlation)
    for k in range(len(lower)):
        column = correlation[k:, k] - lower[k:, :k] @ lower[k, :k]
        if column[0] > DETERMINED:
            lower[k:, k] = column / np.sqrt(column[0])
    return lower


def _canonical(block: Floats) -> Floats:
    """Rotate columns into echelon form, which fixes their signs and a repeated value's basis."""
    rest, columns = block.copy(), []
    for _ in range(block.shape[1]):
        norms = np.linalg.norm(rest, axis=1)
        pivot = np.argmax(norms >= PIVOT_SHARE * norms.max())
        direction = rest[pivot] / norms[pivot]
        columns.append(rest @ direction)
        rest -= np.outer(columns[-1], direction)
    return np.stack(columns, axis=1)


def principal(covariance: Floats) -> Floats:
    """Return the eigenvectors scaled by the roots of their eigenvalues, largest first."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1], vectors[:, ::-1]
    rank = int((values > RANK_CUTOFF * values[0]).sum())
    factor = np.zeros_like(covariance)
    breaks = np.flatnonzero(values[1:rank] < values[:rank][:-1] * (1 - TIED)) + 1
    if rank == 0:
        return factor
    for cluster in np.split(np.arange(rank), breaks):
        factor[:, cluster] = _canonical(vectors[:, cluster] * np.sqrt(values[cluster]))
    return factor
