"""Rates, yields and volatilities that are constant between given times."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from qmcx.errors import InputError
from qmcx.fields import Settings
from qmcx.kernels.arrays import Floats

Times = tuple[float, ...]  # increasing, in years from today


def check_increasing(times: Sequence[float], key: str) -> None:
    if any(earlier >= later for earlier, later in pairwise(times)):
        raise InputError("the times must increase; sort them and remove repeats", key)


@dataclass(frozen=True)
class Curve:
    """A step function of time: `values[k]` holds up to `knots[k]`, and the last one ever after."""

    values: tuple[float, ...]
    knots: Times = ()  # one fewer than the values

    @property
    def flat(self) -> bool:
        return not self.knots

    @property
    def largest(self) -> float:
        """The value that is furthest from 0."""
        return max(self.values, key=abs)

    def at(self, times: ArrayLike) -> Floats:
        return np.array(self.values)[np.searchsorted(self.knots, times)]

    def integral(self, times: ArrayLike) -> Floats:
        """Return the curve's integral from today to each time."""
        times = np.asarray(times, dtype=float)
        if self.flat:
            return self.values[0] * times
        starts, values = np.array([0.0, *self.knots]), np.array(self.values)
        before = np.append(0.0, np.cumsum(values[:-1] * np.diff(starts)))
        piece = np.searchsorted(self.knots, times)
        return before[piece] + values[piece] * (times - starts[piece])

    def squared(self) -> "Curve":
        return Curve(tuple(value * value for value in self.values), self.knots)

    def shifted(self, amount: float) -> "Curve":
        return Curve(tuple(value + amount for value in self.values), self.knots)

    def aged(self, years: float) -> "Curve":
        """Return the same curve, seen so many years later."""
        knots = tuple(knot - years for knot in self.knots if knot > years)
        return Curve(self.values[len(self.knots) - len(knots) :], knots)


def _instantaneous(times: list[float], totals: Floats) -> Floats:
    """Return the piecewise constant values whose integrals up to the times are `totals`."""
    return np.diff(totals, prepend=0.0) / np.diff(times, prepend=0.0)


def _from_implied(times: list[float], implied: list[float], key: str) -> Floats:
    totals = np.square(implied) * times
    falls = np.flatnonzero(np.diff(totals) < -1e-14 * totals[1:])  # by more than rounding
    if len(falls):
        k = falls[0]
        raise InputError(
            f"the total variance falls from {totals[k]:.4g} at {times[k]:g} to {totals[k + 1]:.4g} "
            f"at {times[k + 1]:g}, which no market can give; raise the later implied volatility",
            key,
        )
    return np.sqrt(np.maximum(_instantaneous(times, totals), 0))


def read_curve(given: float | Settings, key: str) -> Curve:
    """Read a number, or `times` with one of `forward`, `zero`, `instantaneous` and `implied`."""
    if isinstance(given, int | float):
        return Curve((float(given),))
    times = given["times"]
    check_increasing(times, key)
    if "zero" in given:
        values = _instantaneous(times, np.multiply(given["zero"], times)).tolist()
    elif "implied" in given:
        values = _from_implied(times, given["implied"], key).tolist()
    else:
        values = given["forward"] if "forward" in given else given["instantaneous"]
    changes = [k for k in range(len(values) - 1) if values[k] != values[k + 1]]
    return Curve((*(values[k] for k in changes), values[-1]), tuple(times[k] for k in changes))
