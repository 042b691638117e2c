"""Each method's efficiency, 1 / (variance × time), relative to a baseline method.

See Hammersley and Handscomb (1964), "Monte Carlo Methods", section 5.1.
"""

from typing import NamedTuple

from qmcx.results.model import Entry
from qmcx.results.precision import effective_sd
from qmcx.views.methods import Methods
from qmcx.views.races import Contest
from qmcx.views.rates import UNTRUSTED


class Efficiency(NamedTuple):
    """One row's efficiency, divided by that of the baseline of its contest."""

    entry: Entry
    baseline: Entry | None
    ratio: float | None
    obstacle: str | None  # why there is no ratio


def _obstacle(contest: Contest, entry: Entry) -> str | None:
    if contest.bias_of(entry):
        return "it is biased"
    if not contest.ranks(entry) or entry.row["sd"] is None:
        return "it is not ranked"
    if contest.dissent:
        return "the estimates disagree"
    if not effective_sd(entry):
        return "its replicates agree to rounding"
    if not contest.trusts(entry):
        return UNTRUSTED
    return None if entry.seconds else "its time is not known"


def efficiencies(methods: Methods, contest: Contest) -> list[Efficiency]:
    """Compare each row of `contest` with plain Monte Carlo, or the default, or the first row.

    The baseline goes by the order of the rows, so that it is not the luckiest of several.
    """
    obstacles = [(entry, _obstacle(contest, entry)) for entry in contest.entries]
    timed = [entry for entry, obstacle in obstacles if not obstacle]
    baseline = next(filter(methods.is_plain_mc, timed), None)
    baseline = baseline or next(filter(methods.is_default, timed), timed[0] if timed else None)
    found = []
    for entry, obstacle in obstacles:
        ratio = None
        if baseline and not obstacle:
            se_ratio = baseline.row["se"] / entry.row["se"]
            ratio = se_ratio * se_ratio * baseline.seconds / entry.seconds
        found.append(Efficiency(entry, baseline, ratio, obstacle))
    return found
