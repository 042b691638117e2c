"""A payoff that the user writes: an expression of the path, dated cash flows, or Python."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar, Self

import numpy as np

from qmcx.errors import InputError, about
from qmcx.expressions import Expression, Variable, names_in, parse
from qmcx.expressions.continuity import can_jump
from qmcx.fields import YEARS, Field, Settings
from qmcx.finance.contracts.base import STRIKE, CashFlow, Contract, Underlying
from qmcx.finance.contracts.python_payoff import PythonPayoff
from qmcx.finance.contracts.schedule import Schedule
from qmcx.finance.contracts.terms import Threshold
from qmcx.finance.market.assets import SEVERAL_ASSETS, Market
from qmcx.finance.market.params import PARAMS, Params, read_params
from qmcx.finance.market.readings import Discount, Prices, Reading, Readings, States
from qmcx.kernels.arrays import Floats

_WAYS = ("payoff", "cashflows", "python")


@lru_cache(maxsize=64)
def _expression(
    text: str, paths: tuple[str, ...], constants: Params, dates: int, dated: bool
) -> Expression:
    names = {**dict(constants), **{name: Variable(name, dates) for name in paths}}
    return Expression(text, names, dates if dated else None)


def _check_use(settings: Settings, used: set[str], several: bool, way: str) -> None:
    """Refuse settings that the payoff would ignore, and an S that nothing defines."""
    uses_price = bool(used & {"S", "S0"})
    if several and uses_price and settings["combine"] is None:
        raise InputError(
            "with several assets, use their paths S1, S2, ..., or say with `combine` how "
            "they make one price S",
            way,
        )
    listed = settings["assets"]
    if isinstance(listed, list) and "weight" in listed[0] and not uses_price:
        raise InputError("weights shape S alone; use S, or put them in the payoff", "assets")
    if settings["strike"] is not None and not used & {"K", "strike"}:
        raise InputError("the payoff does not use K; use it, or remove `strike`", "strike")


@dataclass(frozen=True)
class Custom(Contract):
    name = "custom"
    summary = "an expression or a function of the path S, discounted by qmcx"
    fields: ClassVar = {
        "payoff": Field("expression", "such as max(mean(S) - S[-1], 0)", unit=YEARS),
        "cashflows": Field(
            "expression", "an amount for each date, instead of `payoff`", unit=YEARS
        ),
        "python": Field("python", "file.py:function of the paths, instead of `payoff`"),
        "strike": STRIKE._replace(required=False, help="K in the payoff"),
        "params": PARAMS,
        **SEVERAL_ASSETS,
        "combine": SEVERAL_ASSETS["combine"]._replace(default=None),
    }

    user_written = True

    states: tuple[str, ...]  # the names of the rows of `States`
    fixed: Params  # the names whose values stay put: strikes, today's prices and the params
    used: frozenset[str]
    text: str = ""
    dated: bool = False  # the text gives an amount for each date
    function: PythonPayoff | None = None

    @classmethod
    def read(cls, settings: Settings, schedule: Schedule, underlying: Underlying) -> Self:
        ways = [way for way in _WAYS if settings[way] is not None]
        if not ways:
            raise InputError(
                "something is missing; add `payoff` (such as max(mean(S) - S[-1], 0)), "
                "`cashflows` or `python`"
            )
        if len(ways) > 1:
            raise InputError(f"`{ways[0]}` is given too; keep one", ways[1])
        way, market, states = ways[0], underlying.market, underlying.states
        fixed: dict[str, float | tuple[float, ...]] = {"S0": market.spot}
        fixed |= {f"{name}_0": start for name, start in zip(states, underlying.starts, strict=True)}
        if settings["strike"] is not None:
            fixed |= {"K": settings["strike"], "strike": settings["strike"]}
        taken = {"S", "t", "T", *fixed, *states[: market.count]}
        if way == "python":
            known = {"r", *taken, *states}
            function = PythonPayoff(settings["python"], settings["params"] or {}, known)
            contract = cls(
                schedule, states, tuple(fixed.items()), function.names, function=function
            )
        else:
            params = read_params(settings["params"], taken)
            used = frozenset(names_in(settings[way]))
            contract = cls(
                schedule, states, (*fixed.items(), *params), used, settings[way], way == "cashflows"
            )
            with about(way):
                contract.expression(market)
        _check_use(settings, set(contract.used), market.count > 1, way)
        return contract

    @cached_property
    def paths(self) -> tuple[str, ...]:
        """The names that stand for a path. A param hides one of the model's own rows."""
        return tuple(name for name in ("S", *self.states) if name not in dict(self.fixed))

    def constants(self, market: Market) -> Params:
        fixings, maturity = self.schedule
        rate = (
            market.rate.values[0] if market.rate.flat else market.rate.integral(maturity) / maturity
        )
        return (("T", maturity), ("r", float(rate)), ("t", fixings), *self.fixed)

    def expression(self, market: Market) -> Expression:
        return _expression(
            self.text, self.paths, self.constants(market), len(self.dates), self.dated
        )

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        readings: list[Reading] = [Prices()] if "S" in self.used else []
        if self.used & set(self.paths) - {"S"} or not readings:
            readings.append(States())
        if self.dated or self.function:
            readings.append(Discount(self.dates))
        return tuple(readings)

    def pay(self, read: Readings) -> Floats:
        """Return the amounts at maturity, (n,), or those at each date, (dates, n)."""
        paths = {}
        if States() in self.readings:
            rows = zip(self.states, read[States()].swapaxes(0, 1), strict=True)
            paths = {name: path for name, path in rows if name in self.paths}
        if Prices() in self.readings:
            paths["S"] = read[Prices()]
        n = read[self.readings[0]].shape[-1]
        if self.function:
            amounts = self.function(paths, dict(self.constants(read.market)))
            dated = amounts.ndim == 2
        else:
            amounts, dated = self.expression(read.market)(paths), self.dated
        return np.broadcast_to(amounts, (len(self.dates), n) if dated else n)

    def cash_flows(self, read: Readings) -> list[CashFlow]:
        amounts = self.pay(read)
        return [CashFlow(Discount(self.dates) if amounts.ndim == 2 else self.at_maturity, amounts)]

    def doubts(self, market: Market) -> Iterator[str]:
        if not self.dated:
            yield from super().doubts(market)
        elif self.dates[-1] < self.schedule.maturity:
            yield "`cashflows` are paid at the fixings, so the later `maturity` delays none of them"
        if "t" in self.used and self.text:
            from qmcx.finance.contracts.time_tests import doubtful_tests

            yield from doubtful_tests(self.text, dict(self.constants(market)))

    @property
    def runs_user_code(self) -> bool:
        return self.function is not None

    @property
    def jumps(self) -> bool:
        return self.function is not None or can_jump(self.text)

    @property
    def compares_assets(self) -> bool:
        return len(self.used & set(self.states)) > 1

    @property
    def jumps_with_rate(self) -> bool:
        return "r" in self.used and self.jumps

    def threshold(self, market: Market) -> Threshold:
        from qmcx.finance.contracts.custom_threshold import ThresholdFinder

        if not self.text or self.dated:
            return super().threshold(market)

        def compiled(text: str) -> Expression:
            return replace(self, text=text).expression(market)

        finder = ThresholdFinder(market, len(self.dates), self.paths, self.states, compiled)
        return finder.threshold(parse(self.text))

    def aged(self, years: float, market: Market) -> Self:
        """Age the contract. t, T and r keep their values, since they stand for its terms."""
        terms = tuple(pair for pair in self.constants(market) if pair[0] not in self.paths)
        return replace(self, schedule=self.schedule.aged(years), fixed=terms)
