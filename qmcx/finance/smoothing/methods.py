"""Choosing how to smooth an option, from what its contract declares."""

import numpy as np

from qmcx.errors import InputError
from qmcx.finance.pricing import Pricing
from qmcx.finance.smoothing.base import ClosedForm, Smoothed
from qmcx.finance.smoothing.conditional import Preintegrated
from qmcx.finance.smoothing.gaussian import check_gaussian
from qmcx.finance.smoothing.survival import Surviving
from qmcx.finance.valuation import Valuation
from qmcx.problems.base import Problem

PROBES = 8  # paths that are enough to show that a smoothed payoff still varies
SAME_VALUE = 1e-9  # values that differ by this share differ only by rounding


def _one_normal_decides(pricing: Pricing) -> bool:
    """Return whether the payoff depends on a single lognormal variable."""
    contract, market = pricing.contract, pricing.model.market
    if len(market.components) > 1 or pricing.biased:
        return False
    if contract.on_geometric_average:
        return True
    if barrier := contract.barrier_terms:
        return len(contract.dates) == 1 and not barrier.continuous
    return contract.threshold(market).weights.size == 1


def smoothed(option: Problem) -> Smoothed:
    """Return the smoothed option, or raise an InputError that says why there is none."""
    if not isinstance(option, Valuation) or option.exercises_early:
        raise InputError("it applies to options that have no early exercise")
    pricing = option.pricing
    if pricing.constant and pricing.exact is not None:
        return ClosedForm(option)
    check_gaussian(pricing)
    if _one_normal_decides(pricing) and pricing.exact is not None:
        return ClosedForm(option)
    return Surviving(option) if pricing.contract.barrier_terms else Preintegrated(option)


def partly_smoothed(option: Valuation) -> Smoothed | None:
    """Return the smoothed option, unless it cannot be smoothed or becomes a closed form."""
    try:
        found = smoothed(option)
    except InputError:
        return None
    scattered = np.sin(np.arange(found.dimension * PROBES) ** 2.0)
    values = found.values(scattered.reshape(-1, PROBES))
    return found if np.ptp(values) > SAME_VALUE * np.abs(values).max() else None
