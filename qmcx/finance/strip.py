"""Several contracts on the same paths, such as a strip of strikes, evaluated as one problem."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qmcx.finance.contracts.base import Contract
from qmcx.finance.market.readings import Reading
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import Valuation
from qmcx.kernels.arrays import Floats
from qmcx.problems.base import OnNormals, Wrapper


class _Group(NamedTuple):
    """Contracts that differ in their strike alone, and so are paid in one call."""

    rows: list[int] | slice
    contract: Contract


def _groups(pricings: Sequence[Pricing]) -> list[_Group]:
    alike: dict[object, list[int]] = {}
    contracts: list[Any] = [pricing.contract for pricing in pricings]
    for row, contract in enumerate(contracts):
        has_strike = contract.takes_strikes and contract.strike is not None
        alike.setdefault(replace(contract, strike=0.0) if has_strike else row, []).append(row)
    groups = []
    for rows in alike.values():
        contract = contracts[rows[0]]
        if len(rows) > 1:
            contract = replace(contract, strike=np.array([[contracts[row].strike] for row in rows]))
        adjacent = rows[-1] - rows[0] == len(rows) - 1
        place = slice(rows[0], rows[-1] + 1) if adjacent else rows
        groups.append(_Group(place, contract))
    return groups


class Strip(Wrapper, OnNormals):
    """Options whose path sources are equal, so that the paths and each reading are made once."""

    def __init__(self, options: Sequence[Valuation]) -> None:
        super().__init__(options[0])
        self.outputs = tuple(output for option in options for output in option.outputs)
        self.pricings = [option.pricing for option in options]
        self.groups, self.source = _groups(self.pricings), self.pricings[0].source

    @cached_property
    def readings(self) -> dict[Reading, None]:
        return {reading: None for each in self.pricings for reading in each.readings}

    @cached_property
    def control_readings(self) -> dict[Reading, None]:
        return {reading: None for each in self.pricings for reading in each.control.readings}

    @property
    def normals_used(self) -> int:
        return self.source.rows

    def evaluate_scores(self, z: Floats, out: Floats, controls: Floats | None = None) -> None:
        wanted = self.readings if controls is None else self.readings | self.control_readings
        read = self.source.read(z, wanted)
        for rows, contract in self.groups:
            if isinstance(rows, slice):
                contract.present_value(read, out[rows])
            else:
                out[rows] = contract.present_value(read)
        if controls is not None:
            for pricing, control in zip(self.pricings, controls, strict=True):
                pricing.control_value(read, control)
