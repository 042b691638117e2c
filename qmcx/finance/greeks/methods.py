"""Which methods are valid for a Greek of an option, and which of them are worth trying."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.contracts.asian import Asian
from qmcx.finance.contracts.custom import Custom, can_jump
from qmcx.finance.exercise.problem import EarlyExercise, never_early
from qmcx.finance.greeks import likelihood
from qmcx.finance.greeks.keys import Greek, Method
from qmcx.finance.greeks.moves import is_scale_free
from qmcx.finance.greeks.ranges import Range
from qmcx.finance.greeks.rules import for_formulas
from qmcx.finance.market.readings import Watch
from qmcx.finance.models.base import Model
from qmcx.finance.models.local_vol import LocalVolatility
from qmcx.finance.models.sde import OwnEquations
from qmcx.finance.option import Option
from qmcx.finance.pricing import Parameter, Pricing
from qmcx.problems.base import Problem

MOST_COVARIANCES = 1 << 22  # periods × assets², which bounds the scores' tables
SINGULAR = 1e-10  # a correlation matrix's least eigenvalue, if it is 0 but for rounding

_EVERY = frozenset(Parameter)
# The parameters in which a model's paths are continuous, with slopes of a finite variance. The
# others move a count of jumps, a gamma clock, a square root near 0, or QE's choice of a law.
_SMOOTH_PATHS = {
    "gbm": _EVERY,
    "merton": _EVERY - {Parameter.TIME},
    "variance_gamma": _EVERY - {Parameter.TIME},
    "heston": frozenset({Parameter.SPOT, Parameter.RATE}),
}


def _has_smooth_paths(model: Model, parameter: Parameter) -> bool:
    if isinstance(model, LocalVolatility):
        return not can_jump(model.volatility)
    if isinstance(model, OwnEquations):
        texts = (text for each in model.equations for text in (each.drift, each.diffusion))
        return not any(map(can_jump, texts))
    return parameter in _SMOOTH_PATHS.get(model.name, ())


@lru_cache(maxsize=1024)  # the cells of a sweep over methods, and delta and gamma, share these
def _exact_price(pricing: Pricing) -> float | None:
    return pricing.exact


def option_of(problem: Problem) -> Option:
    """The option as a spec gives it, without any early exercise."""
    option = problem.european if isinstance(problem, EarlyExercise) else problem
    assert isinstance(option, Option)
    return option


@dataclass(frozen=True)
class Payoff:
    """What is differentiated."""

    pricing: Pricing
    exercise: str = "european"
    smoothed: bool = False

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Of an option as a spec gives it."""
        if isinstance(problem, EarlyExercise):
            return cls(problem.pricing, problem.style)
        return cls(option_of(problem).pricing)

    @property
    def exercises_early(self) -> bool:
        return self.exercise != "european"

    def exact(self, span: Range) -> float | None:
        """The Greek under the model itself, where a formula gives the price."""

        def price(other: Pricing) -> float | None:
            if self.exercises_early and not never_early(other, self.exercise):
                return None
            return _exact_price(Pricing(other.contract, other.model, self.pricing.construction))

        if self.is_zero(span.greek):
            return 0.0
        return for_formulas(span).of_formula(self.pricing, price)

    @property
    def jumps(self) -> bool:
        """The variance of a bridge changes at once where another asset becomes the best."""
        pricing, market = self.pricing, self.pricing.model.market
        picks_one = market.count > 1 and market.combine in ("max", "min")
        if picks_one and Watch.BRIDGES in pricing.watches:
            return True
        return pricing.jumps and not self.smoothed

    @property
    def may_rest_on_one_normal(self) -> bool:
        """A slope that jumps along one coordinate is a coin's toss for each replicate of a
        stratified sampler. If the coin is lopsided they all agree, and are all slightly wrong."""
        pricing = self.pricing
        if isinstance(pricing.contract, Custom):
            return True
        one_return = pricing.watches == {Watch.LAST} or len(pricing.contract.dates) == 1
        return one_return and pricing.model.exact_steps and pricing.model.market.log_linear

    @property
    def obeys_black_scholes(self) -> bool:
        """Whether theta follows from the price, delta and gamma."""
        model = self.pricing.model
        averages_time = Watch.INTEGRAL in self.pricing.watches
        return model.name == "gbm" and model.market.count == 1 and not averages_time

    def is_zero(self, greek: Greek) -> bool:
        """A price that is proportional to the spot has no gamma, and decays only by the yield."""
        contract, model = self.pricing.contract, self.pricing.model
        if not (isinstance(contract, Asian) and is_scale_free(model)):
            return False
        proportional = contract.floating and not contract.fixed_total
        if greek.parameter is Parameter.TIME:
            no_yield = model.market.assets[0].dividend.values[0] == 0
            return proportional and no_yield and self.obeys_black_scholes
        if greek.order == 1:
            return False
        if contract.strike is None or contract.geometric:
            return proportional
        return contract.fixed_total >= contract.strike * contract.terms  # settled, so linear

    def leaps(self, greek: Greek) -> bool:
        """Whether the smallest move can change some paths' values by much."""
        has_smooth_paths = _has_smooth_paths(self.pricing.model, greek.parameter)
        return self.jumps or self.exercises_early or not has_smooth_paths

    def against_pathwise(self, greek: Greek) -> str | None:
        model = self.pricing.model
        if self.exercises_early:
            return "a path's cash flow jumps where its exercise date changes"
        if self.jumps:
            return "this payoff can jump, and a path's slope misses what the jump adds"
        if greek.order > 1 and self.smoothed:
            return "a path's second derivative is lost in rounding"
        if greek.order > 1:
            return "a path's second derivative misses the payoff's kink, which is all of gamma"
        if not _has_smooth_paths(model, greek.parameter):
            return f"under this {model.name} model a path can leap when the parameter moves"
        return None

    def against_likelihood(self, greek: Greek) -> str | None:
        pricing = self.pricing
        contract, market = pricing.contract, pricing.model.market
        if self.exercises_early:
            return "it is not built for early exercise"
        if self.smoothed:
            return "a smoothed payoff depends on the parameters, and not only on the prices"
        if pricing.model.name != "gbm" or pricing.source.grid.dividends:
            return "it needs the density of the prices, known for gbm without cash dividends"
        if pricing.watches & {Watch.BRIDGES, Watch.INTEGRAL}:
            return "a path that is monitored at every instant has no density"
        uses_rate = isinstance(contract, Custom) and "r" in contract.used
        if uses_rate and greek.parameter is Parameter.RATE and contract.jumps:
            return "the payoff uses r and can jump with it, which the density does not show"
        if likelihood.periods(pricing) * market.count**2 > MOST_COVARIANCES:
            return f"dates × assets² is past its limit of {MOST_COVARIANCES:,}"
        variances = np.einsum("kaa->ka", likelihood.moments(pricing)[1])
        if variances.min() <= 0 or np.linalg.eigvalsh(market.correlations)[0] < SINGULAR:
            return "with a volatility of 0 or a singular correlation the prices have no density"
        return None

    def check(self, greek: Greek, method: Method) -> None:
        reason = None
        if method is Method.PATHWISE:
            reason = self.against_pathwise(greek)
        elif method is Method.LIKELIHOOD:
            reason = self.against_likelihood(greek)
        if reason:
            raise InputError(
                f"{method} cannot give this {greek.name}: {reason}; use auto or bump",
                "differentiation",
            )

    def candidates(self, greek: Greek, asked: Method) -> tuple[Method, ...]:
        """Where there are two, a pilot takes the less noisy.

        A bump is seldom much quieter than a path's slope, and values each path four times.
        """
        if asked is not Method.AUTO:
            return (asked,)
        pricing = self.pricing
        if self.jumps and not self.against_likelihood(greek):
            if likelihood.periods(pricing) == pricing.model.market.count == 1:
                return (Method.LIKELIHOOD,)
            return Method.LIKELIHOOD, Method.BUMP
        if self.smoothed:  # its slope has no jump for a bump to spread out
            return (Method.BUMP,) if greek.order > 1 else (Method.PATHWISE,)
        if self.against_pathwise(greek) or self.may_rest_on_one_normal:
            return (Method.BUMP,)
        return (Method.PATHWISE,)
