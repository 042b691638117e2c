"""Notes on the median of replicates."""

from qmcx.notes.base import Wording

NOT_UNBIASED = Wording("median_not_unbiased", "the median is not unbiased")
GAP_TO_MEAN = Wording(
    "median_gap_to_mean", "the replicates' mean differs from it by {gap:.2g} ± {margin:.2g}"
)
# A function of several outputs carries the notes of them all, so each says whose it is.
OUTPUT_GAP_TO_MEAN = Wording(
    "median_output_gap_to_mean",
    "the mean of {output}'s replicates differs from their median by {gap:.2g} ± {margin:.2g}",
)
SKEWED = Wording("median_skewed", "the replicates are skewed, so `estimator: mean` is better")
