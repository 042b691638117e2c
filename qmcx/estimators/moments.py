"""What is kept of a run of evaluations: centred moments that merge without losing digits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats


class Moments(NamedTuple):
    """Each field has an entry for each replicate. A mean is `centre + carry`."""

    size: Floats
    centre: Floats
    carry: Floats
    sd: Floats  # with divisor `size`; kept as a root so that its square cannot overflow
    control_centre: Floats
    control_carry: Floats
    control_sd: Floats
    correlation: Floats
    low: Floats  # these four are filled only on request
    high: Floats
    at_low: Floats
    at_high: Floats

    @property
    def mean(self) -> Floats:
        return self.centre + self.carry


FIELDS = len(Moments._fields)


def _centred(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Centre, carry, sd and scale of each row. The rows become deviations over the scale."""
    n = values.shape[1]
    centre = values.sum(axis=1) / n
    values -= centre[:, None]
    carry = values.sum(axis=1) / n
    squares, scale = np.einsum("rn,rn->r", values, values), np.ones(len(values))
    if not 1e-280 < squares.min() <= squares.max() < 1e280:
        scale = np.ldexp(0.5, np.frexp(np.abs(values).max(axis=1))[1])
        values /= scale[:, None]
        squares = np.einsum("rn,rn->r", values, values)
    return centre, carry, scale * np.sqrt(np.maximum(squares / n - (carry / scale) ** 2, 0)), scale


def ratio(a: Floats, b: Floats) -> Floats:
    """a / b, and 0 where b is."""
    return a / np.where(b > 0, b, np.inf)


def measure(values: Floats, extremes: bool) -> Floats:
    """The fields, (FIELDS, replicates), of values shaped (1 or 2, replicates, n). Spoils them."""
    out = np.zeros((FIELDS, values.shape[1]))
    f, n = values[0], values.shape[2]
    if extremes:
        out[8:10] = f.min(axis=1), f.max(axis=1)
        out[10:12] = (f == out[8:10, :, None]).sum(axis=2)
    out[0] = n
    out[1], out[2], out[3], scale = _centred(f)
    if len(values) > 1:
        out[4], out[5], out[6], control_scale = _centred(values[1])
        both = np.einsum("rn,rn->r", f, values[1]) / n - out[2] / scale * out[5] / control_scale
        out[7] = ratio(both, out[3] / scale * (out[6] / control_scale))
    return out


def combine(parts: Moments) -> Moments:
    """Merge along the first axis, of fields shaped (parts, replicates)."""
    size = parts.size.sum(axis=0)
    share = parts.size / size

    def merged(centre: Floats, carry: Floats, sd: Floats) -> tuple[Floats, ...]:
        offsets = (centre - centre[0]) + (carry - carry[0])
        shift = (share * offsets).sum(axis=0)
        offsets -= shift
        shift += carry[0]
        total = centre[0] + shift
        scale = np.maximum(sd, np.abs(offsets)).max(axis=0)
        spread = scale * np.sqrt((share * ratio(np.hypot(sd, offsets), scale) ** 2).sum(axis=0))
        rest = shift - (total - centre[0])
        return total, rest, spread, ratio(sd, spread), ratio(offsets, spread)

    *f, f_sd, f_offset = merged(parts.centre, parts.carry, parts.sd)
    *c, c_sd, c_offset = merged(parts.control_centre, parts.control_carry, parts.control_sd)
    correlation = (share * (parts.correlation * f_sd * c_sd + f_offset * c_offset)).sum(axis=0)
    low, high = parts.low.min(axis=0), parts.high.max(axis=0)
    at_low = (parts.at_low * (parts.low == low)).sum(axis=0)
    at_high = (parts.at_high * (parts.high == high)).sum(axis=0)
    return Moments._make([size, *f, *c, correlation, low, high, at_low, at_high])


def merge(parts: Sequence[Moments] | Sequence[Floats]) -> Moments:
    """The moments of several runs of the same replicates, taken together."""
    return combine(Moments(*np.stack(parts, axis=1)))


def pool(moments: Moments) -> Moments:
    """All replicates as one."""
    return combine(Moments(*np.array(moments)[..., None]))
