"""The forms in which a contract can describe its payoff, for smoothing and for early exercise."""

import math
from typing import NamedTuple

from qmcx.finance.market.readings import Corridor
from qmcx.kernels.arrays import Floats


class Threshold(NamedTuple):
    """A payoff at maturity of scale × max(B, 0), or of scale × (B > 0) if it is a `step`.

    B is `constant` plus the sum of `weights` times the growth since today of each of the market's
    `components`. The rows of the weights belong to the last so many of the contract's dates.
    """

    weights: Floats  # (dates, components)
    constant: float
    scale: float = 1.0
    step: bool = False


class BarrierTerms(NamedTuple):
    """A call or put that starts, or ends, when the price leaves a corridor."""

    strike: float
    sign: int
    corridor: Corridor
    knocks_in: bool
    continuous: bool
    rebate: float
    rebate_at_hit: bool


class ExerciseTerms(NamedTuple):
    """What is known of the value of exercise. Each field saves work or improves the policy."""

    strike: float | None = None  # the price at which exercise starts to pay
    sign: int | None = None  # 1 if it pays above the strike, and -1 if below
    vanilla: bool = False  # it pays max(sign × (price - strike), 0)
    most: float = math.inf  # the most that it can pay
