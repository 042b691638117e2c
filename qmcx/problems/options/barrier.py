"""Barrier options, monitored at the fixings. Touching the barrier counts as crossing it."""

from typing import ClassVar

from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats
from qmcx.problems.options.formulas import black, gap
from qmcx.problems.options.market import Market
from qmcx.problems.options.paths import Path
from qmcx.problems.options.payoff import USUAL, Payoff

KNOCKS = ("down_out", "down_in", "up_out", "up_in")


class Barrier(Payoff):
    name = "barrier"
    summary = "a European option that a barrier starts or ends"
    fields: ClassVar = {
        **USUAL,
        "barrier": Field("number", "the level", above=0, required=True),
        "knock": Field("choice", "its side and effect", choices=KNOCKS, required=True),
    }

    def __init__(self, settings: Settings, market: Market) -> None:
        super().__init__(settings, market)
        self.level: float = settings["barrier"]
        self.side = 1 if settings["knock"].startswith("up") else -1
        self.knocks_in = settings["knock"].endswith("in")

    def __call__(self, path: Path) -> Floats:
        crossed = self.side * path.extreme(highest=self.side > 0) >= self.side * self.level
        return self.exercise(path.last()) * (crossed == self.knocks_in)

    def expectation(self) -> float | None:
        if not self.market.lognormal or len(self.market.times) > 1:
            return None
        law, sign = self.market.geometric_law(), self.sign
        far = gap(*law, self.strike, sign * max(sign * self.strike, sign * self.level), sign)
        pays_far = self.knocks_in == (self.side == sign)
        return far if pays_far else black(*law, self.strike, sign) - far

    def advice(self) -> str | None:
        if self.side * self.market.spot < self.side * self.level:
            return None
        return (
            f"the spot is already at or past the {self.settings['knock']} barrier of "
            f"{self.level:g}; only the fixings are monitored, so this does not count as a crossing"
        )
