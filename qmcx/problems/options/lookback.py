"""Lookback options. The extreme is over today's price and the fixings."""

from typing import ClassVar

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.problems.options.formulas import black
from qmcx.problems.options.paths import Path
from qmcx.problems.options.payoff import STRIKE, USUAL, Payoff


class Lookback(Payoff):
    name = "lookback"
    summary = "the best price against the strike; with no strike, against the last price"
    fields: ClassVar = {**USUAL, "strike": STRIKE._replace(required=False)}

    def __call__(self, path: Path) -> Floats:
        floating = self.strike is None
        highest = (self.sign > 0) != floating
        extreme = (np.maximum if highest else np.minimum)(path.extreme(highest), self.market.spot)
        return np.abs(path.last() - extreme) if floating else self.exercise(extreme)

    def expectation(self) -> float | None:
        if not self.market.lognormal or len(self.market.times) > 1:
            return None
        spot, sign = self.market.spot, self.sign
        strike = spot if self.strike is None else self.strike
        locked_in = max(sign * (spot - strike), 0)
        return locked_in + black(*self.market.geometric_law(), strike + sign * locked_in, sign)
