"""What every payoff is: an undiscounted amount from a path, with a closed form where one holds."""

from typing import ClassVar

import numpy as np

from qmcx.fields import Field, Fields, Settings, with_defaults
from qmcx.kernels.arrays import Floats
from qmcx.problems.options.formulas import black
from qmcx.problems.options.market import ONE_ASSET, SEVERAL_ASSETS, Market
from qmcx.problems.options.paths import Path

RIGHT = Field("choice", "call or put", "call", choices=("call", "put"))
STRIKE = Field("number", "the strike", least=0, aliases=("K",), required=True)
USUAL = {"right": RIGHT, "strike": STRIKE, **ONE_ASSET, **SEVERAL_ASSETS}


class Payoff:
    name: ClassVar[str]
    summary: ClassVar[str]
    fields: ClassVar[Fields] = USUAL
    last_only: ClassVar[bool] = False  # the earlier fixings do not matter

    def __init__(self, settings: Settings, market: Market) -> None:
        self.settings, self.market = with_defaults(self.fields, settings), market
        self.sign = -1 if settings.get("right") == "put" else 1
        self.strike: float = self.settings["strike"]

    def __call__(self, path: Path) -> Floats:
        raise NotImplementedError

    def expectation(self) -> float | None:
        """The exact mean of the payoff as it is monitored, at the fixings."""
        return None

    def advice(self) -> str | None:
        return None

    def exercise(self, price: Floats) -> Floats:
        return np.maximum(price - self.strike if self.sign > 0 else self.strike - price, 0)

    def control(self, path: Path) -> Floats:
        """The weighted sum of the assets at the last fixing."""
        return np.einsum("a,an->n", self.market.holdings, np.exp(path.returns[-1]))

    def control_mean(self) -> float:
        return float(self.market.forwards.sum())


class GeometricControl(Payoff):
    """For averages, the control is the same option on the geometric average.

    From Kemna and Vorst, "A pricing method for options based on average asset values".
    """

    with_spot = False

    def control(self, path: Path) -> Floats:
        if self.market.weights.min() <= 0:
            return super().control(path)
        returns = path.geometric_returns()
        average = returns.sum(axis=0) / (len(returns) + self.with_spot)
        return self.exercise(self.market.geometric_spot * np.exp(average))

    def control_mean(self) -> float:
        if self.market.weights.min() <= 0:
            return super().control_mean()
        law = self.market.geometric_law(not self.last_only, self.with_spot)
        return black(*law, self.strike, self.sign)
