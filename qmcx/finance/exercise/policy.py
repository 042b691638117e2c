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
    """How a piecewise regression divides the states into bins at each node.

    A *cell* is one bin of one group of paths, and a *frame* holds the origin and scale of each
    variable. kernels/twins/regression.py defines both exactly.
    """

    basis: Basis
    bins: int
    frames: Floats  # (periods, 2, variables)

    @property
    def cells(self) -> int:
        return self.bins * self.basis.groups

    def fitted(self, coefficients: Floats, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        """Return the time values and the hedge's gains, for the periods from `first` on.

        A time value is the continuation value less the exercise value, at the period's start. Both
        arrays are (periods, n), in scratch space.
        """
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
    """Mark the paths on which a holder who may exercise does so."""
    return (payoffs > 0) & (time_values < -MARGIN * payoffs)


class PolicyOutcome(NamedTuple):
    """What became of each path over some periods."""

    paid: Floats  # the payoff at exercise, or else at the last node
    hedge: Floats  # the hedge's gains until then, whose mean is 0
    held: Flags  # it was not exercised before the last node


@dataclass(frozen=True, eq=False)
class Policy:
    """A fitted exercise rule and hedge. Each array has an entry for the start of each period."""

    layout: Layout
    can_exercise: Flags  # one for each period
    coefficients: Floats  # (periods, terms, cells)
    noise: Floats  # the sd of the future cash flow, after hedging

    def fitted(self, seen: Features, first: int = 0) -> tuple[Floats, Floats]:
        return self.layout.fitted(self.coefficients[first : first + len(seen.inputs)], seen, first)

    def follow(self, seen: Features, first: int = 0) -> PolicyOutcome:
        """Apply the policy to the paths in `seen`, which begin at the node `first`."""
        time_values, gains = self.fitted(seen, first)
        paid, hedge = seen.payoffs[-1].copy(), np.zeros(gains.shape[1])
        held = np.ones(len(paid), dtype=bool)
        for period, can_exercise in enumerate(self.can_exercise[first : first + len(gains)]):
            if can_exercise:
                stops = held & exercises(seen.payoffs[period], time_values[period])
                np.copyto(paid, seen.payoffs[period], where=stops)
                held ^= stops
            hedge += gains[period] * held
        return PolicyOutcome(paid, hedge, held)
