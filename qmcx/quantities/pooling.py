"""Second moments about the mean of all replicates, for the sd and for Sobol' indices."""

from collections.abc import Sequence

import numpy as np

from qmcx.estimators.base import Outcome
from qmcx.kernels.arrays import Floats
from qmcx.tallies.measures import Pair
from qmcx.tallies.moments import Moments, merge


def _over_strata(strata: Sequence[Moments]) -> Moments:
    """Merge the moments of the strata, giving each the same weight whatever its size."""
    if len(strata) == 1:
        return strata[0]
    return merge([moments._replace(size=np.ones_like(moments.size)) for moments in strata])


def moments_of(outcome: Outcome, index: int) -> Moments:
    return _over_strata([stratum.moments[index] for stratum in outcome.strata])


def moments_of_pair(outcome: Outcome, pair: Pair) -> Moments:
    return _over_strata([stratum.pairs[pair] for stratum in outcome.strata])


def _offsets(centre: Floats, carry: Floats) -> Floats:
    """Return each replicate's mean less the overall mean.

    Bessel's correction is included, so that products of these offsets are unbiased.
    """
    offsets, m = (centre - centre[0]) + carry, len(centre)
    return (offsets - offsets.mean()) * np.sqrt(m / max(m - 1, 1))


def variances(moments: Moments, unit: float) -> Floats:
    """Return each replicate's mean of ((f - overall mean) / unit)²."""
    return (moments.sd / unit) ** 2 + (_offsets(moments.centre, moments.carry) / unit) ** 2


def covariances(pair: Moments, unit: float) -> Floats:
    """Return each replicate's mean product of two outputs' deviations, over unit²."""
    within = pair.correlation * (pair.sd / unit) * (pair.control_sd / unit)
    first = _offsets(pair.centre, pair.carry) / unit
    second = _offsets(pair.control_centre, pair.control_carry) / unit
    return within + first * second
