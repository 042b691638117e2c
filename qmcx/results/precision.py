"""Whether a row's sd can be trusted to rank it, and to compute savings and rates from.

A linearly scrambled net has the variance of Owen's nested scramble. On a smooth integrand in few
dimensions, though, nearly all of that variance comes from about one replicate in N: Pan and Owen
(2023), "Super-polynomial accuracy of one dimensional randomized nets using the median-of-means".
The sd of a few dozen replicates is then far too low. Their interval still holds, because the errors
are symmetric, so the row is reliable even where its sd is not.
"""

import math
from collections.abc import Iterable
from functools import cache

from qmcx.results.model import Entry
from qmcx.samplers import SAMPLERS
from qmcx.stats.comparison import SampleSd, sample_sd, sd_of_median
from qmcx.stats.summary import EXACT_DIGITS, ROUNDING

LINEAR_SCRAMBLES = ("linear", "order2", "order3")  # the variants that use a random matrix
WHY_UNTRUSTED = "its replicates may miss rare, large errors"


def _scale(entry: Entry) -> float:
    """Return the size of the values of `entry`, against which rounding error is judged."""
    return max(entry.spread, abs(entry.row["estimate"]))


def effective_sd(entry: Entry) -> float:
    """Return the sd of `entry`, or 0 if it is only rounding error."""
    sd: float = entry.row["sd"]
    return sd if sd > ROUNDING * _scale(entry) else 0.0


def sd_is_error(entry: Entry) -> bool:
    """Return whether the sd of `entry` measures its error.

    It does not for a biased sampler, nor for replicates that agree with each other but not with the
    exact value.
    """
    if not entry.unbiased or entry.row["sd"] is None or not entry.spread:
        return False
    return effective_sd(entry) > 0 or (entry.row["rmse"] or 0) <= EXACT_DIGITS * _scale(entry)


@cache
def is_built_in(sampler: str) -> bool:
    """Return whether `sampler` is a name of qmcx's, and not a user's label or function."""
    name, _, variant = sampler.partition(":")
    family = SAMPLERS.get(name)
    return family is not None and not family.own and (not variant or variant in family.variants)


@cache
def may_be_linear_scramble(sampler: str) -> bool:
    """Return whether `sampler` is a linear scramble, or has a name that could hide one."""
    if not is_built_in(sampler):
        return True
    name, _, variant = sampler.partition(":")
    family = SAMPLERS[name]
    return "base" in family.fields or (variant or next(iter(family.variants))) in LINEAR_SCRAMBLES


def _rare_error(entry: Entry) -> float:
    """Return the size of a linear scramble's rare errors: one evaluation's sd, divided by N."""
    row = entry.row
    if not may_be_linear_scramble(row["sampler"]):
        return 0.0
    if row["vrf"]:  # a lone summary.csv gives the sd of one evaluation only in this way
        return float(row["sd"] * math.sqrt(row["vrf"] / row["n_used"]))
    return float(entry.spread / row["n_used"])


def sd_of(entry: Entry) -> SampleSd:
    """Return the sd of `entry`, which must have one, with its uncertainty."""
    if entry.row["estimator"] != "median":
        return sample_sd(effective_sd(entry), entry.estimates, _rare_error(entry))
    return sd_of_median(effective_sd(entry), entry.estimates)


def remedies(untrusted: Iterable[Entry]) -> list[str]:
    """Return a sentence on how to get a trusted sd for each sampler of the `untrusted` rows."""
    found = []
    for sampler in dict.fromkeys(entry.row["sampler"] for entry in untrusted):
        name, _, variant = sampler.partition(":")
        if is_built_in(sampler) and variant in ("", "linear") and "owen" in SAMPLERS[name].variants:
            found.append(f"{name}:owen has the variance of {sampler}, without its rare errors.")
        else:
            found.append("Raise m for an sd that is surer.")
    return list(dict.fromkeys(found))
