"""Which way an option is smoothed."""

from qmcx.errors import InputError
from qmcx.problems.base import Problem
from qmcx.problems.contracts.asian import Asian
from qmcx.problems.contracts.barrier import Barrier
from qmcx.problems.options.option import Option
from qmcx.problems.options.pricing import Pricing
from qmcx.problems.smoothing.base import Settled, Smoothed
from qmcx.problems.smoothing.conditional import Preintegrated
from qmcx.problems.smoothing.gaussian import LogReturns
from qmcx.problems.smoothing.survival import Surviving
from qmcx.problems.smoothing.thresholds import threshold_of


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
