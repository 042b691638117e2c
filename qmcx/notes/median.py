"""Notes on the median of replicates."""

from qmcx.notes.base import Wording

NOT_UNBIASED = Wording("median_not_unbiased", "the median is not unbiased")
GAP_TO_MEAN = Wording(
    "median_gap_to_mean", "the replicates' mean differs from it by {gap:.2g} ± {margin:.2g}"
)
SKEWED = Wording("median_skewed", "the replicates are skewed, so `estimator: mean` is better")
