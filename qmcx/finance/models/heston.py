"""Stochastic variance: dS = (r - q) S dt + √v S dW, dv = κ (θ - v) dt + ξ √v dB, dW dB = ρ dt.

Heston (1993), "A closed-form solution for options with stochastic volatility with applications to
bond and currency options". kernels/twins/schemes.py has the two schemes.

The first factor is W itself, and the second is the part of B that W leaves. So the coordinates
that matter most are those of the price, whatever ρ is. Given the variance's path, the price's own
noise reaches the last price through one weighted sum, and `aligned_walk` turns that noise so that
the sum depends on its last value alone. That halves a call's error under the bridge.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qmcx import kernels
from qmcx.fields import Field, Settings
from qmcx.finance.market.assets import ASSET_KEYS, Market
from qmcx.finance.market.brownian import Construction
from qmcx.finance.market.formulas import Formulas
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.paths import Paths
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Model, Parameter, Simulator, Stepper, Track
from qmcx.finance.models.fourier import Complexes, FourierFormulas
from qmcx.kernels.arrays import Floats, scratch

# QE divides by ξ. A smaller one is raised to this, which moves a price by about as little.
LEAST_XI = 1e-9
LARGEST = 1e4  # the largest parameter: far above any market's, and far below overflow


def _decayed(rate: float, years: Floats) -> Floats:
    """Return the integral of exp(-rate × t) over so many years."""
    return -np.expm1(-rate * years) / rate if rate > 0 else years


@dataclass(frozen=True)
class Heston(Model):
    name = "heston"
    summary = "the variance follows a square-root process"
    fields: ClassVar = {
        "v0": Field("number", "today's variance", least=0, most=LARGEST, required=True),
        "kappa": Field("number", "its rate of reversion", least=0, most=LARGEST, required=True),
        "theta": Field(
            "number", "the variance it reverts to", least=0, most=LARGEST, required=True
        ),
        "xi": Field(
            "number",
            "the variance's volatility, often called sigma",
            least=0,
            most=LARGEST,
            required=True,
        ),
        "rho": Field("number", "its correlation with the price", least=-1, most=1, required=True),
        "scheme": Field("choice", "how it is stepped", "qe", choices=("qe", "euler")),
    }
    asset_keys = ASSET_KEYS - {"volatility"}
    factors = 2
    scale_free = True
    states = ("S", "v")

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    scheme: str = "qe"

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        model = cls(market, **{key: settings[key] for key in cls.fields})
        return replace(model, xi=max(model.xi, LEAST_XI))

    @property
    def starts(self) -> tuple[float, ...]:
        return self.market.assets[0].spot, self.v0

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def simulator(
        self, grid: Grid, construction: Construction, details: frozenset[PathDetail]
    ) -> Simulator:
        if self.scheme != "qe" or details != {PathDetail.LAST} or grid.dividends:
            return super().simulator(grid, construction, details)
        return Simulator(len(grid) + 1, _LastState(_Stepper(self, grid), construction))

    def formulas(self, horizon: float) -> Formulas:
        return _Formulas(self, horizon)

    def tilt(self, lengths: Floats) -> Floats:
        """Return Andersen's A = K2 + K4 / 2, the slope of log E[S] in the next variance."""
        return self.rho / self.xi * (1 + self.kappa * lengths / 2) - lengths * self.rho**2 / 4

    def accepts_step(self, length: float) -> bool:
        """QE's martingale correction needs the next variance to have a moment at A.

        In either branch, its tail's scale is at most 5/6 of ξ² (1 - exp(-κ h)) / κ.
        """
        lengths = np.array(length)
        scale = self.xi**2 * _decayed(self.kappa, lengths)
        return self.scheme != "qe" or bool(self.tilt(lengths) * scale <= 1)

    def has_finite_variance(self, horizon: float) -> bool:
        """Return whether the second moment has not exploded by `horizon`.

        Andersen and Piterbarg (2007), "Moment explosions in stochastic volatility models".
        """
        pull = self.kappa - 2 * self.rho * self.xi
        discriminant = pull**2 - 2 * self.xi**2
        root = math.sqrt(abs(discriminant))
        if self.v0 == self.kappa * self.theta == 0 or (discriminant >= 0 and pull > 0):
            return True
        if discriminant < 0:
            return horizon < 2 / root * math.atan2(root, -pull)
        return horizon < (2 * math.atanh(root / -pull) / root if root else 2 / -pull)

    def has_smooth_paths(self, parameter: str) -> bool:
        """Any other parameter moves a square root near 0, or the QE scheme's choice of branch."""
        return parameter in (Parameter.SPOT, Parameter.RATE)

    def deviations(self, grid: Grid) -> Floats:
        horizon = grid.times[-1]
        reverted = -math.expm1(-self.kappa * horizon)
        return np.sqrt([horizon * (self.v0 + reverted * (self.theta - self.v0) / 2)])

    def with_volatility_shifted(self, amount: float, asset: int) -> Self:
        return replace(self, v0=(math.sqrt(self.v0) + amount) ** 2)


class _Stepper(Stepper):
    model: Heston

    @cached_property
    def table(self) -> Floats:
        """A row for each step, with the columns that the scheme's kernel names."""
        model, lengths = self.model, self.grid.lengths
        kappa, theta, xi, rho = model.kappa, model.theta, model.xi, model.rho
        apart, ones = math.sqrt(1 - rho**2), np.ones_like(lengths)
        if model.scheme == "euler":
            return np.column_stack(
                [
                    lengths,
                    self.carry,
                    kappa * ones,
                    theta * ones,
                    xi * rho * ones,
                    xi * apart * ones,
                ]
            )
        decay, decayed = np.exp(-kappa * lengths), _decayed(kappa, lengths)
        mean = [theta * kappa * decayed, decay]
        variance = [theta * kappa * (xi * decayed) ** 2 / 2, xi**2 * decay * decayed]
        mixing = [rho / np.sqrt(lengths), apart / np.sqrt(lengths)]
        return np.column_stack(
            [lengths, self.carry, *mean, *variance, *mixing, model.tilt(lengths), apart**2 * ones]
        )

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        step = kernels.heston_euler if self.model.scheme == "euler" else kernels.heston_qe
        variances = None if track.variances is None else track.variances[:, 0]
        step(track.states, variances, state, np.ascontiguousarray(noise), self.table[steps])

    @cached_property
    def alignment(self) -> Floats:
        """The table of `kernels.heston_align`. QE takes the variance at both ends of a step."""
        rho, lengths = self.model.rho, self.grid.lengths
        own = (1 - rho**2) * lengths
        ends = [own, 0 * own] if self.model.scheme == "euler" else [own / 2, own / 2]
        mixing = [rho / np.sqrt(lengths), np.sqrt((1 - rho**2) / lengths)]
        return np.column_stack([lengths, np.sqrt(lengths / lengths.sum()), *ends, *mixing])

    def aligned_walk(self, noise: Floats, details: frozenset[PathDetail] = frozenset()) -> Paths:
        paths = self.walk(noise, details=details)
        start = np.repeat(paths.start, noise.shape[2], axis=1)
        kernels.heston_align(paths.states, noise, start, self.alignment)
        only_states_move = not self.grid.dividends and paths.arrivals is None
        return paths if only_states_move else self.walk(noise, details=details)


class _LastState:
    """Simulates only a path's last state, from a normal for each step and one more.

    Given the variance's path, the last log-return is normal, so the price needs no path of its
    own. The first two normals are turned into its score and the variance's first coordinate.
    """

    def __init__(self, stepper: _Stepper, construction: Construction) -> None:
        self.model, self.table, self.start = stepper.model, stepper.table, stepper.todays_state
        self.grid = Grid(stepper.grid.times[-1:], date_steps=(0,))
        self.build = construction.builder(stepper.clock, 1.0, 0.0)

    def __call__(self, z: Floats) -> Paths:
        model, steps, n = self.model, len(self.table), z.shape[1]
        apart = math.sqrt(1 - model.rho**2)
        driving, motion = scratch("mixed", steps, n), scratch("paths", steps, n)
        driving[0], driving[1:] = model.rho * z[0] + apart * z[1], z[2:]
        self.build(motion, driving)
        distribution = np.full((3, n), model.v0, dtype=float)
        kernels.heston_last(distribution, motion, self.table)
        last_variance, mean, variance = distribution
        position = mean + np.sqrt(variance) * (apart * z[0] - model.rho * z[1])
        return Paths(
            model.market, self.grid, True, self.start, np.array([[position, last_variance]])
        )


def _log_one_minus(x: Complexes) -> Complexes:
    """Return log(1 - x) / x. NumPy's log1p loses the digits of a small complex number."""
    small = np.abs(x) < 1e-4  # so that the series' next term is below rounding
    return np.where(small, -(1 + x * (1 / 2 + x * (1 / 3 + x / 4))), np.log(1 - x) / (x + small))


class _Formulas(FourierFormulas):
    def __init__(self, model: Heston, horizon: float) -> None:
        super().__init__(model.market, horizon)
        self.model = model

    def log_moment(self, powers: Complexes, shares: Floats, edges: Floats) -> Complexes:
        """Return A + B v0, from the model's Riccati equations.

        Backwards in time, B' = ξ² B² / 2 - pull × B + source and A' = κ θ B.

        B is followed by its distance from the root that attracts it, which keeps the logarithm on
        one branch: Albrecher, Mayer, Schoutens and Tistaert (2007), "The little Heston trap".
        """
        model, xi2 = self.model, self.model.xi**2
        a, b = np.zeros_like(powers), np.zeros_like(powers)
        for share, years in zip(shares[::-1], np.diff(edges)[::-1], strict=True):
            s = powers * share
            source, pull = (s * s - s) / 2, model.kappa - model.rho * model.xi * s
            speed = np.sqrt(pull * pull - 2 * xi2 * source) + 1e-150  # never 0, to divide by
            stable = pull.real > 0  # which of the root's two forms does not cancel
            root = np.where(stable, 2 * source / (pull + speed), (pull - speed) / xi2)
            spent = (b - root) * -np.expm1(-speed * years) / speed
            squeeze = xi2 * spent / 2
            a += model.kappa * model.theta * (root * years - spent * _log_one_minus(squeeze))
            b = root + (b - root) * np.exp(-speed * years) / (1 - squeeze)
        return a + b * model.v0
