"""Independent normals to correlated Brownian motions, by any construction."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from qmcx.finance.market import factors
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats, scratch

Builder = Callable[[Floats, Floats], None]  # (out, z), each (times, columns)


class Construction:
    """A way to make one Brownian motion from as many normals as it has times.

    All give the same distribution. They differ in how much of a path the first normals decide. An
    instance must be hashable, and equal to any other that gives the same paths.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    most_steps: ClassVar[int | None] = None
    uses_blas: ClassVar[bool] = False
    # On the same normals, its paths move continuously with the times and the volatilities.
    continuous: ClassVar[bool] = True

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def builder(self, times: Times, scale: float, drift: float) -> Builder:
        """Return a function that writes scale × W(t) + drift × t at each time."""
        raise NotImplementedError

    def recurrence(self, times: Times, scale: float, drift: float) -> Floats | None:
        """Return the builder as a table for `kernels.recurrence`, if it has that form."""
        return None

    def terminal_weights(self, times: Times) -> Floats:
        """Return each normal's weight in W at the last time. Those past the array's end have 0."""
        raise NotImplementedError

    def root(self, scales: Floats, correlation: Floats) -> Floats:
        """Return the matrix that gives independent motions these sds and correlations."""
        return scales[:, None] * factors.cholesky(correlation)

    def order(self, times: Times, root: Floats) -> np.ndarray | None:
        """Return the coordinate of each (normal, motion) pair, or None for the natural order."""
        return None


class BrownianMotions:
    """Builds scale × W(t) + drift × t for several correlated motions, as (times, motions, n).

    Coordinates go by the construction's order of importance, with the motions interleaved, so
    each motion's most important normal comes before any motion's second. With `last_only`, only
    the last time is made, from the same coordinates.
    """

    def __init__(
        self,
        times: Times,
        construction: Construction,
        scales: Floats,
        drifts: Floats,
        correlation: Floats,
        last_only: bool = False,
    ) -> None:
        self.count, self.last_only = len(scales), last_only
        self.trend = np.outer(times[-1:] if last_only else times, drifts)[..., None]
        self.mix: Floats | None = None
        self.order: np.ndarray | None = None
        scale, drift = float(scales[0]), float(drifts[0])
        if self.count > 1:
            scale, drift = 1.0, 0.0
            root = construction.root(scales, correlation)
            if not np.array_equal(root, np.eye(self.count)):
                self.mix, self.order = root, construction.order(times, root)
        self.adds_trend = (last_only or self.count > 1) and bool(drifts.any())
        if last_only:
            self.weights = construction.terminal_weights(times) * scale
            self.rows = len(self.weights) * self.count
        else:
            self.build = construction.builder(times, scale, drift)
            self.rows = len(times) * self.count

    def __call__(self, z: Floats) -> Floats:
        """Build the motions from `rows` rows of normals, in scratch space that the next call
        reuses.
        """
        n = z.shape[1]
        if self.order is not None and self.rows > self.count:
            z = np.take(z, self.order, axis=0, out=scratch("ordered", *z.shape), mode="clip")
        z = z.reshape(-1, self.count * n)
        out = scratch("paths", len(self.trend), self.count * n)
        if self.last_only:
            np.einsum("k,kn->n", self.weights, z, out=out[0])
        else:
            self.build(out, z)
        out = out.reshape(-1, self.count, n)
        if self.mix is not None:
            out = np.matmul(self.mix, out, out=scratch("mixed", *out.shape))
        if self.adds_trend:
            out += self.trend
        return out
