"""Several contracts on the same paths, such as a strip of strikes, evaluated as one problem."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qmcx.finance.contracts.base import Contract
from qmcx.finance.market.readings import Reading
from qmcx.finance.pricing import Pricing
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import Output, Problem


class _Run(NamedTuple):
    """Contracts that differ in their strike alone, and so are paid in one call."""

    rows: list[int] | slice
    contract: Contract
    discount: float


def _runs(pricings: Sequence[Pricing]) -> list[_Run]:
    alike: dict[object, list[int]] = {}
    contracts: list[Any] = [pricing.contract for pricing in pricings]
    for row, contract in enumerate(contracts):
        has_strike = contract.takes_strikes and contract.strike is not None
        alike.setdefault(replace(contract, strike=0.0) if has_strike else row, []).append(row)
    runs = []
    for rows in alike.values():
        contract = contracts[rows[0]]
        if len(rows) > 1:
            contract = replace(contract, strike=np.array([[contracts[row].strike] for row in rows]))
        adjacent = rows[-1] - rows[0] == len(rows) - 1
        place = slice(rows[0], rows[-1] + 1) if adjacent else rows
        runs.append(_Run(place, contract, pricings[rows[0]].discount))
    return runs


class Strip(Problem):
    """The pricings' sources are equal, so the paths and each reading are made once."""

    highest_score = math.inf

    def __init__(
        self, first: Problem, pricings: Sequence[Pricing], outputs: tuple[Output, ...]
    ) -> None:
        self.name, self.dimension, self.normal = first.name, first.dimension, first.normal
        self.construction, self.uses_blas = first.construction, first.uses_blas
        self.pricings, self.outputs, self.runs = pricings, outputs, _runs(pricings)
        self.source = pricings[0].source

    @cached_property
    def readings(self) -> dict[Reading, None]:
        return {reading: None for each in self.pricings for reading in each.contract.readings}

    @cached_property
    def control_readings(self) -> dict[Reading, None]:
        return {reading: None for each in self.pricings for reading in each.control.readings}

    def evaluate(self, u: Floats, out: Floats, controls: Floats | None = None) -> None:
        self.evaluate_scores(self.normals(u, self.source.rows), out, controls)

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        wanted = self.readings if controls is None else self.readings | self.control_readings
        read = self.source.read(z, wanted)
        for rows, contract, discount in self.runs:
            if isinstance(rows, slice):
                np.multiply(contract.pay(read), discount, out=out[rows])
            else:
                out[rows] = contract.pay(read) * discount
        if controls is not None:
            for pricing, control in zip(self.pricings, controls, strict=True):
                np.multiply(pricing.control.pay(read), pricing.discount, out=control)
