"""Constant elasticity of variance: dS = (r - q) S dt + a S^β dW, and 0 absorbs.

Cox (1975), "Notes on option pricing I: constant elasticity of variance diffusions". The spec gives
the volatility σ at today's price, so a = σ S0^(1 - β).

For β of 1/2 or more, a step draws from the distribution that Andersen's QE scheme fits to a mean
and a variance. That keeps the discounted price an exact martingale, never takes it below 0, and can
land on 0. Euler's scheme has to give up one of these.

For a lower β the volatility rises so steeply towards 0 that such a scheme converges too unevenly
for its bias to be told. A step is then exact, from three factors. U = S^(2 - 2β) is a squared
Bessel process. With G gamma of shape 1 / (2 - 2β) and c its scale, U is absorbed if c G ≥ U,
and else moves to (√(U - c G) + √(c/2) Z1)² + (c/2) Z2². Kang (2014), "Simulation of the shifted
Poisson distribution with an application to the CEV model".
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qmcx import kernels
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.finance.market.assets import Market
from qmcx.finance.market.curves import Times
from qmcx.finance.market.formulas import Distribution, Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Model, Stepper, Track
from qmcx.finance.models.distributions import Lognormal
from qmcx.finance.models.gamma import gamma_quantiles
from qmcx.kernels.arrays import Floats

TINY = 1e-100  # keeps a negative power of an absorbed price finite
LARGEST_NONCENTRALITY = 1e9  # past it, SciPy's series is slow and loses digits


@dataclass(frozen=True)
class ConstantElasticity(Model):
    name = "cev"
    summary = "the price's diffusion is a power of it"
    fields: ClassVar = {"beta": Field("number", "the power, up to 1", least=-10, required=True)}
    several_assets = True
    logarithmic = False

    beta: float
    # The prices at which `volatility` is quoted, which a Greek never moves.
    anchors: tuple[float, ...]

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        if settings["beta"] > 1:
            raise InputError(
                "with beta above 1 the discounted price is no martingale and a call has no one "
                "price; give the power of S in dS = ... + a S^beta dW, at most 1",
                "model",
            )
        return cls(market, settings["beta"], tuple(market.spots.tolist()))

    @property
    def is_steep(self) -> bool:
        return self.beta < 0.5

    @property
    def factors(self) -> int:
        return 3 * self.market.count if self.is_steep else self.market.count

    @property
    def correlations(self) -> Floats:
        """Each asset's Z1 comes first, and only those are correlated."""
        matrix, count = np.eye(self.factors), self.market.count
        matrix[:count, :count] = self.market.correlations
        return matrix

    @property
    def exact_steps(self) -> bool:
        """Whether the steps are exact. With several assets, only each marginal distribution is."""
        return self.is_steep and self.market.count == 1

    @property
    def smooth_steps(self) -> bool:
        return not self.is_steep  # an exact step lands on 0 or well above it

    def stops(self, details: frozenset[PathDetail]) -> Times:
        return self.market.knots if self.is_steep else super().stops(details)

    def driftless_variances(self, edges: Floats) -> Floats:
        """Return the integral of σ² × growth^(2β - 2) between the edges, as (pieces, assets).

        The edges include the curves' knots. The forward's growth is taken from the earlier edge.
        """
        rises = (2 * self.beta - 2) * np.diff(self.market.carry(edges), axis=0)
        means = np.divide(np.expm1(rises), rises, out=np.ones_like(rises), where=rises != 0)
        return np.maximum(np.diff(self.market.variance(edges), axis=0), 0) * means

    def stepper(self, grid: Grid) -> Stepper:
        return _ExactStepper(self, grid) if self.is_steep else _Stepper(self, grid)

    def formulas(self, horizon: float) -> Formulas:
        return _Formulas(self, horizon)


class _Stepper(Stepper):
    model: ConstantElasticity

    def _table(self, asset: int) -> Floats:
        """Return a row for each step, with the columns that `kernels.cev_steps` names."""
        beta, anchor, lengths = self.model.beta, self.model.anchors[asset], self.grid.lengths
        growth = np.exp(self.carry[:, asset])
        variance = self.variance[:, asset] * growth ** (1 + beta)  # the drift taken at mid-step
        ones = np.ones_like(lengths)
        return np.column_stack([growth, variance, lengths**-0.5, beta * ones, anchor * ones])

    @cached_property
    def tables(self) -> list[Floats]:
        return [self._table(asset) for asset in range(self.model.market.count)]

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        noise = np.ascontiguousarray(noise)
        for asset, table in enumerate(self.tables):
            variances = None if track.variances is None else track.variances[:, asset]
            prices = track.states[:, asset]
            kernels.cev_steps(prices, variances, state[asset], noise[:, asset], table[steps])


class _ExactStepper(Stepper):
    model: ConstantElasticity

    @cached_property
    def scales(self) -> Floats:
        """The scale c of each step, for prices in units of their anchors: (steps, assets, 1)."""
        variances = self.model.driftless_variances(self.grid.edges)
        return 2 * (1 - self.model.beta) ** 2 * variances[..., None]

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        beta, anchors = self.model.beta, np.array(self.model.anchors)[:, None]
        power, scales = 2 - 2 * beta, self.scales[steps]
        along, across, fate = np.split(noise / np.sqrt(self.grid.lengths[steps, None, None]), 3, 1)
        losses = scales * gamma_quantiles(1 / power, -fate)
        moves, spreads = np.sqrt(scales / 2) * along, scales / 2 * across**2
        growths = np.exp(power * self.carry[steps, :, None])
        bessel = (state / anchors) ** power
        for k, out in enumerate(track.states):
            # A price within one step of 0 is treated as at that distance.
            if track.variances is not None:
                level = np.maximum(bessel, scales[k] + TINY) ** (1 / power)
                track.variances[k] = self.variance[steps][k, :, None] * (anchors * level**beta) ** 2
            left = bessel - losses[k]
            reached = (np.sqrt(np.abs(left)) + moves[k]) ** 2 + spreads[k]
            out[...] = bessel = np.where(left > 0, growths[k] * reached, 0)
        track.states[...] = anchors * track.states ** (1 / power)


class _LastDistribution(Distribution):
    """The last price's distribution, which is noncentral chi-squared in a power of the price.

    Schroder (1989), "Computing the constant elasticity of variance option pricing formula".

    `variance` is that of the log-price, had it stayed at its forward.
    """

    def __init__(self, forward: float, variance: float, beta: float) -> None:
        self.forward, self.power, self.degrees = forward, 2 - 2 * beta, 1 / (1 - beta)
        self.start = self.degrees**2 / variance

    def _end(self, level: float) -> float:
        return float(self.start * np.power(level / self.forward, self.power))

    def beyond(self, level: float, sign: int) -> float:
        from scipy.stats import ncx2

        if level < 0:
            return 1.0 if sign > 0 else 0.0
        side = ncx2.cdf if sign > 0 else ncx2.sf
        return float(side(self.start, self.degrees, self._end(level)))

    def asset_beyond(self, level: float, sign: int) -> float:
        from scipy.stats import ncx2

        side = ncx2.sf if sign > 0 else ncx2.cdf
        return self.forward * float(side(self._end(max(level, 0)), self.degrees + 2, self.start))


class _Formulas(Formulas):
    def __init__(self, model: ConstantElasticity, horizon: float) -> None:
        super().__init__(model.market, horizon)
        self.model = model

    def _variance(self) -> float:
        """Return the integral of the squared local volatility along the forward."""
        market, power = self.market, 2 * self.model.beta - 2
        edges = np.array([0.0, *(k for k in market.knots if k < self.horizon), self.horizon])
        logs = power * (
            market.carry(edges)[:, 0] + math.log(market.spots[0] / self.model.anchors[0])
        )
        return float(self.model.driftless_variances(edges)[:, 0] @ np.exp(logs[:-1]))

    def last_distribution(self) -> Distribution | None:
        market, beta = self.market, self.model.beta
        if market.count > 1 or not market.long_only or market.pays_cash_by(self.horizon):
            return None
        forward, variance = float(market.forwards(self.horizon)[0]), self._variance()
        if beta == 1 or variance == 0:
            return Lognormal(forward, variance)
        distribution = _LastDistribution(forward, variance, beta)
        return distribution if distribution.start < LARGEST_NONCENTRALITY else None
