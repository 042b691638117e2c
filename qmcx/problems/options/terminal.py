"""Payoffs of the last price alone: European, digital and basket."""

import math
from typing import ClassVar

from qmcx.fields import Field
from qmcx.kernels.arrays import Floats
from qmcx.problems.options.formulas import Rainbow, beyond, black
from qmcx.problems.options.market import ONE_ASSET, SEVERAL_ASSETS, Market
from qmcx.problems.options.paths import Path
from qmcx.problems.options.payoff import RIGHT, STRIKE, USUAL, GeometricControl, Payoff


def _ratio_variance(market: Market) -> float:
    """The variance of the log of one asset over the other."""
    (a, both), (_, b) = market.covariance.tolist()
    return max(a + b - 2 * both, 0.0) * market.times[-1]


def _rainbow(market: Market) -> Rainbow | None:
    if market.count != 2 or market.combine not in ("max", "min") or _ratio_variance(market) < 1e-12:
        return None
    deviations = (market.volatilities * math.sqrt(market.times[-1])).tolist()
    side = 1 if market.combine == "max" else -1
    return Rainbow(market.forwards.tolist(), deviations, float(market.correlation[0, 1]), side)


class European(Payoff):
    name = "european"
    summary = "the last price against the strike"
    fields: ClassVar = {"right": RIGHT, "strike": STRIKE, **ONE_ASSET}
    last_only = True

    def __call__(self, path: Path) -> Floats:
        return self.exercise(path.last())

    def expectation(self) -> float | None:
        market = self.market
        if market.lognormal:
            return black(*market.geometric_law(), self.strike, self.sign)
        if market.count == 2 and self.strike == 0 and market.weights.prod() < 0:
            short, long = sorted(market.forwards.tolist())  # Margrabe's exchange option
            return black(long, _ratio_variance(market), -short, self.sign)
        rainbow = _rainbow(market)
        return rainbow.price(self.strike, self.sign) if rainbow else None


class Basket(GeometricControl, European):
    name = "basket"
    summary = "several assets' combined last price against the strike"
    fields: ClassVar = {**USUAL, "assets": SEVERAL_ASSETS["assets"]._replace(required=True)}


class Digital(Payoff):
    name = "digital"
    summary = "a fixed sum if the last price is beyond the strike"
    fields: ClassVar = {**USUAL, "cash": Field("number", "the sum paid", 1.0)}
    last_only = True

    def __call__(self, path: Path) -> Floats:
        return (self.exercise(path.last()) > 0) * self.settings["cash"]

    def expectation(self) -> float | None:
        cash: float = self.settings["cash"]
        level = math.nextafter(self.strike, self.sign * math.inf)  # a sure price may equal it
        if self.market.lognormal:
            return cash * beyond(*self.market.geometric_law(), level, self.sign)
        rainbow = _rainbow(self.market)
        return cash * rainbow.beyond(level, self.sign) if rainbow else None
