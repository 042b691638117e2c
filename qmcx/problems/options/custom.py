"""A payoff written as an expression of the path."""

from typing import Any, ClassVar

from qmcx.errors import InputError, about
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.expressions import Expression, Variable
from qmcx.problems.expressions.parsing import names_in
from qmcx.problems.options.market import ONE_ASSET, SEVERAL_ASSETS, Market
from qmcx.problems.options.paths import Path
from qmcx.problems.options.payoff import STRIKE, Payoff


class Custom(Payoff):
    name = "custom"
    summary = "an expression of the path S, discounted by qmcx"
    fields: ClassVar = {
        "payoff": Field("expression", "such as max(mean(S) - S[-1], 0)", required=True),
        "strike": STRIKE._replace(required=False, help="K in the payoff"),
        **ONE_ASSET,
        **SEVERAL_ASSETS,
    }

    def __init__(self, settings: Settings, market: Market) -> None:
        super().__init__(settings, market)
        steps = len(market.times)
        self.assets = [f"S{a + 1}" for a in range(market.count)] if market.count > 1 else []
        names: dict[str, Any] = {name: Variable(name, steps) for name in ("S", *self.assets)}
        names |= {"S0": market.spot, "T": market.maturity, "r": market.rate, "t": market.times}
        if self.strike is not None:
            names |= {"K": self.strike, "strike": self.strike}
        with about("payoff"):
            self.expression = Expression(settings["payoff"], names)
        self.used = names_in(settings["payoff"])
        if self.assets and self.used & {"S", "S0"} and "combine" not in settings:
            raise InputError(
                "with several assets, use their paths S1, S2, ..., or say with `combine` how "
                "they make one price S",
                "payoff",
            )
        listed = settings.get("assets")
        if isinstance(listed, list) and "weight" in listed[0] and not self.used & {"S", "S0"}:
            raise InputError("weights shape S alone; use S, or put them in the payoff", "assets")
        if self.strike is not None and not self.used & {"K", "strike"}:
            raise InputError("the payoff does not use K; use it, or remove `strike`", "strike")

    def __call__(self, path: Path) -> Floats:
        sources = {"S": path.levels()} if "S" in self.used else {}
        if self.used.intersection(self.assets):
            sources |= zip(self.assets, path.asset_levels().swapaxes(0, 1), strict=True)
        return self.expression(sources)
