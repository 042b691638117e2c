"""Integrals between limits: fixed or given by earlier variables, finite or not, in either order.

The integral is iterated, the first variable outermost. It is signed, so a reversed pair of limits
changes its sign.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, shown
from qmcx.expressions import Expression, Names, names_in, number
from qmcx.integrands.axes import SOURCE, Axes
from qmcx.integrands.domains.base import Domain, Mapped
from qmcx.integrands.domains.stretches import Stretch
from qmcx.kernels.arrays import Floats

Written = Sequence[float | str]  # two ends, each a number or an expression
End = float | Expression

LEAST_VOLUME = 1e-300


def _check_volume(sides: list[float]) -> None:
    if all(sides) and not LEAST_VOLUME < abs(math.prod(sides)) < math.inf:
        raise InputError("the box's volume is outside a double's range; rescale it")


class Box(Domain):
    """Fixed, finite limits: one pair for each axis, or one for all."""

    def __init__(self, axes: Axes, pairs: Sequence[tuple[float, float]]) -> None:
        super().__init__(axes)
        self._starts = np.array([[start] for start, _ in pairs])
        self._sides = np.array([[stop - start] for start, stop in pairs])
        sides = self._sides[:, 0].tolist() * (axes.dimension // len(pairs))
        _check_volume(sides)
        self._volume = math.prod(sides)
        self.is_expectation = self._volume == 1

    def from_cube(self, u: Floats) -> Mapped:
        u *= self._sides
        u += self._starts
        return Mapped(u, self._volume)


def _is_infinite(end: End) -> bool:
    return isinstance(end, float) and math.isinf(end)


def _value(end: End, x: Floats) -> Floats | float:
    return end if isinstance(end, float) else end({SOURCE: x})


@dataclass(frozen=True)
class Range:
    start: End
    stop: End

    @property
    def infinite_ends(self) -> int:
        return sum(map(_is_infinite, (self.start, self.stop)))

    def place(self, row: Floats, x: Floats) -> Floats | float:
        """Turn a row of x from its standard coordinate into the user's; give the signed Jacobian.

        The standard coordinate is the share of a finite range, the distance from the one finite
        limit, or on a whole line the coordinate itself.
        """
        start, stop = _value(self.start, x), _value(self.stop, x)
        if self.infinite_ends == 0:
            row *= stop - start
            row += start
            return stop - start
        if self.infinite_ends == 2:
            return np.sign(stop)
        outward = _is_infinite(self.stop)
        limit, infinity = (start, stop) if outward else (stop, start)
        np.maximum(row, np.spacing(np.abs(limit)), out=row)  # the limit itself may be singular
        row *= np.sign(infinity)
        row += limit
        return np.sign(stop) if outward else -np.sign(start)


class Region(Domain):
    """Limits of which some are infinite, or depend on earlier variables."""

    is_expectation = False
    has_fixed_weight = False
    independent = False

    # A unit lower-triangular matrix, by which the `whole_lines` follow a slanting ridge of mass.
    # Its determinant is 1, so it changes no weight.
    shear: Floats | None = None

    def __init__(self, axes: Axes, ranges: Sequence[Range]) -> None:
        super().__init__(axes)
        self.ranges = ranges
        self.stretches: Mapping[int, Stretch] = {
            axis: Stretch(half=each.infinite_ends == 1)
            for axis, each in enumerate(ranges)
            if each.infinite_ends
        }
        self.has_infinite_ranges = bool(self.stretches)
        self.whole_lines = [axis for axis, each in self.stretches.items() if not each.half]
        if len(self.stretches) > limits.INFINITE_RANGES:
            raise InputError(
                f"{len(self.stretches):,} infinite ranges are past the limit of "
                f"{limits.INFINITE_RANGES}; write it as an expectation, with `inputs`"
            )

    def stretched(self, stretches: Mapping[int, Stretch], shear: Floats | None) -> "Region":
        """Return a copy that maps onto its infinite ranges by `stretches` and `shear`."""
        region = copy.copy(self)
        region.stretches, region.shear = stretches, shear
        return region

    def from_cube(self, u: Floats) -> Mapped:
        weight = np.ones(u.shape[1])
        for axis, stretch in self.stretches.items():
            u[axis], slope = stretch(u[axis])
            weight *= slope
        return self.from_standard(u, weight)

    def from_standard(self, t: Floats, weight: Floats) -> Mapped:
        """Map the standard coordinates `t` (see `Range.place`), overwriting `t` and `weight`."""
        if self.shear is not None:
            t[self.whole_lines] = np.einsum("ij,jn->in", self.shear, t[self.whole_lines])
        for row, each in zip(t, self.ranges, strict=True):
            weight *= each.place(row, t)
        return Mapped(t, weight)


def _end(written: float | str, axis: int, axes: Axes, params: Names) -> End:
    if not isinstance(written, str):
        return written
    used = {name: axes.axis_of(name) for name in sorted(names_in(written)) if name not in params}
    variables = {name: place for name, place in used.items() if place is not None}
    if not variables:
        return number(written, axes.symbols(params))
    if "x" in variables and "x" not in axes.given:
        raise InputError(
            "in a limit, write the earlier variables as x1, x2, ...; or name them all, as in "
            "{x: [0, 1], y: [0, x]}"
        )
    expression, own = Expression(written, axes.symbols(params)), axes.names[axis]
    for name, place in variables.items():
        if place >= axis:
            fault = "that variable itself" if place == axis else "a later variable"
            raise InputError(
                f"the limit {shown(written)} of {own} uses {name}, {fault}; a limit may use only "
                "earlier variables, so list the outermost integral first"
            )
    return expression


def bounded(axes: Axes, pairs: Sequence[Written], params: Names) -> Box | Region:
    """Return the domain with the limits in `pairs`: one pair for each axis, or one for all."""
    ranges, fixed = [], []
    for axis, (first, second) in enumerate(pairs):
        if first == second:
            raise InputError(f"[{first}, {second}] is empty; give two different limits")
        start, stop = _end(first, axis, axes, params), _end(second, axis, axes, params)
        ranges.append(Range(start, stop))
        if isinstance(start, float) and isinstance(stop, float) and not ranges[-1].infinite_ends:
            fixed.append((start, stop))
    if len(fixed) == len(ranges):
        return Box(axes, fixed)
    _check_volume([stop - start for start, stop in fixed])
    return Region(axes, ranges * (axes.dimension // len(ranges)))
