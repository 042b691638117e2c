"""Time to a tolerance on bias and sampling error together: several levels against one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import qmcx
from experiments.benchmarks.timing import Line, agree, race
from experiments.prices.reference import ATM, heston_model

HESTON = ATM | {"rate": 0.05} | heston_model(0.04, 5, 0.04, 0.25, -0.5)
TOLERANCES = {"mc": (0.04, 0.02, 0.01), "sobol": (0.01, 0.0025, 0.000625)}


def _row(sampler: str, estimator: str, tolerance: float) -> dict[str, Any]:
    spec = {"option": HESTON, "sampler": sampler, "estimator": estimator}
    return qmcx.run(spec | {"tolerance": {"abs": tolerance}}, workers=1).rows[0]


def lines() -> Iterator[Line]:
    for sampler, tolerances in TOLERANCES.items():
        for tolerance in tolerances:
            sides = (partial(_row, sampler, each, tolerance) for each in ("multilevel", "mean"))
            levels, one = race(*sides, rounds=3, budget=1)
            for side in (levels, one):
                error = abs(side.answer["estimate"] - side.answer["exact"])
                agree("Heston's call", error < 2 * tolerance)  # a 95% interval may just miss
            work = f"Heston call to {tolerance:g}, `multilevel`, `{sampler}`"
            yield Line(work, "one level", levels.seconds, one.seconds)
