"""How wide a bump should be: the widest, and so the least noisy, whose bias is well under the se.

A pilot takes the Greek at each rung of a ladder of widths that halve. If halving divides the bias
by f, the bias at a rung is the change from the rung above over f - 1. Where the price is smooth f
is 16, so a wide rung's change, which stands above the noise, tells the bias of the narrow ones.
Richardson (1911), "The approximate arithmetical solution by finite differences of physical
problems".
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from qmcx.kernels.arrays import Floats
from qmcx.problems.greeks.rules import STENCIL_ORDER
from qmcx.stages.greeks.pilots import standard_error

RUNGS = 5
FASTEST_FALL, SLOWEST_FALL = 2.0**STENCIL_ORDER, 2.0  # the second is that at a kink
MARGIN, SIGNIFICANT = 2, 4  # standard errors that bound a change, and that show it to be real


class Rung(NamedTuple):
    bias: float  # a bound
    sd: float  # of the pilot's replicates


class _Change(NamedTuple):
    most: float
    least: float  # 0 unless it is real


def _change(wide: Floats, narrow: Floats) -> _Change:
    size, se = abs(float((wide - narrow).mean())), standard_error(wide - narrow)
    return _Change(size + MARGIN * se, size - MARGIN * se if size > SIGNIFICANT * se else 0.0)


def _biases(changes: Sequence[_Change]) -> Iterator[float]:
    """At each rung, widest first, and then on down without end."""
    seen, fall = changes[0].most, FASTEST_FALL
    yield seen * fall / (fall - 1) + sum(change.least for change in changes[1:])
    for rung, change in enumerate(changes):
        if rung and change.least:
            fall = min(max(changes[rung - 1].most / change.least, SLOWEST_FALL), FASTEST_FALL)
            seen = change.most
        elif rung:
            seen, fall = min(seen / fall, change.most), min(2 * fall, FASTEST_FALL)
        yield max(seen / (fall - 1), sum(later.least for later in changes[rung + 1 :]))
    while True:
        seen /= fall
        yield seen / (fall - 1)


def rungs(replicates: Sequence[Floats]) -> Iterator[Rung]:
    """From the pilot's replicates at each rung. Past the last, its noise is taken to hold."""
    sds = [standard_error(each) * math.sqrt(len(each)) for each in replicates]
    changes = [_change(wide, narrow) for wide, narrow in pairwise(replicates)]
    for rung, bias in enumerate(_biases(changes)):
        yield Rung(bias, sds[min(rung, len(sds) - 1)])
