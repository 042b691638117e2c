"""Which methods are valid for a Greek of an option, and which of them are worth trying."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.greeks import likelihood
from qmcx.finance.greeks.keys import Greek, Method
from qmcx.finance.greeks.moves import is_scale_free
from qmcx.finance.greeks.ranges import BumpRange
from qmcx.finance.greeks.rules import for_formulas
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Parameter
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation

MOST_COVARIANCES = 1 << 22  # the most periods × assets², which bounds the scores' tables
SINGULAR = 1e-10  # a correlation matrix with an eigenvalue below this is singular


@lru_cache(maxsize=1024)  # the cells of a sweep over methods, and delta and gamma, share these
def _exact_price(pricing: Pricing) -> float | None:
    return pricing.exact


@dataclass(frozen=True)
class Differentiated:
    """A valuation whose Greeks are wanted, with what decides which methods are valid for it."""

    valuation: Valuation
    smoothed: bool = False  # it is smoothed already, or will be before its Greeks are taken

    @property
    def pricing(self) -> Pricing:
        return self.valuation.pricing

    @property
    def exercises_early(self) -> bool:
        return self.valuation.exercises_early

    def exact(self, span: BumpRange) -> float | None:
        """Return the exact Greek, where a formula gives the price."""

        def price(other: Pricing) -> float | None:
            if not self.valuation.has_european_price(other):
                return None
            return _exact_price(Pricing(other.contract, other.model, self.pricing.construction))

        if self.is_zero(span.greek):
            return 0.0
        return for_formulas(span).of_formula(self.pricing, price)

    @property
    def jumps(self) -> bool:
        """Whether the payoff is discontinuous in the path.

        Between the steps, the variance of a best or worst price jumps where the lead changes.
        """
        pricing = self.pricing
        if pricing.model.market.picks_one_asset and PathDetail.BRIDGES in pricing.details:
            return True
        return pricing.jumps and not self.smoothed

    @property
    def may_rest_on_one_normal(self) -> bool:
        """Whether the payoff may depend on a single normal.

        Its pathwise derivative is then discontinuous along one coordinate. A stratified sampler has
        one stratum that holds the discontinuity. If that lies near the stratum's edge, all the
        replicates agree and are all slightly wrong.
        """
        pricing = self.pricing
        if pricing.contract.user_written:
            return True
        one_return = pricing.details == {PathDetail.LAST} or len(pricing.contract.dates) == 1
        return one_return and pricing.model.exact_steps and pricing.model.market.log_linear

    @property
    def obeys_black_scholes(self) -> bool:
        """Whether the Black-Scholes equation gives theta from the price, delta and gamma."""
        model = self.pricing.model
        averages_time = PathDetail.INTEGRAL in self.pricing.details
        return model.lognormal and model.market.count == 1 and not averages_time

    def is_zero(self, greek: Greek) -> bool:
        """Return whether the Greek is known to be 0.

        A price that is linear in the spot has no gamma. One that is proportional to it decays only
        by the dividend yield.
        """
        contract, model = self.pricing.contract, self.pricing.model
        if not is_scale_free(model):
            return False
        if greek.parameter is Parameter.TIME:
            no_yield = model.market.assets[0].dividend.values[0] == 0
            return contract.proportional and no_yield and self.obeys_black_scholes
        return greek.order > 1 and contract.linear

    def jumps_with(self, greek: Greek) -> bool:
        """Return whether the smallest move of the parameter can change a path's value by much."""
        has_smooth_paths = self.pricing.model.has_smooth_paths(greek.parameter)
        return self.jumps or self.exercises_early or not has_smooth_paths

    def against_pathwise(self, greek: Greek) -> str | None:
        model = self.pricing.model
        if self.exercises_early:
            return "a path's cash flow jumps where its exercise date changes"
        if self.jumps:
            return "this payoff can jump, and a pathwise derivative misses what the jump adds"
        if greek.order > 1 and self.smoothed:
            return "a path's second derivative is lost in rounding"
        if greek.order > 1:
            return "a path's second derivative misses the payoff's kink, which is all of gamma"
        if not model.has_smooth_paths(greek.parameter):
            return f"under this {model.name} model a path can jump when the parameter moves"
        return None

    def against_likelihood(self, greek: Greek) -> str | None:
        pricing = self.pricing
        contract, market = pricing.contract, pricing.model.market
        if self.exercises_early:
            return "it is not built for early exercise"
        if self.smoothed:
            return "a smoothed payoff depends on the parameters, and not only on the prices"
        if not pricing.model.lognormal or pricing.source.grid.dividends:
            return "it needs the density of the prices, known for gbm without cash dividends"
        if pricing.details & {PathDetail.BRIDGES, PathDetail.INTEGRAL}:
            return "a path that is monitored at every instant has no density"
        if greek.parameter is Parameter.RATE and contract.jumps_with_rate:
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
        """Return the methods worth trying. If there are two, a pilot picks the less noisy.

        A bump is seldom much less noisy than a pathwise derivative, and values each path four
        times.

        A bump is seldom much quieter than a path's slope, and values each path four times.
        """
        if asked is not Method.AUTO:
            return (asked,)
        pricing = self.pricing
        if self.jumps and not self.against_likelihood(greek):
            if likelihood.periods(pricing) == pricing.model.market.count == 1:
                return (Method.LIKELIHOOD,)
            return Method.LIKELIHOOD, Method.BUMP
        if self.smoothed:  # its pathwise derivative is continuous, so a bump gains nothing
            return (Method.BUMP,) if greek.order > 1 else (Method.PATHWISE,)
        if self.against_pathwise(greek) or self.may_rest_on_one_normal:
            return (Method.BUMP,)
        return (Method.PATHWISE,)
