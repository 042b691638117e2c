"""Notes on a row's points, its estimator and its statistics."""

from qmcx.notes.base import Severity, Wording

FAILED = Wording("failed", "{reason}", Severity.FAILED)

# The sampler
DETERMINISTIC = Wording("deterministic", "deterministic: one replicate, so no sd, interval or a2")
BIASED_SAMPLER = Wording(
    "biased_sampler",
    "biased though random: its marginals are fixed, and the interval omits the bias",
)
ONE_REPLICATE = Wording("one_replicate", "m is 1, so no sd, interval or a2")
ZERO_AS_MEDIAN = Wording(
    "zero_as_median", "a coordinate of exactly 0 is mapped to the normal's median"
)
ALL_CELLS = Wording("all_cells", "used all {size} cells of the grid")
GRID_POINTS = Wording("grid_points", "the grid holds {parts}^{d} = {size} points")
GRID_PAIRS = Wording("grid_pairs", "the grid holds {pairs} pairs, {size} points")
IGNORES_RNG = Wording("ignores_rng", "if the sampler ignores its rng, set `randomised: false`")

# The estimator
CONTROL_UNUSED = Wording("control_unused", "the control variate hardly varies, so it was not used")
NO_CONTROL = Wording("no_control", "this row has no control variate, so it is the plain mean")
CONTROL_MEAN_DOUBTFUL = Wording(
    "control_mean_doubtful",
    "the control averages {seen:.6g}, but its mean is given as {stated:g}, over 8 standard errors "
    "away: check `mean` and its digits",
)
OWN_ESTIMATOR = Wording(
    "own_estimator", "qmcx cannot check an own estimator for bias, rare events or heavy tails"
)
STRATA_POINTS = Wording("strata_points", "the strata's grids hold {used} points")
PILOT_RESIZED = Wording(
    "pilot_resized", "the pilot has {pilot} points, as it and the main run need 2 in every stratum"
)

# The statistics
NO_EXACT = Wording("no_exact", "no exact value, so no pct_error, rmse or a2")
EXACT_IS_ZERO = Wording("exact_is_zero", "exact is 0, so no pct_error")
FAR_FROM_EXACT = Wording(
    "far_from_exact",
    "exact is far outside the interval: it is wrong or rounded, or the error bar is unsound",
)
ALL_EQUAL = Wording(
    "all_equal",
    "all evaluations were equal, so no vrf or a2: the function is constant, or no point has hit a "
    "rare event yet",
)
REPLICATES_AGREE = Wording(
    "replicates_agree",
    "the replicates agree to rounding, so no vrf or a2: these points integrate the function "
    "exactly, or are too few to show their error",
)
TOO_LARGE = Wording("too_large", "{column} is too large for a double")
