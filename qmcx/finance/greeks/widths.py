"""How wide a bump should be: the widest, and so the least noisy, whose bias is well under the se.

A pilot takes the Greek at each rung of a ladder of widths that halve. If halving divides the bias
by f, the bias at a rung is the change from the rung above over f - 1. Where the price is smooth f
is 16, so a wide rung's change, which stands above the noise, tells the bias of the narrow ones.
Richardson (1911), "The approximate arithmetical solution by finite differences of physical
problems".
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from qmcx.finance.greeks.pilots import PilotEstimate, standard_error
from qmcx.finance.greeks.rules import STENCIL_ORDER
from qmcx.kernels.arrays import Floats

FASTEST_FALL, SLOWEST_FALL = 2.0**STENCIL_ORDER, 2.0  # the second is that at a kink
FIRST_FALL = FASTEST_FALL / 4  # the widest rungs are too wide for the limit to hold
MARGIN, SIGNIFICANT = 2, 4  # standard errors that bound a change, and that show it to be real


class _Change(NamedTuple):
    most: float
    likely: float  # its size, less what noise usually adds
    least: float  # 0 unless it is real


def _change(wide: Floats, narrow: Floats) -> _Change:
    size, se = abs(float((wide - narrow).mean())), standard_error(wide - narrow)
    least = size - MARGIN * se if size > SIGNIFICANT * se else 0.0
    return _Change(size + MARGIN * se, size - se, least)


def _bounds(changes: Sequence[_Change]) -> Iterator[float]:
    seen, fall = changes[0].most, FIRST_FALL
    yield seen * fall / (fall - 1) + sum(change.least for change in changes[1:])
    for rung, change in enumerate(changes):
        if rung and change.least:
            fall = min(max(changes[rung - 1].most / change.least, SLOWEST_FALL), FASTEST_FALL)
            seen = change.most
        elif rung:
            seen = min(max(seen / fall, change.likely), change.most)
            fall = min(2 * fall, FASTEST_FALL)
        yield max(seen / (fall - 1), sum(later.least for later in changes[rung + 1 :]))
    while True:
        seen /= fall
        yield seen / (fall - 1)


def biases(trials: Sequence[PilotEstimate]) -> Iterator[float]:
    """A bound at each rung, widest first, and then on down without end."""
    return _bounds(
        [_change(wide.replicates, narrow.replicates) for wide, narrow in pairwise(trials)]
    )
