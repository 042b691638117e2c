"""A fast path for a call or put on one lognormal asset.

One kernel goes from log-returns to cash flows, and drops each path once it is exercised. It gives
the same values as `Policy.follow`.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qmcx import kernels
from qmcx.finance.exercise.features import CUBE_REACH
from qmcx.finance.exercise.grid import exercise_grid
from qmcx.finance.exercise.policy import MARGIN, Policy
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats

# If a period has less variance than this, its normal cannot be recovered from the returns.
LEAST_VARIANCE = 1e-8


class Lognormal:
    """Some policies under one pricing, with the kernel's tables for each."""

    def __init__(self, pricing: Pricing, policies: tuple[Policy, ...], variances: Floats) -> None:
        grid, terms = exercise_grid(pricing), pricing.contract.exercise_terms
        self.source = replace(pricing.source, details=frozenset({PathDetail.DATES}))
        growth, discounts = grid.growth[:, 0], grid.discounts
        periods = [discounts[:-1], 1 / growth, np.log(growth) - variances / 2, variances**-0.5]
        option = pricing.model.market.spot, terms.strike, terms.sign, discounts[-1]
        self.tables = []
        for policy in policies:
            basis, frames = policy.layout.basis, policy.layout.frames
            table = np.column_stack([*periods, frames[..., 0], policy.can_exercise])
            constants = np.array([*option, basis.model.market.spot, basis.unit, MARGIN, CUBE_REACH])
            self.tables.append((table, policy.coefficients, constants))

    def cash_flows(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the discounted payoffs and the hedge's gains, each as (policies, n)."""
        returns = self.source.simulator.paths(z).at_dates[:, 0]
        out = np.empty((len(self.tables), 2, z.shape[1]))
        for flows, tables in zip(out, self.tables, strict=True):
            kernels.follow_lognormal(flows, returns, *tables)
        return out[:, 0], out[:, 1]


@lru_cache(maxsize=64)
def lognormal(pricing: Pricing, policies: tuple[Policy, ...]) -> Lognormal | None:
    """Return the fast path for these policies, or None where it does not apply."""
    market, grid = pricing.model.market, exercise_grid(pricing)
    plain = market.count == 1 and market.long_only and not grid.time_grid.dividends
    if not (plain and pricing.model.lognormal):
        return None
    if not pricing.contract.exercise_terms.vanilla or policies[0].layout.basis.stretch > 1:
        return None
    variances = np.diff(market.variance(grid.times)[:, 0])
    return Lognormal(pricing, policies, variances) if variances.min() > LEAST_VARIANCE else None
