"""Importance sampling: draw the scores from a density q, and weight each value by phi / q.

A value is b + (f - b) phi / q, which has the mean of f for any baseline b. So a function that is
flat but for a small region costs no variance outside that region, whatever its level.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import HIGHEST_SCORE, NORMALS, Problem
from qmcx.problems.transforms.base import Transformed

# A point is remote if plain sampling goes so far out with a probability of about 1e-12.
REMOTE_SCORE, REMOTE_NATS = 7.0, 12 * math.log(10)
HUGE = 1e300  # a value over this would overflow a sum


class Proposal:
    """A distribution from which to draw normal scores. Points are (d, n)."""

    uses_blas = False

    def scores(self, u: Floats, normals: kernels.Kernel) -> Floats:
        """Turn the uniforms `u`, which may be overwritten, into draws. `normals` inverts Phi."""
        raise NotImplementedError

    def draw(self, u: Floats, normals: kernels.Kernel) -> tuple[Floats, Floats]:
        """Return the draws that `scores` makes, and the logarithm of each one's weight."""
        z = self.scores(u, normals)
        return z, self.log_weights(z)

    def log_weights(self, z: Floats) -> Floats:
        """Return log(phi / q) at the points `z`."""
        raise NotImplementedError


def squared_norms(z: Floats) -> Floats:
    return np.einsum("dn,dn->n", z, z)


def remote(z: Floats) -> NDArray[np.bool_]:
    """Tell which of the points `z` plain sampling would never reach, by one axis or by distance.

    The bound on chi-squared is Lemma 1 of Laurent and Massart (2000), "Adaptive estimation of a
    quadratic functional by model selection".
    """
    d = len(z)
    furthest = d + 2 * math.sqrt(d * REMOTE_NATS) + 2 * REMOTE_NATS
    return (np.abs(z).max(axis=0) > REMOTE_SCORE) | (squared_norms(z) > furthest)


def evaluate_far_out(
    problem: Problem, z: Floats, out: Floats, controls: Floats | None
) -> NDArray[np.intp]:
    """Evaluate `problem` at the scores `z`, and return the remote points with no finite value.

    A sound function can overflow out there, or be handed the very end of its range. Those points
    get the value 0, and training measures how much mass lies beside them. Anywhere else, a value
    that is not finite is an error. `z` is not overwritten.
    """
    spare = scratch("spare scores", *z.shape)
    spare[...] = z
    problem.evaluate_scores(spare, out, controls)
    blocks = [out] if controls is None else [out, controls]
    if all(block.min() > -HUGE and block.max() < HUGE for block in blocks):
        return np.empty(0, np.intp)
    failed = np.flatnonzero(~(np.abs(np.concatenate(blocks)) < HUGE).all(axis=0))
    lost = failed[remote(z[:, failed])]
    for block in blocks:
        block[:, lost] = 0
    return lost


class Weighted(Transformed):
    """The problem sampled from a proposal. It keeps the means, but not the other statistics."""

    def __init__(self, inner: Problem, proposal: Proposal, baselines: Floats) -> None:
        uses_blas = inner.traits.uses_blas or proposal.uses_blas
        super().__init__(inner, uses_blas=uses_blas, highest_score=HIGHEST_SCORE)
        self.proposal = proposal
        self.baselines = baselines[:, None]  # one for each output

    def scores(self, u: Floats) -> Floats:
        return self.proposal.scores(u, NORMALS[self.normal or "inverse"])

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        z, weights = self.proposal.draw(u, NORMALS[self.normal or "inverse"])
        kernels.exponentials(weights[None], weights[None])
        weights[evaluate_far_out(self.inner, z, out, controls)] = 0
        if self.baselines.any():
            out -= self.baselines
            out *= weights
            out += self.baselines
        else:
            out *= weights
        if controls is not None:
            for control, output in zip(controls, self.outputs, strict=True):
                if output.control_mean is not None:
                    control *= weights
