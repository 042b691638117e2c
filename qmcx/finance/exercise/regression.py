"""Fitting a policy by backward regression of realised cash flows.

Longstaff and Schwartz (2001), "Valuing American options by simulation: a simple least-squares
approach". The price's range at each node is cut into bins, each with a polynomial of its own. The
strike is on an edge, so paths out of the money never sway a decision.

One design has two targets. The hedged cash flow gives the value of waiting. The fitted value at
the next node gives the hedge, which is then off by only one period's noise.

Each batch of paths goes backwards alone and leaves only its sums, which are pooled. Where a batch
is too small for that, it starts from the sums of the round before. Herrera and Paulot (2014),
"Parallel American Monte Carlo".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qmcx import kernels, limits
from qmcx.finance.exercise.features import PRICE, Basis, Features
from qmcx.finance.exercise.grid import Flags, exercise_grid
from qmcx.finance.exercise.policy import Layout, Policy, exercises
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats, scratch
from qmcx.problems.base import OnNormals, Output, Traits

TARGETS = 2
VECTOR = 8  # the length of each of the kernel's rows of sums is a multiple of this

BATCH_VALUES = 1 << 23  # the features of a batch take at most 64 MB
BLOCK_VALUES = 1 << 17  # features are made in blocks of this size, which stay in cache
FEWEST_IN_BLOCK = 128
USUAL_SUMS = 1 << 20  # fewer bins are used if the sums would pass 8 MB
FEW_BINS, FEWEST_BINS = 4, 2  # the second applies only if the first would pass the limit on sums
BINS = {1: 32, 2: 16}  # by the count of variables
BINS_OF_MANY = 12

REACH = 3.5  # a variable is clipped this many sds from its mean
# Training paths start from prices spread over this share of the last sd. The fit then covers the
# first dates too, and a spot that a Greek has moved.
SPREAD = 0.3
WIDEST_SD = 0.7  # a log-price with a larger sd is scaled down to this one
LEAST_SD = 1e-6  # a variable's scale is at least this, so that rounding is not magnified

PATHS_A_TERM = 4  # a cell with fewer paths for each term borrows its neighbour's fit
PATHS_A_LEADERS_TERM = 16  # with fewer, one leading asset's cell borrows the others' paths
# The ridge penalty is a hundredth of a typical path, plus a share of the term's own sum of squares.
# It bounds the condition number, so that rounding in the sums barely moves the fit.
RIDGE_PATHS, RIDGE_SHARE = 1e-2, 1e-6
LEAST_TERM = 1e-7  # a term that is no larger than this is only rounding


class Normals(OnNormals):
    """Hands the tally its normals, from which that makes whole paths a batch at a time."""

    def __init__(self, dimension: int) -> None:
        self.traits = Traits("the exercise policy's training", dimension, "inverse", uses_blas=True)
        self.outputs = (Output(),) * dimension

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        out[...] = z


def _blocks(pricing: Pricing, basis: Basis, n: int) -> list[slice]:
    values = max(exercise_grid(pricing).periods * basis.inputs, pricing.source.dimension)
    size = max(BLOCK_VALUES // values, FEWEST_IN_BLOCK)
    return [slice(at, at + size) for at in range(0, n, size)]


@dataclass(frozen=True)
class Survey:
    """Finds the range of the regression's variables, from which the bins are laid out.

    It gives the count, sum and sum of squares of each variable, and last those of the log of a
    positive price, as (3, nodes, variables + 1).
    """

    pricing: Pricing
    basis: Basis

    def __call__(self, z: Floats) -> Floats:
        grid, basis = exercise_grid(self.pricing), self.basis
        sums = np.zeros((3, grid.periods + 1, basis.variables + 1))
        for block in _blocks(self.pricing, basis, z.shape[1]):
            walk = grid.walk(self.pricing.source.increments(np.ascontiguousarray(z[:, block])))
            seen = basis.features(grid, walk)
            during = seen.inputs[:, : basis.variables].copy()
            # Features belong to a period's start, so reversing the path gives the last node's.
            seen = basis.features(grid, walk._replace(states=walk.states[::-1]))
            variables = np.concatenate([during, seen.inputs[:1, : basis.variables]])
            sums[..., :-1] += [(variables**power).sum(axis=2) for power in range(3)]
            alive = np.abs(variables[:, 0]) < 1
            logs = 2 * basis.stretch * np.arctanh(np.where(alive, variables[:, 0], 0))
            sums[..., -1] += [(alive * logs**power).sum(axis=1) for power in range(3)]
        return sums


def _means_and_sds(survey: Floats) -> tuple[Floats, Floats]:
    counts, totals, squares = survey
    means = totals / np.maximum(counts, 1)
    return means, np.sqrt(np.maximum(squares / np.maximum(counts, 1) - means**2, 0))


def stretched(basis: Basis, survey: Floats) -> Basis | None:
    """Return a basis with a stretched price, if the prices range too widely for this one."""
    widest = float(_means_and_sds(survey[..., -1])[1].max())
    return (
        replace(basis, stretch=widest / WIDEST_SD)
        if basis.positive and widest > WIDEST_SD
        else None
    )


def sums_size(basis: Basis, periods: int, bins: int = FEWEST_BINS) -> int:
    columns = len(basis.terms) + TARGETS
    return periods * bins * basis.groups * columns * (columns + 1) // 2


def lay_out(basis: Basis, survey: Floats, strike: float) -> tuple[Layout, float]:
    """Lay out the bins from a `Survey`, with an edge at `strike`.

    Return the layout, and the sd of the log of the training paths' starting price.
    """
    means, sds = _means_and_sds(survey[..., :-1])
    least = np.maximum(SPREAD * sds.max(axis=0), LEAST_SD)
    # The price variable is about half the log-return. A price that can be negative has no scale, so
    # its paths all start from today's.
    spread = 2 * basis.stretch * float(least[0]) if basis.positive else 0.0
    means, reaches = means[:-1], REACH * np.hypot(sds[:-1], least)
    each = sums_size(basis, len(means), bins=1)
    bins = min(BINS.get(basis.variables, BINS_OF_MANY), USUAL_SUMS // each)
    bins = max(bins, min(FEW_BINS, limits.EXERCISE_SUMS // each))

    lowest, highest = means[:, 0] - reaches[:, 0], means[:, 0] + reaches[:, 0]
    if basis.positive:
        lowest, highest = np.maximum(lowest, -1), np.minimum(highest, 1)
    widths = (highest - lowest) / bins
    edge = basis.price_variable(np.array(strike))
    frames = np.stack([means, 1 / reaches], axis=1)
    frames[:, 0, 0] = edge + widths * np.round((lowest - edge) / widths)
    frames[:, 1, 0] = 1 / widths
    return Layout(basis, bins, frames), spread


def _borrow(layout: Layout, coefficients: Floats, enough: Flags) -> None:
    """Give each cell that has too few paths the central value of the nearest with enough."""
    level = (layout.basis.terms != PRICE).all(axis=1)
    for first in range(0, layout.cells, layout.bins):
        cells = np.arange(first, first + layout.bins)
        lenders, needy = cells[enough[cells]], cells[~enough[cells]]
        if len(lenders):
            nearest = lenders[np.abs(needy[:, None] - lenders).argmin(axis=1)]
            coefficients[needy] = coefficients[nearest] * level
        else:
            coefficients[needy] = 0


def _topped_up(layout: Layout, sums: Floats) -> Floats:
    """Add the other leading assets' sums to each cell that has too few paths of its own."""
    own = sums.reshape(layout.basis.groups, layout.bins, *sums.shape[1:])
    others = own.sum(axis=0) - own
    lacking = np.maximum(PATHS_A_LEADERS_TERM * len(layout.basis.terms) - own[..., :1, :1], 0)
    shares = np.minimum(lacking / np.maximum(others[..., :1, :1], 1), 1)
    return (own + shares * others).reshape(sums.shape)


def _solve(layout: Layout, sums: Floats) -> tuple[Floats, float]:
    """Return one period's coefficients, (terms, cells), and the sd of the residual."""
    terms, split = len(layout.basis.terms), len(layout.basis.polynomial)
    if layout.basis.groups > 1:
        sums = _topped_up(layout, sums)
    gram, moments = sums[:, :terms, :terms], sums[:, :terms, terms : terms + TARGETS]
    squares = gram.diagonal(axis1=1, axis2=2)
    counts = squares[:, 0]
    total = counts.sum()
    ridge = RIDGE_PATHS * squares.sum(axis=0) / total + RIDGE_SHARE * squares
    ridge[:, 0] = 0
    ridge += LEAST_TERM**2 * total
    fits = np.linalg.solve(gram + ridge[:, :, None] * np.eye(terms), moments)
    unexplained = sums[:, terms, terms].sum() - (fits[..., 0] * moments[..., 0]).sum()
    coefficients = np.concatenate([fits[:, :split, 0], fits[:, split:, 1]], axis=1)
    _borrow(layout, coefficients, counts >= PATHS_A_TERM * terms)
    noise = math.sqrt(max(unexplained / total, LEAST_TERM**2))
    return np.ascontiguousarray(coefficients.T) * layout.basis.unit, noise * layout.basis.unit


@dataclass(frozen=True, eq=False)
class BackwardPass:
    """One backward pass over training paths, which gives the regression's sums.

    The sums are (periods, cells, a lower triangle by rows).

    The paths' first normal spreads their start, and the rest are the pricing's.
    """

    pricing: Pricing
    layout: Layout
    spread: float
    can_exercise: Flags
    earlier: Floats | None = None  # the sums of the round before

    @cached_property
    def _triangle(self) -> tuple[np.ndarray, ...]:
        return np.tril_indices(len(self.layout.basis.terms) + TARGETS)

    @cached_property
    def _mirrored(self) -> np.ndarray:
        """The place in the triangle of each entry of the whole matrix."""
        rows, columns = self._triangle
        places = np.empty((rows[-1] + 1,) * 2, dtype=np.intp)
        places[rows, columns] = places[columns, rows] = np.arange(len(rows))
        return places

    @property
    def batch(self) -> int:
        """The most paths that go backwards together."""
        basis = self.layout.basis
        rows = basis.inputs + (2 if basis.groups > 1 else 1)
        periods, values = len(self.can_exercise), BATCH_VALUES
        if sums_size(basis, periods, self.layout.bins) > USUAL_SUMS:
            values //= 2  # this leaves room for the sums
        return max(values // (periods * rows), 1)

    def _features(self, z: Floats) -> Features:
        pricing, basis, n = self.pricing, self.layout.basis, z.shape[1]
        grid, assets = exercise_grid(pricing), pricing.model.market.count
        whole = Features(
            scratch("batch payoffs", grid.periods + 1, n),
            scratch("batch inputs", grid.periods, basis.inputs, n),
            scratch("batch groups", grid.periods, n) if basis.groups > 1 else None,
        )
        for block in _blocks(pricing, basis, n):
            shifts = self.spread * z[0, block]
            start = np.repeat(grid.todays_state, len(shifts), axis=1)
            if pricing.model.logarithmic:
                start[:assets] += shifts
            else:
                start[:assets] *= np.exp(shifts)
            walk = grid.walk(pricing.source.increments(np.ascontiguousarray(z[1:, block])), start)
            for array, part in zip(whole, basis.features(grid, walk), strict=True):
                if array is not None:
                    array[..., block] = part
        return whole

    def _add_batch(self, pooled: Floats, z: Floats) -> None:
        layout, basis, seen = self.layout, self.layout.basis, self._features(z)
        width = -(-(len(basis.terms) + TARGETS) // VECTOR) * VECTOR
        square = scratch("batch sums", layout.cells, width, width)
        rows, columns = self._triangle
        ahead = np.stack([seen.payoffs[-1]] * TARGETS)  # the hedged cash flow and the fitted value
        most = seen.payoffs.max()
        for period in reversed(range(len(pooled))):
            payoffs, inputs = seen.payoffs[period], seen.inputs[period]
            groups = None if seen.groups is None else seen.groups[period]
            targets = (ahead - payoffs) / basis.unit
            kernels.regression_sums(
                square, inputs, groups, layout.frames[period], basis.terms, targets, layout.bins
            )
            sums = square[:, rows, columns]
            pooled[period] += sums
            if self.earlier is not None:
                sums += self.earlier[period]
            coefficients, _ = _solve(layout, sums[:, self._mirrored])
            now = Features(payoffs, inputs[None], None if groups is None else groups[None])
            (time_values,), (gains,) = layout.fitted(coefficients[None], now, period)
            ahead[0] -= gains
            np.add(payoffs, time_values, out=ahead[1])
            if basis.stretch > 1:  # a wild fitted value would spoil the hedge and each earlier fit
                ahead[1].clip(0, most, out=ahead[1])
            if self.can_exercise[period]:
                np.copyto(ahead, payoffs, where=exercises(payoffs, time_values))

    def __call__(self, z: Floats) -> Floats:
        pooled = np.zeros((len(self.can_exercise), self.layout.cells, len(self._triangle[0])))
        for batch in np.array_split(z, math.ceil(z.shape[1] / self.batch), axis=1):
            self._add_batch(pooled, batch)
        return pooled

    def policy(self, sums: Floats) -> Policy:
        fits = [_solve(self.layout, period[:, self._mirrored]) for period in sums]
        coefficients, noise = (np.array(part) for part in zip(*fits, strict=True))
        return Policy(self.layout, self.can_exercise, coefficients, noise)
