"""Which of the rows that answer one question are biased, and which contradict each other."""

from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Entry
from qmcx.results.precision import is_built_in
from qmcx.stats.distributions import student_t
from qmcx.stats.summary import EXACT_DIGITS, FAR_OFF_LEVEL
from qmcx.views.numbers import factor, short

LEAST_ROUNDED_DIGITS = 3  # an exact value with fewer digits, such as 0.5, is taken as it stands
# Two pilots' estimates of one bias may differ by this factor.
SAME_BIAS = 2


class Bias(NamedTuple):
    """The finding that a row is biased."""

    entry: Entry
    reason: str
    is_declared: bool  # by the row itself, so that no reader is misled


def _has_error_bar(entry: Entry) -> bool:
    row = entry.row
    return None not in (row["estimate"], row["se"], row["ci_low"], row["ci_high"])


def _width(entry: Entry) -> float:
    return float(entry.row["ci_high"] - entry.row["ci_low"])


def _reach(entry: Entry) -> float:
    """Return how far the truth can be from the estimate, except in one run in a million."""
    chance: float = student_t(FAR_OFF_LEVEL, entry.row["m"] - 1) * entry.row["se"]
    rounding: float = EXACT_DIGITS * max(abs(entry.row["estimate"]), entry.spread)
    return max(chance, _width(entry)) + entry.bias + rounding  # a robust interval may be far wider


def disagree(one: Entry, other: Entry) -> bool:
    """Return whether the estimates of `one` and `other` cannot both be right."""
    if not (_has_error_bar(one) and _has_error_bar(other)):
        return False
    gap: float = abs(one.row["estimate"] - other.row["estimate"])
    return gap > _width(one) + _width(other) and gap > _reach(one) + _reach(other)


def _confirm_each_other(one: Entry, other: Entry) -> bool:
    """Return whether two samplers agree, one of which is qmcx's and so unbiased by construction."""
    samplers = {one.row["sampler"], other.row["sampler"]}
    return len(samplers) > 1 and any(map(is_built_in, samplers)) and not disagree(one, other)


def _rounds_to_exact(entry: Entry) -> bool:
    """Return whether the exact value could be the estimate, written with fewer digits."""
    _, digits, exponent = Decimal(repr(float(entry.row["exact"]))).normalize().as_tuple()
    gap: float = abs(entry.row["estimate"] - entry.row["exact"])
    return len(digits) >= LEAST_ROUNDED_DIGITS and gap <= 10.0 ** int(exponent) / 2 + _reach(entry)


def _against_exact(entry: Entry, rivals: list[Entry]) -> str | None:
    """Say how `entry` misses the exact value, unless that value is the likelier to be wrong."""
    gap, se = abs(entry.row["estimate"] - entry.row["exact"]), entry.row["se"]
    distance = f"{factor(gap / se).removesuffix('×')} standard errors" if se else short(gap, 2)
    reason = f"{distance} from the exact value"
    far = [rival for rival in rivals if rival.has(FAR_FROM_EXACT)]
    if any(disagree(entry, rival) for rival in rivals if not rival.has(FAR_FROM_EXACT)):
        return reason
    if any(_confirm_each_other(entry, rival) for rival in far):
        return None
    return None if _rounds_to_exact(entry) else f"{reason}, unless that value is wrong"


def _outvoted(entry: Entry, rivals: list[Entry]) -> str | None:
    """Name two other samplers that agree with each other, and contradict `entry`."""
    against = [rival for rival in rivals if disagree(entry, rival)]
    if any(rival.row["sampler"] == entry.row["sampler"] for rival in against):
        return None  # the dispute is not about samplers, so their number decides nothing
    for one, other in combinations(against, 2):
        if _confirm_each_other(one, other):
            return f"{one.row['sampler']} and {other.row['sampler']} agree on another value"
    return None


def _stated_excess(entry: Entry, rivals: list[Entry]) -> str | None:
    """Give the stated bias of `entry`, if it outweighs both its interval and a rival's error.

    A bias that all the rivals share, such as that of a time step, decides nothing.
    """
    if entry.bias <= _width(entry) / 2:
        return None
    if any(entry.bias > SAME_BIAS * rival.bias + _width(rival) / 2 for rival in rivals):
        return f"by about {short(entry.bias, 2)}"
    return None


def biases(entries: list[Entry]) -> list[Bias]:
    """Return the biased rows among `entries`, which all answer one question."""
    measured = [entry for entry in entries if entry.unbiased and _has_error_bar(entry)]
    sound = [entry for entry in measured if entry.reliable]
    found = [
        Bias(entry, "its points are not uniform", is_declared=True)
        for entry in entries
        if not entry.unbiased and entry.row["sd"] is not None
    ]
    for entry in sound:
        rivals = [rival for rival in sound if rival is not entry]
        shown = _against_exact(entry, rivals) if entry.has(FAR_FROM_EXACT) else None
        if shown := shown or _outvoted(entry, rivals):
            found.append(Bias(entry, shown, is_declared=False))
        elif stated := _stated_excess(entry, rivals):
            found.append(Bias(entry, stated, is_declared=True))
    return found
