"""Any distribution, conditioned on an interval."""

import math

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.integrands.distributions.base import Distribution
from qmcx.kernels.arrays import Floats

# The interval's probability is a difference of two tails. Below this share of them, it would
# keep fewer than seven digits.
NARROWEST = 1e-9
LEAST_MASS = 1e-280  # times a uniform's 1e-16, still a normal double


class Truncated(Distribution):
    """The distribution `whole`, conditioned on lying in [low, high].

    Its quantile at u is that of `whole` at P(X < low) + u P(low <= X <= high). That probability is
    counted from the nearer end of `whole`, so an interval far out in either tail keeps all its
    digits.
    """

    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        interval = f"truncate: [{low:g}, {high:g}]"
        if not low <= high:
            raise InputError(f"{interval} is empty; give the lower end first")
        self.whole, self.low, self.high = whole, low, high
        to_low, past_low = whole.tails(low) if low > -math.inf else (0.0, 1.0)
        to_high, self.above = whole.tails(high) if high < math.inf else (1.0, 0.0)
        at_low = whole.atom(low) if math.isfinite(low) else 0.0
        self.below, from_low = max(to_low - at_low, 0.0), past_low + at_low
        self.mass = to_high - self.below if to_high < from_low else from_low - self.above
        if not self.mass > max(LEAST_MASS, NARROWEST * min(to_high, from_low)):
            raise InputError(
                f"{interval} is empty: the distribution has no probability there, or too little to "
                "compute with; widen it"
            )

    def from_uniform(self, u: Floats) -> None:
        u[(u <= 0) | (u >= 1)] = 0.5
        self._quantiles(u, u, 1 - u)

    def from_score(self, z: Floats) -> None:
        above = -z
        kernels.normal_cdfs(above, above)
        kernels.normal_cdfs(z, z)
        self._quantiles(z, z, above)

    def _quantiles(self, out: Floats, below: Floats, above: Floats) -> None:
        below = self.below + self.mass * below
        above = self.above + self.mass * above
        nearer = np.minimum(below, above)
        np.maximum(nearer, np.finfo(float).tiny, out=nearer)  # 0 would be read as the median
        kernels.inverse_normal(out, nearer)
        np.copysign(out, below - above, out=out)
        self.whole.from_score(out)
        np.clip(out, self.low, self.high, out=out)
