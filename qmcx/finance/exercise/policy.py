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
    frames: Floats  # (periods, 2, variables)

    @property
    def cells(self) -> int:
        return self.bins * self.basis.groups

    def fitted(self, coefficients: Floats, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        """For the periods from `first` on: by how much waiting beats exercise at each one's start,
        and the hedge's gain over it. Both are (periods, n), in scratch space."""
        periods, _, n = seen.inputs.shape
        out, basis = scratch("fitted", periods, 2, n), self.basis
        frames = self.frames[first : first + periods]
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
    """What became of each path over some periods."""

    paid: Floats  # at exercise, or else the payoff at the last node
    hedge: Floats  # the hedge's gains until then, whose mean is 0
    held: Flags  # it was not exercised before the last node


@dataclass(frozen=True, eq=False)
class Policy:
    """Each array has an entry for each period, which holds at the period's start."""

    layout: Layout
    can_exercise: Flags  # exercise is
    coefficients: Floats  # (periods, terms, cells)
    noise: Floats  # the sd of what is left to come, after the hedge

    def fitted(self, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        return self.layout.fitted(self.coefficients[first : first + len(seen.inputs)], seen, first)

    def follow(self, seen: Features, first: int = 0) -> Followed:
        """Over the periods that were seen, which begin at the node `first`."""
        time_values, gains = self.fitted(seen, first)
        paid, hedge = seen.payoffs[-1].copy(), np.zeros(gains.shape[1])
        held = np.ones(len(paid), dtype=bool)
        for period, can_exercise in enumerate(self.can_exercise[first : first + len(gains)]):
            if can_exercise:
                stops = held & exercises(seen.payoffs[period], time_values[period])
                np.copyto(paid, seen.payoffs[period], where=stops)
                held ^= stops
            hedge += gains[period] * held
        return Followed(paid, hedge, held)
