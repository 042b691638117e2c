"""The bootstrap-t interval of the mean of the replicates.

The quantiles of the studentised mean are taken from resamples of the replicates, in place of
Student's. See L'Ecuyer, Nakayama, Owen and Tuffin (2023), "Confidence intervals for randomized
quasi-Monte Carlo estimators".
"""

import math
from functools import lru_cache

import numpy as np

from qmcx.kernels.arrays import Floats
from qmcx.kernels.hashing import uniform, word
from qmcx.stats.intervals import Estimate

RESAMPLES = 1999  # then a 95% interval ends at exactly the 50th from each end
LEAST_RESAMPLED, MOST_CONFIDENCE = 5, 0.995
LEAST_VARIANCE = 1e-12  # a resample with less of the replicates' variance has one value only


@lru_cache(maxsize=4)
def _shares(m: int) -> Floats:
    """Return the share of each of m replicates in each resample. Every run has the same."""
    picks = (m * uniform(word(np.full(1, m, np.uint64), np.arange(RESAMPLES * m)))).astype(np.intp)
    picks += m * (np.arange(RESAMPLES * m) // m)
    return np.bincount(picks, minlength=RESAMPLES * m).reshape(RESAMPLES, m) / m


def bootstrap_t(estimate: Estimate, replicates: Floats, confidence: float) -> Estimate:
    """Return `estimate`, which has Student's interval, with the bootstrap-t interval instead.

    If the replicates take few values, so many resamples may have no spread that one side would be
    infinite. That side keeps Student's width.
    """
    m = len(replicates)
    if not 0 < estimate.sd < math.inf:
        return estimate
    scores = (replicates - estimate.value) / estimate.sd
    means, squares = (np.einsum("bm,m->b", _shares(m), power) for power in (scores, scores**2))
    variances = squares - means**2
    with np.errstate(all="ignore"):
        t = means / np.sqrt(np.where(variances > LEAST_VARIANCE, variances, 0) / (m - 1))
    rank = round((RESAMPLES + 1) * (1 - confidence) / 2)
    t[np.isnan(t)] = 0
    low, high = np.partition(t, [rank - 1, -rank])[[rank - 1, -rank]].tolist()
    return estimate._replace(
        below=high * estimate.se if 0 < high < math.inf else estimate.below,
        above=-low * estimate.se if 0 < -low < math.inf else estimate.above,
    )
