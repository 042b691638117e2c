"""The quick way for a call or put on one lognormal asset: one kernel from log-returns to cash
flows, which drops each path once it is exercised. It gives what `Policy.follow` gives."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qmcx import kernels
from qmcx.finance.contracts.european import European
from qmcx.finance.exercise.features import CUBE_REACH
from qmcx.finance.exercise.grid import route_for
from qmcx.finance.exercise.policy import MARGIN, Policy
from qmcx.finance.market.readings import Watch
from qmcx.finance.models.gbm import GeometricBrownianMotion
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats

LEAST_VARIANCE = 1e-8  # of a move; with less, its normal cannot be read back from the returns


class Lognormal:
    """Some policies under one pricing, with the kernel's tables for each."""

    def __init__(self, pricing: Pricing, policies: tuple[Policy, ...], variances: Floats) -> None:
        route, contract = route_for(pricing), pricing.contract
        assert isinstance(contract, European)
        self.source = replace(pricing.source, watches=frozenset({Watch.DATES}))
        growth, discounts = route.growth[:, 0], route.discounts
        moves = [discounts[:-1], 1 / growth, np.log(growth) - variances / 2, variances**-0.5]
        option = pricing.model.market.spot, contract.strike, contract.sign, discounts[-1]
        self.tables = []
        for policy in policies:
            basis, frames = policy.layout.basis, policy.layout.frames
            table = np.column_stack([*moves, frames[..., 0], policy.allowed])
            constants = np.array([*option, basis.model.market.spot, basis.unit, MARGIN, CUBE_REACH])
            self.tables.append((table, policy.coefficients, constants))

    def cash_flows(self, z: Floats) -> tuple[Floats, Floats]:
        """As `EarlyExercise.cash_flows`."""
        returns = self.source.simulator.paths(z).at_dates[:, 0]
        out = np.empty((len(self.tables), 2, z.shape[1]))
        for flows, tables in zip(out, self.tables, strict=True):
            kernels.follow_lognormal(flows, returns, *tables)
        return out[:, 0], out[:, 1]


@lru_cache(maxsize=64)
def lognormal(pricing: Pricing, policies: tuple[Policy, ...]) -> Lognormal | None:
    """None where the quick way does not apply."""
    market, route = pricing.model.market, route_for(pricing)
    plain = market.count == 1 and market.long_only and not route.grid.dividends
    if not (plain and isinstance(pricing.model, GeometricBrownianMotion)):
        return None
    if not isinstance(pricing.contract, European) or policies[0].layout.basis.stretch > 1:
        return None
    variances = np.diff(market.variance(route.times)[:, 0])
    return Lognormal(pricing, policies, variances) if variances.min() > LEAST_VARIANCE else None
