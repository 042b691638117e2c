"""Fourth moments, over all replicates together.

They say how much an sd or a sensitivity index would vary under plain Monte Carlo, which `vrf`
compares with. No estimate or error bar rests on them. Each is kept in a `unit` of the size of the
values, so that it cannot overflow.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcx.kernels.arrays import Floats

# Only a task's first replicates are used, up to this many points: the moments need only two digits.
ENOUGH_POINTS = 1 << 14


def _sample(values: Floats) -> Floats:
    """Return enough whole replicates of `values`, (..., replicates, n), flattened to one axis."""
    replicates = math.ceil(ENOUGH_POINTS / values.shape[-1])
    return values[..., :replicates, :].reshape(*values.shape[:-2], -1)


def _is_mostly_one_value(values: Floats) -> bool:
    """Return whether most `values` are equal, as for a rare event that a subsample would miss."""
    tied = max(np.count_nonzero(values == end) for end in (values.min(), values.max()))
    return bool(2 * tied > values.size)


def _mean_product(a: Floats, b: Floats) -> float:
    return float(np.einsum("n,n->", a, b)) / len(a)


class Powers(NamedTuple):
    """The moments of an output about its mean, up to the fourth."""

    size: float
    centre: float
    unit: float
    means: Floats  # of ((value - centre) / unit)^k, for k from 0 to 4

    @property
    def kurtosis(self) -> float:
        variance = self.means[2]
        return float(self.means[4] / variance**2) if variance > 0 else 1.0


def powers(values: Floats) -> Powers:
    """Return the central moments of `values`, which are shaped (replicates, n)."""
    centre = float(values.mean())
    x = values.ravel() - centre
    unit = max(float(x.max()), -float(x.min()))
    x /= unit or 1.0
    square = x * x
    means = [1, x.mean(), square.mean(), _mean_product(square, x), _mean_product(square, square)]
    return Powers(float(len(x)), centre, unit, np.array(means))


def pool_powers(parts: Sequence[Powers]) -> Powers:
    """Merge the moments of `parts` about their common mean, by the binomial theorem."""
    size = sum(part.size for part in parts)
    origin = parts[0].centre
    centre = origin + sum(part.size / size * (part.centre - origin) for part in parts)
    unit = max(part.unit + abs(part.centre - centre) for part in parts)
    means = np.zeros(5)
    for part in parts:
        scale, shift = part.unit / (unit or 1.0), (part.centre - centre) / (unit or 1.0)
        for k in range(5):
            terms = (
                math.comb(k, j) * part.means[j] * scale**j * shift ** (k - j) for j in range(k + 1)
            )
            means[k] += part.size / size * sum(terms)
    return Powers(size, centre, unit, means)


class IndexTerms(NamedTuple):
    """The moments that give a Sobol' index's variance under plain Monte Carlo.

    An index is the mean of a term over the mean of v = (a² + b²) / 2, for centred a and b.

    The terms are each input's first-order one, then each total one, then the sum of the totals.
    """

    size: float
    unit: float
    squared: Floats  # the mean of each term's square
    times_v: Floats
    v_squared: float


def index_terms(a: Floats, b: Floats, changes: Floats) -> IndexTerms:
    """Return the moments of the indices' terms, from the values at the two points a and b.

    a and b are (replicates, n), and `changes` has one such array for each input.
    """
    if _is_mostly_one_value(_sample(b)):
        a, b, changes = a.ravel(), b.ravel(), changes.reshape(len(changes), -1)
    else:
        a, b, changes = _sample(a), _sample(b), _sample(changes)
    centre = b.mean()  # a's first coordinate may be confined to a stratum
    a, b = a - centre, b - centre
    unit = float(max(np.abs(a).max(), np.abs(b).max()))
    a /= unit or 1.0
    b /= unit or 1.0
    v = (a * a + b * b) / 2

    def moments(term: Floats) -> tuple[float, float]:
        return _mean_product(term, term), _mean_product(term, v)

    firsts, totals, summed = [], [], np.zeros_like(v)
    for change in changes:
        scaled = change / (unit or 1.0)
        total = scaled * scaled / 2
        summed += total
        firsts.append(moments(b * scaled))
        totals.append(moments(total))
    squared, times_v = np.array([*firsts, *totals, moments(summed)]).T
    return IndexTerms(float(len(v)), unit, squared.copy(), times_v.copy(), _mean_product(v, v))


def pool_index_terms(parts: Sequence[IndexTerms]) -> IndexTerms:
    size, unit = sum(part.size for part in parts), max(part.unit for part in parts)
    weights = np.array([part.size / size * (part.unit / (unit or 1.0)) ** 4 for part in parts])
    return IndexTerms(
        size,
        unit,
        (weights[:, None] * [part.squared for part in parts]).sum(axis=0),
        (weights[:, None] * [part.times_v for part in parts]).sum(axis=0),
        float((weights * [part.v_squared for part in parts]).sum()),
    )
