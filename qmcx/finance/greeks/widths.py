"""Chooses the widest bump, and so the least noisy, whose bias is small beside the noise.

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

# Halving a bump divides its bias by the first of these on a smooth price, and by the second at a
# kink.
FASTEST_FALL, SLOWEST_FALL = 2.0**STENCIL_ORDER, 2.0
FIRST_FALL = FASTEST_FALL / 4  # the widest bumps have not reached the asymptotic rate
# A change is bounded by adding the first number of standard errors, and is taken as real if it
# exceeds the second.
MARGIN, SIGNIFICANT = 2, 4


class _Change(NamedTuple):
    most: float
    likely: float  # the change's size, less what noise usually adds
    least: float  # a lower bound, which is 0 unless the change is significant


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
    """Yield a bound on the bias at each rung, widest first, and then at ever narrower ones."""
    return _bounds(
        [_change(wide.replicates, narrow.replicates) for wide, narrow in pairwise(trials)]
    )
