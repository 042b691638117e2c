"""The likelihood ratio: a Greek is the mean of the payoff times a derivative of the log-density.

Under geometric Brownian motion the log-returns x between dates are independent and normal. With
mean μ, covariance Σ and y = Σ⁻¹ (x - μ), a period adds μ'·y + (y·Σ' y - tr Σ⁻¹ Σ') / 2 to the
score. The spot moves only the first period's mean. Glasserman (2004), "Monte Carlo Methods in
Financial Engineering", section 7.3.
"""

from statistics import NormalDist

import numpy as np

from qmcx.finance.greeks.moves import moved
from qmcx.finance.greeks.ranges import BumpRange
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats

MOMENT_STEP = 2.0**-10  # in units; the moments are at most quadratic, so any step is exact
BASELINE_PATHS = 16


def periods(pricing: Pricing) -> int:
    """Return how many returns the payoff depends on. Each one adds noise to a score."""
    return len(pricing.contract.dates) if PathDetail.DATES in pricing.details else 1


def moments(pricing: Pricing) -> tuple[Floats, Floats]:
    """Return the log-returns' means, (periods, assets), and their covariance matrices."""
    market, dates = pricing.model.market, pricing.contract.dates[-periods(pricing) :]
    ends = np.union1d(dates, [knot for knot in market.knots if knot < dates[-1]])
    volatilities = market.volatilities(ends)
    pieces = np.einsum("k,ka,kb->kab", np.diff(ends, prepend=0), volatilities, volatilities)
    firsts = np.searchsorted(ends, [0.0, *dates[:-1]], side="right")
    covariances = np.add.reduceat(pieces, firsts) * market.correlations
    carries = np.diff(market.carry([0.0, *dates]), axis=0)
    return carries - np.einsum("kaa->ka", covariances) / 2, covariances


class Scores:
    """The score functions of one option's paths: derivatives of their log-density."""

    def __init__(self, pricing: Pricing) -> None:
        self.pricing = pricing
        self.means, covariances = moments(pricing)
        self.precisions = np.linalg.inv(covariances)
        self._slopes: dict[BumpRange, tuple[Floats, Floats]] = {}
        # A score has mean 0, so any constant may be subtracted from the payoff. One near the
        # payoff's mean removes most noise, and this is the mean along the first coordinate.
        z = np.zeros((pricing.source.dimension, BASELINE_PATHS))
        z[0] = [NormalDist().inv_cdf((k + 0.5) / BASELINE_PATHS) for k in range(BASELINE_PATHS)]
        self.baseline = float(pricing.values(z).mean())

    def residuals(self, z: Floats) -> Floats:
        """Return y = Σ⁻¹ (x - μ) for the paths of the normals z, as (periods, assets, n)."""
        simulator = self.pricing.source.simulator
        positions = simulator.paths(z[: simulator.rows]).at_dates[-len(self.means) :]
        returns = positions - self.means[..., None]
        returns[1:] -= positions[:-1]
        return np.einsum("kab,kbn->kan", self.precisions, returns)

    def _slopes_of(self, span: BumpRange) -> tuple[Floats, Floats]:
        """Return μ' and Σ', the derivatives of the moments in the span's parameter."""
        if span not in self._slopes:
            step = MOMENT_STEP * span.unit
            up, down = (moments(moved(self.pricing, span.move(way))) for way in (step, -step))
            self._slopes[span] = (up[0] - down[0]) / (2 * step), (up[1] - down[1]) / (2 * step)
        return self._slopes[span]

    def score(self, span: BumpRange, y: Floats) -> Floats:
        """Return the density's derivative, of the Greek's order, over the density."""
        greek, asset = span.greek, span.greek.asset
        if greek.parameter is Parameter.SPOT:
            spot, first = self.pricing.model.market.spots[asset], y[0, asset]
            if greek.order == 1:
                return first / spot
            return (first * (first - 1) - self.precisions[0, asset, asset]) / spot**2
        means, covariances = self._slopes_of(span)
        score = np.einsum("ka,kan->n", means, y)
        if covariances.any():
            squares = np.einsum("kan,kan->n", y, np.einsum("kab,kbn->kan", covariances, y))
            score += (squares - np.einsum("kab,kab->", self.precisions, covariances)) / 2
        return score
