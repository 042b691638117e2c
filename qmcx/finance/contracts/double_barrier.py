"""Options with a barrier on each side of today's price."""

from typing import ClassVar

from qmcx.errors import InputError
from qmcx.fields import PRICE, Field, Settings
from qmcx.finance.contracts.barrier import BARRIER_FIELDS, Barrier
from qmcx.finance.contracts.base import USUAL
from qmcx.finance.market.readings import Corridor


class DoubleBarrier(Barrier):
    name = "double_barrier"
    summary = "a European option that either of two barriers starts or ends"
    fields: ClassVar = {
        **USUAL,
        "lower": Field(
            "number", "the barrier below today's price", above=0, required=True, unit=PRICE
        ),
        "upper": Field("number", "the barrier above it", above=0, required=True, unit=PRICE),
        "knock": Field("choice", "their effect", choices=("out", "in"), required=True),
        **BARRIER_FIELDS,
    }

    @classmethod
    def read_corridor(cls, settings: Settings, spot: float) -> Corridor:
        corridor = Corridor(settings["lower"], settings["upper"])
        if corridor.lower >= corridor.upper:
            raise InputError("it must be below `upper`; swap them", "lower")
        if not corridor.holds(spot):
            raise InputError(
                f"today's price of {spot:g} is already at or past this barrier; move the barrier, "
                "or price what is left of the option",
                "lower" if spot <= corridor.lower else "upper",
            )
        return corridor
