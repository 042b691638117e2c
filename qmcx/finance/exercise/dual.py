"""An upper bound on what an exercise policy loses against the best one: the duality gap.

Andersen and Broadie (2004), "Primal-dual simulation algorithm for pricing multidimensional
American options". Let h be the payoff and Q the continuation value under the policy. Let A be the
sum of h - Q over the earlier nodes at which the policy exercises. Along an outer path, the gap is
the largest of -A at those nodes and at the last, and of h - Q - A where the policy waits.

Q is the mean of hedged inner paths. Its noise can only raise the bound, and does so only where
h - Q and A are both near 0, so that is where the inner paths go. Nodes out of the money need none:
Broadie and Cao (2008), "Improved lower and upper bound algorithms for pricing American options by
simulation".
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qmcx import kernels
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.exercise.grid import ExerciseGrid, exercise_grid
from qmcx.finance.exercise.policy import Policy, exercises
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats, Words, scratch
from qmcx.kernels.hashing import word
from qmcx.problems.base import Output, Problem, Traits

FEWEST_INNER, MOST_INNER = 8, 512  # inner paths from one node of one outer path
# Q is estimated well enough to lie this many standard errors from the value at which it would
# change the bound.
CLEARANCE = 6
CALL_POINTS = 64  # the inner paths of this many outer paths are simulated together
INNER_VALUES = 1 << 16  # the most normals or features of inner paths that are held at once


class _Leg:
    """The part of an exercise grid between two nodes at which inner paths can restart."""

    def __init__(self, whole: ExerciseGrid, first: int, last: int) -> None:
        self.first = first
        self.grid = whole.part(first, last)
        self.increments = self.grid.stepper.increments(CONSTRUCTIONS["sequential"])
        self.normals = len(self.grid.time_grid) * whole.model.factors


class _Stream:
    """Independent normals that depend on a key alone."""

    def __init__(self, key: Words) -> None:
        self.key, self.drawn = key.reshape(1, 1), 0

    def draw(self, rows: int, n: int) -> Floats:
        flat = scratch("inner normals", 1, 1, rows * n)
        flat[...] = 0
        kernels.jitter(flat, np.ones((1, 1)), self.key, None, self.drawn)
        self.drawn += rows * n
        kernels.inverse_normal(flat[0], flat[0])
        return flat.reshape(rows, n)


class Gap(Problem):
    """The duality gap: the dual upper bound less the value of the policy.

    The point's last coordinate seeds the inner paths.
    """

    outputs = (Output("gap"),)

    def __init__(self, pricing: Pricing, policy: Policy) -> None:
        self.pricing, self.policy = pricing, policy
        name, dimension = "the gap between the bounds", pricing.source.dimension + 1
        self.traits = Traits(name, dimension, "inverse", uses_blas=True, call_points=CALL_POINTS)

    def _inner_counts(self, rights: np.ndarray, stops: np.ndarray, time_values: Floats) -> Floats:
        """Return how many inner paths each node of each outer path gets.

        The counts depend on the outer path alone, which keeps each inner mean unbiased.
        """
        given_up = np.where(stops, -time_values, 0)
        margins = np.abs(time_values) + np.cumsum(given_up, axis=0) - given_up
        wanted = (CLEARANCE * self.policy.noise[:, None] / margins) ** 2
        return np.where(rights, np.ceil(wanted.clip(FEWEST_INNER, MOST_INNER)), 0)

    def _advance(
        self, leg: _Leg, states: Floats, waiting: int, stream: _Stream
    ) -> tuple[Floats, np.ndarray]:
        """Move inner paths over a leg, in place.

        The last `waiting` paths may not be exercised at its start. Return each path's payoff less
        its hedge, and whether the path is still held.
        """
        policy, n = self.policy, states.shape[1]
        basis, ends = policy.layout.basis, leg.first + leg.grid.periods == len(policy.can_exercise)
        values, held = np.empty(n), np.empty(n, dtype=bool)
        size = max(INNER_VALUES // max(leg.normals, basis.inputs), 1)
        for at in range(0, n, size):
            block = slice(at, min(at + size, n))
            increments = leg.increments(stream.draw(leg.normals, block.stop - at))
            walk = leg.grid.walk(increments, states[:, block])
            seen = basis.features(leg.grid, walk)
            seen.payoffs[0, max(n - waiting - at, 0) :] = 0
            paid, hedge, held[block] = policy.follow(seen, leg.first)
            values[block] = (paid if ends else np.where(held[block], 0, paid)) - hedge
            states[:, block] = walk.states[-1]
        return values, held

    def _waiting_values(self, states: Floats, counts: NDArray[np.int64], stream: _Stream) -> Floats:
        """Estimate the continuation value Q at each node that has inner paths."""
        grid, n = exercise_grid(self.pricing), counts.shape[1]
        totals = np.zeros(counts.size)
        pool, owners = np.empty((states.shape[1], 0)), np.empty(0, dtype=np.intp)
        restarts = [k for k, node in enumerate(grid.nodes) if not node.before_dividend]
        for first, last in pairwise(restarts):
            # To wait just before a dividend is to arrive just after it, free to exercise there.
            origins = [first - 1, first] if first and not grid.takes_time[first - 1] else [first]
            for origin in origins:
                outer = np.repeat(np.arange(n), counts[origin])
                pool = np.concatenate([pool, states[first][:, outer]], axis=1)
                owners = np.concatenate([owners, origin * n + outer])
            if len(owners):
                values, held = self._advance(_Leg(grid, first, last), pool, len(outer), stream)
                totals += np.bincount(owners, values, minlength=counts.size)
                pool, owners = np.compress(held, pool, axis=1), owners[held]
        return totals.reshape(counts.shape) / np.maximum(counts, 1)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        pricing, policy, grid = self.pricing, self.policy, exercise_grid(self.pricing)
        stream = _Stream(word(u[-1, :1].view(np.uint64).copy(), np.zeros(1, dtype=np.uint64)))
        walk = grid.walk(pricing.source.increments(self.normals(u, self.dimension - 1)))
        seen = policy.layout.basis.features(grid, walk)
        payoffs, time_values = seen.payoffs[:-1], policy.fitted(seen)[0]
        rights = policy.can_exercise[:, None] & (payoffs > 0)
        stops = rights & exercises(payoffs, time_values)
        counts = self._inner_counts(rights, stops, time_values).astype(np.int64)

        waiting = self._waiting_values(walk.states.copy(), counts, stream)
        if not grid.takes_time[-1]:  # after a dividend at maturity there is only the payoff
            waiting[-1] = seen.payoffs[-1]
        excess = payoffs - waiting
        taken = np.where(stops, excess, 0)
        after = np.cumsum(taken, axis=0)
        candidates = np.where(stops, 0, excess) - (after - taken)
        out[0] = np.maximum(np.where(rights, candidates, -np.inf).max(axis=0), -after[-1])
