"""Prices from a moment function M(s) = E[S^s], by inverting it along the line Re s = 1/2.

    P(S > K) = 1/π ∫ Re[M(s) K^-s / s] du        E[S; S < K] = 1/π ∫ Re[M(s) K^(1-s) / (1-s)] du

over s = 1/2 + iu, u > 0. Lewis (2001), "A simple option formula for general jump-diffusion and
other exponential Lévy processes".
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qmcx.finance.market.formulas import Averaging, Distribution, Formulas
from qmcx.kernels.arrays import Floats

Complexes = NDArray[np.complex128]

# The integrands have no pole within 1/2 of the line, so the trapezoid rule's error is about
# exp(-π / SPACING), which is below rounding.
SPACING = 0.08
NEGLIGIBLE = 1e-12  # the integral ends where |M| has fallen to this share of M(1/2)
MOST_WORK = 1 << 21  # the most nodes × dates, which take about a fifth of a second
RESOLUTION = 1e-10  # a price below this share of the forward is lost in the integral's error


class FourierDistribution(Distribution):
    """The distribution of scale × Y, from the mean of Y and its moments at the nodes."""

    def __init__(self, scale: float, mean: float, nodes: Complexes, moments: Complexes) -> None:
        self.scale, self.mean, self.nodes = scale, scale * mean, nodes
        self.terms = moments * (SPACING / math.pi)
        self.terms[0] /= 2

    def _invert(self, level: float, powers: Complexes) -> float:
        return float((self.terms * (level / self.scale) ** powers / powers).real.sum())

    def beyond(self, level: float, sign: int) -> float:
        above = -self._invert(level, -self.nodes) if level > RESOLUTION * self.scale else 1.0
        return above if sign > 0 else 1 - above

    def asset_beyond(self, level: float, sign: int) -> float:
        below = self.scale * self._invert(level, 1 - self.nodes) if level > 0 else 0.0
        return self.mean - below if sign > 0 else below

    def vanilla(self, strike: float, sign: int) -> float:
        price = super().vanilla(strike, sign)
        return price if strike <= 0 or price > RESOLUTION * self.mean else math.nan

    def digital(self, level: float, sign: int) -> float:
        chance = self.beyond(level, sign)
        return min(chance, 1.0) if chance > RESOLUTION else math.nan


def fourier_distribution(
    scale: float, log_moment: Callable[[Complexes], Complexes], cost: int
) -> Distribution | None:
    """Return the distribution with these moments, or None if they decay too slowly to invert."""
    counts = np.round(2 ** np.arange(6, math.log2(MOST_WORK / cost) + 0.25, 0.5))
    sizes = log_moment(0.5 + 1j * SPACING * np.append(0, counts)).real
    small = sizes[1:] - sizes[0] < math.log(NEGLIGIBLE)
    if not small.any():
        return None
    nodes = 0.5 + 1j * SPACING * np.arange(counts[small.argmax()])
    mean = float(np.exp(log_moment(np.ones(1, dtype=complex))[0].real))
    return FourierDistribution(scale, mean, nodes, np.exp(log_moment(nodes)))


class FourierFormulas(Formulas):
    """The closed forms of one asset whose log-returns have a known joint moment function."""

    def log_moment(self, powers: Complexes, shares: Floats, edges: Floats) -> Complexes:
        """Return log E exp(power × Σ shares[k] × X[k]), for each of the powers.

        X[k] is the log-return from edges[k] to edges[k + 1], less the carry.
        """
        raise NotImplementedError

    @property
    def plain(self) -> bool:
        """Whether the price is the model's own, up to a positive factor."""
        return self.market.long_only and not self.market.pays_cash_by(self.horizon)

    def geometric_distribution(self, averaging: Averaging) -> Distribution | None:
        if averaging.continuous or not self.plain:
            return None
        edges, count = np.array([0.0, *averaging.times]), len(averaging.times)
        to_come = np.arange(count, 0, -1) / averaging.terms
        trend = (self.market.carry(averaging.times).sum() + averaging.offset) / averaging.terms
        scale = self.market.spot * math.exp(trend)
        return fourier_distribution(
            scale, lambda powers: self.log_moment(powers, to_come, edges), count
        )

    def last_distribution(self) -> Distribution | None:
        return self.geometric_distribution(Averaging((self.horizon,), terms=1))
