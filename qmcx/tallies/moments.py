"""Centred moments of an output and its control variate, which merge without losing digits.

A task's moments come from the corrected two-pass algorithm, and are merged by the updating formula
of Chan, Golub and LeVeque (1983), "Algorithms for computing the sample variance: analysis and
recommendations": a pooled variance is the mean of the parts' variances and squared offsets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx import kernels
from qmcx.errors import EvaluationError
from qmcx.kernels.arrays import Floats

# A sum of squares outside this range may have underflowed or overflowed, so it is taken again
# with the values scaled.
SAFE_SQUARES = 1e-280, 1e280


class Moments(NamedTuple):
    """The size, mean and sd of an output and of its control variate, and their correlation.

    Each field has an entry for each replicate. A mean is the sum of two doubles, `centre + carry`.
    """

    size: Floats
    centre: Floats
    carry: Floats
    sd: Floats  # with divisor `size`; kept as a root so that its square cannot overflow
    control_centre: Floats  # this and the rest are 0 where no control was evaluated
    control_carry: Floats
    control_sd: Floats
    correlation: Floats

    @property
    def mean(self) -> Floats:
        return self.centre + self.carry


class _Centred(NamedTuple):
    centre: Floats
    carry: Floats
    sd: Floats
    scale: Floats  # a power of two, by which the deviations were divided


def _centre(values: Floats) -> _Centred:
    """Return each row's mean and sd, and overwrite `values` with their scaled deviations."""
    n, sums = values.shape[1], np.empty((3, len(values)))
    kernels.centre_rows(sums, values)
    centre, carry, squares = sums
    scale = np.ones(len(values))
    least, most = SAFE_SQUARES
    if not least < squares.min() <= squares.max() < most:
        _, exponents = np.frexp(np.abs(values).max(axis=1))
        scale = np.ldexp(0.5, exponents)
        values /= scale[:, None]
        squares = np.einsum("rn,rn->r", values, values)
    sd = scale * np.sqrt(np.maximum(squares / n - (carry / scale) ** 2, 0))
    if not np.isfinite(sd).all():
        raise EvaluationError("the values are too large to add up; scale the problem down")
    return _Centred(centre, carry, sd, scale)


def ratio(a: Floats, b: Floats) -> Floats:
    """Return a / b, or 0 where b is 0."""
    return a / np.where(b > 0, b, np.inf)


def measure(values: Floats, control: Floats | None = None) -> Moments:
    """Return the moments of `values`, (replicates, n). They and `control` are overwritten."""
    replicates, n = values.shape
    size = np.full(replicates, float(n))
    f = _centre(values)
    if control is None:
        none = np.zeros(replicates)
        return Moments(size, f.centre, f.carry, f.sd, none, none, none, none)
    c = _centre(control)
    covariance = np.einsum("rn,rn->r", values, control) / n - f.carry / f.scale * c.carry / c.scale
    correlation = ratio(covariance, f.sd / f.scale * (c.sd / c.scale))
    return Moments(size, f.centre, f.carry, f.sd, c.centre, c.carry, c.sd, correlation)


class _Pooled(NamedTuple):
    centre: Floats
    carry: Floats
    sd: Floats
    part_sds: Floats  # these two in units of the pooled sd
    part_offsets: Floats


def _pooled(share: Floats, centre: Floats, carry: Floats, sd: Floats) -> _Pooled:
    offsets = (centre - centre[0]) + (carry - carry[0])
    shift = (share * offsets).sum(axis=0)
    offsets -= shift
    shift += carry[0]
    total = centre[0] + shift
    lost = shift - (total - centre[0])  # what that sum rounded away
    scale = np.maximum(sd, np.abs(offsets)).max(axis=0)
    spread = scale * np.sqrt((share * ratio(np.hypot(sd, offsets), scale) ** 2).sum(axis=0))
    return _Pooled(total, lost, spread, ratio(sd, spread), ratio(offsets, spread))


def _combine(parts: Moments) -> Moments:
    """Merge moments along the first axis of their fields, which are (parts, replicates)."""
    size = parts.size.sum(axis=0)
    share = parts.size / size
    f = _pooled(share, parts.centre, parts.carry, parts.sd)
    if not (parts.control_centre.any() or parts.control_sd.any()):
        none = np.zeros_like(size)
        return Moments(size, f.centre, f.carry, f.sd, none, none, none, none)
    c = _pooled(share, parts.control_centre, parts.control_carry, parts.control_sd)
    within = parts.correlation * f.part_sds * c.part_sds
    correlation = (share * (within + f.part_offsets * c.part_offsets)).sum(axis=0)
    return Moments(size, f.centre, f.carry, f.sd, c.centre, c.carry, c.sd, correlation)


def merge(parts: Sequence[Moments]) -> Moments:
    """Merge the moments of several ranges of points of the same replicates."""
    return _combine(Moments(*map(np.array, zip(*parts, strict=True))))


def join(batches: Sequence[Moments]) -> Moments:
    """Concatenate the moments of batches of different replicates."""
    return Moments(*map(np.concatenate, zip(*batches, strict=True)))


def pool(moments: Moments) -> Moments:
    """Merge the moments of all replicates, as if they were one."""
    return _combine(Moments(*(field[:, None] for field in moments)))
