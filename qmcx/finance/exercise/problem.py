"""The valuation of an option that can be exercised early: the hedged value of a fitted policy.

Under a moved model, the policy and the hedge stay the same functions of the prices and of the
date's index, and so does the decision to exercise today. The best policy's value is stationary in
the policy, so holding the policy fixed changes no first derivative.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.exercise.features import Basis
from qmcx.finance.exercise.grid import Flags, exercise_grid, worthwhile
from qmcx.finance.exercise.keys import AMERICAN
from qmcx.finance.exercise.lognormal import lognormal
from qmcx.finance.exercise.policy import Policy
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import OnNormals, Output, Wrapper

PRICE, UPPER_BOUND = "price", "upper_bound"
# With the whole hedge taken out, the error is tiny but heavy-tailed, as it comes from the few paths
# that end near the strike. With a tenth of the hedge left in, the replicates are nearly normal, and
# a heavy tail of the payoff itself still shows. `estimator: control` takes that tenth out too.
HEDGED_SHARE = 0.9


class Bermudan(NamedTuple):
    """One set of exercise rights, and its weight in the price."""

    can_exercise: Flags  # one for each node but the last
    weight: float


def bermudans(pricing: Pricing, style: str) -> list[Bermudan]:
    """Return the Bermudan options whose weighted sum is the price, finest first.

    An American's value is that at n dates plus a term in 1 / n, which the value at n / 2 dates
    removes. Geske and Johnson (1984), "The American put option valued analytically". Where the
    payoff jumps at the boundary, a diffusion overshoots it and the term is in 1 / √n.
    """
    grid, contract = exercise_grid(pricing), pricing.contract
    if style != AMERICAN:
        return [Bermudan(worthwhile(grid, grid.at_dates()), 1.0)]
    fine, coarse = (
        worthwhile(grid, grid.at_dates(every) | grid.at_dividends()) for every in (1, 2)
    )
    if np.array_equal(fine, coarse):
        return [Bermudan(fine, 1.0)]
    order = 0.5 if contract.jumps and pricing.model.diffuses else 1.0
    share = 1 / (2**order - 1)
    return [Bermudan(fine, 1 + share), Bermudan(coarse, -share)]


def never_early(pricing: Pricing, style: str) -> bool:
    """Return whether the option is known to be worth just what the European one is."""
    grid = exercise_grid(pricing)
    rights = grid.at_dates()
    if style == AMERICAN:
        # Between two nodes, only curves that keep their sign are known to favour waiting.
        market = pricing.model.market
        curves = [market.rate, *(asset.dividend for asset in market.assets)]
        if any(min(curve.values) < 0 < max(curve.values) for curve in curves):
            return False
        rights[:] = True
    return not worthwhile(grid, rights).any()


def todays_payoff(pricing: Pricing) -> float:
    """Return what exercise today would pay."""
    contract, spot = pricing.contract, np.array([[pricing.model.market.spot]])
    return float(contract.exercise_values(spot, np.reshape(contract.memory, (1, -1, 1)))[0, 0])


class EarlyExercise(Wrapper, Valuation):
    """A Bermudan or American option. It has no values until its stage has fitted a policy.

    The output `upper_bound` repeats the price's values, and its row adds the duality gap to them.
    """

    exercises_early = True
    inner: Valuation

    def __init__(self, european: Valuation, style: str, upper_bound: bool) -> None:
        super().__init__(european, uses_blas=True)
        self.pricing, self.stated = european.pricing, european.stated
        self.chooses_substeps = european.chooses_substeps
        self.style, self.upper_bound = style, upper_bound
        self.policies: tuple[Policy, ...] = ()
        self.weights: tuple[float, ...] = ()
        exact = self.stated.price
        if never_early(self.pricing, style) and exact is None:
            exact = self.pricing.exact
        price = replace(european.outputs[0], exact=exact, control_mean=0.0)
        self.outputs = (price,)
        if upper_bound:
            bound = replace(price, statistic=UPPER_BOUND, exact=None)
            self.outputs = (replace(price, statistic=PRICE), bound)

    @property
    def basis(self) -> Basis:
        pricing, contract = self.pricing, self.pricing.contract
        periods = exercise_grid(pricing).periods
        return Basis(pricing.model, contract.schedule.maturity, periods, len(contract.memory))

    def has_european_price(self, pricing: Pricing) -> bool:
        return never_early(pricing, self.style)

    def extrapolation(self) -> Self | None:
        if len(self.weights) == 1 or self.exercised_today:
            return None
        finest, *others = self.weights
        return self.following(list(self.policies), [finest - 1, *others])

    def following(self, policies: list[Policy], weights: list[float]) -> Self:
        """Return the option whose value is this weighted sum of the policies' values."""
        problem = copy(self)
        problem.policies, problem.weights = tuple(policies), tuple(weights)
        return problem

    def exercised(self, is_clear: bool = True) -> Self:
        """Return the option once exercise today is best, or as good as a pilot can tell."""
        problem = copy(self)
        problem.exercised_today, problem.near_the_boundary = True, not is_clear
        problem.outputs = tuple(replace(output, constant=True) for output in self.outputs)
        return problem

    def drawn_outputs(self) -> tuple[int, ...]:
        raise InputError(
            "early exercise hedges each path's payoff, so only its mean is kept; ask for that alone"
        )

    def independent_inputs(self) -> tuple[str, ...]:
        return tuple(map(str, self.drawn_outputs()))

    def cash_flows(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the discounted payoffs and the hedge's gains, each as (policies, n)."""
        source = self.pricing.source
        if quick := lognormal(self.pricing, self.policies):
            return quick.cash_flows(z[: source.path_normals])
        grid = exercise_grid(self.pricing)
        walk = grid.walk(source.increments(z[: source.path_normals]))
        seen = self.policies[0].layout.basis.features(grid, walk)
        followed = [policy.follow(seen) for policy in self.policies]
        return np.array([f.paid for f in followed]), np.array([f.hedge for f in followed])

    def _payoff_and_hedge(self, z: Floats) -> tuple[Floats, Floats]:
        if self.exercised_today:
            return np.full(z.shape[1], todays_payoff(self.pricing)), np.zeros(z.shape[1])
        paid, hedges = self.cash_flows(z)
        if len(self.weights) == 1:
            return paid[0], hedges[0]
        return np.einsum("p,pn->n", self.weights, paid), np.einsum("p,pn->n", self.weights, hedges)

    def values(self, z: Floats) -> Floats:
        """Return the values with the whole hedge taken out."""
        paid, hedge = self._payoff_and_hedge(z)
        return paid - hedge

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        paid, hedge = self._payoff_and_hedge(z)
        out[...] = paid - HEDGED_SHARE * hedge
        if controls is not None:
            controls[...] = hedge


class EachPolicy(Wrapper, OnNormals):
    """The hedged value of each of an option's policies, on the same paths."""

    inner: EarlyExercise

    def __init__(self, option: EarlyExercise) -> None:
        super().__init__(option, name="the value of each exercise policy", normal="inverse")
        self.outputs = (Output(),) * len(option.policies)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        np.subtract(*self.inner.cash_flows(z), out=out)
