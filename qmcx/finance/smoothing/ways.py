"""Which way an option is smoothed."""

from qmcx.errors import InputError
from qmcx.finance.contracts.asian import Asian
from qmcx.finance.contracts.barrier import Barrier
from qmcx.finance.option import Option
from qmcx.finance.pricing import Pricing
from qmcx.finance.smoothing.base import Settled, Smoothed
from qmcx.finance.smoothing.conditional import Preintegrated
from qmcx.finance.smoothing.gaussian import LogReturns
from qmcx.finance.smoothing.survival import Surviving
from qmcx.finance.smoothing.thresholds import threshold_of
from qmcx.problems.base import Problem


def _one_normal_decides(pricing: Pricing) -> bool:
    """As it does one lognormal price, and a geometric average of them against a fixed strike."""
    contract = pricing.contract
    returns = LogReturns(pricing, len(contract.dates))
    if len(returns.amounts) > 1 or pricing.biased:
        return False
    if isinstance(contract, Asian) and contract.geometric:
        return True
    if isinstance(contract, Barrier):
        return returns.dates == 1 and not contract.continuous
    return threshold_of(pricing).weights.size == 1


def smoothed(problem: Problem) -> Smoothed:
    """An InputError says why this problem cannot be."""
    if type(problem) is not Option:
        raise InputError("it applies to options that have no early exercise")
    pricing = problem.pricing
    if (pricing.constant or _one_normal_decides(pricing)) and pricing.exact is not None:
        return Settled(problem, pricing.exact)
    if isinstance(pricing.contract, Barrier):
        return Surviving(problem, pricing.contract)
    return Preintegrated(problem, threshold_of(pricing))
