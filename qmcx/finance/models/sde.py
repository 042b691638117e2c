"""The user's own equations: dX = drift(X, t) dt + diffusion(X, t) dW, for one state or several.

Each state has one Brownian motion, and those may be correlated. Nothing is risk-neutralised. The
schemes are Euler's and Milstein's, with the coefficients taken at the step's start: Kloeden and
Platen (1992), "Numerical Solution of Stochastic Differential Equations".
"""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qmcx import limits
from qmcx.errors import InputError, about
from qmcx.expressions import Program, Variable, names_in
from qmcx.expressions.continuity import can_jump
from qmcx.fields import YEARS, Field, Settings
from qmcx.finance.market.assets import SEVERAL_ASSETS, Market
from qmcx.finance.market.factors import Correlation, correlation_matrix, read_correlation
from qmcx.finance.market.formulas import Formulas, KnownMean
from qmcx.finance.market.grid import Grid
from qmcx.finance.market.params import PARAMS, Params, read_params
from qmcx.finance.market.readings import DrivingMotion
from qmcx.finance.models.base import Model, Parameter, Stepper, Track
from qmcx.finance.models.recursion import Recursion, substituted
from qmcx.kernels.arrays import Floats

RESERVED = ("t", "T", "K", "strike", "S0")  # a payoff could not tell these names from a state
# Milstein's slope is a second-order difference, whose error is least over a relative distance of
# about the cube root of a double's rounding. At 0 the distance's square must not underflow.
SLOPE_STEP, LEAST_SLOPE_STEP = 1e-5, 1e-100
USUAL_DEVIATION = 0.1  # sizes the bumps of a state that has no noise of its own


class Equation(NamedTuple):
    name: str
    start: float
    drift: str
    diffusion: str

    @property
    def noisy(self) -> bool:
        return self.diffusion not in ("0", "0.0")


def _equations(settings: Settings) -> list[Equation]:
    """Return the equations in the order written, which is the order of `correlation`."""
    parts = {key: settings[key] for key in ("start", "drift", "diffusion")}
    named = {key: v if isinstance(v, Mapping) else {"S": v} for key, v in parts.items()}
    names = list(named["start"])
    for key in ("drift", "diffusion"):
        if set(named[key]) != set(names):
            raise InputError(
                f"`start` has the states {', '.join(names)}, but `{key}` has "
                f"{', '.join(named[key])}; give each of the three for every state, with 0 for none",
                "model",
            )
    if len(names) > limits.ASSETS:
        raise InputError(f"the states are past the limit of {limits.ASSETS:,}; use fewer", "model")
    for name in names:
        if name in RESERVED or name.startswith("_") or keyword.iskeyword(name):
            raise InputError(f"'{name}' has a meaning here already; rename that state", "model")
    return [Equation(name, *(named[key][name] for key in parts)) for name in names]


def _price_of(equations: list[Equation]) -> Equation:
    return next((each for each in equations if each.name == "S"), equations[0])


def _check_milstein(equations: list[Equation]) -> None:
    noisy = {each.name for each in equations if each.noisy}
    for each in equations:
        if others := sorted(names_in(each.diffusion) & noisy - {each.name}):
            raise InputError(
                f"the diffusion of {each.name} depends on {others[0]}, so milstein would need "
                "Lévy areas, which have no quantile function; use `scheme: euler`",
                "model",
            )


@dataclass(frozen=True)
class OwnEquations(Model):
    name = "sde"
    summary = "your own equation, or a system of them"
    fields: ClassVar = {
        "start": Field("number by state", "today's value", required=True),
        "drift": Field("expression by state", "of S, t and params", required=True, unit=YEARS),
        "diffusion": Field("expression by state", "of S, t and params", required=True, unit=YEARS),
        "correlation": SEVERAL_ASSETS["correlation"]._replace(default=None),
        "scheme": Field("choice", "how it is stepped", "euler", choices=("euler", "milstein")),
        "params": PARAMS,
    }
    asset_keys = frozenset()
    logarithmic = False
    risk_neutral = False

    equations: tuple[Equation, ...]  # the price's comes first, and starts from the market's spot
    correlation: Correlation
    milstein: bool
    params: Params
    elapsed: float = 0.0  # added to t, for a theta

    @classmethod
    def market_keys(cls, settings: Settings) -> Settings:
        return {"spot": _price_of(_equations(settings)).start}

    @classmethod
    def read(cls, settings: Settings, market: Market) -> Self:
        written = _equations(settings)
        if settings["scheme"] == "milstein":
            _check_milstein(written)
        if settings["correlation"] is not None and len(written) == 1:
            raise InputError("correlation applies to a system of equations; remove it", "model")
        order = sorted(range(len(written)), key=lambda k: written[k] is not _price_of(written))
        with about("model"):
            correlation = read_correlation(settings["correlation"] or 0.0, len(written))
            if isinstance(correlation, tuple):
                correlation = tuple(tuple(correlation[i][j] for j in order) for i in order)
            params = read_params(settings["params"], ("t", *(each.name for each in written)))
            equations = tuple(written[k] for k in order)
            model = cls(market, equations, correlation, settings["scheme"] == "milstein", params)
            names = {name: Variable(name, None) for name in ("t", *model.states)}
            texts = [text for each in written for text in (each.drift, each.diffusion)]
            Program(texts, {**dict(params), **names})  # so that a fault names the user's own text
            model.recursion()
        return model

    def recursion(self) -> Recursion:
        shocks, texts = {k: f"_dW{k}" for k in self.driven}, []
        for k, (name, _, drift, diffusion) in enumerate(self.equations):
            terms = [name, f"({drift}) * _dt"]
            if k in shocks:
                terms.append(f"({diffusion}) * {shocks[k]}")
            if k in shocks and self.milstein and name in names_in(diffusion):
                terms.append(_milstein_term(name, diffusion, shocks[k]))
            texts.append(" + ".join(terms))
        variance = f"({self.equations[0].diffusion})^2 * _dt"
        steps = dict(zip(self.states, texts, strict=True))
        return Recursion(steps, variance, list(shocks.values()), ("t", "_dt"), dict(self.params))

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.equations)

    @property
    def starts(self) -> tuple[float, ...]:
        return self.market.assets[0].spot, *(each.start for each in self.equations[1:])

    @cached_property
    def driven(self) -> list[int]:
        """The states that have a Brownian motion. The first always has."""
        return [k for k, each in enumerate(self.equations) if k == 0 or each.noisy]

    @property
    def factors(self) -> int:
        return len(self.driven)

    @property
    def correlations(self) -> Floats:
        matrix = correlation_matrix(self.correlation, len(self.equations))
        return matrix[np.ix_(self.driven, self.driven)]

    @property
    def diffuses(self) -> bool:
        return self.equations[0].noisy

    @property
    def texts(self) -> list[str]:
        """Every drift and every diffusion, as the user wrote it."""
        return [text for each in self.equations for text in (each.drift, each.diffusion)]

    @property
    def may_hide_events(self) -> bool:
        return any("t" in names_in(text) for text in self.texts)

    def stepper(self, grid: Grid) -> Stepper:
        return _Stepper(self, grid)

    def formulas(self, horizon: float) -> Formulas:
        return _Formulas(self.market, horizon)

    @property
    def parameters(self) -> tuple[str, ...]:
        return Parameter.SPOT, Parameter.RATE, Parameter.TIME

    def has_smooth_paths(self, parameter: str) -> bool:
        return not any(map(can_jump, self.texts))

    def deviations(self, grid: Grid) -> Floats:
        deviations = super().deviations(grid)
        return deviations if deviations.any() else np.array([USUAL_DEVIATION])

    def aged(self, years: float) -> Self:
        return replace(super().aged(years), elapsed=self.elapsed + years)


def _milstein_term(name: str, diffusion: str, shock: str) -> str:
    """Return the text of Milstein's term, b b' (dW² - dt) / 2.

    It takes b b' as the slope of b² / 2, which is smooth even where b is a square root. The
    difference looks only upwards, where such a root is defined.
    """
    size = f"max(abs({name}), abs({diffusion}) * sqrt(_dt))"
    step = f"max({SLOPE_STEP} * {size}, {LEAST_SLOPE_STEP})"
    near, far = (substituted(diffusion, name, f"{name} + {j} * {step}") for j in (1, 2))
    slope = f"(4 * ({near})^2 - 3 * ({diffusion})^2 - ({far})^2) / (4 * {step})"
    return f"{slope} * ({shock}^2 - _dt) / 2"


class _Stepper(Stepper):
    model: OwnEquations

    @cached_property
    def recursion(self) -> Recursion:
        return self.model.recursion()

    def advance(self, steps: slice, state: Floats, noise: Floats, track: Track) -> None:
        times = self.grid.edges[:-1] + self.model.elapsed
        schedule = {"t": times[steps], "_dt": self.grid.lengths[steps]}
        self.recursion.run(track.states, track.variances, state, noise, schedule)


class _Formulas(Formulas):
    """Nothing is known of the user's equations, not even the price's mean."""

    def control(self) -> KnownMean:
        return KnownMean(DrivingMotion(), 0.0)

    def total(self, times: tuple[float, ...]) -> float | None:
        return None
