"""A mixture of normal distributions from which to draw scores.

Each point is weighted against the whole mixture, so giving a share a to the standard normal
distribution keeps every weight under 1 / a: Hesterberg (1995), "Weighted average importance
sampling and defensive mixture distributions". The first coordinate picks the component by the
interval that it lies in, and is then rescaled and used again. So a low-discrepancy set gives each
component its exact share of evenly spread points, and no coordinate is added.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.transforms.rotation import Rotation
from qmcx.problems.transforms.weighted import Proposal, squared_norms

SLOTS = 1024  # equal parts of the first coordinate; a component has a whole number of them


class Cluster(NamedTuple):
    """Components that share a centre and axes, and differ in their scales."""

    centre: Floats  # (d,)
    rotation: Rotation | None  # from its axes to the problem's
    scales: Floats  # (components, d)
    shares: Floats  # (components,), in proportion to those of the other clusters


def centred(d: int, scale: float, share: float = 1.0) -> Cluster:
    """Return a normal distribution in d dimensions with mean 0 and standard deviation `scale`."""
    return Cluster(np.zeros(d), None, np.full((1, d), scale), np.array([share]))


def _slots(shares: Floats) -> Floats:
    """Divide the SLOTS in proportion to `shares`, with at least 1 each."""
    counts = np.maximum(np.round(SLOTS * shares / shares.sum()), 1)
    counts[np.argmax(counts)] += SLOTS - counts.sum()
    return counts


class Mixture(Proposal):
    uses_blas = True

    def __init__(self, clusters: Sequence[Cluster]) -> None:
        self.clusters = tuple(clusters)
        sizes = [len(cluster.shares) for cluster in clusters]
        counts = _slots(np.concatenate([cluster.shares for cluster in clusters]))
        scales = np.concatenate([cluster.scales for cluster in clusters])
        self.shares = counts / SLOTS
        self._starts = np.cumsum(self.shares) - self.shares
        self._component_of_slot = np.repeat(np.arange(len(counts)), counts.astype(int))
        self._cluster_of_component = np.repeat(np.arange(len(sizes)), sizes)
        self._first_components = np.cumsum([0, *sizes])
        self._scales = scales.T.copy()
        self._centres = np.repeat([cluster.centre for cluster in clusters], sizes, axis=0).T.copy()
        self._curvatures = -0.5 / scales**2
        self._log_heights = (np.log(self.shares) - np.log(scales).sum(axis=1))[:, None]

    def scores(self, u: Floats, normals: kernels.Kernel) -> Floats:
        components = self._component_of_slot.take((u[0] * SLOTS).astype(np.intp), mode="clip")
        u[0] -= self._starts.take(components)
        u[0] /= self.shares.take(components)
        normals(u, u)
        each = scratch("mixture offsets", *u.shape)
        u *= self._scales.take(components, axis=1, out=each, mode="clip")
        owners = self._cluster_of_component.take(components)
        for number, cluster in enumerate(self.clusters):
            if cluster.rotation:
                own = np.flatnonzero(owners == number)
                u[:, own] = cluster.rotation.forward(u.take(own, axis=1))
        u += self._centres.take(components, axis=1, out=each, mode="clip")
        return u

    def _log_densities(self, z: Floats) -> Floats:
        """Return the log of each component's density at `z` times its share, up to a constant."""
        logs = scratch("mixture densities", len(self.shares), z.shape[1])
        for number, cluster in enumerate(self.clusters):
            rows = slice(*self._first_components[number : number + 2])
            y = np.subtract(z, cluster.centre[:, None], out=scratch("mixture offsets", *z.shape))
            if cluster.rotation:
                y = cluster.rotation.back(y, out=scratch("mixture axes", *z.shape))
            y *= y
            np.dot(self._curvatures[rows], y, out=logs[rows])
        logs += self._log_heights
        return logs

    def log_weights(self, z: Floats) -> Floats:
        logs = self._log_densities(z)
        highest = logs.max(axis=0)
        logs -= highest
        kernels.exponentials(logs, logs)
        return -0.5 * squared_norms(z) - highest - np.log(logs.sum(axis=0))

    def owners(self, z: Floats, clusters: int) -> NDArray[np.intp]:
        """Return, for each point of `z`, which of the first `clusters` is densest there."""
        if clusters == 1:
            return np.zeros(z.shape[1], np.intp)
        logs = self._log_densities(z)[: self._first_components[clusters]]
        return self._cluster_of_component[logs.argmax(axis=0)]
