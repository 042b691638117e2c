"""What Greeks, smoothing, time grids and early exercise all take and return."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import OnNormals


class ExactValues(NamedTuple):
    """The true values that a spec gives under `exact`. The mappings are by the row's name."""

    price: float | None = None
    greeks: Mapping[str, float] = {}
    statistics: Mapping[str, float] = {}


class Valuation(OnNormals):
    """A problem whose first output is an option's discounted value, with its control variate.

    A subclass says how a `Pricing` turns into values: from the plain payoff, a smoothed one, or an
    exercise policy. Other features need not know which, since `under` gives the same valuation of
    a moved model or on a finer grid. `evaluate_scores` must leave its normals as they are.
    """

    exercises_early: ClassVar[bool] = False
    smoothed: ClassVar[bool] = False

    pricing: Pricing
    stated = ExactValues()
    chooses_substeps = False  # the pricing's substeps are only the fewest that could serve
    exercised_today = False  # so the value is the intrinsic one, whatever the path
    near_the_boundary = False  # if exercised today: waiting may be as good

    def under(self, pricing: Pricing) -> Self:
        """Return this valuation of another pricing. Its outputs still describe the original."""
        other = self.with_traits(dimension=pricing.source.dimension)
        other.pricing = pricing
        return other

    def values(self, z: Floats) -> Floats:
        """Return the values at the normals z whose differences give the Greeks, (n,)."""
        out = np.empty((len(self.outputs), z.shape[1]))
        self.evaluate_scores(z, out)
        return out[0]

    def has_european_price(self, pricing: Pricing) -> bool:
        """Return whether, under `pricing`, it is worth just what the contract is at maturity."""
        return True

    def extrapolation(self) -> "Valuation | None":
        """Return the part of the value that comes from extrapolating in the exercise dates."""
        return None

    def noting(self, *notes: Note, bias: float = 0.0, only: int | None = None) -> Self:
        """Return a copy with more notes and bias on every output, or on the output `only`."""
        other = copy(self)
        other.outputs = tuple(
            replace(output, notes=(*output.notes, *notes), bias=output.bias + bias)
            if only in (None, index)
            else output
            for index, output in enumerate(self.outputs)
        )
        return other

    def with_substeps(self, substeps: int) -> Self:
        """Return this valuation on the grid with so many substeps, which are then settled."""
        other = self.under(replace(self.pricing, substeps=substeps))
        other.chooses_substeps = False
        return other
