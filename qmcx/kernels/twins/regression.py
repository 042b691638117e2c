"""Piecewise polynomial regression, for exercise policies.

`inputs` is (rows, n), and its first rows are the regression's *variables*. A `frame` is (2,
variables), and holds each variable's origin and scale: (variable - origin) * scale is the
variable's *place*. The first variable's place is clipped to [0, bins], and its integer part is the
point's bin. The other places are clipped to [-1, 1]. The point's *cell* is its bin, plus `bins`
times its group if there are groups. Each cell has its own polynomial.

The *factors* are 1, the place within the bin from -1 to 1, the other variables' places, and the
remaining inputs as they are. Each row of `terms` names three factors, whose product is one basis
function. There are at most 32 inputs, and at most 96 terms and targets together.
"""

import numpy as np
from numpy.typing import NDArray

from qmcx.kernels.arrays import Floats

Integers = NDArray[np.int64]


def _design(
    inputs: Floats, groups: Floats | None, frame: Floats, terms: Integers, bins: int
) -> tuple[Integers, Floats]:
    """Return each point's cell, and the design matrix as a (terms, n) array."""
    origin, scale = frame[..., None]
    places = (inputs[: len(origin)] - origin) * scale
    first = np.fmin(np.fmax(places[0], 0), bins)
    cells = np.minimum(first.astype(np.int64), bins - 1)
    within = 2 * (first - cells) - 1
    factors = np.vstack(
        [np.ones_like(first), within, places[1:].clip(-1, 1), inputs[len(origin) :]]
    )
    if groups is not None:
        cells += bins * groups.astype(np.int64)
    return cells, factors[terms[:, 0]] * factors[terms[:, 1]] * factors[terms[:, 2]]


def regression_sums(
    out: Floats,
    inputs: Floats,
    groups: Floats | None,
    frame: Floats,
    terms: Integers,
    targets: Floats,
    bins: int,
) -> None:
    """Write each cell's matrix of cross products of the terms and the `targets`, terms first.

    `out` is (cells, width, width), where the width is a multiple of 8. Unused entries get 0.
    """
    cells, design = _design(inputs, groups, frame, terms, bins)
    order = np.argsort(cells, kind="stable")
    columns = np.vstack([design, targets])[:, order]
    ends = np.searchsorted(cells[order], np.arange(1, len(out)))
    out[...] = 0
    for sums, own in zip(out, np.split(columns, ends, axis=1), strict=True):
        sums[: len(own), : len(own)] = own @ own.T


def fitted_values(
    out: Floats,
    inputs: Floats,
    groups: Floats | None,
    frames: Floats,
    terms: Integers,
    coefficients: Floats,
    bins: int,
    split: int,
) -> None:
    """Evaluate several fitted regressions, each split into two partial sums.

    The first axis of every array except `terms` runs over the fits. One fit's `coefficients` are
    (terms, cells). `out` is (fits, 2, n), and gets the sum of the terms before `split` and the sum
    of the others.
    """
    for k, frame in enumerate(frames):
        cells, design = _design(
            inputs[k], None if groups is None else groups[k], frame, terms, bins
        )
        design *= coefficients[k][:, cells]
        out[k] = design[:split].sum(axis=0), design[split:].sum(axis=0)


def rank_rows(
    least: Floats, their_loads: Floats, leaders: Floats, keys: Floats, loads: Floats
) -> None:
    """Find the smallest few `keys` along the middle axis, and the `loads` that accompany them.

    `least` gets at most 8 keys in increasing order, with ties in their original order.
    `their_loads` gets the matching entries of `loads`, and `leaders` the index of the smallest key.
    """
    order = np.argsort(keys, axis=1, kind="stable")[:, : least.shape[1]]
    least[...] = np.take_along_axis(keys, order, axis=1)
    their_loads[...] = np.take_along_axis(loads, order, axis=1)
    leaders[...] = order[:, 0]


def follow_lognormal(
    out: Floats, returns: Floats, table: Floats, coefficients: Floats, constants: Floats
) -> None:
    """Apply an exercise policy to paths of one lognormal asset, for a call or a put.

    `out` is (2, n), and gets the discounted payoff and the gains of the hedge. `returns` has the
    log-return at the end of each time step, and `table` has a row for each step. The eight basis
    functions are those of qmcx/finance/exercise/features.py for one variable.
    """
    spot, strike, sign, last_discount, anchor, unit, margin, reach = constants
    n, bins = returns.shape[1], coefficients.shape[2]
    path, position, price = np.arange(n), np.zeros(n), np.full(n, spot)
    out[1] = 0
    for ends, move, by_cell in zip(returns, table, coefficients, strict=True):
        discount, shrink, mean, per_sd, origin, scale, allowed = move
        place = np.fmin(np.fmax(((price - anchor) / (price + anchor) - origin) * scale, 0), bins)
        cells = np.minimum(place.astype(np.int64), bins - 1)
        t, c = 2 * (place - cells) - 1, by_cell[:, cells]
        payoff = discount * np.maximum(sign * (price - strike), 0)
        held = ~((payoff * allowed > 0) & ((c[2] * t + c[1]) * t + c[0] < -margin * payoff))
        out[0, path] = payoff
        next_position = ends[path]
        next_price = spot * np.exp(next_position)
        normal = (next_position - position - mean) * per_sd
        tamed = normal.clip(-reach, reach)
        gains = (c[4] * t + c[3]) * (next_price * shrink - price) / unit
        gains += (c[6] * t + c[5]) * (normal * normal - 1) + c[7] * tamed * (tamed * tamed - 3)
        path, position, price = path[held], next_position[held], next_price[held]
        out[1, path] += gains[held]
    out[0, path] = last_discount * np.maximum(sign * (price - strike), 0)


KERNELS = (regression_sums, fitted_values, rank_rows, follow_lognormal)
