"""Readings of one geometric Brownian motion, taken in one pass without writing its path out."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from qmcx import kernels
from qmcx.finance.market.assets import Market
from qmcx.finance.market.readings import (
    Discount,
    Extreme,
    Holdings,
    Last,
    LastGeometricReturn,
    Reading,
    Survival,
    Total,
    TotalGeometricReturn,
    TotalReturn,
    Touch,
)
from qmcx.kernels.arrays import Floats, scratch

SLOT_POINTS = 256  # with this many points in a slot, a bridge's slots fit the first-level cache
ABSENT = -1  # a recurrence's row for today, which needs no slot


def _in_slots(table: Floats) -> tuple[Floats, int]:
    """Return a recurrence's steps for `kernels.path_summary`, and the one that ends the path.

    Rows are made from the earliest on, each just after those that it rests on, and a slot is
    reused once nothing more rests on its row. A bridge then needs about log2(steps) slots.
    """
    links = table[:, :3].astype(int).tolist()
    normal_of = {row: normal for normal, (row, _, _) in enumerate(links)}
    uses = Counter(row for _, left, right in links for row in (left, right))
    slots, free, steps = {ABSENT: ABSENT}, list(range(len(table)))[::-1], []

    def make(row: int) -> None:
        if row in slots:
            return
        _, left, right = links[normal_of[row]]
        make(left)
        make(right)
        slots[row] = free.pop()
        steps.append(
            [slots[row], slots[left], slots[right], *table[normal_of[row], 3:], normal_of[row]]
        )
        uses.subtract((left, right))
        free.extend(slots[each] for each in (left, right, row) if each != ABSENT and not uses[each])

    for row in range(len(table)):
        make(row)
    return np.array(steps), list(slots).index(len(table) - 1) - 1


class Summariser:
    """Takes readings in one pass. Each gets the same bits whatever others are wanted with it."""

    def __init__(self, table: Floats, market: Market) -> None:
        self.steps, self.last = _in_slots(table)
        self.slots = int(self.steps[:, 0].max()) + 1
        self.market, self.spot = market, market.spot
        self.total = Total(len(table))
        self.of_logs = {TotalReturn(len(table)), TotalGeometricReturn(len(table))}

    def __call__(self, z: Floats, wanted: Collection[Reading]) -> dict[Reading, Floats]:
        with_growth, with_logs = self.total in wanted, not self.of_logs.isdisjoint(wanted)
        of_extremes = [
            reading
            for reading in wanted
            if isinstance(reading, Extreme | Survival) and not isinstance(reading, Touch)
        ]
        if not (with_growth or with_logs or of_extremes):
            return {}
        out, slots = np.empty((5, z.shape[1])), scratch("slots", self.slots, SLOT_POINTS)
        flags = with_growth, with_logs, bool(of_extremes)
        kernels.path_summary(out, slots, z, self.steps, *flags, self.last)
        last, growth, logs, highest, lowest = out

        def extreme(reading: Extreme) -> Floats:
            return self.spot * np.exp(highest if reading.highest else lowest)

        values: dict[Reading, Floats] = {
            each: extreme(each) if isinstance(each, Extreme) else each.corridor.survival(extreme)
            for each in of_extremes
        }
        for reading in wanted:
            if isinstance(reading, Last | Holdings):
                values[reading] = self.spot * np.exp(last)
            elif isinstance(reading, LastGeometricReturn):
                values[reading] = last
            elif isinstance(reading, Discount):
                values[reading] = self.market.discounts(reading.times)
            elif reading in self.of_logs:
                values[reading] = logs
        if with_growth:
            values[self.total] = self.spot * growth
        return values
