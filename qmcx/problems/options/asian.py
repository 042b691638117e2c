"""Asian options: the average over the fixings against a fixed strike."""

from typing import ClassVar

import numpy as np

from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.options.formulas import black
from qmcx.problems.options.market import Market
from qmcx.problems.options.paths import Path
from qmcx.problems.options.payoff import USUAL, GeometricControl


class Asian(GeometricControl):
    name = "asian"
    summary = "the average price against the strike"
    fields: ClassVar = {
        **USUAL,
        "average": Field("choice", "over time", "arithmetic", choices=("arithmetic", "geometric")),
        "include_spot": Field("flag", "count today's price in the average", False),
    }

    def __init__(self, settings: Settings, market: Market) -> None:
        super().__init__(settings, market)
        self.with_spot = self.settings["include_spot"]
        self.geometric = self.settings["average"] == "geometric"
        self.terms = len(market.times) + self.with_spot
        if self.geometric and market.weights.min() <= 0:
            raise InputError("a geometric average needs positive weights; change one", "average")

    def __call__(self, path: Path) -> Floats:
        spot = self.market.spot
        if self.geometric:
            return self.exercise(spot * np.exp(path.total_return() / self.terms))
        return self.exercise((path.total() + spot * self.with_spot) / self.terms)

    def expectation(self) -> float | None:
        market = self.market
        if market.lognormal and self.geometric:
            return self.control_mean()
        if market.lognormal and len(market.times) == 1:
            strike = self.terms * self.strike - market.spot * self.with_spot
            return black(*market.geometric_law(), strike, self.sign) / self.terms
        return None
