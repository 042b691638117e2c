"""The times at which a model is stepped: a contract's dates, and whatever must lie between."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qmcx.finance.market.assets import Market, same_time
from qmcx.finance.market.curves import Times
from qmcx.kernels.arrays import Floats


@dataclass(frozen=True)
class Grid:
    """A time grid. Step k runs up to `times[k]`, from the time before it or from `start`.

    Grids that differ only in `substeps` are nested: with twice as many, steps 2k and 2k + 1 make
    up the coarser grid's step k.
    """

    times: Times
    date_steps: tuple[int, ...]  # the step that ends at each of the contract's dates
    # Pairs of a step and each asset's dividend, paid at the step's end and before any fixing there.
    dividends: tuple[tuple[int, tuple[float, ...]], ...] = ()
    start: float = 0.0

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def edges(self) -> Floats:
        """The start, and then the end of each step."""
        return np.array([self.start, *self.times])

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def dates(self) -> Floats:
        return self.edges[1:][self.date_rows]

    @cached_property
    def date_rows(self) -> slice | list[int]:
        """`date_steps` as an index. Evenly spaced ones are a slice, which copies nothing."""
        steps = self.date_steps
        stride = steps[1] - steps[0] if len(steps) > 1 else 1
        if steps and steps == tuple(range(steps[0], steps[-1] + 1, stride)):
            return slice(steps[0], steps[-1] + 1, stride)
        return list(steps)

    def part(self, first: int, stop: int) -> "Grid":
        """Return the steps from `first` to before `stop`, for a path that restarts there."""
        return Grid(
            times=self.times[first:stop],
            date_steps=tuple(step - first for step in self.date_steps if first <= step < stop),
            dividends=tuple((k - first, paid) for k, paid in self.dividends if first <= k < stop),
            start=float(self.edges[first]),
        )


def _place(ends: list[float], time: float) -> int | None:
    """Return the index of the end that equals this time to within rounding, or None."""
    after = bisect_left(ends, time)
    near = (k for k in (after - 1, after) if 0 <= k < len(ends))
    return next((k for k in near if same_time(ends[k], time)), None)


def make_grid(dates: Times, market: Market, stops: Iterable[float] = (), substeps: int = 1) -> Grid:
    """Split time at the dates, the cash dividends and the stops, and each piece into equal steps.

    Nothing past the last date is kept.
    """
    ends = list(dates)
    ex_times = {time for asset in market.assets for time, _ in asset.cash_dividends}
    for time in sorted({*stops, *ex_times}):
        if time < dates[-1] and _place(ends, time) is None:
            ends.insert(bisect_left(ends, time), time)

    def last_step(piece: int) -> int:
        return (piece + 1) * substeps - 1

    paid: dict[int, list[float]] = {}
    for index, asset in enumerate(market.assets):
        for time, amount in asset.cash_dividends:
            if (piece := _place(ends, time)) is not None:
                paid.setdefault(last_step(piece), [0.0] * market.count)[index] += amount
    times = np.linspace([0.0, *ends[:-1]], ends, substeps + 1, axis=1)[:, 1:]
    return Grid(
        times=tuple(times.ravel().tolist()),
        date_steps=tuple(map(last_step, np.searchsorted(ends, dates).tolist())),
        dividends=tuple((step, tuple(paid[step])) for step in sorted(paid)),
    )
