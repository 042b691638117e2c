"""The base class of distributions: a monotone map from probabilities or normal scores to values."""

import re
from collections.abc import Collection, Mapping

from qmcx import kernels
from qmcx.kernels.arrays import Floats


def spelled_as(word: str, known: Collection[str]) -> str:
    """Return the one name in `known` that is `word` but for case and separators, or else `word`."""

    def bare(name: str) -> str:
        return re.sub(r"[-_ ]", "", name).lower()

    matches = {name for name in known if bare(name) == bare(word)}
    return matches.pop() if len(matches) == 1 else word


def respelled(given: Mapping[str, float], known: Collection[str]) -> dict[str, float]:
    """Return the parameters `given`, with each key spelled as in `known` unless that is taken."""
    renamed: dict[str, float] = {}
    for key, value in given.items():
        name = spelled_as(key, known)
        renamed[key if name in given or name in renamed else name] = value
    return renamed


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
