"""What Greeks add to the time of a price, pilots included."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from experiments.greeks.reference import MARKET, NAMES

ASIAN = MARKET | {"type": "asian", "steps": 64}
WITH_GREEKS = ASIAN | {"greeks": list(NAMES)}
STRIKES = list(range(80, 121))


def _rows(option: dict[str, Any]) -> list[dict[str, Any]]:
    return qmcx.run({"option": option}, workers=1).rows


def lines() -> Iterator[Line]:
    price, greeks = race(partial(_rows, ASIAN), partial(_rows, WITH_GREEKS), rounds=15)
    agree("the price", price.answer[0]["estimate"] == greeks.answer[0]["estimate"])
    yield Line("64-step Asian, the price alone", "with five Greeks", price.seconds, greeks.seconds)

    (strip,) = race(partial(_rows, WITH_GREEKS | {"strike": STRIKES}), rounds=3)
    at_the_money = [row["estimate"] for row in strip.answer if row["strike"] == ASIAN["strike"]]
    agree("the Greeks", at_the_money == [row["estimate"] for row in greeks.answer])
    yield Line("The same with five Greeks, one strike", "41 strikes", greeks.seconds, strip.seconds)
