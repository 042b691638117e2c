"""Square roots of covariance matrices that do not depend on the LAPACK build."""

import numpy as np

from qmcx.kernels.arrays import Floats


def cholesky(correlation: Floats) -> Floats:
    """The lower factor. A variable that the earlier ones determine gets a zero column."""
    lower = np.zeros_like(correlation)
    for k in range(len(lower)):
        column = correlation[k:, k] - lower[k:, :k] @ lower[k, :k]
        if column[0] > 1e-12:
            lower[k:, k] = column / np.sqrt(column[0])
    return lower


def _canonical(block: Floats) -> Floats:
    """Rotate columns into echelon form, which fixes their signs and a repeated value's basis."""
    rest, columns = block.copy(), []
    for _ in range(block.shape[1]):
        norms = np.linalg.norm(rest, axis=1)
        pivot = np.argmax(norms >= 0.37 * norms.max())  # no symmetry puts a row at this ratio
        direction = rest[pivot] / norms[pivot]
        columns.append(rest @ direction)
        rest -= np.outer(columns[-1], direction)
    return np.stack(columns, axis=1)


def principal(covariance: Floats) -> Floats:
    """Eigenvectors scaled by the roots of their eigenvalues, largest first."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1], vectors[:, ::-1]
    rank = int((values > 1e-13 * values[0]).sum())
    factor = np.zeros_like(covariance)
    breaks = np.flatnonzero(values[1:rank] < values[:rank][:-1] * (1 - 1e-7)) + 1
    for cluster in np.split(np.arange(rank), breaks) if rank else ():
        factor[:, cluster] = _canonical(vectors[:, cluster] * np.sqrt(values[cluster]))
    return factor
