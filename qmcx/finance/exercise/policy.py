"""When to exercise and how to hedge, as piecewise polynomials of the state at each node."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.finance.exercise.features import Basis, Features
from qmcx.finance.exercise.grid import Flags
from qmcx.kernels.arrays import Floats, scratch

# Exercise must beat waiting by this share of the payoff, so that rounding never settles a tie.
MARGIN = 1e-9


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a regression's pieces lie. kernels/twins/regression.py defines cells and frames."""

    basis: Basis
    bins: int
    frames: Floats  # (moves, 2, variables)

    @property
    def cells(self) -> int:
        return self.bins * self.basis.groups

    def fitted(self, coefficients: Floats, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        """For the moves from `first` on: by how much waiting beats exercise at each one's start,
        and the hedge's gain over it. Both are (moves, n), in scratch space."""
        moves, _, n = seen.inputs.shape
        out, basis = scratch("fitted", moves, 2, n), self.basis
        frames = self.frames[first : first + moves]
        kernels.fitted_values(
            out,
            seen.inputs,
            seen.groups,
            frames,
            basis.terms,
            coefficients,
            self.bins,
            len(basis.polynomial),
        )
        return out[:, 0], out[:, 1]


def exercises(payoffs: Floats, time_values: Floats) -> Flags:
    """Where a holder who has the right uses it."""
    return (payoffs > 0) & (time_values < -MARGIN * payoffs)


class Followed(NamedTuple):
    """What became of each path over some moves."""

    paid: Floats  # at exercise, or else the payoff at the last node
    hedge: Floats  # the hedge's gains until then, whose mean is 0
    held: Flags  # it was not exercised before the last node


@dataclass(frozen=True, eq=False)
class Policy:
    """Each array has an entry for each move, which holds at the move's start."""

    layout: Layout
    allowed: Flags  # exercise is
    coefficients: Floats  # (moves, terms, cells)
    noise: Floats  # the sd of what is left to come, after the hedge

    def fitted(self, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        return self.layout.fitted(self.coefficients[first : first + len(seen.inputs)], seen, first)

    def follow(self, seen: Features, first: int = 0) -> Followed:
        """Over the moves that were seen, which begin at the node `first`."""
        time_values, gains = self.fitted(seen, first)
        paid, hedge = seen.payoffs[-1].copy(), np.zeros(gains.shape[1])
        held = np.ones(len(paid), dtype=bool)
        for move, allowed in enumerate(self.allowed[first : first + len(gains)]):
            if allowed:
                stops = held & exercises(seen.payoffs[move], time_values[move])
                np.copyto(paid, seen.payoffs[move], where=stops)
                held ^= stops
            hedge += gains[move] * held
        return Followed(paid, hedge, held)
