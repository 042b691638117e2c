"""An option that can be exercised early, as a problem: the hedged value of a fitted policy.

It is no `Option`, so that nothing that reads a `pricing` can take it for the European one.

For Greeks: `values_under(pricing.bumped(...), z)` values the trained problem on the same normals.
The policy and the hedge stay the same functions of the prices themselves and of the date's index,
and so does the choice of `exercised_today`. The best policy's value is flat in the policy, so
holding it fixed changes no first derivative.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.exercise.features import Basis
from qmcx.finance.exercise.grid import Flags, route_for, worthwhile
from qmcx.finance.exercise.keys import AMERICAN
from qmcx.finance.exercise.lognormal import lognormal
from qmcx.finance.exercise.policy import Policy
from qmcx.finance.option import Option
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats
from qmcx.notes import Note
from qmcx.problems.base import Output, Problem

PRICE, UPPER_BOUND = "price", "upper_bound"
# What the whole hedge leaves is tiny but spiky: it comes from the few paths that end at the strike.
# With a tenth of the payoff's own spread left in, the replicates are near normal, and a tail that
# the payoff itself has still shows. `estimator: control` takes that tenth out too.
HEDGED_SHARE = 0.9


class Bermudan(NamedTuple):
    """One set of exercise rights, and its weight in the price."""

    allowed: Flags  # for each node but the last
    weight: float


def bermudans(pricing: Pricing, style: str) -> list[Bermudan]:
    """The one with the most rights comes first.

    An American's value is that at n dates plus a term in 1 / n, which the value at n / 2 dates
    removes. Geske and Johnson (1984), "The American put option valued analytically". Where the
    payoff jumps at the boundary, a diffusion overshoots it and the term is in 1 / √n.
    """
    route, contract = route_for(pricing), pricing.contract
    if style != AMERICAN:
        return [Bermudan(worthwhile(route, contract, route.at_dates()), 1.0)]
    fine, coarse = (
        worthwhile(route, contract, route.at_dates(every) | route.at_dividends())
        for every in (1, 2)
    )
    if np.array_equal(fine, coarse):
        return [Bermudan(fine, 1.0)]
    order = 0.5 if contract.jumps and pricing.model.diffuses else 1.0
    share = 1 / (2**order - 1)
    return [Bermudan(fine, 1 + share), Bermudan(coarse, -share)]


def never_early(pricing: Pricing, style: str) -> bool:
    """Whether the option is known to be worth just what the European one is."""
    route = route_for(pricing)
    rights = route.at_dates()
    if style == AMERICAN:
        # Between two nodes, only curves that keep their sign are known to favour waiting.
        market = pricing.model.market
        curves = [market.rate, *(asset.dividend for asset in market.assets)]
        if any(min(curve.values) < 0 < max(curve.values) for curve in curves):
            return False
        rights[:] = True
    return not worthwhile(route, pricing.contract, rights).any()


def todays_payoff(pricing: Pricing) -> float:
    return float(pricing.contract.intrinsic(np.array([pricing.model.market.spot]))[0])


class EarlyExercise(Problem):
    """It has no values until its stage has trained it. The output `upper_bound` has the price's
    values, to which that stage's quantity adds the gap."""

    exercises_early = True
    highest_score = math.inf
    uses_blas = True

    def __init__(self, european: Option, style: str, upper_bound: bool) -> None:
        self.european, self.style, self.upper_bound = european, style, upper_bound
        self.name, self.normal, self.warnings = european.name, european.normal, european.warnings
        self.dimension, self.construction = european.dimension, european.construction
        self.policies: tuple[Policy, ...] = ()
        self.weights: tuple[float, ...] = ()
        self.exercised_today = False
        self.stated_exact, exact = european.stated_exact, european.stated.price
        if exact is None and never_early(european.pricing, style):
            exact = european.pricing.exact
        price = Output(exact=exact, control_mean=0.0, constant=european.pricing.constant)
        self.outputs = (price,)
        if upper_bound:
            bound = replace(price, statistic=UPPER_BOUND, exact=None)
            self.outputs = (replace(price, statistic=PRICE), bound)

    @property
    def pricing(self) -> Pricing:
        """Of the European option with the same dates."""
        return self.european.pricing

    @property
    def basis(self) -> Basis:
        pricing = self.pricing
        return Basis(pricing.model, pricing.contract.schedule.maturity, route_for(pricing).moves)

    def on_grid_of(self, european: Option) -> Self:
        """With that option's substeps, and what it knows of their bias."""
        problem, known = copy(self), european.outputs[0]
        problem.european, problem.dimension = european, european.dimension
        for index in range(2 if self.upper_bound else 1):
            problem = problem.noting(index, *known.notes, bias=known.bias)
        return problem

    def noting(self, index: int, *notes: Note, bias: float = 0.0) -> Self:
        """With more notes and bias on one output."""
        problem, outputs = copy(self), list(self.outputs)
        old = outputs[index]
        outputs[index] = replace(old, notes=(*old.notes, *notes), bias=old.bias + bias)
        problem.outputs = tuple(outputs)
        return problem

    def following(self, policies: list[Policy], weights: list[float]) -> Self:
        problem = copy(self)
        problem.policies, problem.weights = tuple(policies), tuple(weights)
        return problem

    def exercised(self) -> Self:
        """The option, once exercise today is known to be best."""
        problem = copy(self)
        problem.exercised_today = True
        problem.outputs = tuple(replace(output, constant=True) for output in self.outputs)
        return problem

    def drawn_outputs(self) -> tuple[int, ...]:
        raise InputError(
            "early exercise hedges each path's payoff, so only its mean is kept; ask for that alone"
        )

    def independent_inputs(self) -> tuple[str, ...]:
        return tuple(map(str, self.drawn_outputs()))

    def cash_flows(self, z: Floats, pricing: Pricing) -> tuple[Floats, Floats]:
        """Under each policy, the discounted payoffs and the hedge's gains: each (policies, n)."""
        if quick := lognormal(pricing, self.policies):
            return quick.cash_flows(z[: pricing.source.path_normals])
        route = route_for(pricing)
        walk = route.walk(pricing.source.increments(z[: pricing.source.path_normals]))
        seen = self.policies[0].layout.basis.features(route, pricing.contract, walk)
        followed = [policy.follow(seen) for policy in self.policies]
        return np.array([f.paid for f in followed]), np.array([f.hedge for f in followed])

    def _parts(self, z: Floats, pricing: Pricing) -> tuple[Floats, Floats]:
        if self.exercised_today:
            return np.full(z.shape[1], todays_payoff(pricing)), np.zeros(z.shape[1])
        paid, hedges = self.cash_flows(z, pricing)
        if len(self.weights) == 1:
            return paid[0], hedges[0]
        return np.einsum("p,pn->n", self.weights, paid), np.einsum("p,pn->n", self.weights, hedges)

    def values_under(self, pricing: Pricing, z: Floats) -> Floats:
        """The wholly hedged values, (n,), under a pricing that may be bumped. z is only read."""
        paid, hedge = self._parts(z, pricing)
        return paid - hedge

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.dimension), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        paid, hedge = self._parts(z, self.pricing)
        own = slice(2 if self.upper_bound else 1)
        out[own] = paid - HEDGED_SHARE * hedge
        if controls is not None:
            controls[own] = hedge


class EachPolicy(Problem):
    """The value of each of a trained problem's policies, on the same paths."""

    name = "the value of each exercise policy"
    normal = "inverse"
    uses_blas = True

    def __init__(self, problem: EarlyExercise, pricing: Pricing) -> None:
        self.problem, self.pricing, self.dimension = problem, pricing, problem.dimension
        self.outputs = (Output(),) * len(problem.policies)

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        paid, hedges = self.problem.cash_flows(self.normals(u, self.dimension), self.pricing)
        np.subtract(paid, hedges, out=out)
