"""The base class of distributions: a monotone map from probabilities or normal scores to values."""

from qmcx import kernels
from qmcx.kernels.arrays import Floats


class Distribution:
    """The distribution of one input. Its maps work in place on arrays of shape (axes, n).

    A uniform cannot come closer to 1 than 1e-16, but its normal score, z = Phi^-1(u), reaches
    both tails to 1e-300. So copulas, truncation and importance sampling all work on scores.
    """

    def from_uniform(self, u: Floats) -> None:
        """Replace `u` by its quantiles. 0 and 1 give the median, as theirs may be infinite."""
        kernels.inverse_normal(u, u)
        self.from_score(u)

    def from_score(self, z: Floats) -> None:
        """Replace the normal scores `z` by the quantiles at Phi(z)."""
        raise NotImplementedError

    def tails(self, x: float) -> tuple[float, float]:
        """Return P(X <= x) and P(X > x), each accurate even where it is tiny."""
        raise NotImplementedError

    def atom(self, x: float) -> float:
        """Return P(X = x)."""
        return 0.0
