"""An American option's dates: equally spaced ones, and the times at which a curve jumps.

Waiting can turn from a gain to a loss at such a knot, so that many paths are best exercised just
there. What they lose by the nearest date is not smooth in the number of dates, and extrapolation
would magnify it. So both sets of dates have the knots.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from qmcx.finance.market.assets import Market, same_time
from qmcx.finance.market.curves import Times

# At most one knot is added for this many dates, which bounds the cost. A curve with more knots is
# nearly smooth.
DATES_A_KNOT = 10


def _sharpest_knots(market: Market, horizon: float, dates: int) -> list[float]:
    """Return the knots at which the rate, the yields and the variances jump most."""
    curves = [market.rate]
    for asset in market.assets:
        curves += [asset.dividend, asset.volatility.squared()]
    jumps: dict[float, float] = defaultdict(float)
    for curve in curves:
        for knot, jump in zip(curve.knots, np.diff(curve.values).tolist(), strict=True):
            if knot < horizon:
                jumps[knot] += abs(jump)
    return sorted(jumps, key=lambda knot: -round(jumps[knot], 12))[: dates // DATES_A_KNOT]


def with_knots(market: Market, dates: Times) -> Times:
    """Return an even number of equally spaced dates, with the curves' knots added.

    Every second date belongs to the coarser set, and the others halve its steps, as extrapolation
    needs.
    """
    coarse = list(dates[1::2])
    for knot in _sharpest_knots(market, dates[-1], len(dates)):
        if not any(same_time(knot, date) for date in coarse):
            coarse.append(knot)
    if 2 * len(coarse) == len(dates):
        return dates
    steps = pairwise([0.0, *sorted(coarse)])
    return tuple(time for start, end in steps for time in ((start + end) / 2, end))
