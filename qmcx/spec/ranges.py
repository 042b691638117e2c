"""Ranges of integers: `1..10` counts by one, and `2^6..2^16` by powers of its base."""

import re
from collections.abc import Sequence

from qmcx import limits
from qmcx.errors import InputError, shown
from qmcx.fields import Field
from qmcx.spec import values

_POWER = re.compile(r"([0-9]{1,9}) ?(?:\^|\*\*) ?([0-9]{1,3})")


def integer_range(text: str, field: Field) -> Sequence[int]:
    """Return the values in the range `text`, whose ends must both suit `field`."""
    ends = [end.strip() for end in re.split(r"\.{2,3}", text)]
    if len(ends) != 2 or not all(ends):
        raise InputError(f"{shown(text)} is not a range; write one such as 1..10 or 2^6..2^16")
    low, high = (values.integer(end, field) for end in ends)
    if low > high:
        raise InputError(f"{shown(text)} runs backwards; put the smaller end first")
    first, last = map(_POWER.fullmatch, ends)
    if first and last and first[1] == last[1]:
        return [int(first[1]) ** k for k in range(int(first[2]), int(last[2]) + 1)]
    if first or last:
        raise InputError(f"write both ends of {shown(text)} as powers of one base, or neither")
    if high - low >= limits.CELLS:
        raise InputError(
            f"{shown(text)} counts by one, past the limit of {limits.CELLS:,} values; for powers "
            "write a range such as 2^6..2^16"
        )
    return range(low, high + 1)
